"""What a model remembers of each donning: its calibration, kept whole, and the refits since."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding import ring
from controller.decoding.chain import drifting_columns, feature_terms
from controller.decoding.model import DONNING, TRIAL_FRAMES, Header, Model, Stages
from controller.decoding.stage import Learned
from controller.kernels.contraction import Phase
from controller.kernels.control import LEVEL_FLOOR
from controller.training.frames import Table
from controller.training.memory import recall, stored, thinned

MAX_REFITS = 14  # the oldest then goes. Two weeks of trials gained most of what a month did
FRAMES_PER_CLASS, FRAMES_PER_PHASE = 40, 12  # that are kept of a refit
# Gaps in log level that are as likely to be one trial's chance as the day's change. A first trial
# is often a fifth stronger than those that follow. Chosen on ten public subjects.
USUAL_EFFORT, USUAL_REST = 0.7, 0.2
WIDE_GAP = 0.6  # in one motion's own pattern, as from electrodes that are a third of a gap off


@dataclass(frozen=True)
class Donning:
    frames: Table  # which the classifier learns from
    trial_frames: Table | None  # and the states of a contraction, in a model that has them
    health: Learned

    def changed(self, change: Callable[[Table], Table]) -> Donning:
        trial_frames = None if self.trial_frames is None else change(self.trial_frames)
        return Donning(change(self.frames), trial_frames, self.health)


def recall_donnings(model: Model) -> list[Donning]:
    """The calibration first, and the newest refit last."""
    stages = model.stages
    follows = model.header.settings.contraction is not None

    def donning(frames: str, trial_frames: str, health: str) -> Donning:
        return Donning(
            recall(model, frames), recall(model, trial_frames) if follows else None, stages[health]
        )

    if not stages[f"{DONNING}0"]:
        return [donning("memory", TRIAL_FRAMES, "health")]
    names = [f"{DONNING}{i}" for i in range(1 + MAX_REFITS) if stages[f"{DONNING}{i}"]]
    return [donning(name, f"{name}_{TRIAL_FRAMES}", f"{name}_health") for name in names]


def store_donnings(donnings: list[Donning]) -> Stages:
    stages = Stages()
    for i, donning in enumerate([donnings[0], *donnings[1:][-MAX_REFITS:]]):
        frames, trial_frames = donning.frames, donning.trial_frames
        stages[f"{DONNING}{i}"] = stored(thinned(frames, FRAMES_PER_CLASS) if i else frames)
        stages[f"{DONNING}{i}_health"] = donning.health
        if trial_frames is not None:
            trial_frames = thinned(trial_frames, FRAMES_PER_PHASE) if i else trial_frames
            stages[f"{DONNING}{i}_{TRIAL_FRAMES}"] = stored(trial_frames, np.float32)
    return stages


def log_levels(table: Table) -> Floats:
    return np.log(table.levels + LEVEL_FLOOR)


def class_means(values: Floats, table: Table, labels: Ints) -> Floats:
    rows = [table.real & (table.classes == label) for label in labels]
    return np.array([values[own].mean(axis=0) for own in rows])


def shared_classes(old: Table, new: Table) -> Ints:
    return np.intersect1d(old.classes[old.real], new.classes[new.real])


def poses(header: Header) -> tuple[Ints, Ints]:
    """For each way in which the electrodes can sit: where each feature and level comes from."""
    channels = len(header.channels)
    terms = feature_terms(header)
    if not header.is_ring:
        return np.arange(sum(map(len, terms)))[None], np.arange(channels)[None]
    features, levels = ring.rolls(terms, channels), ring.level_rolls(channels)
    return features.reshape(2 * channels, -1), levels.reshape(2 * channels, -1)


def posed(table: Table, features: Ints, levels: Ints) -> Table:
    return replace(table, features=table.features[:, features], levels=table.levels[:, levels])


def find_pose(old: Table, new: Table, level_poses: Ints, alive: Ints) -> int:
    """The one that best lays the old pattern of levels on the new."""
    labels = shared_classes(old, new)
    if not labels.size:
        return 0
    before, after = (class_means(log_levels(table), table, labels) for table in (old, new))
    misfits = [(after - before[:, pose])[:, alive].var(axis=1).sum() for pose in level_poses]
    return int(np.argmin(misfits))


def moved(header: Header, old: Donning, new: Table, own_share: float) -> Donning:
    """The old frames, as far towards the new as their few trials can be trusted.

    The gap between the two has four parts: the motions' common level, their common pattern, each
    one's own pattern, and rest. A class that the new frames leave out moves with the others.
    """
    labels = shared_classes(old.frames, new)
    if not labels.size:
        return old
    columns = drifting_columns(header)
    levels = slice(len(columns), None)
    rest = len(header.motions)

    def values(table: Table) -> Floats:
        return np.hstack([table.features[:, columns], log_levels(table)])

    def trusted(gap: Floats, usual: float) -> Floats:
        """A gap far beyond the usual counts whole, and so does any with an `own_share` of 1."""
        chance = (1 - own_share) * usual**2 + 1e-12
        return gap * -np.expm1(-np.mean(gap[levels] ** 2) / chance)

    before = values(old.frames)
    gaps = class_means(values(new), new, labels) - class_means(before, old.frames, labels)
    shifts = np.tile(gaps.mean(axis=0), (rest + 1, 1))
    if (moving := labels < rest).any():
        louder = gaps[moving, levels].mean(axis=1, keepdims=True) * _slope(
            before, old.frames, levels
        )
        patterns = gaps[moving] - louder
        common = patterns.mean(axis=0)
        shifts[:] = trusted(louder.mean(axis=0), USUAL_EFFORT) + common
        own = patterns - common + own_share * (louder - louder.mean(axis=0))
        for label, gap in zip(labels[moving], own, strict=True):
            # A wide gap gains weight with each further trial. To close narrow ones did harm.
            repeats = len(np.unique(new.repetitions[new.classes == label])) - 1
            weight = own_share * (1 + repeats * (np.std(gap[levels]) / WIDE_GAP) ** 4)
            shifts[label] += gap * weight / (weight + 1 - own_share)
    if labels[-1] == rest:
        shifts[rest] = trusted(gaps[-1], USUAL_REST)

    def move(table: Table) -> Table:
        near_rest = np.isin(table.phases, (Phase.PRE_ONSET, Phase.RECOVERY))
        own = shifts[np.where(near_rest, rest, table.classes)]
        features = table.features.copy()
        features[:, columns] += own[:, : len(columns)]
        return replace(table, features=features, levels=table.levels * np.exp(own[:, levels]))

    return old.changed(move)


def _slope(values: Floats, table: Table, levels: slice) -> Floats:
    """How each value changes with the mean log level, within a class."""
    labels, places = np.unique(table.classes, return_inverse=True)
    centred = values - np.array([values[table.classes == c].mean(axis=0) for c in labels])[places]
    loudness = centred[:, levels].mean(axis=1)
    return np.asarray(loudness @ centred / (loudness @ loudness + 1e-12))
