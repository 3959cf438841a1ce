"""The thesis's rest gate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from controller.arrays import Floats, Mask
from controller.decoding.stage import Frames, Learned, Step
from controller.errors import InputError
from controller.kernels import ar
from controller.kernels.jit import bind
from controller.settings.schema import Range


@dataclass(frozen=True)
class Gate:
    """Calls a frame rest when a fixed predictor leaves little error. [0, 0] gates on power."""

    predictor: tuple[Annotated[float, Range(-2, 2)], ...] | None = None  # None: fit it to rest
    threshold: Annotated[float, Range(0, 1e30)] | None = None  # None: fit it
    full_scale: Annotated[float, Range(1e-30, 1e30)] = 1.0  # the unit of a given threshold

    def __post_init__(self) -> None:
        if self.predictor is not None and len(self.predictor) != 2:
            raise InputError("predictor must list two coefficients")

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(ar.prediction_error, frame, learned.take("predictor", len(frame), 2), out)

    def fit(self, frames: Frames, resting: Mask, channels: int, scale: float) -> Learned:
        """`resting` marks the frames of rest, and `scale` is what the filter divides by."""
        if self.predictor is None:
            predictor = _rest_predictor(frames, resting, channels)
        else:
            predictor = np.tile(self.predictor, (channels, 1))
        threshold = 0.0
        if self.threshold is not None:
            threshold = self.threshold * (self.full_scale / scale) ** 2
        elif resting.any():
            activity = measure_activity(predictor, frames)
            threshold = separate(activity[resting], activity[~resting])
        return Learned(predictor=predictor, threshold=np.array(threshold))


def measure_activity(predictor: Floats, frames: Frames) -> Floats:
    """What the gate compares with its threshold, for each frame."""
    out = np.zeros(1)
    activity = []
    for frame, _ in frames():
        ar.prediction_error(frame, predictor, out)
        activity.append(out[0])
    return np.array(activity)


def separate(rest: Floats, motion: Floats) -> float:
    """The threshold with the least sum of the two error rates, midway between two frames."""
    values = np.unique(np.maximum(np.concatenate([rest, motion, [0.0]]), 1e-30))
    cuts = np.sqrt(values[1:] * values[:-1]) if len(values) > 1 else values
    kept = np.searchsorted(np.sort(rest), cuts) / len(rest)
    lost = np.searchsorted(np.sort(motion), cuts) / len(motion)
    return float(cuts[np.argmax(kept - lost)])


def _rest_predictor(frames: Frames, resting: Mask, channels: int) -> Floats:
    """Each channel's mean order-2 predictor over the frames of rest."""
    total = np.zeros((channels, 2))
    a = np.zeros(3)
    phi = np.zeros((3, 3))
    for (frame, _), rests in zip(frames(), resting, strict=True):
        if rests:
            for channel, samples in enumerate(frame):
                ar.least_squares(samples, a, phi)
                total[channel] -= a[1:]
    return total / max(int(resting.sum()), 1)
