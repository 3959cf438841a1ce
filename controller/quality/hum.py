"""Mains hum, which repeats itself as no muscle does. So it is found in a contraction too."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.frame_record import FrameRecord
from controller.decoding.model import Header
from controller.kernels import health
from controller.kernels.jit import bind
from controller.kernels.noise import ACTIVE

MAINS_HZ = (50.0, 60.0)
MAX_CYCLES = 3  # in a lag. At 200 Hz, three cycles of 60 Hz are the first whole count of samples
# Past it, most of a channel's power repeats. See the false alarms in docs/results.md.
PERIODIC, PARTLY_PERIODIC = 0.7, 0.4
AVERAGED_SAMPLES = 60  # or more, so that PERIODIC is five standard deviations from chance
STRAY_SHARE = (
    1 / 3
)  # of a raw channel's power, in the mains' tone. An electrode in the air has more
LASTING_S = 0.5  # in which the notches settle on most new hum


def mains_tones(length: int, rate_hz: float) -> Floats:
    """For each mains frequency that the rate can carry, an orthonormal pair with no mean."""
    pairs = []
    for hz in (hz for hz in MAINS_HZ if hz < rate_hz / 2):
        phases = 2 * np.pi * hz / rate_hz * np.arange(length)
        waves = np.column_stack([np.ones(length), np.cos(phases), np.sin(phases)])
        pairs.append(np.linalg.qr(waves)[0].T[1:])
    return np.array(pairs).reshape(-1, 2, length)


def mains_lags(length: int, rate_hz: float) -> Ints:
    """For each, the whole cycles that come nearest to whole samples, within half of a frame."""
    lags = []
    for hz in MAINS_HZ:
        periods = np.arange(1, MAX_CYCLES + 1) * rate_hz / hz
        periods = periods[periods <= length / 2]
        if hz < rate_hz / 2 and periods.size:
            lags.append(round(periods[np.abs(periods - periods.round()).round(9).argmin()]))
    return np.array(lags, np.int64)


class HumDetector:
    def __init__(self, header: Header, loud_levels: Floats, scale: float) -> None:
        """`loud_levels` are those of rest in training. Times `scale`, they are in raw units."""
        count = len(loud_levels)
        self.passing: list[int] = []  # channels whose hum gets past the filter now
        self.faulty: list[int] = []  # and those on which it has for LASTING_S
        self.filtered_out: list[int] = []  # those on which it is as loud, but the notches cope
        self.explains = False  # whether hum is all that lifts the frame above rest
        self.stray = 0  # how many have a good share of mains in them, however quiet
        # A ring may have turned, and then only the loudest rest is surely too low for hum.
        levels = np.full(count, loud_levels.max()) if header.is_ring else loud_levels
        # Quieter hum lets the arm be armed, so it is no fault. The noise detector still sees it.
        self._limits = (header.settings.safety.rest_tolerance * levels).tolist()
        self._loud_levels = levels.tolist()
        self._scale = scale
        self._step_s = header.step_s
        self._passing_s = [0.0] * count
        self._raw_s = [0.0] * count
        self._periodicity = np.zeros(count)
        lags = mains_lags(header.length, header.rate_hz)
        self._measure = bind(
            health.measure_periodicity,
            lags,
            min(header.step / AVERAGED_SAMPLES, 1.0),
            np.zeros((count, len(lags), 2)),
            self._periodicity,
            like=(np.zeros((count, header.length)),),
        )

    def look(self, frame: FrameRecord, raw_measures: Floats) -> None:
        self._measure(frame.samples)
        levels = frame.levels.tolist()
        periodicity = self._periodicity.tolist()
        spreads, _, _, tones = raw_measures.tolist()
        self.passing, self.faulty, self.filtered_out = [], [], []
        self.stray = 0
        self.explains = self._explains(levels, periodicity)
        for c, limit in enumerate(self._limits):
            passes = periodicity[c] > PERIODIC and levels[c] > limit
            is_raw = tones[c] ** 2 > PERIODIC * spreads[c] ** 2 and tones[c] > limit * self._scale
            self._passing_s[c] = self._passing_s[c] + self._step_s if passes else 0.0
            self._raw_s[c] = self._raw_s[c] + self._step_s if is_raw else 0.0
            self.stray += tones[c] ** 2 > STRAY_SHARE * spreads[c] ** 2
            if passes:
                self.passing.append(c)
            if self._passing_s[c] >= LASTING_S:
                self.faulty.append(c)
            elif self._raw_s[c] >= LASTING_S:
                self.filtered_out.append(c)

    def _explains(self, levels: list[float], periodicity: list[float]) -> bool:
        """Faint hum can pass for a gentle motion. A real one raises what does not repeat, too."""
        if max(periodicity) < PARTLY_PERIODIC:
            return False
        channels = list(zip(levels, periodicity, self._loud_levels, strict=True))
        hums = any(share > PARTLY_PERIODIC and level > loud for level, share, loud in channels)
        return hums and all(
            level**2 * (1 - share) < (ACTIVE * loud) ** 2 for level, share, loud in channels
        )
