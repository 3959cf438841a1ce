"""Reference libraries for the nearest-neighbour classifiers.

A Metric turns feature vectors into the columns that the kernels in `dsp.neighbours` read.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.classifiers import ItakuraSaito, Neighbours
from controller.decoding.features import Spectra
from controller.decoding.stage import Learned
from controller.dsp import ar
from controller.errors import InputError
from controller.training import condensing


class Metric(Protocol):
    squares: Floats

    def columns(self, x: Floats) -> Floats:
        """Each row of x as a reference, along the last axis."""

    def distances(self, x: Floats, columns: Floats) -> Floats: ...

    def coordinates(self, x: Floats) -> Floats:
        """Points whose Euclidean distances are close enough to this metric for clustering."""

    def centroid(self, x: Floats) -> Floats: ...


class Euclidean:
    """The squared distance, with a weight for each feature."""

    def __init__(self, weights: Floats) -> None:
        self.squares = weights

    def columns(self, x: Floats) -> Floats:
        x = x[:, : len(self.squares)]
        return np.vstack([(-2 * x * self.squares).T, x**2 @ self.squares])

    def distances(self, x: Floats, columns: Floats) -> Floats:
        x = x[:, : len(self.squares)]
        own = np.einsum("ij,ij,j->i", x, x, self.squares)
        return np.asarray(x @ columns[:-1] + columns[-1] + own[:, None])

    def coordinates(self, x: Floats) -> Floats:
        return np.asarray(x[:, : len(self.squares)] * np.sqrt(self.squares))

    def centroid(self, x: Floats) -> Floats:
        return np.asarray(x.mean(axis=0))


class Spectral(Euclidean):
    """The Itakura-Saito distance, over the layout of `dsp.ar.spectra`.

    With gain it is, for each channel, the likelihood ratio a'Ra / E - 1, which compares shapes,
    plus a weighted square of the difference in log E. A weight of 0.5 gives the classical
    divergence to second order.
    """

    def __init__(self, stage: ItakuraSaito, features: Spectra, channels: int) -> None:
        self.channels, self.features, self.log_ratio = channels, features, stage.distance != "gain"
        self.moments = channels * features.moment_count
        weights = stage.gain_weight * np.r_[np.ones(channels), stage.effort_weight * channels]
        super().__init__(np.r_[np.zeros(self.moments), weights * (not self.log_ratio)])

    def columns(self, x: Floats) -> Floats:
        products = self._products(predictors(x[:, len(self.squares) :], self.channels))
        if self.log_ratio:
            return products.transpose(1, 2, 0)
        columns = super().columns(x)
        columns[: self.moments] = products.reshape(len(x), -1).T
        columns[-1] -= self.channels
        return columns

    def _products(self, a: Floats) -> Floats:
        """What multiplies each moment in a'Ra."""
        lags = a.shape[-1]
        if self.features.moments == "covariance":
            i, j = np.triu_indices(lags)
            return np.asarray(a[..., i] * a[..., j] * np.where(i == j, 1, 2))
        sums = [
            (a[..., k:] * a[..., : lags - k]).sum(axis=-1) * (2 if k else 1) for k in range(lags)
        ]
        return np.stack(sums, axis=-1)

    def distances(self, x: Floats, columns: Floats) -> Floats:
        if not self.log_ratio:
            return super().distances(x, columns)
        moments = x[:, : self.moments].reshape(len(x), self.channels, -1).transpose(1, 0, 2)
        return np.asarray(np.log(np.maximum(moments @ columns, 1e-30)).sum(axis=0))

    def coordinates(self, x: Floats) -> Floats:
        return np.hstack([super().coordinates(x)[:, self.moments :], x[:, len(self.squares) :]])

    def centroid(self, x: Floats) -> Floats:
        """The mean gains, and the PARCOR model of the mean autocorrelation.

        That model has the least total likelihood ratio to the frames.
        """
        mean, lags = x.mean(axis=0), self.features.order + 1
        a, reflection = np.zeros(lags), np.zeros(lags)
        if self.features.moments == "autocorrelation":
            targets = mean[len(self.squares) :].reshape(self.channels, -1)
            for r, target in zip(mean[: self.moments].reshape(-1, lags), targets, strict=True):
                ar.parcor(r, a, reflection)
                target[:] = reflection[1:]
        return np.asarray(mean)


def predictors(reflections: Floats, channels: int) -> Floats:
    """The filters (frame, channel, 1 + order) with these reflection coefficients."""
    k = reflections.reshape(len(reflections), channels, -1)
    a = np.zeros((*k.shape[:2], k.shape[2] + 1))
    a[..., 0] = 1
    for order in range(1, a.shape[2]):
        a[..., : order + 1] += k[..., order - 1, None] * a[..., order::-1]
    return a


def library(metric: Metric, references: Floats, classes: Ints) -> Learned:
    if len(classes) > condensing.MAX_REFERENCES:
        raise InputError(
            f"a library holds at most {condensing.MAX_REFERENCES} references, not {len(classes)}; "
            "set classifier.references to hart or centroids"
        )
    references = references[np.argsort(classes, kind="stable")]
    return Learned(
        library=metric.columns(references),
        squares=metric.squares,
        bounds=np.r_[0, np.cumsum(np.bincount(classes))],
        references=references,
    )


def stored_references(learned: Learned) -> tuple[Floats, Ints]:
    counts = np.diff(learned["bounds"])
    return learned["references"], np.repeat(np.arange(len(counts)), counts)


def between_frames(metric: Metric, x: Floats) -> condensing.Distances:
    columns = metric.columns(x)
    return lambda rows, references: metric.distances(x[rows], columns[..., references])


def fit_library(
    stage: Neighbours, metric: Metric, x: Floats, classes: Ints, random: np.random.Generator
) -> Learned:
    if stage.references == "centroids":
        centroids, owners = [], []
        for label in np.unique(classes):
            own = x[classes == label]
            for group in condensing.cluster(metric.coordinates(own), stage.per_class, random):
                centroids.append(metric.centroid(own[group]))
                owners.append(label)
        return library(metric, np.array(centroids), np.array(owners))
    chosen = np.arange(len(x))
    if stage.references == "sampled":
        chosen = condensing.sample(classes, stage.per_class, random)
    elif stage.references != "all":
        distances, seeds = (
            between_frames(metric, x),
            condensing.sample(classes, stage.k + 1, random),
        )
        chosen = condensing.hart(distances, classes, stage.k, seeds, random.permutation(len(x)))
        if stage.references == "pruned":
            chosen = condensing.prune(distances, classes, stage.k, chosen)
    return library(metric, x[chosen], classes[chosen])
