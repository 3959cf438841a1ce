/* Acquisition on an Arduino Uno or Nano: A0 to A3 at 10 bits, as near to 2048 Hz as 16 MHz allows. */
#include <avr/interrupt.h>

#include "acquisition.h"
#include "chip.h"

#if CHANNELS > 4
#error "an ATmega328P has time for 1 to 4 channels"
#endif

#define TIMER_TICKS (F_CPU / 2048) /* 7812, which gives 2048.131 Hz */

uint16_t board_read_adc(uint8_t channel)
{
    ADMUX = _BV(REFS0) | channel; /* against the 5 V supply */
    ADCSRA |= _BV(ADSC);
    loop_until_bit_is_clear(ADCSRA, ADSC);
    return ADC;
}

void board_write_serial(const uint8_t *bytes, uint8_t count) { uart_write(bytes, count); }

ISR(TIMER1_COMPA_vect) { acquisition_sample(); }

int main(void)
{
    chip_start();
    DIDR0 = _BV(CHANNELS) - 1;                    /* digital inputs on these pins only add noise */
    ADCSRA = _BV(ADEN) | _BV(ADPS2) | _BV(ADPS1); /* 250 kHz: 52 microseconds a conversion */
    acquisition_start(10, (uint32_t)(F_CPU * 1000ULL / TIMER_TICKS));
    OCR1A = TIMER_TICKS - 1;
    TCCR1B = _BV(WGM12) | _BV(CS10);
    TIMSK1 = _BV(OCIE1A);
    sei();
    for (;;)
        if (acquisition_poll())
            wdt_reset();
}
