"""The local discriminant basis of Saito and Coifman, as Chu 2007 uses it."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints


def best_basis(energy: Floats) -> Ints:
    """The level to take each coefficient from, given energies as (class, level, place)."""
    maps = energy / (energy[:, :1].sum(axis=2, keepdims=True) + 1e-300) + 1e-12
    # The symmetric relative entropy, summed over all pairs of classes.
    logs = np.log(maps)
    entropy = len(maps) * (maps * logs).sum(axis=0) - maps.sum(axis=0) * logs.sum(axis=0)
    depth = len(entropy) - 1
    places = entropy.shape[1]
    basis = np.full(places, depth)
    best = entropy[depth].reshape(1 << depth, -1).sum(axis=1)
    for level in range(depth - 1, -1, -1):
        own = entropy[level].reshape(1 << level, -1).sum(axis=1)
        children = best.reshape(-1, 2).sum(axis=1)
        basis[np.repeat(own >= children, places >> level)] = level
        best = np.maximum(own, children)
    return basis
