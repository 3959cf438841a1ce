"""How the channels of a frame move together."""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats
from controller.dsp.jit import kernel


@kernel
def _gram(rows: Floats, out: Floats) -> None:
    """out = rows @ rows.T, in 2 by 2 tiles to halve the loads. The row count is even."""
    for i in range(0, len(rows), 2):
        a, b = rows[i], rows[i + 1]
        for j in range(i, len(rows), 2):
            c, d = rows[j], rows[j + 1]
            ac = ad = bc = bd = np.float32(0)
            for t in range(len(a)):
                ac += a[t] * c[t]
                ad += a[t] * d[t]
                bc += b[t] * c[t]
                bd += b[t] * d[t]
            out[i, j] = out[j, i] = ac
            out[i, j + 1] = out[j + 1, i] = ad
            out[i + 1, j] = out[j, i + 1] = bc
            out[i + 1, j + 1] = out[j + 1, i + 1] = bd


@kernel
def invert(matrix: Floats, row: Floats) -> None:
    """Gauss-Jordan in place. A positive definite matrix needs no pivoting."""
    for k in range(len(matrix)):
        scale = 1.0 / matrix[k, k]
        matrix[k, k] = 1.0
        for j in range(len(row)):
            row[j] = matrix[k, j] * scale
        for i in range(len(matrix)):
            factor = matrix[i, k]
            matrix[i, k] = 0.0
            for j in range(len(row)):
                matrix[i, j] -= factor * row[j]
        for j in range(len(row)):
            matrix[k, j] = row[j]


@kernel
def relations(frame: Floats, ridge: float, rows: Floats, work: Floats, out: Floats) -> None:
    """The upper triangle of inv(K + ridge I), for the correlations K of channels and slopes.

    Like the matrix logarithm it spreads out the small eigenvalues, where crosstalk shows, but
    it needs no eigenproblem, it is bounded, and no channel's gain changes it. `rows` is float32,
    (2 channels, at least length - 1), zero at first; `work` is (2 channels + 1, 2 channels).
    """
    size = len(rows)
    matrix, scales = work[:size], work[size]
    for c in range(len(frame)):
        x, level, slope = frame[c], rows[2 * c], rows[2 * c + 1]
        for t in range(len(x) - 1):
            level[t], slope[t] = x[t + 1] + x[t], x[t + 1] - x[t]
    _gram(rows, matrix)
    for i in range(size):
        scales[i] = 1.0 / math.sqrt(matrix[i, i] + 1e-14)
    for i in range(size):
        for j in range(size):
            matrix[i, j] *= scales[i] * scales[j]
        matrix[i, i] = 1.0 + ridge
    invert(matrix, scales)
    k = 0
    for i in range(size):
        source, target = matrix[i, i:], out[k:]
        for j in range(len(source)):
            target[j] = source[j]
        k += len(source)
