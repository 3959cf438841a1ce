"""Fitting the thresholds of `rejection` and `smoothing: evidence`."""

from __future__ import annotations

import numpy as np
from scipy import special

from controller.arrays import Floats, Ints
from controller.compat import kernels
from controller.compat.kernels import MAX_JUMP
from controller.decoding.control import related_classes
from controller.decoding.model import Header, Model, Stages
from controller.decoding.settings import Settings
from controller.decoding.stage import Learned
from controller.kernels.control import LEAST_DISTANCE, LEVEL_FLOOR, Score
from controller.solvers.discriminant import whitening, within_classes
from controller.training.confidence import as_logits, fit_temperature, held_out_scores
from controller.training.frames import Table
from controller.training.memory import recall
from controller.training.scoring import scored_frames

USUAL_DISTANCE = 0.9  # the quantile of a class's held-out distances that counts as its usual one
USUAL_NOVELTY = 0.8  # likewise
CALM_MARGIN = 1.06  # times the mean jump in training


def fit_frame_rules(header: Header, table: Table) -> Stages:
    rejection = header.settings.rejection
    scored = scored_frames(header, table)
    scores = held_out_scores(header, scored, scored)[scored.real]
    classes = scored.classes[scored.real]
    logits = as_logits(header, scores)
    temperature = fit_temperature(logits, classes)
    learned = Learned(
        temperature=np.array(temperature),
        min_confidence=np.array(0.0),
        min_scores=np.full(header.scored_classes, -np.inf),
    )
    stages = Stages(rejection=learned)
    if not rejection:
        return stages
    confidence = special.softmax(logits / temperature, axis=1).max(axis=1)
    needed = least_confidence(confidence, scores.argmax(axis=1) == classes, rejection.max_error)
    learned["min_confidence"] = np.minimum(needed, np.quantile(confidence, rejection.max_unsure))
    if header.settings.classifier.score is Score.DISTANCE:
        for label in range(header.scored_classes):
            usual = np.quantile(-scores[classes == label, label], USUAL_DISTANCE)
            learned["min_scores"][label] = -rejection.margin * max(usual, LEAST_DISTANCE)
        learned["usual"] = np.array(_usual_novelty(header, scores, classes))
    if rejection.max_novelty is not None:
        stages["patterns"] = fit_patterns(table.levels[table.real], table.classes[table.real])
    return stages


def with_frame_rules(model: Model, settings: Settings) -> Model:
    """A model that follows contractions, made to obey a config with those keys."""
    model = model.with_settings(settings)
    stages = Stages(model.stages | fit_frame_rules(model.header, recall(model)))
    return Model(model.header, stages, model.history)


def _usual_novelty(header: Header, scores: Floats, classes: Ints) -> float:
    """Among the frames of motion that were classified right, or else among all."""
    best = scores.argmax(axis=1)
    related = related_classes(header.names)
    values = np.array(
        [kernels.novelty(row, b, related[b]) for row, b in zip(scores, best, strict=True)]
    )
    right = (best == classes) & np.isin(header.names, header.gestures)[classes]
    return float(np.quantile(values[right] if right.any() else values, USUAL_NOVELTY))


def least_confidence(confidence: Floats, right: Floats, max_error: float) -> float:
    """The lowest threshold that keeps the error among the frames above it within `max_error`."""
    order = np.argsort(-confidence, kind="stable")
    errors = np.cumsum(~right[order]) / np.arange(1, len(order) + 1)
    allowed = np.flatnonzero(errors <= max_error)
    return float(confidence[order[allowed[-1]]]) if allowed.size else 1.0


def fit_patterns(levels: Floats, classes: Ints) -> Learned:
    """Each class's pattern of log levels, and the whitener of their covariance within classes.

    The covariance is widened by a little for each channel, and by more for all of them together,
    as effort varies.
    """
    means, within = within_classes(np.log(levels + LEVEL_FLOOR), classes)
    whitener = whitening(within + 0.1**2 * np.eye(levels.shape[1]) + 0.3**2)
    return Learned(whitener=whitener, means=means @ whitener.T)


def fit_steadiness(header: Header, table: Table, step: int) -> Learned:
    """How far the log level may jump from frame to frame, and still be that of a held motion.

    Few channels and a low rate make it jump more. The table's frames are `step` samples apart,
    and a jump grows with the root of that.
    """
    classes = table.classes[table.real]
    logs = np.log(np.sum(table.levels[table.real] ** 2, axis=1) + 1e-12) / 2
    held = (np.diff(classes) == 0) & np.isin(header.names, header.gestures)[classes[1:]]
    jumps = np.abs(np.diff(logs)[held]) * np.sqrt(header.step / step)
    usual = np.minimum(jumps, MAX_JUMP).mean() if held.any() else MAX_JUMP
    return Learned(calm=np.array(CALM_MARGIN * usual))
