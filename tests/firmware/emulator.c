/* An ATmega328P in simavr, as a library for ctypes: its UART, ADC, SPI and digital pins. */
#include <stdlib.h>
#include <string.h>

#include <avr_adc.h>
#include <avr_eeprom.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

#include "mcp3208.h"

#define PINS 20
#define CAPACITY (1 << 16)
#define NS_PER_CYCLE 62.5

/* From the ATmega328P's datasheet. */
enum { DDRB = 0x24, SPCR = 0x4C, SPSR = 0x4D, SPDR = 0x4E };
enum { SPE = 0x40, DORD = 0x20, MSTR = 0x10, CPOL = 0x08, CPHA = 0x04, SPIF = 0x80, SPI2X = 0x01 };
enum { SELECT_PIN = 10, SPI_OUTPUTS = 0x2C };

typedef struct {
    avr_t *avr;
    int high;
    uint64_t changed, high_cycles, last_pulse_cycles, rises;
} pin;

typedef struct {
    avr_t *avr;
    pin pins[PINS];
    uint8_t output[CAPACITY], input[CAPACITY];
    uint16_t output_size, input_start, input_end;
    int input_paused;
    /* Each conversion takes its channel's next voltage, and notes when it began. */
    const uint32_t *millivolts;
    uint64_t *conversion_cycles;
    int instants, converted[4];
    mcp3208 converter;
    uint8_t spi_received;
    uint64_t asleep_cycles;
} chip;

static avr_irq_t *pin_irq(avr_t *avr, int number)
{
    char port = number < 8 ? 'D' : number < 14 ? 'B' : 'C';
    return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), number - (number < 8 ? 0 : number < 14 ? 8 : 14));
}

static avr_irq_t *uart_irq(chip *c, int which) { return avr_io_getirq(c->avr, AVR_IOCTL_UART_GETIRQ('0'), which); }

static void on_pin(avr_irq_t *irq, uint32_t value, void *context)
{
    pin *p = context;
    if (p->high == (int)(value & 1))
        return;
    if (p->high)
        p->high_cycles += p->last_pulse_cycles = p->avr->cycle - p->changed;
    p->high = value & 1;
    p->rises += p->high;
    p->changed = p->avr->cycle;
}

static void on_output(avr_irq_t *irq, uint32_t value, void *context)
{
    chip *c = context;
    c->output[c->output_size++] = value;
}

static void on_pause(avr_irq_t *irq, uint32_t value, void *context) { ((chip *)context)->input_paused = value; }

static void on_resume(avr_irq_t *irq, uint32_t value, void *context) { ((chip *)context)->input_paused = 0; }

static void on_conversion(avr_irq_t *irq, uint32_t value, void *context)
{
    chip *c = context;
    union {
        avr_adc_mux_t mux;
        uint32_t value;
    } request = {.value = value};
    int channel = request.mux.src;
    if (channel < 4 && c->converted[channel] < c->instants) {
        int place = 4 * c->converted[channel]++ + channel;
        c->conversion_cycles[place] = c->avr->cycle;
        avr_raise_irq(avr_io_getirq(c->avr, AVR_IOCTL_ADC_GETIRQ, channel), c->millivolts[place]);
    }
}

static void on_select(avr_irq_t *irq, uint32_t value, void *context)
{
    chip *c = context;
    mcp3208_select(&c->converter, c->avr->cycle * NS_PER_CYCLE, !(value & 1));
}

static avr_cycle_count_t on_spi_done(avr_t *avr, avr_cycle_count_t when, void *context)
{
    avr->data[SPSR] |= SPIF;
    return 0;
}

/* In place of simavr's SPI, which takes 100 microseconds a byte at any clock, and has no edges. */
static void on_spi_write(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *context)
{
    static const int dividers[] = {4, 16, 64, 128};
    chip *c = context;
    uint8_t control = avr->data[SPCR];
    int period = dividers[control & 3] >> (avr->data[SPSR] & SPI2X);
    if ((control & (SPE | DORD | MSTR | CPOL | CPHA)) != (SPE | MSTR) || (~avr->data[DDRB] & SPI_OUTPUTS))
        c->converter.violation = "the SPI is not a master in mode 0 with its pins as outputs";
    for (int bit = 0; bit < 8; bit++) {
        double rise_ns = (avr->cycle + period * (bit + 0.5)) * NS_PER_CYCLE;
        int level = mcp3208_rise(&c->converter, rise_ns, byte >> (7 - bit) & 1);
        c->spi_received = c->spi_received << 1 | level;
        mcp3208_fall(&c->converter, rise_ns + period * NS_PER_CYCLE / 2);
    }
    avr->data[SPSR] &= ~SPIF;
    avr_cycle_timer_register(avr, 8 * period + 1, on_spi_done, c);
}

static uint8_t on_spi_read(avr_t *avr, avr_io_addr_t address, void *context)
{
    return avr->data[SPSR] & SPIF ? ((chip *)context)->spi_received : 0;
}

static void never_wait(avr_t *avr, avr_cycle_count_t cycles) {}

chip *chip_open(const char *path)
{
    elf_firmware_t firmware = {0};
    uint32_t no_flags = 0;
    chip *c = calloc(1, sizeof *c);
    if (elf_read_firmware(path, &firmware))
        return NULL;
    c->avr = avr_make_mcu_by_name("atmega328p");
    avr_init(c->avr);
    firmware.frequency = 16000000;
    firmware.vcc = firmware.avcc = firmware.aref = 5000;
    avr_load_firmware(c->avr, &firmware);
    avr_ioctl(c->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags); /* no real sleeping, no printing */
    avr_irq_register_notify(uart_irq(c, UART_IRQ_OUTPUT), on_output, c);
    avr_irq_register_notify(uart_irq(c, UART_IRQ_OUT_XOFF), on_pause, c);
    avr_irq_register_notify(uart_irq(c, UART_IRQ_OUT_XON), on_resume, c);
    avr_irq_register_notify(avr_io_getirq(c->avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), on_conversion, c);
    c->avr->sleep = never_wait;
    c->avr->io[AVR_DATA_TO_IO(SPDR)].w.c = on_spi_write;
    c->avr->io[AVR_DATA_TO_IO(SPDR)].w.param = c;
    c->avr->io[AVR_DATA_TO_IO(SPDR)].r.c = on_spi_read;
    c->avr->io[AVR_DATA_TO_IO(SPDR)].r.param = c;
    for (int i = 0; i < PINS; i++) {
        c->pins[i].avr = c->avr;
        avr_irq_register_notify(pin_irq(c->avr, i), on_pin, &c->pins[i]);
    }
    return c;
}

/* Returns 0 if the program has crashed. */
int chip_run_until(chip *c, uint64_t cycle)
{
    while (c->avr->cycle < cycle) {
        if (c->input_start != c->input_end && !c->input_paused)
            avr_raise_irq(uart_irq(c, UART_IRQ_INPUT), c->input[c->input_start++]);
        uint64_t before = c->avr->cycle;
        int state = avr_run(c->avr);
        if (c->avr->cycle - before > 8) /* no instruction takes so long */
            c->asleep_cycles += c->avr->cycle - before;
        if (state == cpu_Done || state == cpu_Crashed)
            return 0;
    }
    return 1;
}

void chip_write(chip *c, const uint8_t *bytes, int count)
{
    while (count--)
        c->input[c->input_end++] = *bytes++;
}

int chip_read(chip *c, uint8_t *bytes)
{
    int count = c->output_size;
    memcpy(bytes, c->output, count);
    c->output_size = 0;
    return count;
}

void chip_play(chip *c, const uint32_t *millivolts, uint64_t *conversion_cycles, int instants)
{
    c->millivolts = millivolts;
    c->conversion_cycles = conversion_cycles;
    c->instants = instants;
}

/* Wires an MCP3208 to the SPI pins, with these voltages on its inputs. */
void chip_wire_mcp3208(chip *c, const double *volts, double *sampled_ns, int instants)
{
    c->converter = (mcp3208){.volts = volts, .sampled_ns = sampled_ns, .instants = instants};
    avr_irq_register_notify(pin_irq(c->avr, SELECT_PIN), on_select, c);
}

const char *chip_spi_violation(chip *c) { return c->converter.violation; }

double chip_share_asleep(chip *c) { return (double)c->asleep_cycles / c->avr->cycle; }

/* Cycles spent high so far, the length of the last pulse, and the number of pulses. */
void chip_pin(chip *c, int number, uint64_t out[3])
{
    pin *p = &c->pins[number];
    out[0] = p->high_cycles + (p->high ? c->avr->cycle - p->changed : 0);
    out[1] = p->last_pulse_cycles;
    out[2] = p->rises;
}

/* Holds an input at a level against the chip's pull-up, as a switch would. */
void chip_hold(chip *c, int number, int level)
{
    int bit = number - (number < 8 ? 0 : number < 14 ? 8 : 14);
    char port = number < 8 ? 'D' : number < 14 ? 'B' : 'C';
    avr_ioport_external_t hold = {.name = port, .mask = 1 << bit, .value = level << bit};
    avr_ioctl(c->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port), &hold);
    avr_raise_irq(pin_irq(c->avr, number), level);
}

uint8_t *chip_memory(chip *c) { return c->avr->data; }

uint8_t *chip_eeprom(chip *c)
{
    avr_eeprom_desc_t whole = {.size = 1024}; /* with no buffer, it is given the chip's own */
    avr_ioctl(c->avr, AVR_IOCTL_EEPROM_GET, &whole);
    return whole.ee;
}

/* As DTR does it: the registers are cleared, and the RAM and the EEPROM stay. */
void chip_reset(chip *c)
{
    uint64_t cycle = c->avr->cycle;
    uint32_t no_flags = 0;
    avr_reset(c->avr);
    c->avr->cycle = cycle;
    /* simavr clears PINx, but passes a pin's level on only when it changes. Without this a pull-up
     * that was on before the reset would read as low after it. */
    for (int i = 0; i < PINS; i++)
        avr_raise_irq(pin_irq(c->avr, i), 0);
    avr_ioctl(c->avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
}
