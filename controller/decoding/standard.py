"""The field's standard features, by their usual names. `kernels/standard.py` has the formulas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from controller.arrays import Floats
from controller.decoding.features import Feature, Term
from controller.decoding.stage import Learned, Step
from controller.kernels import filters, standard
from controller.kernels.jit import bind
from controller.settings.schema import Range

Threshold = Annotated[float, Range(0, 100)]  # in units of the training signal's RMS
# A threshold is to lie just over the noise at rest, which is about a tenth of a contraction.
NOISE = 0.1


@dataclass(frozen=True)
class _OnePerChannel(Feature):
    def terms(self, channels: int, length: int) -> list[Term]:
        return [((channel, self.kind),) for channel in range(channels)]


@dataclass(frozen=True)
class MeanAbsoluteValue(_OnePerChannel):
    kind: ClassVar = "mav"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.absolute_sum, frame, False, 1 / frame.shape[1], out)


@dataclass(frozen=True)
class IntegratedAbsoluteValue(_OnePerChannel):
    kind: ClassVar = "iav"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.absolute_sum, frame, False, 1.0, out)


@dataclass(frozen=True)
class WaveformLength(_OnePerChannel):
    kind: ClassVar = "wl"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.absolute_sum, frame, True, 1.0, out)


@dataclass(frozen=True)
class RootMeanSquare(_OnePerChannel):
    kind: ClassVar = "rms"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(filters.channel_levels, frame, out)


@dataclass(frozen=True)
class Variance(_OnePerChannel):
    kind: ClassVar = "var"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.square_sum, frame, False, 1 / (frame.shape[1] - 1), 1.0, out)


@dataclass(frozen=True)
class DifferenceDeviation(_OnePerChannel):
    kind: ClassVar = "dasdv"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.square_sum, frame, True, 1 / (frame.shape[1] - 1), 0.5, out)


@dataclass(frozen=True)
class LogDetector(_OnePerChannel):
    kind: ClassVar = "ld"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.log_detector, frame, out)


@dataclass(frozen=True)
class ZeroCrossings(_OnePerChannel):
    kind: ClassVar = "zc"
    threshold: Threshold = 0.0

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.zero_crossings, frame, self.threshold, out)


@dataclass(frozen=True)
class SlopeSignChanges(_OnePerChannel):
    kind: ClassVar = "ssc"
    threshold: Threshold = 0.0  # of a product of two steps, so in those units squared

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.slope_sign_changes, frame, self.threshold, out)


@dataclass(frozen=True)
class WillisonAmplitude(_OnePerChannel):
    kind: ClassVar = "wamp"
    threshold: Threshold = NOISE

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.willison_amplitude, frame, self.threshold, out)


@dataclass(frozen=True)
class MyopulseRate(_OnePerChannel):
    kind: ClassVar = "myop"
    threshold: Threshold = NOISE

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.myopulse_rate, frame, self.threshold, out)


@dataclass(frozen=True)
class Skewness(_OnePerChannel):
    kind: ClassVar = "skew"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.standard_moment, frame, False, out)


@dataclass(frozen=True)
class Kurtosis(_OnePerChannel):
    kind: ClassVar = "kurt"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.standard_moment, frame, True, out)


@dataclass(frozen=True)
class MeanFrequency(_OnePerChannel):
    kind: ClassVar = "mnf"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.central_frequency, frame, False, *_bins(frame.shape[1]), out)


@dataclass(frozen=True)
class MedianFrequency(_OnePerChannel):
    kind: ClassVar = "mdf"

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(standard.central_frequency, frame, True, *_bins(frame.shape[1]), out)


def _bins(length: int) -> tuple[Floats, Floats]:
    cosines = 2 * np.cos(2 * np.pi * np.fft.rfftfreq(length))
    return cosines, np.zeros((2, len(cosines)))
