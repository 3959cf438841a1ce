"""Distances from a frame to a library of references, and the thesis's sum-of-K rule.

A library is stored as (term, reference), so that the inner loops run along the references.
`bounds[i]:bounds[i + 1]` are the references of class i.
"""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel


@kernel
def _accumulate(library: Floats, x: Floats, out: Floats) -> None:
    """out += x @ library, four terms a pass to spare loads and stores of `out`."""
    whole = len(library) - len(library) % 4
    for i in range(0, whole, 4):
        r0, r1, r2, r3 = library[i], library[i + 1], library[i + 2], library[i + 3]
        x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
        for j in range(len(out)):
            out[j] += x0 * r0[j] + x1 * r1[j] + x2 * r2[j] + x3 * r3[j]
    for i in range(whole, len(library)):
        row = library[i]
        weight = x[i]
        for j in range(len(out)):
            out[j] += weight * row[j]


@kernel
def sum_of_k(distances: Floats, bounds: Ints, nearest: Floats, scores: Floats) -> None:
    """scores[class] = minus the mean of its len(nearest) smallest distances."""
    k = len(nearest)
    for label in range(len(scores)):
        own = distances[bounds[label] : bounds[label + 1]]
        if k == 3 and len(own) >= 3:  # the usual case, with no branch to mispredict
            first = second = third = math.inf
            for j in range(len(own)):
                d = own[j]
                third = min(third, max(second, d))
                second = min(second, max(first, d))
                first = min(first, d)
            scores[label] = -(first + second + third) / 3
            continue
        nearest[:] = math.inf
        for j in range(len(own)):
            d = own[j]
            for i in range(k):
                nearest[i], d = min(nearest[i], d), max(nearest[i], d)
        total = 0.0
        count = min(k, len(own))
        for i in range(count):
            total += nearest[i]
        scores[label] = -total / count


@kernel
def nearest_quadratic(
    x: Floats,
    library: Floats,
    squares: Floats,
    coupling: Floats,
    bounds: Ints,
    k: int,
    work: Floats,
    scores: Floats,
) -> None:
    """Score classes by the distance x @ library[:-1] + library[-1] + x'Qx.

    Both the squared Euclidean distance and the Itakura-Saito distance with gain take this form.
    Q is diag(squares) for the first terms of x, or else `coupling` for the last terms that the
    library reads. `work` has room for each reference's distance, and k more.
    """
    distances = work[: library.shape[1]]
    constants = library[-1]
    own = 0.0
    coupled = x[len(library) - 1 - len(coupling) :]
    for i in range(len(squares)):
        own += squares[i] * x[i] * x[i]
    for i in range(len(coupling)):
        for j in range(len(coupling)):
            own += coupled[i] * coupling[i, j] * coupled[j]
    for j in range(len(distances)):
        distances[j] = constants[j] + own
    _accumulate(library[:-1], x, distances)
    sum_of_k(distances, bounds, work[len(work) - k :], scores)


@kernel
def nearest_log_ratio(
    x: Floats, library: Floats, bounds: Ints, k: int, work: Floats, scores: Floats
) -> None:
    """Score classes by the thesis's distance, summed over channels: log(a'(phi)a / E).

    `library` is (channel, moment, reference). `work` has room for two rows of distances and k.
    """
    channels, size, count = library.shape
    distances = work[:count]
    errors = work[count : 2 * count]
    distances[:] = 0.0
    for c in range(channels):
        errors[:] = 0.0
        _accumulate(library[c], x[c * size :], errors)
        for j in range(count):
            distances[j] += math.log(max(errors[j], 1e-30))
    sum_of_k(distances, bounds, work[len(work) - k :], scores)


@kernel
def nearest_cloud(x: Floats, shapes: Floats, work: Floats, scores: Floats) -> None:
    """Score each class by the squared Mahalanobis distance |x @ shapes[:-1] + shapes[-1]|².

    The columns of `shapes` are the classes' whitening layers, side by side.
    """
    size = len(x)
    offsets = shapes[-1]
    for j in range(len(work)):
        work[j] = offsets[j]
    _accumulate(shapes[:-1], x, work)
    for label in range(len(scores)):
        gaps = work[label * size :]
        total = 0.0
        for i in range(size):
            total += gaps[i] * gaps[i]
        scores[label] = -total
