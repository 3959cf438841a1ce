"""Bringing a fast board down to about 2 kHz, above which there is no EMG."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats
from controller.devices.continuity import Arrival
from controller.kernels import filters
from controller.kernels.jit import bind

LOWEST_HZ = 1900  # so that 10 kHz and 10.05 kHz get the same factor


class Decimator:
    def __init__(self) -> None:
        example = np.zeros((1, 1))
        self._kernel = bind(filters.decimate, like=(example[0], 1, example, example))
        self.factor = 1
        self._taps = np.ones(1)
        self._kept: Floats | None = None

    def tune(self, rate_hz: float) -> None:
        factor = max(int(rate_hz / LOWEST_HZ), 1)
        if factor != self.factor:
            offsets = np.arange(-4 * factor, 4 * factor + 1)
            taps = np.sinc(0.8 * offsets / factor) * np.hamming(len(offsets))
            self.factor = factor
            self._taps = taps / taps.sum()
            self._kept = None

    def slow_down(self, arrivals: list[Arrival]) -> list[Arrival]:
        if self.factor == 1:
            return arrivals
        slower = []
        for samples, restart in arrivals:
            if restart:
                self._kept = None
            if len(samples := self.push(samples)):
                slower.append(Arrival(samples, restart))
        return slower

    def push(self, samples: Floats) -> Floats:
        if self._kept is None:
            self._kept = np.repeat(samples[:1], len(self._taps) - 1, axis=0)
        joined = np.concatenate([self._kept, samples])
        out = np.empty(((len(joined) - len(self._taps)) // self.factor + 1, joined.shape[1]))
        self._kernel(self._taps, self.factor, joined, out)
        self._kept = joined[len(out) * self.factor :]
        return out.round(6)  # so that a railed input still reads as the rail
