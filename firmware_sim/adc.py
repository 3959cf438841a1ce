"""An amplifier and converter like the thesis's PDP-11: offset binary, with clipping."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats

RATE_HZ = 2048
FULL_SCALE_V = 2.5  # either side of zero


@dataclass(frozen=True)
class Adc:
    bits: int = 12
    gain: float = 1000.0

    @property
    def counts_per_mv(self) -> float:
        return self.gain / 1000 * (1 << self.bits - 1) / FULL_SCALE_V

    def convert(self, millivolts: Floats) -> Floats:
        middle = 1 << self.bits - 1
        return np.asarray(
            np.clip(np.rint(middle + self.counts_per_mv * millivolts), 0, 2 * middle - 1)
        )
