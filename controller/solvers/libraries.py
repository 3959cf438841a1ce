"""Reference libraries for the nearest-neighbour classifiers.

A Metric turns feature vectors into the columns that the kernels in `kernels.neighbours` read.
"""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints
from controller.errors import InputError
from controller.kernels import ar
from controller.solvers import condensing
from controller.solvers.discriminant import class_means


class Euclidean:
    """The squared distance, with a weight for each feature."""

    def __init__(self, weights: Floats) -> None:
        self.squares = weights
        self.coupling = np.zeros((0, 0))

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
    """The Itakura-Saito distance, over the layout of `kernels.ar.spectra`.

    With gain it is the sum over channels of the likelihood ratio a'Ra / E - 1, which compares
    shapes, plus d'Qd for the differences d in log E. Q = I / 2 would give the classical
    divergence, to second order.
    """

    def __init__(self, order: int, moment_count: int, log_ratio: bool, coupling: Floats) -> None:
        self.channels = len(coupling)
        self.lags = order + 1
        self.log_ratio = log_ratio
        self.moments = self.channels * moment_count
        self.autocorrelations = moment_count == self.lags  # or else lag covariances
        self.gains = slice(self.moments, self.moments + self.channels)
        self.squares = np.zeros(0)
        self.coupling = coupling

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
        shapes = products.reshape(len(x), -1)
        gains = -2 * x[:, self.gains] @ self.coupling
        return np.column_stack([shapes, gains, self._quadratic(x) - self.channels]).T

    def _quadratic(self, x: Floats) -> Floats:
        return (x[:, self.gains] @ self.coupling * x[:, self.gains]).sum(axis=1)

    def _products(self, a: Floats) -> Floats:
        """What multiplies each moment in a'Ra."""
        lags = a.shape[-1]
        if not self.autocorrelations:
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
        mean = x.mean(axis=0)
        lags = self.lags
        a = np.zeros(lags)
        reflection = np.zeros(lags)
        if self.autocorrelations:
            targets = mean[self.gains.stop :].reshape(self.channels, -1)
            for r, target in zip(mean[: self.moments].reshape(-1, lags), targets, strict=True):
                ar.parcor(r, a, reflection)
                target[:] = reflection[1:]
        return np.asarray(mean)


Metric = Euclidean | Spectral


def fit_coupling(gains: Floats, classes: Ints, shrinkage: float) -> Floats:
    """Q = inv(S + shrinkage mean(diag S) I), for the log gains' covariance S within classes.

    What changes within a motion, above all the effort that every channel shares, counts little.
    """
    channels = gains.shape[1]
    means, places = class_means(gains, classes)
    covariance = (gains - means[places]).T @ (gains - means[places]) / len(gains)
    ridge = shrinkage * (np.trace(covariance) / channels + 1e-6)
    return np.linalg.inv(covariance + ridge * np.eye(channels))


def library(metric: Metric, references: Floats, classes: Ints) -> dict[str, Floats]:
    if len(classes) > condensing.MAX_REFERENCES:
        raise InputError(
            f"a library holds at most {condensing.MAX_REFERENCES} references, not {len(classes)}; "
            "set classifier.references to hart or centroids"
        )
    references = references[np.argsort(classes, kind="stable")]
    return {
        "library": metric.columns(references),
        "squares": metric.squares,
        "coupling": metric.coupling,
        "bounds": np.r_[0, np.cumsum(np.bincount(classes))],
        "references": references,
    }


def between_frames(metric: Metric, x: Floats) -> condensing.Distances:
    columns = metric.columns(x)
    return lambda rows, references: metric.distances(x[rows], columns[..., references])


def centroids(
    metric: Metric, x: Floats, classes: Ints, per_class: int, random: np.random.Generator
) -> tuple[Floats, Ints]:
    """The centres of each class's k-means clusters, and the class of each."""
    centres = []
    owners = []
    for label in np.unique(classes):
        own = x[classes == label]
        for group in condensing.cluster(metric.coordinates(own), per_class, random):
            centres.append(metric.centroid(own[group]))
            owners.append(label)
    return np.array(centres), np.array(owners)
