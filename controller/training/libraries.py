"""Reference libraries for the nearest-neighbour classifiers.

A Metric turns feature vectors into the columns that the kernels in `dsp.neighbours` read.
"""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.classifiers import ItakuraSaito, Neighbours
from controller.decoding.features import Spectra
from controller.decoding.model import Header
from controller.decoding.stage import Learned
from controller.dsp import ar
from controller.errors import InputError
from controller.training import condensing
from controller.training.discriminant import class_means


class Euclidean:
    """The squared distance, with a weight for each feature."""

    def __init__(self, weights: Floats) -> None:
        self.squares, self.coupling = weights, np.zeros((0, 0))

    def columns(self, x: Floats) -> Floats:
        """Each row of x as a reference, along the last axis."""
        return np.vstack([(-2 * x * self.squares).T, x**2 @ self.squares])

    def distances(self, x: Floats, columns: Floats) -> Floats:
        own = np.einsum("ij,ij,j->i", x, x, self.squares)
        return x @ columns[:-1] + columns[-1] + own[:, None]

    def coordinates(self, x: Floats) -> Floats:
        """Points whose plain distances are close enough to this metric's for clustering."""
        return x * np.sqrt(self.squares)

    def centroid(self, x: Floats) -> Floats:
        return x.mean(axis=0)


class Spectral:
    """The Itakura-Saito distance, over the layout of `dsp.ar.spectra`.

    With gain it is the sum over channels of the likelihood ratio a'Ra / E - 1, which compares
    shapes, plus d'Qd for the differences d in log E. Q = I / 2 would give the classical
    divergence, to second order.
    """

    def __init__(self, header: Header, coupling: Floats) -> None:
        stage, self.features = spectral_stages(header)
        self.channels, self.log_ratio = len(header.channels), stage.distance == "log-ratio"
        self.moments = self.channels * self.features.moment_count
        self.gains = slice(self.moments, self.moments + self.channels)
        self.squares, self.coupling = np.zeros(0), coupling

    def filters(self, x: Floats) -> Floats:
        """The prediction-error filters, as (frame, channel, 1 + order)."""
        k = x[:, self.gains.stop :].reshape(len(x), self.channels, -1)
        a = np.zeros((*k.shape[:2], k.shape[2] + 1))
        a[..., 0] = 1
        for order in range(1, a.shape[2]):
            a[..., : order + 1] += k[..., order - 1, None] * a[..., order::-1]
        return a

    def columns(self, x: Floats) -> Floats:
        products = self._products(self.filters(x))
        if self.log_ratio:
            return products.transpose(1, 2, 0)
        shapes, gains = products.reshape(len(x), -1), -2 * x[:, self.gains] @ self.coupling
        return np.column_stack([shapes, gains, self._quadratic(x) - self.channels]).T

    def _quadratic(self, x: Floats) -> Floats:
        return (x[:, self.gains] @ self.coupling * x[:, self.gains]).sum(axis=1)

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
            return (
                x[:, : self.gains.stop] @ columns[:-1] + columns[-1] + self._quadratic(x)[:, None]
            )
        moments = x[:, : self.moments].reshape(len(x), self.channels, -1).transpose(1, 0, 2)
        return np.asarray(np.log(np.maximum(moments @ columns, 1e-30)).sum(axis=0))

    def coordinates(self, x: Floats) -> Floats:
        values, vectors = np.linalg.eigh(self.coupling)
        gains = x[:, self.gains] @ vectors * np.sqrt(np.maximum(values, 0))
        return np.hstack([gains, x[:, self.gains.stop :]])

    def centroid(self, x: Floats) -> Floats:
        """The mean gains, and the PARCOR model of the mean autocorrelation.

        That model has the least total likelihood ratio to the frames.
        """
        mean, lags = x.mean(axis=0), self.features.order + 1
        a, reflection = np.zeros(lags), np.zeros(lags)
        if self.features.moments == "autocorrelation":
            targets = mean[self.gains.stop :].reshape(self.channels, -1)
            for r, target in zip(mean[: self.moments].reshape(-1, lags), targets, strict=True):
                ar.parcor(r, a, reflection)
                target[:] = reflection[1:]
        return np.asarray(mean)


Metric = Euclidean | Spectral


def spectral_stages(header: Header) -> tuple[ItakuraSaito, Spectra]:
    stage, features = header.settings.classifier, header.settings.features[0]
    assert isinstance(stage, ItakuraSaito) and isinstance(features, Spectra)
    return stage, features


def fit_coupling(header: Header, x: Floats, classes: Ints) -> Floats:
    """Q, from the inverse of the gains' covariance within classes.

    What changes within a motion, above all the effort that every channel shares, counts little.
    """
    (stage, features), channels = spectral_stages(header), len(header.channels)
    gains = x[:, channels * features.moment_count :][:, :channels]
    means, places = class_means(gains, classes)
    covariance = (gains - means[places]).T @ (gains - means[places]) / len(x)
    ridge = stage.gain_shrinkage * (np.trace(covariance) / channels + 1e-6)
    weight = stage.gain_weight * (stage.distance == "gain")
    return weight * np.linalg.inv(covariance + ridge * np.eye(channels))


def stored_metric(header: Header, learned: Learned) -> Metric:
    if isinstance(header.settings.classifier, ItakuraSaito):
        return Spectral(header, learned["coupling"])
    return Euclidean(learned["squares"])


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
        coupling=metric.coupling,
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
