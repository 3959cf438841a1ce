"""Finding dead electrodes in a refit, and learning to guess their part from the others."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.chain import linear_columns
from controller.decoding.masking import columns_of
from controller.decoding.model import Header
from controller.decoding.stage import Learned
from controller.quality.recorded import ODD_LEVEL, dead_channels
from controller.solvers import discriminant
from controller.training.donnings import log_levels
from controller.training.frames import Table

RIDGE = 0.1  # of each input's variance, as the features are many and the frames few


def dead_in_refit(header: Header, rest_levels: Floats, new: Table) -> Ints:
    labels = np.unique(new.classes)
    if labels[-1] != len(header.motions) or len(labels) < 1 + min(len(header.gestures), 2):
        return labels[:0]  # without rest and some motions, there is no telling
    levels = np.array(
        [np.median(new.levels[new.real & (new.classes == c)], axis=0) for c in labels]
    )
    return dead_channels(levels, rest_levels)


def fit_mask(header: Header, known: Table, dead: Ints, rest_levels: Floats) -> Learned:
    """A ridge regression of the dead channels' features and log levels on the others'."""
    values = _values(known)
    width = known.features.shape[1]
    guessed = np.r_[columns_of(header, dead), width + dead]
    linear = np.r_[linear_columns(header), np.arange(width, values.shape[1])]
    given = np.setdiff1d(linear, guessed)
    mean = values.mean(axis=0)
    scale = discriminant.spread(values[:, given])
    x = (values[:, given] - mean[given]) / scale
    gram = x.T @ x + RIDGE * len(x) * np.eye(len(given))
    weights = np.zeros((values.shape[1], len(guessed)))
    weights[given] = np.linalg.solve(gram, x.T @ (values - mean)[:, guessed]) / scale[:, None]
    weights[:, ~np.isin(guessed, linear)] = 0.0  # a mean of moments is some signal's, at least
    guesses = discriminant.layer(weights, mean)
    guesses[:, -1] += mean[guessed]
    ranges = rest_levels[:, dead].T * [1 / ODD_LEVEL, ODD_LEVEL]
    return Learned(dead=dead, guesses=guesses, rest_ranges=ranges)


def filled_in(header: Header, mask: Learned, table: Table) -> Table:
    columns = columns_of(header, mask["dead"])
    guessed = discriminant.apply_layer(mask["guesses"], _values(table))
    table = replace(table, features=table.features.copy(), levels=table.levels.copy())
    table.features[:, columns] = guessed[:, : len(columns)]
    table.levels[:, mask["dead"]] = np.exp(guessed[:, len(columns) :])
    return table


def _values(table: Table) -> Floats:
    return np.hstack([table.features, log_levels(table)])
