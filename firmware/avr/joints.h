/* The motor board's wiring. Edit this to match the arm; the order is that of `joints` in the config. */
#ifndef JOINTS_H
#define JOINTS_H

#include "chip.h"

#define FAULT_PIN 12 /* pulled low by a driver's fault output or a stop switch: all joints stop */

#define BUTTON_PIN 3 /* a push button to ground, for the wearer */

/* Pulses when the muscles switch to another joint: once for the first, twice for the second, and so
 * on. It is the board's own LED. Add an active buzzer, or a vibration motor through a transistor. */
#define SIGNAL_PIN 13

/* Servos hold their position when the link is lost, so that a held cup stays held. One that is
 * stalled against the cup heats up all that while: if yours cannot bear that, let them go limp
 * after so many seconds without the link. They take hold again when it returns. 0: never. */
#ifndef SERVOS_RELAX_AFTER_S
#define SERVOS_RELAX_AFTER_S 0
#endif

/* 0: servos go limp as soon as the link is lost. */
#ifndef SERVOS_HOLD_WITHOUT_LINK
#define SERVOS_HOLD_WITHOUT_LINK 1
#endif

typedef struct {
    enum { SERVO, BRIDGE } kind;
    uint8_t pin; /* a servo's signal (at most 5 servos), or a bridge's PWM (5 or 6) */
    /* A servo starts where it was left, at first at 0 degrees, and never leaves its range. */
    int16_t min_deg, max_deg, min_us, max_us, full_speed_dps;
    /* A bridge's direction inputs, and the switches to ground at the ends of its travel. */
    uint8_t forward, reverse, forward_limit, reverse_limit;
} joint;

/* The pulses at the two ends of a servo's travel, which are called -70 and 70 degrees whatever it
 * really turns: an MG996R gives about 91 degrees over these defaults, and 130 from 771 to 2193. */
#ifndef CLOSED_US
#define CLOSED_US 1000
#endif
#ifndef OPEN_US
#define OPEN_US 2000
#endif
#if CLOSED_US < 500 || CLOSED_US > 2500 || OPEN_US < 500 || OPEN_US > 2500 || CLOSED_US == OPEN_US
#error "CLOSED_US and OPEN_US must differ, and each be from 500 to 2500"
#endif

#define HOBBY_SERVO .min_deg = -70, .max_deg = 70, .min_us = CLOSED_US, .max_us = OPEN_US, .full_speed_dps = 90
#define MIRRORED_SERVO .min_deg = -70, .max_deg = 70, .min_us = OPEN_US, .max_us = CLOSED_US, .full_speed_dps = 90

#ifdef FIVE_SERVO_HAND
/* Give a servo that is mounted the other way MIRRORED_SERVO. */
static const joint JOINTS[] = {
    /* thumb */  {SERVO, 7, HOBBY_SERVO},
    /* index */  {SERVO, 8, HOBBY_SERVO},
    /* middle */ {SERVO, 9, HOBBY_SERVO},
    /* ring */   {SERVO, 10, HOBBY_SERVO},
    /* little */ {SERVO, 11, HOBBY_SERVO},
};
#else
static const joint JOINTS[] = {
    /* hand */      {SERVO, 9, HOBBY_SERVO},
    /* wrist */     {SERVO, 10, HOBBY_SERVO},
    /* forearm */   {SERVO, 11, HOBBY_SERVO},
    /* deviation */ {BRIDGE, 5, .forward = 2, .reverse = 4, .forward_limit = A0, .reverse_limit = A1},
    /* elbow */     {BRIDGE, 6, .forward = 7, .reverse = 8, .forward_limit = A2, .reverse_limit = A3},
};
#endif

#define JOINT_COUNT (sizeof JOINTS / sizeof JOINTS[0])

#endif
