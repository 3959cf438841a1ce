"""Choosing which frames become references."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from controller.arrays import Floats, Ints
from controller.errors import InputError

MAX_REFERENCES = 20_000
MAX_CONDENSED_FRAMES = 30_000  # condensing takes time in frames times references

# The distances from some frames (rows) to some frames used as references (columns).
Distances = Callable[[Ints | slice, Ints], Floats]


def sample(classes: Ints, per_class: int, random: np.random.Generator) -> Ints:
    groups = (np.flatnonzero(classes == label) for label in np.unique(classes))
    return np.concatenate([random.permutation(group)[:per_class] for group in groups])


def _smallest(distances: Floats, k: int) -> Floats:
    """Each row's k smallest values in order, padded with infinity."""
    return np.sort(np.column_stack([distances, np.full((len(distances), k), np.inf)]))[:, :k]


class _Tally:
    """Every frame's k nearest distances in each class, kept up to date as references change."""

    def __init__(self, distances: Distances, classes: Ints, k: int, references: Ints) -> None:
        if len(classes) > MAX_CONDENSED_FRAMES:
            raise InputError(
                f"condensing takes at most {MAX_CONDENSED_FRAMES} frames, not {len(classes)}; "
                "raise training.step_ms"
            )
        self.distances = distances
        self.classes = classes
        self.k = k
        self.nearest = np.full((classes.max() + 1, len(classes), k), np.inf)
        self.means = np.full(self.nearest.shape[:2], np.inf)
        for frame in references:
            self.add(frame)

    def add(self, frame: int) -> None:
        label = self.classes[frame]
        column = self.distances(slice(None), np.array([frame]))
        rows = np.flatnonzero(column[:, 0] < self.nearest[label, :, -1])
        self.set(label, rows, np.column_stack([self.nearest[label, rows], column[rows]]))

    def set(self, label: int, rows: Ints, distances: Floats) -> None:
        nearest = self.nearest[label, rows] = _smallest(distances, self.k)
        known = np.isfinite(nearest)
        self.means[label, rows] = np.where(known, nearest, 0).sum(axis=1) / known.sum(axis=1)

    def right(self, rows: Ints | int) -> np.ndarray:
        return np.asarray(self.means[:, rows].argmin(axis=0) == self.classes[rows])


def hart(distances: Distances, classes: Ints, k: int, seeds: Ints, candidates: Ints) -> Ints:
    """Add each candidate that the library gets wrong, until a whole pass adds nothing."""
    tally = _Tally(distances, classes, k, seeds)
    chosen = dict.fromkeys(seeds.tolist())
    size = -1
    while size != len(chosen):
        size = len(chosen)
        for frame in candidates.tolist():
            if frame not in chosen and not tally.right(frame):
                chosen[frame] = None
                tally.add(frame)
    return np.array(list(chosen))


def prune(distances: Distances, classes: Ints, k: int, references: Ints) -> Ints:
    """Drop each reference whose loss makes no training frame wrong (Dening 1983)."""
    tally = _Tally(distances, classes, k, references)
    for frame in references.tolist():
        label = classes[frame]
        others = references[(references != frame) & (classes[references] == label)]
        if len(others) < k:
            continue
        column = distances(slice(None), np.array([frame]))[:, 0]
        rows = np.flatnonzero(column <= tally.nearest[label, :, -1] + 1e-9)
        before = tally.nearest[label, rows]
        was_right = tally.right(rows)
        tally.set(label, rows, distances(rows, others))
        if (was_right & ~tally.right(rows)).any():
            tally.set(label, rows, before)
        else:
            references = references[references != frame]
    return references


def cluster(points: Floats, count: int, random: np.random.Generator) -> list[Ints]:
    """Up to `count` groups of rows, by k-means."""
    centres = points[random.permutation(len(points))[:count]]
    groups: list[Ints] = []
    for _ in range(20):
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        groups = [np.flatnonzero(nearest == j) for j in np.unique(nearest)]
        centres = np.array([points[group].mean(axis=0) for group in groups])
    return groups
