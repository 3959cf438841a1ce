"""Which trials of a refit are not what they were meant to be.

A trial is held against the calibration, by its pattern of levels. Each slip that a wearer makes is
tried as another reading of the trials: a cue missed, one motion made for another, or two swapped.
"""

from __future__ import annotations

import itertools

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.model import Header
from controller.solvers import discriminant
from controller.training.donnings import class_means, log_levels, poses
from controller.training.frames import Table

# Chosen on the public subjects' good and spoilt refits: see docs/results.md.
SHRINKAGE = 0.5
USUAL_MISFIT = 10.0  # a trial's squared distance from its class in another donning
SLIP, TURN, REVERSAL = 1.0, 0.3, 1.1  # what each costs, in units of log misfit
STRAY = 1.6  # times the next worst trial's misfit and the usual; good refits reach 1.3
LEAST_STRAY = np.log(2)  # in level, on some channel. Effort alone varies by less; our choice
# Two trials' distance, over that of their classes in the calibration.
TWINS_BELOW, MAYBE_TWINS_BELOW = 0.3, 0.6


def doubtful_trials(header: Header, old: Table, new: Table) -> dict[int, int | None]:
    """For each class whose trial is in doubt, the class that it looks like, if any."""
    labels = np.unique(new.classes)
    space = discriminant.lda(log_levels(old), old.classes, len(header.names), SHRINKAGE)
    known_levels = class_means(log_levels(old), old, labels)
    known = discriminant.apply_layer(space, known_levels)
    levels = class_means(log_levels(new), new, labels)
    readings = _readings(len(labels))
    slips = SLIP * (readings != readings[0]).any(axis=1)
    channels = len(header.channels)
    known_apart = _distances(known) + 1e-9
    twins = readings[:, :, None] == readings[:, None, :]
    options = []
    for pose, order in enumerate(poses(header)[1]):
        trials = discriminant.apply_layer(space, levels[:, order])
        apart = _distances(trials) / known_apart
        costs = _misfits(trials, known, readings) + slips
        costs += TURN * min(pose, channels - pose, 2) if pose < channels else REVERSAL
        # Two trials of one motion would be alike, however the motion has changed since.
        costs[(twins * apart).max(axis=(1, 2)) > MAYBE_TWINS_BELOW] = np.inf
        options.append((costs.min(), readings[costs.argmin()], apart, trials, order))
    _, reading, apart, trials, order = min(options, key=lambda option: option[0])
    doubtful = [(i, j) for i, j in enumerate(reading) if i != j]
    doubtful = doubtful or [(i, j) for i, j in np.argwhere(apart < TWINS_BELOW) if i != j]
    found: dict[int, int | None] = {int(labels[i]): int(labels[j]) for i, j in doubtful}
    changes = np.abs(_less_common_drift(levels[:, order] - known_levels)).max(axis=1)
    strays = [i for i in _strays(trials, known) if changes[i] > LEAST_STRAY]
    return found or {int(labels[i]): None for i in strays}


def _less_common_drift(gaps: Floats) -> Floats:
    return gaps - np.median(gaps, axis=0)


def _strays(trials: Floats, known: Floats) -> Ints:
    """A trial that has left its class far behind, as a tense one does, while no other has."""
    if len(trials) < 3:
        return np.zeros(0, np.int64)
    misfits = (_less_common_drift(trials - known) ** 2).sum(axis=1)
    return np.flatnonzero(misfits > STRAY * (np.sort(misfits)[-2] + USUAL_MISFIT))


def _readings(count: int) -> Ints:
    """The class of each trial: first as it was meant, and then with each slip."""
    readings = [np.arange(count)]
    for i, j in itertools.permutations(range(count), 2):
        readings.append(np.where(readings[0] == i, j, readings[0]))
        if i < j:
            readings.append(np.where(readings[0] == j, i, readings[-1]))
    return np.array(readings)


def _distances(points: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - points, axis=2)


def _misfits(trials: Floats, known: Floats, readings: Ints) -> Floats:
    """How far each reading leaves the trials from their classes, once all have drifted alike."""
    gaps = trials - known[readings]
    gaps -= gaps.mean(axis=1, keepdims=True)
    return np.log1p((gaps**2).sum(axis=2) / USUAL_MISFIT).sum(axis=1)
