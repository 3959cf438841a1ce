"""The stages between the classifier and the arm: rest gate, rejection, smoothing and speed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, ClassVar

import numpy as np

from controller.arrays import Floats
from controller.decoding.stage import Learned, Step
from controller.dsp import ar, control
from controller.dsp.jit import bind
from controller.errors import InputError, suggest
from controller.labels import clean_label
from controller.settings.schema import Range, Share

Milliseconds = Annotated[float, Range(0, 5000)]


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


@dataclass(frozen=True)
class Rejection:
    """Targets for the thresholds that training sets from held-out repetitions."""

    max_error: Share = 0.02  # among the frames that count as sure
    max_unsure: Share = 0.2  # the most frames that may be given up for that
    margin: Annotated[float, Range(1, 100)] = 4.0  # times a class's usual distance: unfamiliar


@dataclass(frozen=True)
class Majority:
    kind: ClassVar = "majority"
    vote_ms: Milliseconds = 0.0

    def bind(
        self, names: tuple[str, ...], step_ms: float, confidence: Floats, verdict: Floats
    ) -> tuple[Step, Callable[[], None]]:
        """The step, and a function that makes it forget the past."""
        rest = len(names) - 1
        votes = np.full(max(1, round(self.vote_ms / step_ms)), rest)
        counts = np.zeros(len(names), np.int64)
        return bind(control.majority, votes, counts, verdict), lambda: votes.fill(rest)


@dataclass(frozen=True)
class Evidence:
    kind: ClassVar = "evidence"
    rise_ms: Milliseconds = 50.0
    fall_ms: Milliseconds = 40.0
    start: Annotated[float, Range(0.5, 0.99)] = 0.68
    keep: Annotated[float, Range(0.05, 0.99)] = 0.5
    # priors[a][b] weighs motion b while a is under way; 1 unless given, and 0 forbids it.
    priors: dict[str, dict[str, Annotated[float, Range(0, 100)]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.fall_ms > self.rise_ms:
            raise InputError("fall_ms must not exceed rise_ms: stopping has to be the quicker")
        if self.keep > self.start:
            raise InputError("keep must not exceed start")

    def bind(
        self, names: tuple[str, ...], step_ms: float, confidence: Floats, verdict: Floats
    ) -> tuple[Step, Callable[[], None]]:
        rise, fall = (-math.expm1(-step_ms / max(ms, 1e-9)) for ms in (self.rise_ms, self.fall_ms))
        evidence, priors = np.zeros(len(names)), self._prior_matrix(names)
        limits = (rise, fall, self.start, self.keep)
        step = bind(control.accumulate, confidence, priors, *limits, evidence, verdict)
        return step, lambda: evidence.fill(0.0)

    def _prior_matrix(self, names: tuple[str, ...]) -> Floats:
        def index(text: str) -> int:
            if (label := clean_label(text)) not in names:
                raise InputError(f"smoothing.priors: no motion {text}; {suggest(label, names)}")
            return names.index(label)

        matrix = np.ones((len(names), len(names)))
        for before, weights in self.priors.items():
            for after, weight in weights.items():
                matrix[index(before), index(after)] = weight
        if (matrix[:, -1] < 1).any():
            raise InputError("smoothing.priors may not make rest less likely: the arm must stop")
        return matrix


Smoothing = Majority | Evidence


@dataclass(frozen=True)
class Speed:
    min_speed: Annotated[float, Range(0.01, 1)] = 0.15  # 1 turns proportional control off
    ramp_ms: Milliseconds = 200.0
