// EMG at 12 bits and 2048 Hz in myoctl's protocol, for a Pico, an ESP32, an Uno R4 or a Teensy.
// Set the pins in channels.h. The other files here are links to firmware/core.
//
// A 5 V AMPLIFIER DAMAGES A 3.3 V INPUT. Except on an Uno R4, power the amplifiers from 3.3 V.
//
// The common Arduino API has no timer, so this watches the clock. A sample that cannot be taken on
// time is left out and counted, and `myoctl doctor` reports it as lost.

#include "acquisition.h"
#include "wire.h"

const uint8_t PINS[] = CHANNEL_PINS;
static_assert(sizeof PINS == CHANNELS, "in channels.h, give one pin for each channel");

const uint32_t RATE_HZ = 2048;
const uint32_t SECOND_US = 1000000;
const int32_t LATE_US = SECOND_US / RATE_HZ / 4;
const int32_t BYTE_US = 10 * SECOND_US / WIRE_BAUD;  // with its start and stop bits

uint16_t counts[CHANNELS];
uint32_t due_us;
uint32_t due_remainder;            // in RATE_HZ-ths of a microsecond
int32_t quickest_us = SECOND_US;   // that reading every channel has taken

int32_t us_past_due() { return (int32_t)((uint32_t)micros() - due_us); }

// Returns whether the reads ended on time: something may hold the processor up between them.
bool read_channels(int32_t began_us) {
  for (uint8_t i = 0; i < CHANNELS; i++) counts[i] = analogRead(PINS[i]);
  int32_t ended_us = us_past_due();
  if (ended_us - began_us < quickest_us) quickest_us = ended_us - began_us;
  return ended_us - quickest_us <= LATE_US;
}

void schedule_next() {
  due_us += SECOND_US / RATE_HZ;
  due_remainder += SECOND_US % RATE_HZ;
  if (due_remainder >= RATE_HZ) {
    due_remainder -= RATE_HZ;
    due_us++;
  }
}

void sample_if_due() {
  int32_t late_us;
  while ((late_us = us_past_due()) > LATE_US) {
    acquisition_skip();
    schedule_next();
  }
  if (late_us < 0) return;
  if (read_channels(late_us)) {
    acquisition_sample();
  } else {
    acquisition_skip();
  }
  schedule_next();
}

uint16_t board_read_adc(uint8_t channel) { return counts[channel]; }

#ifdef ARDUINO_ARCH_MBED
// This core's USB write waits for the one before to end, which takes up to a frame of 1 ms. So
// write whole packets, and go on sampling until the last one must have gone.
void board_write_serial(const uint8_t *bytes, uint8_t count) {
  const uint8_t USB_PACKET = 64;
  const uint32_t USB_FRAME_US = 1000;
  static uint32_t written_us;
  while (count) {
    do sample_if_due();
    while ((uint32_t)micros() - written_us < USB_FRAME_US);
    uint8_t piece = constrain(count, 1, USB_PACKET);
    Serial.write(bytes, piece);
    written_us = micros();
    bytes += piece;
    count -= piece;
  }
}
#else
// Serial.write may wait until its bytes have left, and availableForWrite is always 0 on some
// boards. So hand over only what the line can carry before the next sample.
void board_write_serial(const uint8_t *bytes, uint8_t count) {
  while (count) {
    sample_if_due();
    int32_t room = -us_past_due() / BYTE_US;
    uint8_t piece = constrain(room, 1, count);
    Serial.write(bytes, piece);
    bytes += piece;
    count -= piece;
  }
}
#endif

void setup() {
  Serial.begin(WIRE_BAUD);
#ifdef __AVR__
  acquisition_start(10, 1000 * RATE_HZ);
#else
  analogReadResolution(12);
  acquisition_start(12, 1000 * RATE_HZ);
#endif
  due_us = micros();
}

void loop() {
  sample_if_due();
  acquisition_poll();
}
