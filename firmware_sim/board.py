"""A simulated acquisition board: a source, an ADC, a program, and the faults of each."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from controller.arrays import Floats
from firmware_sim.adc import Adc
from firmware_sim.arm import Source
from firmware_sim.dialect import Dialect
from firmware_sim.electrodes import disturb
from firmware_sim.scenario import Injection

BLOCK_S = 1 / 256  # 8 samples at 2048 Hz
BOOT_S = 0.5  # in an Uno's bootloader
LARGEST_BUFFER = 10_000  # samples, the most that a fault's amount can be

Active = dict[str, Injection]


class SimulatedBoard:
    def __init__(self, source: Source, dialect: type[Dialect], gain: float = 1000.0) -> None:
        self.source = source
        self.adc = Adc(dialect.bits, gain)
        self.block = max(round(BLOCK_S * source.rate_hz), 1)
        self.due = self.block / source.rate_hz  # when the next block is complete
        self.counts = np.empty((0, source.channels))  # the newest block
        self.wraps_at_s: float | None = None
        self._dialect_type = dialect
        self._random = np.random.default_rng(0)
        self._buffer: deque[Floats] = deque(maxlen=LARGEST_BUFFER // self.block + 1)
        self._replayed = 0
        self.restart(0.0)

    def restart(self, running_at: float) -> None:
        """Its program starts anew. Until that time it neither hears nor speaks."""
        self.dialect = self._dialect_type(self.source.channels, self.source.rate_hz)
        self._unsent = self.dialect.boot_text
        self._running_at = self._release_at = running_at
        if self.wraps_at_s is not None and self.wraps_at_s > running_at:
            self.dialect.index = 2**32 - round((self.wraps_at_s - running_at) * self.source.rate_hz)

    def exchange(self, now: float, heard: bytes, faults: Active) -> bytes:
        """The bytes that have left the board by `now`, given those that the host has sent."""
        if heard and now >= self._running_at:
            self._unsent += self.dialect.hear(heard)
        speed = 1 + (faults["drift"].size if "drift" in faults else 0)
        while self.due <= now:
            self.counts = self._freeze(self._sample(faults), faults)
            if self.due >= self._running_at:
                say = self.dialect.out_of_range if "silence" in faults else self.dialect.encode
                self._unsent += self._damage(say(self.counts.astype(np.int64)), faults)
                self.dialect.index += self.block
            self.due += self.block / self.source.rate_hz / speed
        if "stall" in faults or now < self._release_at:
            return b""
        self._release_at = now + faults["burst"].size / 1000 if "burst" in faults else 0.0
        data, self._unsent = self._unsent, b""
        return data

    def _sample(self, faults: Active) -> Floats:
        millivolts = self.source.millivolts(self.block)
        for fault in faults.values():
            times = self.due + np.arange(self.block) / self.source.rate_hz
            disturb(millivolts, times, fault, self._random)
        return self.adc.convert(millivolts)

    def _freeze(self, counts: Floats, faults: Active) -> Floats:
        """Nothing writes to the buffer any more, and what it holds is sent round and round."""
        if "frozen" not in faults or not self._buffer:
            self._buffer.append(counts)
            self._replayed = 0
            return counts
        blocks = max(math.ceil(faults["frozen"].size / self.block), 1)
        blocks = min(blocks, len(self._buffer))
        self._replayed += 1
        return self._buffer[(self._replayed - 1) % blocks - blocks]

    def _damage(self, data: bytes, faults: Active) -> bytes:
        line = np.frombuffer(data, np.uint8)
        if fault := faults.get("flipped-bytes"):
            hit = self._random.random(len(line)) < fault.size
            line = line ^ (hit << self._random.integers(8, size=len(line))).astype(np.uint8)
        if fault := faults.get("lost-bytes"):
            line = line[self._random.random(len(line)) >= fault.size]
        return line.tobytes()
