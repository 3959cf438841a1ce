/* Where the servos are, kept across a reset, a power cut and a reflash, so that no joint jumps.
 * It keeps the widths of their pulses, which mean the same to a servo whatever joints.h says. */
#ifndef POSTURE_H
#define POSTURE_H

#include <stdint.h>

#define MAX_SERVOS 5
#define EIGHTHS_PER_US 8

typedef struct {
    int16_t eighths[MAX_SERVOS]; /* of a microsecond; 0: unknown */
    uint8_t holding;             /* a bit for each servo that is getting pulses */
} posture;

/* After a reset, exactly as it was. After a power cut, as it was last stored, with no servo
 * holding: the arm may have been moved by hand since. Each servo is stored soon after it stops,
 * whatever the others do, and at intervals along its way. What was stored for servos on other
 * `pins` is erased, which takes up to 3.5 s. */
posture posture_recall(const uint8_t pins[MAX_SERVOS]);

/* Whether the EEPROM has angles, as earlier releases stored. Call it before posture_recall. */
uint8_t posture_recall_angles(int16_t hundredths[MAX_SERVOS]);

/* Call every millisecond. It never waits for the EEPROM. */
void posture_keep(const posture *now);

#endif
