"""How far to trust the classifier, from repetitions that it has not seen."""

from __future__ import annotations

import logging

import numpy as np
from scipy import optimize, special

from controller.arrays import Floats, Ints
from controller.decoding.control import Majority
from controller.decoding.model import Header
from controller.kernels import control
from controller.training.folds import deal
from controller.training.frames import Table
from controller.training.scoring import fit_scoring, score

log = logging.getLogger(__name__)
DOUBT = 0.01  # of labels are taken to be wrong, which keeps a flawless calibration from certainty


def holds_out(header: Header) -> bool:
    """Whether its decisions depend on the confidence. The published systems only display it."""
    settings = header.settings
    plain_vote = isinstance(settings.smoothing, Majority) and not settings.rejection
    return bool(settings.contraction) or (not plain_vote and header.scored_classes > 1)


def as_logits(header: Header, scores: Floats) -> Floats:
    logits = np.empty_like(scores)
    control.logits(scores.ravel(), int(header.settings.classifier.score), logits.ravel())
    return logits


def warn_of_single_repetitions(header: Header, table: Table) -> None:
    single = np.unique(table.classes[deal(table.classes, table.repetitions) < 0])
    if single.size and holds_out(header):
        log.warning(
            "Only one repetition of %s: thresholds come from its two halves, and may be too "
            "strict. Record two or more.",
            ", ".join(header.names[label] for label in single),
        )


def held_out_scores(header: Header, table: Table, asked: Table) -> Floats:
    """Scores for the frames `asked`, each from a classifier that `table`'s other folds taught."""
    folds = deal(table.classes, table.repetitions)
    known = dict(zip(zip(table.classes, table.repetitions, strict=True), folds, strict=True))
    trials = zip(asked.classes, asked.repetitions, strict=True)
    asked_folds = np.array([known.get(trial, -1) for trial in trials])
    for own, frames in ((folds, table), (asked_folds, asked)):
        for label in np.unique(frames.classes[own < 0]):
            rows = np.flatnonzero((frames.classes == label) & (own < 0))
            own[rows] = 2 * np.arange(len(rows)) // len(rows)
    scores = np.empty((len(asked), header.scored_classes))
    for fold in np.unique(asked_folds):
        stages = fit_scoring(header, table[folds != fold])
        scores[asked_folds == fold] = score(header, stages, asked.features[asked_folds == fold])
    return scores


def fit_temperature(scores: Floats, classes: Ints) -> float:
    """The divisor of the scores that makes their softmax the likeliest to give these classes.

    minimise over T:  -mean log(softmax(scores / T)[class] + DOUBT / classes)
    """
    if scores.shape[1] < 2:
        return 1.0
    gaps = scores - scores.max(axis=1, keepdims=True)
    lead = max(float(np.median(-np.sort(gaps, axis=1)[:, -2])), 1e-12)

    def surprise(log_temperature: float) -> float:
        own = special.softmax(gaps / np.exp(log_temperature), axis=1)[np.arange(len(gaps)), classes]
        return float(-np.log(own + DOUBT / scores.shape[1]).mean())

    # At the coldest, the typical frame's runner-up is still e^-12 as likely as the winner.
    bounds = (np.log(lead / 12), np.log(lead * 10))
    return float(np.exp(optimize.minimize_scalar(surprise, bounds=bounds, method="bounded").x))
