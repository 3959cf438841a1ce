"""Dealing whole repetitions into folds. Neighbouring frames overlap, so they never part."""

from __future__ import annotations

import numpy as np

from controller.arrays import Ints

MAX_FOLDS = 5


def deal(classes: Ints, repetitions: Ints) -> Ints:
    """Each item's fold. A class with a single repetition gets -1: it is never held out."""
    folds = np.full(len(classes), -1)
    ranks = {
        label: np.unique(repetitions[classes == label], return_inverse=True)[1]
        for label in np.unique(classes)
    }
    counts = [rank.max() + 1 for rank in ranks.values() if rank.max()]
    for label, rank in ranks.items():
        if rank.max():
            folds[classes == label] = rank * min(MAX_FOLDS, *counts) // (rank.max() + 1)
    return folds
