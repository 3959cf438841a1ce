"""Classifier stages: from a vector to a score for each class. The highest score wins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.projections import Backpropagation, Shrinkage, Units, bind_layers
from controller.decoding.stage import Bound, Learned
from controller.dsp import neighbours, network
from controller.dsp.jit import bind
from controller.errors import InputError
from controller.settings.schema import Range


def _bounds(learned: Learned, references: int) -> Ints:
    bounds = learned.take("bounds", None, dtype=np.int64)
    if len(bounds) < 2 or bounds[0] or bounds[-1] != references or np.diff(bounds).min() < 1:
        raise learned.damaged("bounds")
    return bounds


def _bind_quadratic(learned: Learned, x: Floats, k: int) -> Bound:
    library, squares = learned.take("library", None, None), learned.take("squares", None)
    coupling = learned.take("coupling", None, len(learned.take("coupling", None, None)))
    if not len(squares) + len(coupling) < len(library) <= len(x) + 1:
        raise learned.damaged("library")
    bounds = _bounds(learned, library.shape[1])
    work, scores = np.zeros(library.shape[1] + k), np.zeros(len(bounds) - 1)
    step = bind(
        neighbours.nearest_quadratic, x, library, squares, coupling, bounds, k, work, scores
    )
    return [step], scores


@dataclass(frozen=True)
class Neighbours:
    """The sum-of-K rule, over references chosen in one of five ways."""

    k: Annotated[int, Range(1, 25)] = 3
    references: Literal["all", "sampled", "hart", "pruned", "centroids"] = "hart"
    per_class: Annotated[int, Range(1, 1000)] = 24  # for `sampled` and `centroids`

    def __post_init__(self) -> None:
        if self.references in ("sampled", "centroids") and self.per_class < self.k:
            raise InputError("per_class must be at least k")


@dataclass(frozen=True)
class ItakuraSaito(Neighbours):
    kind: ClassVar = "itakura-saito"
    distance: Literal["gain", "log-ratio"] = "gain"
    gain_weight: Annotated[float, Range(0, 100)] = 0.05
    gain_shrinkage: Shrinkage = 0.1

    def bind(self, learned: Learned, x: Floats) -> Bound:
        if self.distance == "gain":
            return _bind_quadratic(learned, x, self.k)
        library = learned.take("library", None, None, None)
        channels, size, count = library.shape
        if channels * size > len(x):
            raise learned.damaged("library")
        bounds = _bounds(learned, count)
        work, scores = np.zeros(2 * count + self.k), np.zeros(len(bounds) - 1)
        step = bind(neighbours.nearest_log_ratio, x, library, bounds, self.k, work, scores)
        return [step], scores


@dataclass(frozen=True)
class Knn(Neighbours):
    kind: ClassVar = "knn"
    standardize: bool = True

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return _bind_quadratic(learned, x, self.k)


@dataclass(frozen=True)
class Lda:
    """The nearest class mean, in the space where the shared covariance is the identity."""

    kind: ClassVar = "lda"
    shrinkage: Shrinkage = 0.01
    relations_shrinkage: Shrinkage = 0.15  # those features are many, and drift between days
    # With both of these at 0, it is plain LDA.
    effort_slack: Annotated[float, Range(0, 100)] = 0.0  # extra variance from weak to strong
    own_covariance: Annotated[float, Range(0, 0.95)] = 0.0  # against the shared one

    def bind(self, learned: Learned, x: Floats) -> Bound:
        whiten, whitened = bind_layers(learned, x, [network.LINEAR])
        shapes = learned.take("shapes", len(whitened) + 1, None)
        work, scores = np.zeros(shapes.shape[1]), np.zeros(shapes.shape[1] // len(whitened))
        return [*whiten, bind(neighbours.nearest_cloud, whitened, shapes, work, scores)], scores


@dataclass(frozen=True)
class Perceptron(Backpropagation):
    kind: ClassVar = "perceptron"
    hidden: tuple[Units, ...] = (24,)
    units: Literal["logistic", "bipolar"] = "logistic"
    rate: Annotated[float, Range(1e-6, 10)] = 0.5

    def __post_init__(self) -> None:
        if not 1 <= len(self.hidden) <= 4:
            raise InputError("hidden must list 1 to 4 layer sizes")

    @property
    def activation(self) -> int:
        return network.LOGISTIC if self.units == "logistic" else network.BIPOLAR

    def bind(self, learned: Learned, x: Floats) -> Bound:
        # The output units' squashing changes no ranking, and their inputs make better scores.
        return bind_layers(learned, x, [self.activation] * len(self.hidden) + [network.LINEAR])


Classifier = ItakuraSaito | Knn | Lda | Perceptron
