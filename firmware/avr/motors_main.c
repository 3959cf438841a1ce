/* Motors on an Arduino Uno or Nano: hobby servos and H-bridges, wired as joints.h says. */
#include <avr/interrupt.h>
#include <util/atomic.h>

#include "drive.h"
#include "joints.h"

#define SLOTS 5            /* servos take turns, 4 ms each, in a 20 ms frame */
#define TICKS_PER_US 2     /* of timer 1 */
#define PER_DEGREE 100000L /* so that a millisecond at a speed of 1 % is a whole number of units */

static drive_link link;
static int32_t positions[JOINT_COUNT];
static int8_t bridge_speeds[JOINT_COUNT];
static volatile uint8_t received[256], received_end, milliseconds;
static volatile struct {
    uint8_t pin;
    uint16_t ticks; /* 0: no pulse */
} pulses[SLOTS];
static volatile uint8_t slot;

ISR(USART_RX_vect) { received[received_end++] = UDR0; }

ISR(TIMER2_COMPA_vect) { milliseconds++; }

ISR(TIMER1_COMPA_vect)
{
    slot = slot == SLOTS - 1 ? 0 : slot + 1;
    if (pulses[slot].ticks) {
        pin_write(pulses[slot].pin, 1);
        OCR1B = pulses[slot].ticks;
    }
}

ISR(TIMER1_COMPB_vect)
{
    if (pulses[slot].pin)
        pin_write(pulses[slot].pin, 0);
}

static void set_bridge(const joint *bridge, int8_t *applied, int8_t speed)
{
    uint8_t connect = bridge->pin == 6 ? _BV(COM0A1) : _BV(COM0B1);
    if (pin_is_low(speed > 0 ? bridge->forward_limit : bridge->reverse_limit))
        speed = 0;
    if (speed == *applied)
        return;
    *applied = speed;
    *(bridge->pin == 6 ? &OCR0A : &OCR0B) = (uint8_t)((speed < 0 ? -speed : speed) * 255 / 100);
    /* Even a duty of 0 leaves a spike, so a stopped bridge is cut off from the timer. */
    TCCR0A = speed ? TCCR0A | connect : TCCR0A & ~connect;
    pin_write(bridge->forward, speed > 0);
    pin_write(bridge->reverse, speed < 0);
}

static void set_servo(const joint *servo, uint8_t own_slot, int32_t *position, int8_t speed)
{
    int32_t low = servo->min_deg * PER_DEGREE, high = servo->max_deg * PER_DEGREE;
    uint16_t ticks = pulses[own_slot].ticks;
    /* Pulses begin with the first movement, so nothing jumps at boot or when the link returns. */
    if (speed) {
        *position += (int32_t)speed * servo->full_speed_dps;
        *position = *position < low ? low : *position > high ? high : *position;
        ticks = (uint16_t)(TICKS_PER_US * servo->min_us +
                           ((*position - low) >> 10) * TICKS_PER_US * (servo->max_us - servo->min_us) /
                               ((high - low) >> 10));
    } else if (!link.ms_left && !SERVOS_HOLD_WITHOUT_LINK) {
        ticks = 0;
    }
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        pulses[own_slot].pin = servo->pin;
        pulses[own_slot].ticks = ticks;
    }
}

static void move_for_a_millisecond(void)
{
    for (uint8_t i = 0, servos = 0; i < JOINT_COUNT; i++) {
        int8_t speed = pin_is_low(FAULT_PIN) ? 0 : link.speeds[i];
        if (JOINTS[i].kind == BRIDGE)
            set_bridge(&JOINTS[i], &bridge_speeds[i], speed);
        else if (servos < SLOTS)
            set_servo(&JOINTS[i], servos++, &positions[i], speed);
    }
}

static void answer(void)
{
    int16_t tenths[JOINT_COUNT];
    uint8_t packet[DRIVE_STATUS_BYTES];
    for (uint8_t i = 0; i < JOINT_COUNT; i++)
        tenths[i] = JOINTS[i].kind == SERVO ? (int16_t)(positions[i] / (PER_DEGREE / 10)) : DRIVE_UNKNOWN_ANGLE;
    uart_write(packet, drive_status(&link, pin_is_low(FAULT_PIN), tenths, JOINT_COUNT, packet));
}

static void set_up(void)
{
    chip_start();
    pin_write(FAULT_PIN, 1);
    for (const joint *j = JOINTS; j < JOINTS + JOINT_COUNT; j++) {
        pin_make_output(j->pin);
        if (j->kind == BRIDGE) {
            pin_make_output(j->forward);
            pin_make_output(j->reverse);
            pin_write(j->forward_limit, 1);
            pin_write(j->reverse_limit, 1);
        }
    }
    TCCR0A = _BV(WGM01) | _BV(WGM00); /* PWM at 977 Hz */
    TCCR0B = _BV(CS01) | _BV(CS00);
    OCR1A = 4000 * TICKS_PER_US - 1;
    OCR1B = 1500 * TICKS_PER_US;
    TCCR1B = _BV(WGM12) | _BV(CS11);
    TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);
    OCR2A = F_CPU / 64 / 1000 - 1;
    TCCR2A = _BV(WGM21);
    TCCR2B = _BV(CS22);
    TIMSK2 = _BV(OCIE2A);
    UCSR0B |= _BV(RXEN0) | _BV(RXCIE0);
    sei();
}

int main(void)
{
    uint8_t read = 0, done_ms = 0;
    set_up();
    for (;;) {
        if (done_ms != milliseconds) { /* first, so that no flood of bytes can delay the timeout */
            done_ms++;
            drive_tick(&link);
            move_for_a_millisecond();
            wdt_reset(); /* only here: a dead clock must reset the chip too */
        } else if (read != received_end && drive_feed(&link, received[read++])) {
            answer();
        }
    }
}
