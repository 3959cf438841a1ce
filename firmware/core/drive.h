/* A motor board's end of the link, for any chip: DRIVE in, STATUS out, and the link timeout. */
#ifndef DRIVE_H
#define DRIVE_H

#include <stdint.h>

#include "wire.h"

#define DRIVE_MAX_JOINTS 16
#define DRIVE_TIMEOUT_MS 150
#define DRIVE_UNKNOWN_ANGLE INT16_MIN
#define DRIVE_STATUS_BYTES (4 + 2 * DRIVE_MAX_JOINTS + WIRE_OVERHEAD)

enum { DRIVE_MOTOR_FAULT = 2, DRIVE_BUTTON = 4, DRIVE_PRESSES = 8 }; /* flags for drive_status */

typedef struct { /* all zeros at first, which is stopped */
    int8_t speeds[DRIVE_MAX_JOINTS];
    uint8_t ms_left; /* 0: the link is down, and every speed is 0 */
    uint8_t tripped; /* it was down when the latest DRIVE came */
    uint8_t selected; /* the joint or direction that the muscles have, from 0 */
    uint16_t sequence;
    wire_reader reader;
} drive_link;

/* Takes one byte. Returns whether it ended a valid DRIVE, which must then be answered. */
uint8_t drive_feed(drive_link *link, uint8_t byte);

/* Call every millisecond. */
void drive_tick(drive_link *link);

/* Writes the STATUS packet for the latest DRIVE, and returns its length. */
uint8_t drive_status(const drive_link *link, uint8_t flags, const int16_t *tenths_of_degrees,
                     uint8_t joints, uint8_t packet[DRIVE_STATUS_BYTES]);

#endif
