/* A cell of the EEPROM lasts for 100,000 writes, so it is shared out as two rings. A stop costs a
 * whole record in one. A stride along the way costs one byte in the other, which says which servos
 * have gone that far, and which way. A grasp over the whole range is two records and 18 strides,
 * so both rings last for two million of them. */
#include "posture.h"

#include <avr/eeprom.h>
#include <avr/wdt.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <util/crc16.h>

/* These trade the jump after a power cut against wear. A stride is 15 degrees of a hobby servo. */
#define STILL_MS 100
#define STRIDE (107 * EIGHTHS_PER_US)
#define EEPROM_BYTES 1024
#define RECORDS 40
#define STRIDES_AT (RECORDS * sizeof(record))
#define STRIDES (EEPROM_BYTES - STRIDES_AT)
#define MOST_STRIDES 64 /* after a record, so that their ring never laps it */

enum { LONGER = 0x20, ODD_LAP = 0x40, ERASED = 0x80 }; /* of a stride, above its servos' bits */

typedef struct __attribute__((packed)) {
    int16_t eighths[MAX_SERVOS];
    uint16_t next_stride; /* counts over two laps of their ring, which tells new ones from old */
    uint8_t serial;
    uint16_t check;
} record;

typedef struct __attribute__((packed)) {
    posture kept;
    uint16_t check;
} copy;

/* A reset does not clear this. There are two, in case it comes in the middle of a change. */
static copy in_ram[2] __attribute__((section(".noinit")));
static uint16_t seed;                /* of every check, from the servos' pins */
static record stored;                /* the newest in the EEPROM, with the strides since then */
static uint8_t place, strides_since; /* of that record */
static uint8_t unwritten;            /* bytes of it */
static uint8_t still_ms[MAX_SERVOS];

static uint16_t crc_of(uint16_t crc, const void *bytes, uint8_t count)
{
    for (uint8_t i = 0; i < count; i++)
        crc = _crc_ccitt_update(crc, ((const uint8_t *)bytes)[i]);
    return crc;
}

static uint16_t check_of(const record *r) { return crc_of(seed, r, offsetof(record, check)); }

static uint8_t *record_at(uint8_t number) { return (uint8_t *)(number * sizeof(record)); }

static uint8_t *next_stride_at(void) { return (uint8_t *)(STRIDES_AT + stored.next_stride % STRIDES); }

static uint8_t lap(void) { return stored.next_stride >= STRIDES ? ODD_LAP : 0; }

static void take_stride(uint8_t stride)
{
    for (uint8_t i = 0; i < MAX_SERVOS; i++)
        if (stride & 1 << i)
            stored.eighths[i] += stride & LONGER ? STRIDE : -STRIDE;
    stored.next_stride = (stored.next_stride + 1) % (2 * STRIDES);
    strides_since++;
}

static void remember(const posture *now)
{
    uint16_t check = crc_of(seed, now, sizeof *now);
    for (uint8_t i = 0; i < 2; i++) {
        in_ram[i] = (copy){*now, check};
        __asm__ volatile("" ::: "memory"); /* one is whole before the other is touched */
    }
}

static uint8_t find_record(void)
{
    uint8_t found = 0;
    for (uint8_t number = 0; number < RECORDS; number++) {
        record r;
        eeprom_read_block(&r, record_at(number), sizeof r);
        uint8_t valid = r.check == check_of(&r) && r.next_stride < 2 * STRIDES;
        if (valid && (!found || (int8_t)(r.serial - stored.serial) > 0)) {
            stored = r;
            place = number;
            found = 1;
        }
    }
    return found;
}

posture posture_recall(const uint8_t pins[MAX_SERVOS])
{
    posture last = {{0}, 0};
    seed = crc_of(0xFFFF, pins, MAX_SERVOS);
    if (find_record()) {
        uint8_t stride;
        while (((stride = eeprom_read_byte(next_stride_at())) & (ERASED | ODD_LAP)) == lap())
            take_stride(stride);
        memcpy(last.eighths, stored.eighths, sizeof last.eighths);
    } else {
        for (size_t address = 0; address < EEPROM_BYTES; address++) {
            eeprom_update_byte((uint8_t *)address, 0xFF);
            wdt_reset();
        }
        strides_since = MOST_STRIDES; /* so that a record comes first */
    }
    for (uint8_t i = 2; i--;)
        if (in_ram[i].check == crc_of(seed, &in_ram[i], sizeof(posture)))
            last = in_ram[i].kept;
    remember(&last);
    return last;
}

uint8_t posture_recall_angles(int16_t hundredths[MAX_SERVOS])
{
    struct __attribute__((packed)) {
        int16_t hundredths[MAX_SERVOS];
        uint8_t holding, serial;
        uint16_t check;
    } old;
    uint8_t found = 0, serial = 0;
    for (uint8_t number = 0; number < 64; number++) {
        eeprom_read_block(&old, (uint8_t *)(number * sizeof old), sizeof old);
        if (old.check == crc_of(0x5A5A, &old, sizeof old - 2) && (!found || (int8_t)(old.serial - serial) > 0)) {
            memcpy(hundredths, old.hundredths, sizeof old.hundredths);
            serial = old.serial;
            found = 1;
        }
    }
    return found;
}

/* Whether any one servo has stopped away from its stored place. */
static uint8_t has_stopped(const posture *now, const posture *before)
{
    uint8_t stopped = 0;
    for (uint8_t i = 0; i < MAX_SERVOS; i++) {
        if (now->eighths[i] != before->eighths[i])
            still_ms[i] = 0;
        else if (still_ms[i] < STILL_MS)
            still_ms[i]++;
        if (still_ms[i] == STILL_MS && now->eighths[i] != stored.eighths[i])
            stopped = 1;
    }
    return stopped;
}

/* 0 until a servo has gone a whole one. Those that are over half way then go with it. */
static uint8_t stride_to(const posture *now)
{
    for (uint8_t first = 0; first < MAX_SERVOS; first++) {
        int16_t away = now->eighths[first] - stored.eighths[first];
        if (abs(away) < STRIDE)
            continue;
        uint8_t stride = away > 0 ? LONGER : 0;
        for (uint8_t i = 0; i < MAX_SERVOS; i++)
            if ((away > 0 ? 1 : -1) * (now->eighths[i] - stored.eighths[i]) > STRIDE / 2)
                stride |= 1 << i;
        return stride;
    }
    return 0;
}

void posture_keep(const posture *now)
{
    posture before = in_ram[0].kept;
    uint8_t stopped = has_stopped(now, &before), stride = stride_to(now);
    if (memcmp(now, &before, sizeof *now))
        remember(now);
    if (!eeprom_is_ready())
        return;
    if (unwritten) {
        unwritten--;
        eeprom_update_byte(record_at(place) + unwritten, ((uint8_t *)&stored)[unwritten]);
    } else if (stopped || strides_since >= MOST_STRIDES) {
        memcpy(stored.eighths, now->eighths, sizeof stored.eighths);
        stored.serial++;
        stored.check = check_of(&stored);
        place = (place + 1) % RECORDS;
        strides_since = 0;
        unwritten = sizeof stored;
    } else if (stride) {
        eeprom_update_byte(next_stride_at(), stride | lap());
        take_stride(stride);
    }
}
