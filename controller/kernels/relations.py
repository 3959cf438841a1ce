"""How the channels of a frame move together. All in float32, which doubles the vector width."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel
from controller.kernels.vectors import SINGLES, load, store, total, zero_like

TILE = 3  # rows that `_gram` takes at once, whose nine sums just fit the registers


@kernel
def _split_into_bands(frame: Floats, bands: int, rows: Floats) -> None:
    for c in range(len(frame)):
        x = frame[c]
        low = rows[bands * c]
        middle = rows[bands * c + 1]
        high = rows[bands * (c + 1) - 1]
        if bands == 2:
            for t in range(len(x) - 1):
                low[t] = x[t + 1] + x[t]
                high[t] = x[t + 1] - x[t]
        else:
            for t in range(len(x) - 2):
                outer = x[t + 2] + x[t]
                low[t] = outer + 2 * x[t + 1]
                middle[t] = x[t + 2] - x[t]
                high[t] = outer - 2 * x[t + 1]


@kernel
def _gram(rows: Floats, out: Floats) -> None:
    """out = rows @ rows.T, a tile at a time."""
    for i in range(0, len(rows), TILE):
        for j in range(i, len(rows), TILE):
            ax = ay = az = bx = by = bz = cx = cy = cz = zero_like(rows)
            for t in range(0, rows.shape[1], SINGLES):
                a, b, c = load(rows[i], t), load(rows[i + 1], t), load(rows[i + 2], t)
                x, y, z = load(rows[j], t), load(rows[j + 1], t), load(rows[j + 2], t)
                ax, ay, az = ax + a * x, ay + a * y, az + a * z
                bx, by, bz = bx + b * x, by + b * y, bz + b * z
                cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
            sums = ((ax, ay, az), (bx, by, bz), (cx, cy, cz))
            for down in range(TILE):
                for across in range(TILE):
                    out[i + down, j + across] = out[j + across, i + down] = total(
                        sums[down][across]
                    )


@kernel
def _sweep(matrix: Floats, size: int, row: Floats) -> None:
    """Turn matrix[:size, :size] into minus its inverse. It is symmetric and positive definite.

    Taking 1 off the pivot makes its own row and column come out of the same update as the rest.
    """
    for k in range(size):
        scale = 1 / matrix[k, k]
        for j in range(0, len(row), SINGLES):
            store(row, j, load(matrix[k], j))
        row[k] -= 1
        for j in range(0, len(row), SINGLES):
            scaled = load(row, j) * scale
            for i in range(size):
                store(matrix[i], j, load(matrix[i], j) - row[i] * scaled)
        matrix[k, k] = -scale


@kernel
def relations(
    frame: Floats, bands: int, ridge: float, rows: Floats, work: Floats, upper: Ints, out: Floats
) -> None:
    """The upper triangle of inv(K + ridge I), for the correlations K of all channels' bands.

    The bands are sums and differences of neighbouring samples, 2 or 3 of them, so K holds the
    lagged correlations too. Like the matrix logarithm, the inverse spreads out the small
    eigenvalues, where crosstalk shows; but it needs no eigenproblem, it is bounded, and no
    channel's gain changes it.

    `rows` and `work` are padded, and zero at first. `rows` has whole tiles of rows for the bands,
    and `work` one row more. `upper` has the triangle's places in `work`, as if that were flat.
    """
    size = bands * len(frame)
    matrix = work[:-1]
    scales = work[-1]
    _split_into_bands(frame, bands, rows)
    _gram(rows, matrix)
    for i in range(size):
        scales[i] = 1.0 / math.sqrt(matrix[i, i] + 1e-14)
    for i in range(size):
        for j in range(0, len(scales), SINGLES):
            store(matrix[i], j, load(matrix[i], j) * load(scales, j) * scales[i])
        matrix[i, i] = 1.0 + ridge
    _sweep(matrix, size, scales)
    for i in range(len(out)):
        out[i] = -work.flat[upper[i]]
