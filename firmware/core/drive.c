#include "drive.h"

#include <string.h>

uint8_t drive_feed(drive_link *link, uint8_t byte)
{
    uint8_t size = wire_feed(&link->reader, byte);
    const uint8_t *payload = wire_payload(&link->reader);
    const int8_t *speeds = (const int8_t *)payload + 3;
    if (size == 2 && payload[0] == WIRE_SELECTED)
        link->selected = payload[1];
    if (size < 4 || size > 3 + DRIVE_MAX_JOINTS || payload[0] != WIRE_DRIVE)
        return 0;
    for (uint8_t i = 0; i < size - 3; i++)
        if (speeds[i] < -100 || speeds[i] > 100)
            return 0;
    memset(link->speeds, 0, sizeof link->speeds);
    memcpy(link->speeds, speeds, size - 3u);
    link->sequence = payload[1] | (uint16_t)payload[2] << 8;
    link->tripped = link->ms_left == 0;
    link->ms_left = DRIVE_TIMEOUT_MS;
    return 1;
}

void drive_tick(drive_link *link)
{
    if (link->ms_left && --link->ms_left == 0)
        memset(link->speeds, 0, sizeof link->speeds);
}

uint8_t drive_status(const drive_link *link, uint8_t flags, const int16_t *tenths_of_degrees,
                     uint8_t joints, uint8_t packet[DRIVE_STATUS_BYTES])
{
    uint8_t payload[DRIVE_STATUS_BYTES], *at = payload;
    *at++ = WIRE_STATUS;
    at = wire_put16(at, link->sequence);
    *at++ = link->tripped | flags;
    for (uint8_t i = 0; i < joints; i++)
        at = wire_put16(at, (uint16_t)tenths_of_degrees[i]);
    return wire_encode(payload, (uint8_t)(at - payload), packet);
}
