// An unkind Arduino on a fake clock, around firmware/emg_board. It prints what the sketch sends.
// Each read gives the time at which it began, in 16ths of a sample, so a shifted sample shows.
// Arguments: microseconds a read; bytes that the port buffers; how long the port stalls, and how
// long one read does, once in each half second.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define constrain(x, low, high) ((x) < (low) ? (low) : (x) > (high) ? (high) : (x))

static const double RUN_US = 2e6, STALL_EVERY_US = 5e5;
static double now_us, read_us, buffered_bytes, port_stall_us, read_stall_us;
static double next_port_stall_us = 3e5, next_read_stall_us = 1e5;
static int bits = 10;

static void stall(double *next_us, double length_us) {
  if (now_us < *next_us) return;
  *next_us += STALL_EVERY_US;
  now_us += length_us;
}

unsigned long micros() { return (uint32_t)(uint64_t)(now_us++ + 4294e6); }  // wraps within 1 s

void analogReadResolution(int wanted) { bits = wanted; }

int analogRead(uint8_t pin) {
  if (pin == 1) stall(&next_read_stall_us, read_stall_us);
  int value = (long)(now_us * 2048 * 16 / 1e6) % 4096;
  now_us += read_us;
  return value >> (12 - bits);
}

struct {
  double byte_us, idle_at_us;

  void begin(unsigned long baud) { byte_us = 1e7 / baud; }

  size_t write(const uint8_t *bytes, size_t count) {
    stall(&next_port_stall_us, port_stall_us);
#ifdef ARDUINO_ARCH_MBED  // each 64 bytes wait for those before, which take a USB frame
    for (size_t sent = 0; sent < count; sent += 64) {
      now_us = 5 + (idle_at_us > now_us ? idle_at_us : now_us);
      idle_at_us = now_us + 1000;
    }
    return fwrite(bytes, 1, count, stdout);
#endif
    idle_at_us = (idle_at_us > now_us ? idle_at_us : now_us) + count * byte_us;
    double returns_us = idle_at_us - buffered_bytes * byte_us;
    now_us = 5 + (returns_us > now_us ? returns_us : now_us);
    return fwrite(bytes, 1, count, stdout);
  }
} Serial;

#include "emg_board.ino"

int main(int, char **arguments) {
  read_us = atof(arguments[1]);
  buffered_bytes = atof(arguments[2]);
  port_stall_us = atof(arguments[3]);
  read_stall_us = atof(arguments[4]);
  setup();
  while (now_us < RUN_US) loop();
}
