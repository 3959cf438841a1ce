"""Faults of the raw samples: a channel that is railed or flat, and a board that repeats itself."""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats
from controller.decoding.framing import count_samples
from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.kernels import health
from controller.kernels.jit import bind
from controller.quality.hum import mains_tones

MIN_WINDOW = 12  # samples; fewer may be alike by chance
# Raw EMG swings both ways, so however hard it clips, it is at one rail for under half of the time.
STUCK_SHARE = 0.75
SWAMPED_SHARE = 0.9  # at either rail, which takes an RMS of eight times the rail
# A muscle that makes one channel clip this much is heard by the others too. Noise is not.
LONE_CLIPPING_SHARE, RESTING_OF_LOUD = 0.3, 2.0
FLAT_OF_REST = 0.1  # of the resting level
# How many changes of the signal must repeat exactly. A coarse ADC can come close at rest, where
# nothing is at stake, but never in a contraction.
FROZEN_IN_MOTION, FROZEN_AT_REST = 32, 256
FROZEN_WITHIN_S = 0.16  # which lowers the first at low rates


def window_length(rate_hz: float) -> int:
    return max(count_samples(1000 * health.WINDOW_S, rate_hz), MIN_WINDOW)


def is_railed(at_low: float, at_high: float, length: int) -> bool:
    """By how many samples of a window are at each rail. A contraction that clips is not railed."""
    stuck = max(at_low, at_high) >= max(STUCK_SHARE * length, MIN_WINDOW)
    return stuck or at_low + at_high >= max(SWAMPED_SHARE * length, 2 * MIN_WINDOW)


class RawWindow:
    """The newest raw samples. It finds nothing until it has filled."""

    def __init__(self, model: Model, rest_levels: Floats | None) -> None:
        """`rest_levels` are each channel's quiet and loud ones in training, in raw units."""
        header = model.header
        count = len(header.channels)
        floors = model.stages["health"].take("floors", count)
        self._resting_spreads = [0.0] * count
        if rest_levels is not None:
            quiet_levels, loud_levels = rest_levels
            self._resting_spreads = (RESTING_OF_LOUD * loud_levels).tolist()
            # The floors are from the raw signal. Hum in training must not make a clean one flat.
            floors = np.minimum(floors, FLAT_OF_REST * quiet_levels)
        self.railed: list[int] = []
        self.flat: list[int] = []
        self.frozen = False
        self.measures = np.zeros((len(health.MEASURES), count))
        self._floors = floors.tolist()
        self._lively = bool(floors.all())  # no channel ever stood still in training
        self._envelope = header.settings.filter.gives_envelope  # which may rest at zero
        self._length = self._unfilled = length = window_length(header.rate_hz)
        self._frozen_in_motion = min(FROZEN_IN_MOTION, round(FROZEN_WITHIN_S * header.rate_hz))
        window = np.zeros((count, length))
        fixed = (window, np.array(header.channels), mains_tones(length, header.rate_hz))
        self._measure = bind(health.measure_window, *fixed, self.measures, like=(window, 0.0, 0.0))
        periods = count_samples(1000 * health.MAX_PERIOD_S, header.rate_hz)
        marks = np.zeros(1 << (periods + FROZEN_AT_REST).bit_length(), np.int64)
        cursor = np.zeros(1, np.int64)
        self._count_repeats = bind(
            health.count_repeats, marks, cursor, periods, FROZEN_AT_REST, like=(window,)
        )

    def take(self, samples: Floats, info: BoardInfo, moving: bool) -> None:
        self._measure(samples, -math.inf if self._envelope else float(info.low), float(info.high))
        repeats = self._count_repeats(samples)
        if moving or self.frozen:
            self.frozen = repeats >= self._frozen_in_motion
        else:
            self.frozen = self._lively and repeats >= FROZEN_AT_REST
        self._unfilled = max(self._unfilled - len(samples), 0)
        if not self._unfilled:
            spreads, lows, highs, _ = self.measures.tolist()
            self.railed = [
                c
                for c, (low, high) in enumerate(zip(lows, highs, strict=True))
                if (low or high) and self._is_railed(c, low, high, spreads)
            ]
            self.flat = [c for c, spread in enumerate(spreads) if spread < self._floors[c]]

    def _is_railed(self, channel: int, at_low: float, at_high: float, spreads: list[float]) -> bool:
        resting = [
            spread < most for spread, most in zip(spreads, self._resting_spreads, strict=True)
        ]
        del resting[channel]
        alone = bool(resting) and all(resting)
        clips = at_low + at_high > LONE_CLIPPING_SHARE * self._length
        return (alone and clips) or is_railed(at_low, at_high, self._length)
