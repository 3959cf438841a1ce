/* Motors on an Arduino Uno or Nano: hobby servos and H-bridges, wired as joints.h says. */
#include <avr/interrupt.h>
#include <stdlib.h>
#include <util/atomic.h>

#include "drive.h"
#include "joints.h"
#include "posture.h"

#define SLOTS MAX_SERVOS   /* servos take turns, 4 ms each, in a 20 ms frame */
#define DEBOUNCE_MS 20
#define SIGNAL_MS 100      /* for each pulse, and each gap */
#define MOST_SIGNALS 6
#define TICKS_PER_US 2     /* of timer 1 */
#define PER_DEGREE 100000L /* so that a millisecond at a speed of 1 % is a whole number of units */

static drive_link link;
static posture servos_now;
static uint32_t unlinked_ms;
static uint8_t button_ms; /* rises while the button is down, and falls while it is up */
static uint8_t button_down;
static uint8_t presses; /* 0 before the first, and then 1 to 7, round and round */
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

static uint8_t servos_may_hold(void)
{
    if (!SERVOS_HOLD_WITHOUT_LINK)
        return link.ms_left != 0;
    return !SERVOS_RELAX_AFTER_S || unlinked_ms <= SERVOS_RELAX_AFTER_S * 1000UL;
}

static int32_t span_eighths(const joint *servo) { return (int32_t)EIGHTHS_PER_US * (servo->max_us - servo->min_us); }

static int32_t span_hundredths(const joint *servo) { return 100L * (servo->max_deg - servo->min_deg); }

static int32_t within_range(const joint *servo, int32_t position)
{
    int32_t low = servo->min_deg * PER_DEGREE, high = servo->max_deg * PER_DEGREE;
    return position < low ? low : position > high ? high : position;
}

static int16_t pulse_for(const joint *servo, int32_t position)
{
    int32_t hundredths = position / (PER_DEGREE / 100) - 100L * servo->min_deg;
    return (int16_t)(EIGHTHS_PER_US * servo->min_us + hundredths * span_eighths(servo) / span_hundredths(servo));
}

/* It rounds up, as pulse_for rounds down, so that a pulse comes back unchanged. */
static int32_t position_for(const joint *servo, int16_t eighths)
{
    int32_t span = labs(span_eighths(servo)), along = eighths - EIGHTHS_PER_US * servo->min_us;
    along = servo->max_us > servo->min_us ? along : -along;
    int32_t hundredths = (along * span_hundredths(servo) + span - 1) / span;
    hundredths = hundredths < 0 ? 0 : hundredths > span_hundredths(servo) ? span_hundredths(servo) : hundredths;
    return (hundredths + 100L * servo->min_deg) * (PER_DEGREE / 100);
}

static void set_servo(const joint *servo, uint8_t own_slot, int32_t *position, int8_t speed)
{
    uint16_t ticks = pulses[own_slot].ticks;
    if (speed) /* after a power cut, pulses begin with the first movement */
        servos_now.holding |= _BV(own_slot);
    if (!(servos_now.holding & _BV(own_slot)) || !servos_may_hold()) {
        ticks = 0;
    } else if (speed || !ticks) {
        *position = within_range(servo, *position + (int32_t)speed * servo->full_speed_dps);
        servos_now.eighths[own_slot] = pulse_for(servo, *position);
        ticks = (uint16_t)servos_now.eighths[own_slot] / (EIGHTHS_PER_US / TICKS_PER_US);
    }
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        pulses[own_slot].pin = servo->pin;
        pulses[own_slot].ticks = ticks;
    }
}

static void move_for_a_millisecond(void)
{
    unlinked_ms = link.ms_left ? 0 : unlinked_ms + (unlinked_ms < UINT32_MAX);
    for (uint8_t i = 0, servos = 0; i < JOINT_COUNT; i++) {
        int8_t speed = pin_is_low(FAULT_PIN) ? 0 : link.speeds[i];
        if (JOINTS[i].kind == BRIDGE)
            set_bridge(&JOINTS[i], &bridge_speeds[i], speed);
        else if (servos < SLOTS)
            set_servo(&JOINTS[i], servos++, &positions[i], speed);
    }
    posture_keep(&servos_now);
}

static void debounce_button(void)
{
    if (pin_is_low(BUTTON_PIN) && button_ms < DEBOUNCE_MS)
        button_ms++;
    else if (!pin_is_low(BUTTON_PIN) && button_ms > 0)
        button_ms--;
    if (button_ms == DEBOUNCE_MS && !button_down)
        presses = (uint8_t)(presses % 7 + 1);
    if (button_ms == 0 || button_ms == DEBOUNCE_MS)
        button_down = button_ms != 0;
}

static void signal_switch(void)
{
    static uint8_t signalled, steps, step_ms; /* a pulse and the gap after it are a step each */
    if (link.selected != signalled) {
        signalled = link.selected;
        steps = 2 * (signalled < MOST_SIGNALS ? signalled + 1 : MOST_SIGNALS);
        step_ms = 0;
    }
    if (steps && ++step_ms == SIGNAL_MS) {
        step_ms = 0;
        steps--;
    }
    pin_write(SIGNAL_PIN, steps && steps % 2 == 0);
}

static void recall_positions(void)
{
    uint8_t pins[SLOTS] = {0};
    int16_t hundredths[SLOTS];
    for (uint8_t i = 0, servos = 0; i < JOINT_COUNT && servos < SLOTS; i++)
        if (JOINTS[i].kind == SERVO)
            pins[servos++] = JOINTS[i].pin;
    uint8_t from_angles = posture_recall_angles(hundredths);
    servos_now = posture_recall(pins);
    for (uint8_t i = 0, servos = 0; i < JOINT_COUNT && servos < SLOTS; i++) {
        if (JOINTS[i].kind != SERVO)
            continue;
        int16_t *eighths = &servos_now.eighths[servos];
        int32_t otherwise = from_angles ? hundredths[servos] * (PER_DEGREE / 100) : 0;
        if (!*eighths)
            *eighths = pulse_for(&JOINTS[i], within_range(&JOINTS[i], otherwise));
        positions[i] = position_for(&JOINTS[i], *eighths);
        servos++;
    }
}

static int16_t tenths_of(int32_t position)
{
    return (int16_t)((position + (position < 0 ? -1 : 1) * (PER_DEGREE / 20)) / (PER_DEGREE / 10));
}

static void answer(void)
{
    int16_t tenths[JOINT_COUNT];
    uint8_t packet[DRIVE_STATUS_BYTES];
    for (uint8_t i = 0, servos = 0; i < JOINT_COUNT; i++) {
        tenths[i] = DRIVE_UNKNOWN_ANGLE;
        if (JOINTS[i].kind == SERVO && servos < SLOTS) /* by its pulse, which outlasts a restart */
            tenths[i] = tenths_of(position_for(&JOINTS[i], servos_now.eighths[servos++]));
    }
    uint8_t flags = (pin_is_low(FAULT_PIN) ? DRIVE_MOTOR_FAULT : 0) | (button_down ? DRIVE_BUTTON : 0);
    flags |= (uint8_t)(presses * DRIVE_PRESSES);
    uart_write(packet, drive_status(&link, flags, tenths, JOINT_COUNT, packet));
}

static void set_up(void)
{
    chip_start();
    recall_positions();
    pin_write(FAULT_PIN, 1);
    pin_write(BUTTON_PIN, 1);
    pin_make_output(SIGNAL_PIN);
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
            debounce_button();
            signal_switch();
            wdt_reset(); /* only here: a dead clock must reset the chip too */
        } else if (read != received_end && drive_feed(&link, received[read++])) {
            answer();
        }
    }
}
