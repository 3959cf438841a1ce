"""Haar wavelet packets."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel


@kernel
def haar_packets(x: Floats, tree: Floats) -> None:
    """Fill `tree` (depth + 1, n) from the last n samples; each row holds its nodes side by side."""
    n = tree.shape[1]
    half = math.sqrt(0.5)
    newest = x[len(x) - n :]
    for t in range(n):
        tree[0, t] = newest[t]
    for level in range(1, len(tree)):
        size = n >> level
        for start in range(0, n, 2 * size):
            parent = tree[level - 1, start:]
            low = tree[level, start:]
            high = tree[level, start + size :]
            for t in range(size):
                low[t] = half * (parent[2 * t] + parent[2 * t + 1])
                high[t] = half * (parent[2 * t] - parent[2 * t + 1])


@kernel
def packet_features(frame: Floats, basis: Ints, tree: Floats, out: Floats) -> None:
    """Absolute coefficients, each from the level that `basis` (channel, n) names for its place."""
    for c in range(len(frame)):
        haar_packets(frame[c], tree)
        for t in range(tree.shape[1]):
            out[c, t] = abs(tree[basis[c, t], t])
