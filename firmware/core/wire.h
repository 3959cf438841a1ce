/* Wire protocol version 1 (docs/protocol.md). Portable C99, with no allocation and no I/O. */
#ifndef WIRE_H
#define WIRE_H

#include <stdint.h>

#define WIRE_VERSION 1
#define WIRE_BAUD 500000UL
#define WIRE_MAX_PAYLOAD 250
#define WIRE_OVERHEAD 4 /* the COBS byte, the CRC and the closing zero */

enum { WIRE_INFO = 0x01, WIRE_SAMPLES = 0x02, WIRE_DRIVE = 0x10, WIRE_STATUS = 0x11, WIRE_SELECTED = 0x12 };

/* Writes the packet for a payload, and returns its length: size + WIRE_OVERHEAD. */
uint8_t wire_encode(const uint8_t *payload, uint8_t size, uint8_t *packet);

/* Write a little-endian integer, and return the place after it. */
uint8_t *wire_put16(uint8_t *at, uint16_t value);
uint8_t *wire_put32(uint8_t *at, uint32_t value);

typedef struct { /* all zeros at first */
    uint8_t size;
    uint8_t bytes[WIRE_MAX_PAYLOAD + WIRE_OVERHEAD];
} wire_reader;

/* Takes one byte. If that ends an intact packet, returns the size of its payload, which stands
 * at wire_payload() until the next call. Otherwise returns 0. */
uint8_t wire_feed(wire_reader *reader, uint8_t byte);

static inline const uint8_t *wire_payload(const wire_reader *reader) { return reader->bytes + 1; }

#endif
