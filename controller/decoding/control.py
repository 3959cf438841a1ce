"""The stages between the classifier and the arm: what they share, the plain vote, and speed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats, Mask, Records
from controller.decoding.stage import Step
from controller.kernels import control, drift, ring
from controller.kernels.control import Reason
from controller.kernels.jit import bind
from controller.labels import IGNORE, parts
from controller.settings.preferences import Preferences
from controller.settings.schema import Family, Range

Milliseconds = Annotated[float, Range(0, 5000)]
REASONS = {
    Reason.REST: "rest",
    Reason.UNSURE: "unsure",
    Reason.UNFAMILIAR: "unfamiliar",
    Reason.IGNORED: "ignored",
    Reason.ANGLE_UNKNOWN: "ring angle unknown",
    Reason.BOTH_MUSCLES: "both muscles",
}


@dataclass
class DecisionInputs:
    """The buffers in which the earlier stages leave what they made of the newest frame."""

    names: tuple[str, ...]  # of the classes
    step_s: float
    new_share: float  # of a frame, that the one before had not seen
    features: Floats
    levels: Floats
    efforts: Floats  # each motion's, if it is the one being made
    scores: Floats
    logits: Floats
    temperature: float  # which turns the logits into log confidences
    confidence: Floats
    verdict: Records
    ring: Records = field(default_factory=lambda: np.zeros(1, ring.RING))
    drift: Records = field(default_factory=lambda: np.zeros(1, drift.DRIFT))


@dataclass
class Decider:
    """The steps that set the verdict's motion, and what they remember."""

    steps: list[Step]
    memories: list[NDArray[Any]]
    reset: Step  # forgets the motion under way
    tune: Callable[[Preferences], None] | None = None  # if the wearer can adjust it
    muscles: Records | None = None  # of direct control
    forbid_switch: Step = lambda: None  # by the contraction under way, or the one just ended


def related_classes(names: tuple[str, ...]) -> Mask:
    """Which pairs of classes share a part."""
    return np.array([[bool(parts(a) & parts(b)) for b in names] for a in names])


def nested_classes(names: tuple[str, ...]) -> Mask:
    """Which classes move the arm as a part of which others, or as themselves."""
    return np.array([[a != IGNORE and parts(a) <= parts(b) for b in names] for a in names])


class Smoothing(Family):
    """For a model that takes each frame's class as a vote, as the published systems do."""


@dataclass(frozen=True)
class Majority(Smoothing):
    kind: ClassVar = "majority"
    vote_ms: Milliseconds = 0.0

    def bind(self, inputs: DecisionInputs) -> Decider:
        votes = np.zeros(max(1, round(self.vote_ms / (1000 * inputs.step_s))), np.int64)
        counts = np.zeros(len(inputs.names), np.int64)
        step = bind(control.majority, votes, counts, inputs.verdict)
        return Decider([step], [votes], lambda: votes.fill(0))


@dataclass(frozen=True)
class Speed:
    min_speed: Annotated[float, Range(0.01, 1)] = 0.15  # 1 turns proportional control off
    ramp_ms: Milliseconds = 200.0  # the least time from still to full speed

    def bind(self, inputs: DecisionInputs) -> Step:
        """For a decider that sets only the motion."""
        step_ms = 1000 * inputs.step_s
        ramp = step_ms / max(self.ramp_ms, step_ms)
        return bind(control.set_speed, inputs.efforts, self.min_speed, ramp, inputs.verdict)
