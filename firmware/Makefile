# make                                                  build every program
# make flash-mcp3208 PORT=/dev/ttyACM0 CHANNELS=8       12 bits, from an MCP3208
# make flash-acquisition PORT=/dev/ttyACM0 CHANNELS=4   10 bits, from the chip's own converter
# make flash-hand PORT=/dev/ttyACM1                     a hand with a servo for each finger
# make flash-motors PORT=/dev/ttyACM1                   an arm: three servos and two H-bridges
# Add OPEN_US=771 CLOSED_US=2193 for other pulses at the ends of the servos' travel, here an InMoov's.
# Add UPLOAD_BAUD=57600 for a Nano with the old bootloader.
UPLOAD_BAUD ?= 115200
BUILD ?= build

AVR_CFLAGS = -mmcu=atmega328p -DF_CPU=16000000UL -std=gnu99 -O2 -Wall -Wextra -Werror \
	-Wno-missing-field-initializers -Icore $(EXTRA_CFLAGS) \
	$(if $(OPEN_US),-DOPEN_US=$(OPEN_US)) $(if $(CLOSED_US),-DCLOSED_US=$(CLOSED_US))
SHARED = core/wire.c $(wildcard core/*.h avr/*.h)
ACQUISITION = avr/acquisition_main.c core/acquisition.c $(SHARED)
MOTORS = avr/motors_main.c avr/posture.c core/drive.c $(SHARED) $(BUILD)/flags
FLASH = flash-mcp3208 flash-acquisition flash-hand flash-motors

# Without CHANNELS, each converter is built with all that it can take.
MCP3208_HEX = $(BUILD)/mcp3208-$(or $(CHANNELS),8).hex
INTERNAL_HEX = $(BUILD)/acquisition-$(or $(CHANNELS),4).hex

define compile
@mkdir -p $(BUILD)
avr-gcc $(AVR_CFLAGS) $(1) -o $@ $(filter %.c,$^)
endef

.PHONY: FORCE all clean prove $(FLASH)
.SECONDARY:
all: $(MCP3208_HEX) $(BUILD)/hand.hex $(BUILD)/motors.hex
all: $(if $(filter 5 6 7 8,$(CHANNELS)),,$(INTERNAL_HEX))

$(BUILD)/mcp3208-%.elf: avr/adc_mcp3208.c $(ACQUISITION)
	$(call compile,-DCHANNELS=$*)

$(BUILD)/acquisition-%.elf: avr/adc_internal.c $(ACQUISITION)
	$(call compile,-DCHANNELS=$*)

# Changes with the flags, so that no image with other pulses is ever flashed.
$(BUILD)/flags: FORCE
	@mkdir -p $(BUILD)
	@echo '$(AVR_CFLAGS)' | cmp -s - $@ || echo '$(AVR_CFLAGS)' > $@

$(BUILD)/hand.elf: $(MOTORS)
	$(call compile,-DFIVE_SERVO_HAND)

$(BUILD)/motors.elf: $(MOTORS)
	$(call compile)

%.hex: %.elf
	avr-objcopy -O ihex -R .eeprom $< $@

flash-mcp3208: $(MCP3208_HEX)
flash-acquisition: $(INTERNAL_HEX)
flash-hand: $(BUILD)/hand.hex
flash-motors: $(BUILD)/motors.hex
$(FLASH):
	$(if $(PORT),,$(error name the board's port, as in PORT=/dev/ttyACM0))
	avrdude -p atmega328p -c arduino -P $(PORT) -b $(UPLOAD_BAUD) -U flash:w:$<:i

clean:
	rm -rf $(BUILD)

# A minute of eight channels in the emulator. It needs the test environment: see docs/testing.md.
prove:
	cd .. && MYOCTL_EMULATED_S=60 .venv/bin/python -m pytest -qs tests/firmware/test_mcp3208.py
