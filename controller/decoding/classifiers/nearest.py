"""Nearest neighbours under the sum-of-K rule, by Euclidean or by Itakura-Saito distance."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from controller.arrays import Floats, Ints, aligned
from controller.decoding.classifiers.base import Classifier
from controller.decoding.features import Feature, Spectra
from controller.decoding.projections import NoProjection, Projection, Shrinkage
from controller.decoding.stage import Bound, Learned
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError
from controller.kernels import neighbours
from controller.kernels.control import Score
from controller.kernels.jit import bind
from controller.settings.schema import Range
from controller.solvers import condensing, discriminant, libraries


def stored_references(learned: Learned) -> tuple[Floats, Ints]:
    references = learned.take("references", None, None)
    counts = np.diff(_bounds(learned, len(references)))
    return references, np.repeat(np.arange(len(counts)), counts)


def _bounds(learned: Learned, references: int) -> Ints:
    bounds = learned.take("bounds", None, dtype=np.int64)
    if len(bounds) < 2 or bounds[0] or bounds[-1] != references or np.diff(bounds).min() < 1:
        raise learned.damaged("bounds")
    return bounds


def _check_layout(x: Floats, channels: int, moments: int) -> None:
    """Refuse a library whose moments are not those of these spectra, for any order."""
    lags = (len(x) - moments) / max(channels, 1)  # a gain, and a coefficient for each other lag
    if (
        not channels
        or moments not in (channels * lags, channels * lags * (lags + 1) / 2)
        or lags % 1
    ):
        raise Learned.damaged("library")


@dataclass(frozen=True)
class Neighbours(Classifier):
    """The references are chosen in one of five ways."""

    score: ClassVar = Score.DISTANCE
    k: Annotated[int, Range(1, 25)] = 3
    references: Literal["all", "sampled", "hart", "pruned", "centroids"] = "hart"
    per_class: Annotated[int, Range(1, 1000)] = 24  # for `sampled` and `centroids`

    def __post_init__(self) -> None:
        if self.references in ("sampled", "centroids") and self.per_class < self.k:
            raise InputError("per_class must be at least k")

    @abstractmethod
    def metric(self, examples: TrainingSet, learned: Learned | None = None) -> libraries.Metric:
        """Fitted to the lesson, or as it was `learned`."""

    def fit(self, examples: TrainingSet) -> Learned:
        metric = self.metric(examples)
        if self.references == "centroids":
            references, owners = libraries.centroids(
                metric, examples.x, examples.classes, self.per_class, examples.random
            )
            return Learned(libraries.library(metric, references, owners))
        chosen = self._choose_frames(metric, examples)
        return Learned(libraries.library(metric, examples.x[chosen], examples.classes[chosen]))

    def _choose_frames(self, metric: libraries.Metric, examples: TrainingSet) -> Ints:
        classes = examples.classes
        if self.references == "all":
            return np.arange(len(classes))
        if self.references == "sampled":
            return condensing.sample(classes, self.per_class, examples.random)
        distances = libraries.between_frames(metric, examples.x)
        seeds = condensing.sample(classes, self.k + 1, examples.random)
        candidates = examples.random.permutation(len(classes))
        chosen = condensing.hart(distances, classes, self.k, seeds, candidates)
        if self.references == "pruned":
            return condensing.prune(distances, classes, self.k, chosen)
        return chosen

    def extend(self, learned: Learned, new: TrainingSet) -> Learned | None:
        """A library of raw frames keeps them all, and gains the new frames that it gets wrong."""
        if self.references == "centroids":
            return None
        metric = self.metric(new, learned)
        references, owners = stored_references(learned)
        x = np.vstack([references, new.x])
        classes = np.r_[owners, new.classes]
        old, candidates = np.split(np.arange(len(x)), [len(owners)])
        distances = libraries.between_frames(metric, x)
        chosen = condensing.hart(distances, classes, self.k, old, candidates)
        return Learned(libraries.library(metric, x[chosen], classes[chosen]))

    def _bind_quadratic(self, learned: Learned, x: Floats, terms: int) -> Bound:
        """For a library that reads the first `terms` of x."""
        library = learned.take("library", terms + 1, None)
        squares = learned.take("squares", None)
        coupled = len(learned.take("coupling", None, None))
        coupling = learned.take("coupling", coupled, coupled)
        if terms > len(x) or len(squares) + coupled > terms:
            raise learned.damaged("library")
        bounds = _bounds(learned, library.shape[1])
        work = aligned(np.zeros(library.shape[1] + self.k))
        scores = np.zeros(len(bounds) - 1)
        kernel = neighbours.nearest_quadratic
        return [bind(kernel, x, library, squares, coupling, bounds, self.k, work, scores)], scores


@dataclass(frozen=True)
class ItakuraSaito(Neighbours):
    kind: ClassVar = "itakura-saito"
    distance: Literal["gain", "log-ratio"] = "gain"
    gain_weight: Annotated[float, Range(0, 100)] = 0.05
    gain_shrinkage: Shrinkage = 0.1
    # Set: the weight is for frames this long, and rises for shorter ones, whose shapes are noisier.
    weight_samples: Annotated[int, Range(0, 100_000)] = 0

    def check(self, features: Sequence[Feature], projection: Projection) -> None:
        if len(features) > 1 or not isinstance(features[0], Spectra):
            raise InputError(
                "classifier itakura-saito compares spectra, so features must be `spectra` alone"
            )
        if not isinstance(projection, NoProjection):
            raise InputError(
                "classifier itakura-saito compares spectra, which a projection would destroy; "
                "use projection none"
            )

    def metric(self, examples: TrainingSet, learned: Learned | None = None) -> libraries.Metric:
        spectra = examples.sources[0]
        assert isinstance(spectra, Spectra)
        log_ratio = self.distance == "log-ratio"
        moment_count = spectra.moment_count(examples.length)
        if learned is not None:
            coupling = learned.take("coupling", examples.channels, examples.channels)
        elif log_ratio:
            coupling = np.zeros((examples.channels, examples.channels))
        else:
            gains = examples.x[:, examples.channels * moment_count :][:, : examples.channels]
            coupling = libraries.fit_coupling(gains, examples.classes, self.gain_shrinkage)
            coupling *= self.gain_weight * max(self.weight_samples / examples.length, 1)
        return libraries.Spectral(
            spectra.order_for(examples.length), moment_count, log_ratio, coupling
        )

    def bind(self, learned: Learned, x: Floats) -> Bound:
        if self.distance == "gain":
            terms = len(learned.take("library", None, None)) - 1
            channels = len(learned.take("coupling", None, None))
            _check_layout(x, channels, terms - channels)
            return self._bind_quadratic(learned, x, terms)
        library = learned.take("library", None, None, None)
        channels, size, count = library.shape
        _check_layout(x, channels, channels * size)
        bounds = _bounds(learned, count)
        work = np.zeros(2 * count + self.k)
        scores = np.zeros(len(bounds) - 1)
        step = bind(neighbours.nearest_log_ratio, x, library, bounds, self.k, work, scores)
        return [step], scores


@dataclass(frozen=True)
class Knn(Neighbours):
    kind: ClassVar = "knn"
    standardize: bool = True

    def metric(self, examples: TrainingSet, learned: Learned | None = None) -> libraries.Metric:
        if learned is not None:
            return libraries.Euclidean(learned.take("squares", examples.x.shape[1]))
        if self.standardize:
            return libraries.Euclidean(discriminant.spread(examples.x) ** -2)
        return libraries.Euclidean(np.ones(examples.x.shape[1]))

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return self._bind_quadratic(learned, x, len(x))
