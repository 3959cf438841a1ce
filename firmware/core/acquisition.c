#include "acquisition.h"

#include "wire.h"

#define INSTANTS 8 /* in a SAMPLES packet */
#define BLOCKS 4   /* waiting to be sent; divides 256, so that the counters may wrap */
#define SAMPLES_SIZE (6 + 2 * INSTANTS * CHANNELS)

#if CHANNELS < 1 || SAMPLES_SIZE > WIRE_MAX_PAYLOAD
#error "CHANNELS must be 1 to 15"
#endif

static volatile struct {
    uint32_t index;
    uint16_t counts[INSTANTS * CHANNELS];
} blocks[BLOCKS];

/* The timer writes only `filled`, and the main loop only `sent`, so neither needs a lock. */
static volatile uint8_t filled, sent;
static uint8_t info[8];
static uint16_t blocks_per_info;

static void send(const uint8_t *payload, uint8_t size)
{
    uint8_t packet[SAMPLES_SIZE + WIRE_OVERHEAD];
    board_write_serial(packet, wire_encode(payload, size, packet));
}

void acquisition_start(uint8_t adc_bits, uint32_t rate_millihertz)
{
    info[0] = WIRE_INFO;
    info[1] = WIRE_VERSION;
    info[2] = CHANNELS;
    info[3] = adc_bits;
    wire_put32(info + 4, rate_millihertz);
    blocks_per_info = (uint16_t)(rate_millihertz / (4000UL * INSTANTS)); /* 250 ms */
}

void acquisition_sample(void)
{
    static uint32_t index;
    uint8_t instant = index % INSTANTS, slot = filled % BLOCKS;
    if (instant == 0)
        blocks[slot].index = index;
    for (uint8_t channel = 0; channel < CHANNELS; channel++)
        blocks[slot].counts[instant * CHANNELS + channel] = board_read_adc(channel);
    index++;
    /* If the line is behind, this block is overwritten, and the index tells the host so. */
    if (instant == INSTANTS - 1 && (uint8_t)(filled - sent) < BLOCKS - 1)
        filled++;
}

uint8_t acquisition_poll(void)
{
    static uint16_t since_info;
    uint8_t payload[SAMPLES_SIZE], *at = payload, slot = sent % BLOCKS;
    if (sent == filled)
        return 0;
    *at++ = WIRE_SAMPLES;
    at = wire_put32(at, blocks[slot].index);
    *at++ = CHANNELS;
    for (uint8_t i = 0; i < INSTANTS * CHANNELS; i++)
        at = wire_put16(at, blocks[slot].counts[i]);
    sent++;
    if (since_info == 0)
        send(info, sizeof info);
    if (++since_info >= blocks_per_info)
        since_info = 0;
    send(payload, sizeof payload);
    return 1;
}
