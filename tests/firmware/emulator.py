"""The compiled images in simavr, with ports that the real drivers can use."""

import ctypes
from typing import NamedTuple

import numpy as np

CLOCK_HZ = 16_000_000


class Pin(NamedTuple):
    high_s: float
    last_pulse_us: float
    pulses: int


class Chip:
    def __init__(self, library, image):
        library.chip_open.restype = ctypes.c_void_p
        library.chip_memory.restype = ctypes.POINTER(ctypes.c_uint8)
        library.chip_eeprom.restype = ctypes.POINTER(ctypes.c_uint8)
        library.chip_spi_violation.restype = ctypes.c_char_p
        library.chip_share_asleep.restype = ctypes.c_double
        self._library, self.now = library, 0.0
        self._chip = ctypes.c_void_p(library.chip_open(bytes(image)))
        self._buffer = ctypes.create_string_buffer(1 << 16)
        self.bytes_sent = 0
        self.memory = library.chip_memory(self._chip)
        self.eeprom = np.ctypeslib.as_array(library.chip_eeprom(self._chip), (1024,))

    def run(self, seconds):
        self.now += seconds
        assert self._library.chip_run_until(self._chip, ctypes.c_uint64(round(self.now * CLOCK_HZ)))

    def reset(self, power_cut=False):
        if power_cut:
            for address in range(0x100, 0x900):
                self.memory[address] = address * 89 % 256
        self._library.chip_reset(self._chip)

    def write(self, data):
        self._library.chip_write(self._chip, data, len(data))

    def read(self):
        count = self._library.chip_read(self._chip, self._buffer)
        self.bytes_sent += count
        return self._buffer[:count]

    def play(self, counts):
        """Put the voltages for these 10-bit counts on A0 and up, one row a conversion."""
        self._millivolts = np.zeros((len(counts), 4), np.uint32)
        self._millivolts[:, : counts.shape[1]] = np.ceil(counts * 5000 / 1023)
        self.conversion_cycles = np.zeros((len(counts), 4), np.uint64)
        self._library.chip_play(
            self._chip, self._millivolts.ctypes, self.conversion_cycles.ctypes, len(counts)
        )

    def wire_mcp3208(self, volts):
        """Put an MCP3208 on the SPI pins, and these voltages on its inputs, one row a sample."""
        self._volts = np.zeros((len(volts), 8))
        self._volts[:, : volts.shape[1]] = volts
        self.sampled_ns = np.zeros_like(self._volts)
        self._library.chip_wire_mcp3208(
            self._chip, self._volts.ctypes, self.sampled_ns.ctypes, len(volts)
        )

    @property
    def spi_violation(self):
        return self._library.chip_spi_violation(self._chip)

    @property
    def share_asleep(self):
        return self._library.chip_share_asleep(self._chip)

    def pin(self, number):
        out = (ctypes.c_uint64 * 3)()
        self._library.chip_pin(self._chip, number, out)
        return Pin(out[0] / CLOCK_HZ, 1e6 * out[1] / CLOCK_HZ, out[2])

    def hold(self, number, level):
        self._library.chip_hold(self._chip, number, level)


class ChipPort:
    """A Port on emulated time. Waiting on it runs every chip on the bench."""

    name, baud, openings, problem = "emulated", 0, 1, None

    robbed_at = -np.inf

    def __init__(self, chip, *others):
        self._chip, self._chips = chip, (chip, *others)

    def now(self):
        return self._chip.now

    def sleep(self, seconds):
        for chip in self._chips:
            chip.run(seconds)

    def read(self, timeout_s):
        end = self.now() + timeout_s
        while not (data := self._chip.read()) and self.now() < end:
            self.sleep(0.001)
        return data

    def write(self, data):
        self._chip.write(data)

    def discard(self):
        self._chip.read()

    def close(self):
        pass
