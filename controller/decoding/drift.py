"""The stage that follows slow drift, and measures how far the signal has left the model."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records, as_places
from controller.decoding.stage import Learned
from controller.kernels import drift
from controller.kernels.jit import bind

MAX_OFFSET = 3.0  # standard deviations of a feature within classes


def fit_drift(x: Floats, classes: Ints, rows: Ints, columns: Ints) -> Learned:
    """Each class's mean over these rows and columns, and the most that the offset may be."""
    means = []
    variances = []
    for label in range(classes.max() + 1):
        own = x[np.ix_(rows[classes[rows] == label], columns)]
        means.append(own.mean(axis=0))
        variances.append(own.var(axis=0))
    return Learned(means=np.array(means), bounds=MAX_OFFSET * np.sqrt(np.mean(variances, axis=0)))


class Drift:
    """`features` has the drift taken out."""

    def __init__(
        self,
        learned: Learned,
        features: Floats,
        columns: Ints,
        followed_classes: Mask,
        step_s: float,
        verdict: Records,
    ) -> None:
        """`followed_classes` marks the classes to learn from, which all have a trained mean."""
        means = learned.take("means", None, len(columns))
        if followed_classes[len(means) :].any():
            raise learned.damaged("means")
        self.features = np.zeros_like(features)
        self.state = np.zeros(1, drift.DRIFT)
        previous = np.zeros(len(columns))
        gaps = np.zeros((len(means), len(columns) + 1))
        counts = np.zeros(len(means))
        total = np.zeros(len(columns))
        self.memories = [previous, gaps, counts, total, self.state]
        bounds = learned.take("bounds", len(columns))
        self.steps = [
            bind(
                drift.correct,
                features,
                as_places(columns),
                means,
                bounds,
                followed_classes,
                step_s,
                verdict,
                *self.memories,
                self.features,
            )
        ]

    @property
    def misfit(self) -> float:
        """How much more novel than in training the frames have been. 0: not at all."""
        return float(self.state["misfit"][0])
