"""A recording as a source for the simulated ADC, and a source as a recording."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import signal

from controller.arrays import Floats
from controller.errors import InputError
from controller.labels import REST
from controller.recordings.stream import MAX_LOADED_VALUES, Recording, Segment
from firmware_sim.adc import Adc
from firmware_sim.arm import Source

PEAK_SHARE = 0.88  # of the ADC's range, for a recording that is not in counts already


class Replay(Source):
    """Plays a recording round and round, resampled to the board's rate."""

    def __init__(self, recording: Recording, rate_hz: float, bits: int) -> None:
        self.channels = recording.channels
        self.rate_hz = rate_hz
        joined = np.concatenate([s.samples for s in recording.segments])
        middle = 1 << bits - 1
        ratio = Fraction(rate_hz / recording.rate_hz).limit_denominator(1000)
        if joined.size * ratio > MAX_LOADED_VALUES:
            raise InputError(f"{recording.name}: is too long to replay; select --repetitions")
        # Counts that fit this ADC pass unchanged, so that a model trained on them runs as it is.
        offset = np.full(self.channels, float(middle))
        scale = 1.0
        if not np.array_equal(joined, np.clip(np.rint(joined), 0, 2 * middle - 1)):
            offset = joined.mean(axis=0)
            scale = PEAK_SHARE * middle / max(np.abs(joined - offset).max(), 1e-300)
        scale /= Adc(bits).counts_per_mv
        self.segments = [
            Segment(_resample((s.samples - offset) * scale, ratio), s.label, s.repetition)
            for s in recording.segments
        ]
        self._samples = np.concatenate([s.samples for s in self.segments])
        self._place = 0

    def millivolts(self, count: int) -> Floats:
        rows = np.arange(self._place, self._place + count) % len(self._samples)
        self._place += count
        return self._samples[rows]


def as_counts(recording: Recording, bits: int) -> Recording:
    """In offset binary, so that a `Replay` leaves its scale alone and its model fits."""
    samples = recording.samples
    middle = 1 << bits - 1
    shift = middle if samples.min() < 0 else 0
    if not np.array_equal(samples + shift, np.clip(np.rint(samples + shift), 0, 2 * middle - 1)):
        raise InputError(
            f"{recording.name}: is not in the counts of a {bits}-bit board; convert it with "
            "`myoctl sim --replay REC --save counts.csv`, and train on that"
        )
    shifted = [replace(segment, samples=segment.samples + shift) for segment in recording.segments]
    return replace(recording, segments=shifted)


def _resample(samples: Floats, ratio: Fraction) -> Floats:
    return np.asarray(signal.resample_poly(samples, *ratio.as_integer_ratio(), padtype="mean"))


def record(source: Source, adc: Adc, repetitions: int = 3, hold_s: float = 2.0) -> Recording:
    """What the board would send, with labels: a replay once through, or an arm's calibration."""
    segments = source.segments if isinstance(source, Replay) else []
    for repetition in range(1, repetitions + 1) if source.motions else ():
        for label in (*source.motions, REST):
            source.intend(label, 0.6 + 0.6 * repetition / repetitions)
            source.millivolts(round(0.3 * source.rate_hz))  # the onset
            segments.append(
                Segment(source.millivolts(round(hold_s * source.rate_hz)), label, repetition)
            )
    counts = [Segment(adc.convert(s.samples), s.label, s.repetition) for s in segments]
    return Recording("the simulated board", source.rate_hz, counts)
