#include "wire.h"

/* CRC-16/CCITT-FALSE, a byte at a time with no table. */
static uint16_t crc16(const uint8_t *data, uint8_t size)
{
    uint16_t crc = 0xFFFF;
    while (size--) {
        uint8_t x = (uint8_t)(crc >> 8) ^ *data++;
        x ^= x >> 4;
        crc = (uint16_t)(crc << 8 ^ (uint16_t)x << 12 ^ (uint16_t)x << 5 ^ x);
    }
    return crc;
}

uint8_t *wire_put16(uint8_t *at, uint16_t value)
{
    *at++ = (uint8_t)value;
    *at++ = (uint8_t)(value >> 8);
    return at;
}

uint8_t *wire_put32(uint8_t *at, uint32_t value)
{
    return wire_put16(wire_put16(at, (uint16_t)value), (uint16_t)(value >> 16));
}

uint8_t wire_encode(const uint8_t *payload, uint8_t size, uint8_t *packet)
{
    uint8_t end = size + 3, code = 0;
    for (uint8_t i = 0; i < size; i++)
        packet[i + 1] = payload[i];
    *wire_put16(packet + 1 + size, crc16(payload, size)) = 0;
    /* COBS: the first byte, and each zero but the last, becomes the distance to the next zero. */
    for (uint8_t i = 1; i <= end; i++) {
        if (packet[i] == 0) {
            packet[code] = i - code;
            code = i;
        }
    }
    return end + 1;
}

uint8_t wire_feed(wire_reader *reader, uint8_t byte)
{
    uint8_t *bytes = reader->bytes, size = reader->size;
    uint16_t place = 0;
    if (byte != 0) {
        if (size < sizeof reader->bytes) /* a full buffer is one byte too long to be a packet */
            bytes[reader->size++] = byte;
        return 0;
    }
    reader->size = 0;
    if (size < WIRE_OVERHEAD || size == sizeof reader->bytes)
        return 0;
    while (place < size) {
        uint8_t distance = bytes[place];
        bytes[place] = 0;
        place += distance;
    }
    if (place != size)
        return 0;
    return crc16(bytes + 1, size - 3) == (bytes[size - 2] | (uint16_t)bytes[size - 1] << 8) ? size - 3 : 0;
}
