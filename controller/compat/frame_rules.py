"""`rejection` and `smoothing: evidence`, which judge each frame on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from importlib import resources
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from controller.arrays import Floats, Records
from controller.compat import kernels
from controller.decoding.control import (
    Decider,
    DecisionInputs,
    Majority,
    Milliseconds,
    Smoothing,
    nested_classes,
    related_classes,
)
from controller.decoding.stage import Learned
from controller.errors import InputError, suggest
from controller.kernels import control
from controller.kernels.jit import bind
from controller.labels import clean_label, parts
from controller.settings import documents
from controller.settings.documents import Document
from controller.settings.schema import Range, Share

Novelty = Annotated[float, Range(-10, 10)]
_STOP_BELOW = {"none": 0, "unfamiliar": int(kernels.Trust.UNSURE), "any": len(kernels.Trust)}
FIRST_RISE_MS = 50  # of format version 1, whose configs could set `fall_ms` as high


@dataclass(frozen=True)
class Rejection:
    """Targets for the thresholds that training sets from held-out repetitions."""

    max_error: Share = 0.02  # among the frames that count as sure
    max_unsure: Share = 0.2  # the most frames that may be given up for that
    margin: Annotated[float, Range(1, 100)] = 4.0  # times a class's usual distance: unfamiliar
    # Novelty is 0 for a usual held-out frame. Above the first, a frame is unfamiliar. Below
    # the second, it starts its motion at once.
    max_novelty: Novelty | None = None
    certain_below: Novelty | None = None
    forgiveness: Annotated[float, Range(0, 5)] = 0.0  # of the novelty that drift adds to all
    pattern_weight: Annotated[float, Range(0, 5)] = 0.2  # of the log gap to a class's usual levels
    restless_rejection: Annotated[float, Range(0, 5)] = (
        0.0  # how much more novel a restless signal counts
    )


@dataclass(frozen=True)
class Evidence(Smoothing):
    kind: ClassVar = "evidence"
    rise_ms: Milliseconds = 50.0
    fall_ms: Milliseconds = 40.0
    start: Annotated[float, Range(0.5, 0.99)] = 0.68
    keep: Annotated[float, Range(0.05, 0.99)] = 0.5
    # Which frames of a rival class end a motion at once, whatever its evidence.
    stop_on: Literal["none", "unfamiliar", "any"] = "none"
    by_parts: bool = False  # judge `a+b` part by part, and let `ignore` move nothing
    # priors[a][b] weighs motion b while a is under way; 1 unless given, and 0 forbids it.
    priors: dict[str, dict[str, Annotated[float, Range(0, 100)]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.fall_ms > self.rise_ms:
            raise InputError("fall_ms must not exceed rise_ms: stopping has to be the quicker")
        if self.keep > self.start:
            raise InputError("keep must not exceed start")

    def bind(self, inputs: DecisionInputs, limits: Records, doubt: Records) -> Decider:
        names = inputs.names
        step_ms = 1000 * inputs.step_s
        rise, fall = (-math.expm1(-step_ms / max(ms, 1e-9)) for ms in (self.rise_ms, self.fall_ms))
        evidence = np.zeros(len(names))
        step = bind(
            kernels.accumulate,
            inputs.confidence,
            self._prior_matrix(names),
            nested_classes(names) if self.by_parts else np.eye(len(names), dtype=bool),
            np.array([len(parts(name)) for name in names]),
            rise,
            fall,
            self.start,
            self.keep,
            _STOP_BELOW[self.stop_on],
            limits,
            doubt,
            evidence,
            inputs.verdict,
        )
        return Decider([step], [evidence], lambda: evidence.fill(0))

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


def with_earlier_values(settings: Document, changes: Document) -> Document:
    """The settings to lay `changes` over: as their preset once was, if it uses these keys."""
    uses_them = changes.keys() & {"rejection", "smoothing"} and not changes.get("contraction")
    if not (uses_them and settings.get("contraction")):
        return settings
    preset = "parcor-knn" if settings["classifier"]["kind"] == "itakura-saito" else "parcor-lda"
    if settings["features"][0]["kind"] == "levels":
        preset = "envelope"
    text = (resources.files("myoctl_config") / "compat" / "presets.yaml").read_text("utf-8")
    earlier: dict[str, Any] = documents.parse_yaml(text)[preset]
    smoothing = changes.get("smoothing")
    fall_ms = smoothing.get("fall_ms") if isinstance(smoothing, dict) else None
    if isinstance(fall_ms, int | float) and fall_ms > earlier["smoothing"]["rise_ms"]:
        earlier["smoothing"]["rise_ms"] = FIRST_RISE_MS
    return settings | earlier | {"contraction": None}


def bind_rules(
    rejection: Rejection | None,
    smoothing: Smoothing,
    score: control.Score,
    stages: dict[str, Learned],
    inputs: DecisionInputs,
) -> Decider:
    limits = _limits(rejection, score, stages)
    doubt = np.zeros(1, kernels.DOUBT)
    classes = len(inputs.scores)
    judge = bind(
        kernels.judge,
        inputs.scores,
        inputs.confidence,
        stages["rejection"].take("min_scores", classes),
        related_classes(inputs.names),
        inputs.levels,
        _patterns(stages["patterns"], len(inputs.levels), classes),
        limits,
        inputs.ring,
        inputs.drift,
        doubt,
        inputs.verdict,
    )
    if isinstance(smoothing, Evidence):
        smoother = smoothing.bind(inputs, limits, doubt)
    else:
        assert isinstance(smoothing, Majority)
        smoother = smoothing.bind(inputs)
    return Decider([judge, *smoother.steps], [*smoother.memories, doubt], smoother.reset)


def _limits(
    rejection: Rejection | None, score: control.Score, stages: dict[str, Learned]
) -> Records:
    learned = stages["rejection"]
    limits = np.zeros(1, kernels.LIMITS)
    limits["score"] = score
    limits["min_confidence"] = learned.number("min_confidence")
    limits["max_novelty"] = np.inf
    limits["certain_below"] = -np.inf
    limits["calm"] = kernels.MAX_JUMP
    if steadiness := stages["steadiness"]:
        limits["calm"] = steadiness.number("calm")
    for name in (
        "max_novelty",
        "certain_below",
        "pattern_weight",
        "restless_rejection",
        "forgiveness",
    ):
        if (value := getattr(rejection, name, None)) is not None:
            limits[name] = value
    if "usual" in learned:
        limits["usual"] = learned.number("usual")
    else:  # with no distance, the levels alone cannot vouch for a frame
        limits["certain_below"] = -np.inf
    return limits


def _patterns(learned: Learned, channels: int, classes: int) -> Floats:
    work = np.zeros((1, channels))
    if not learned:
        return work
    means = learned.take("means", None, channels)
    if len(means) < classes:
        raise learned.damaged("means")
    return np.vstack([work, learned.take("whitener", channels, channels), means])
