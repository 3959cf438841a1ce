"""Linear algebra for PCA, LDA and ULDA. Each map is a dense layer: weights, then a bias column."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints

RANK_TOLERANCE = 1e-9


def layer(directions: Floats, centre: Floats) -> Floats:
    """The layer for y = (x - centre) @ directions."""
    return np.column_stack([directions.T, -centre @ directions])


def apply_layer(weights: Floats, x: Floats) -> Floats:
    return np.asarray(x @ weights[:, :-1].T + weights[:, -1])


def spread(x: Floats) -> Floats:
    """Each column's standard deviation, or infinity for a constant one, which silences it."""
    strips = np.array_split(x, x.shape[1] // 64 + 1, axis=1)  # as std() copies what it is given
    deviation = np.concatenate([strip.std(axis=0) for strip in strips])
    size = np.maximum(x.max(axis=0), -x.min(axis=0))
    return np.where(deviation > RANK_TOLERANCE * size, deviation, np.inf)


def class_means(x: Floats, classes: Ints) -> tuple[Floats, Ints]:
    """The mean of each class that occurs, and each row's place among them."""
    places = np.unique(classes, return_inverse=True)[1]
    return np.array([x[places == i].mean(axis=0) for i in range(places.max() + 1)]), places


def within_classes(x: Floats, classes: Ints) -> tuple[Floats, Floats]:
    """The mean of each class that occurs, and the covariance of the rows about their own."""
    means, places = class_means(x, classes)
    gaps = x - means[places]
    return means, gaps.T @ gaps / len(gaps)


def whitening(covariance: Floats) -> Floats:
    """The lower triangular W with W C W' = I."""
    return np.linalg.inv(np.linalg.cholesky(covariance))


def _principal_axes(centred: Floats) -> tuple[Floats, Floats]:
    """The variances along the axes that the rows span, largest first, and those axes."""
    wide = centred.shape[1] > len(centred)  # then the smaller Gram matrix has the same spectrum
    values, vectors = np.linalg.eigh(centred @ centred.T if wide else centred.T @ centred)
    keep = np.flatnonzero(values >= RANK_TOLERANCE * max(values[-1], 1e-300))[::-1]
    values = values[keep]
    vectors = vectors[:, keep]
    return values / len(centred), centred.T @ vectors / np.sqrt(values) if wide else vectors


def pca(x: Floats, dimensions: int, standardize: bool) -> Floats:
    """The eigenvectors of the covariance, or the correlation, with the largest eigenvalues."""
    scale = spread(x) if standardize else np.ones(x.shape[1])
    axes = _principal_axes((x - x.mean(axis=0)) / scale)[1]
    return layer(axes[:, :dimensions] / scale[:, None], x.mean(axis=0))


def lda(
    x: Floats, classes: Ints, dimensions: int, shrinkage: float | Floats, total: bool = False
) -> Floats:
    """The directions of most scatter against the within-class scatter, which they whiten.

    The latter is shrunk towards its diagonal, by one share or by a share for each feature.
    With `total`, the total scatter stands in for that between classes (Chu 2007), which allows
    more dimensions than classes. Every class counts the same, however long its recording.

        maximise w'Bw / w'Ww,   W = (1 - s) S + s diag(S)

    for the scatter S within classes and B between them. With W = LL', the solutions are
    w = inv(L')v for the principal axes v of inv(L) B inv(L').
    """
    from scipy import linalg  # here, as `myoctl run` imports this file and must start quickly

    means, places = class_means(x, classes)
    weights = np.sqrt(1 / (len(means) * np.bincount(places)))[places, None]
    centre = means.mean(axis=0)
    gaps = means[places]  # in place from here on, as there may be thousands of features
    gaps -= x
    gaps *= weights
    within = gaps.T @ gaps
    del gaps
    # A feature that is constant within classes must not become infinitely telling.
    scale = np.sqrt(np.diag(within) + 1e-6 * spread(x) ** 2)
    shares = np.broadcast_to(shrinkage, scale.shape)
    kept = np.sqrt(1 - shares) / scale
    scatter = ((x - centre) * weights if total else means - centre) / scale
    within *= np.outer(kept, kept)
    within[np.diag_indices_from(within)] += shares
    whitener = linalg.cholesky(within, lower=True)
    axes = _principal_axes(linalg.solve_triangular(whitener, scatter.T, lower=True).T)[1]
    directions = linalg.solve_triangular(whitener.T, axes[:, :dimensions])
    return layer(directions / scale[:, None], centre)


def ulda(x: Floats, classes: Ints) -> Floats:
    """Ye's uncorrelated LDA: maximise trace(G'BG) subject to G'TG = I.

    T is the total covariance, and B the scatter between classes. Whitening T leaves a PCA of B.
    """
    scale = spread(x)
    centre = x.mean(axis=0)
    variances, axes = _principal_axes((x - centre) / scale)
    whitener = axes / np.sqrt(variances) / scale[:, None]
    means, places = class_means(x, classes)
    between = (means - centre) * np.sqrt(np.bincount(places))[:, None] @ whitener
    return layer(whitener @ _principal_axes(between)[1][:, : len(means) - 1], centre)


def effort_halves(classes: Ints, levels: Floats) -> Ints:
    """Group 2c for the weaker half of class c's frames, and 2c + 1 for its stronger half."""
    efforts = np.log(levels + 1e-12).mean(axis=1)
    groups = 2 * classes
    for label in np.unique(classes):
        rows = np.flatnonzero(classes == label)
        ranks = np.argsort(np.argsort(efforts[rows]))
        groups[rows] += 2 * ranks // len(rows)
    return groups


def cloud(y: Floats, groups: Ints, own_share: float, effort_slack: float) -> Floats:
    """The layer whose output's squared length is the Mahalanobis distance to one class.

    `y` is the class's frames, in a space where the shared covariance is the identity.

        d(y) = (y - m)' inv(C) (y - m),   C = (1 - own_share) I + own_share S + effort_slack e e'

    m and S are the class's mean and covariance, and e is half the line from the mean of its
    first group to that of its last. The first two terms are Friedman's regularised discriminant.
    """
    ends = class_means(y, groups)[0]
    line = (ends[-1] - ends[0]) / 2
    gaps = y - y.mean(axis=0)
    covariance = (
        (1 - own_share) * np.eye(y.shape[1])
        + own_share * gaps.T @ gaps / len(y)
        + effort_slack * np.outer(line, line)
    )
    return layer(whitening(covariance).T, y.mean(axis=0))
