"""Refitting a model from a short new recording, which is added to its calibration.

A second of each motion is too little to learn its shape from, but enough to say where it has
gone. So the frames of earlier donnings are moved there, and the model is fitted to them all.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from controller.arrays import Ints
from controller.decoding.classifiers.direct import Direct
from controller.decoding.history import extended
from controller.decoding.model import DONNING, TRIAL_FRAMES, Header, Model, Stages
from controller.decoding.stage import Learned
from controller.errors import InputError, blaming, suggest
from controller.recordings.stream import Recording
from controller.training import masking
from controller.training.donnings import (
    Donning,
    class_means,
    find_pose,
    log_levels,
    moved,
    posed,
    poses,
    recall_donnings,
    shared_classes,
    store_donnings,
)
from controller.training.frames import Table, tabulate
from controller.training.levels import fit_health
from controller.training.scoring import fit_scoring, make_training_set, projected, scored_frames
from controller.training.sites import with_only
from controller.training.trainer import fit_around_scoring, fit_deciding, past_gate
from controller.training.trial_frames import tabulate_trials

DEFAULT_SHARE = 0.25
EARLIER_SHARE = 0.3  # the most that all earlier refits weigh together, against the calibration
NEW_DAY_GAP = 0.15  # in log level, between a class on two days once their gains are matched


def adapt(model: Model, recording: Recording, share: float) -> Model:
    """A new model in which the recording makes up about `share` of each class that it covers."""
    with blaming(recording.name):
        return with_donning(model, read_donning(model, recording), share)


def read_donning(model: Model, recording: Recording) -> Donning:
    """The recording's frames, with guesses in place of any electrode that is dead in it."""
    header = model.header
    header.require_refittable()
    if isinstance(header.settings.classifier, Direct):  # which training leaves out too
        recording = with_only(recording, header.motions)
    for label in {s.label for s in recording.segments if s.label} - set(model.labels):
        raise InputError(
            f"the model has no motion {label}; train a new one to add it, "
            f"or {suggest(label, header.names)}"
        )
    frames = tabulate(model, recording)
    if not len(frames):
        raise InputError("has no labelled stretch as long as a frame; label it or record more")
    health = fit_health(header, recording, frames)
    trial_frames = tabulate_trials(model, recording) if header.settings.contraction else None
    new = Donning(past_gate(model, recording, frames), trial_frames, health)
    calibration = recall_donnings(model)[0]
    if not header.has_rest:
        return new
    rest_levels = calibration.health.take("rest_levels", 2, len(header.channels))
    dead = masking.dead_in_refit(header, rest_levels, frames)
    if not dead.size:
        return new
    if len(dead) == len(header.channels) or header.settings.gate:
        raise InputError("an electrode picks up no muscle; check the leads and their contact")
    for name, values in health.items():
        values[..., dead] = calibration.health[name][..., dead]
    health["dead"] = dead
    return new.changed(partial(masking.filled_in, header, _mask(header, calibration, new)))


def with_donning(model: Model, new: Donning, share: float) -> Model:
    new.health["share"] = np.array(share)
    refitted = _fit(model, [*recall_donnings(model), new], _extended(model, new.frames))
    return replace(refitted, history=extended(model.history, "refit"))


def without_last_refit(model: Model) -> Model | None:
    """None if it has had no refit."""
    donnings = recall_donnings(model)
    if not donnings[1:]:
        return None
    return replace(_fit(model, donnings[:-1], None), history=model.history[:-1])


def _fit(model: Model, donnings: list[Donning], classifier: Learned | None) -> Model:
    header = model.header
    calibration, newest = donnings[0], donnings[-1]
    dropped = (DONNING, TRIAL_FRAMES, "mask")
    stages = Stages({k: v for k, v in model.stages.items() if not k.startswith(dropped)})
    stages.update(store_donnings(donnings))
    stages["health"] = _health(calibration.health, newest.health)
    if "dead" in newest.health:
        stages["mask"] = _mask(header, calibration, newest)
    pooled = _pooled(header, donnings, header.settings.training.refit_shift)
    if classifier:
        stages["classifier"] = classifier
    else:
        stages.update(fit_scoring(header, scored_frames(header, pooled.frames)))
    # A threshold on frames that were moved class by class would find the new ones too familiar.
    tested = pooled if header.settings.contraction else _pooled(header, donnings, 0.0)
    stages.update(fit_deciding(header, tested.frames, tested.trial_frames))
    first_day = pooled.frames[pooled.frames.repetitions <= calibration.frames.repetitions.max()]
    stages.update(fit_around_scoring(header, pooled.frames, first_day))
    return Model(header, stages)


def _extended(model: Model, new: Table) -> Learned | None:
    """The classifier with the new frames added, if it can take them and its own are still good."""
    header = model.header
    if header.is_ring:
        return None
    examples = make_training_set(header, scored_frames(header, new))
    examples = projected(header, model.stages["projection"], examples)
    return header.settings.classifier.extend(model.stages["classifier"], examples)


def _alive(donning: Donning) -> Ints:
    return np.setdiff1d(np.arange(donning.frames.levels.shape[1]), donning.health.get("dead", []))


def _mask(header: Header, calibration: Donning, new: Donning) -> Learned:
    features, levels = poses(header)
    pose = find_pose(calibration.frames, new.frames, levels, _alive(new))
    known = posed(calibration.frames, features[pose], levels[pose])
    if header.is_ring:  # which may turn on, while the same electrode stays dead
        turns = (1, len(header.channels) - 1)
        known = Table.joined([known, *(posed(known, features[t], levels[t]) for t in turns)])
    return masking.fit_mask(header, known, new.health["dead"], calibration.health["rest_levels"])


def _health(calibration: Learned, newest: Learned) -> Learned:
    floors = np.minimum(calibration["floors"], newest["floors"])
    both = calibration | newest
    return Learned({key: both[key] for key in both.keys() & {"rest_levels"}}, floors=floors)


def _pooled(header: Header, donnings: list[Donning], own_share: float) -> Donning:
    """All donnings' frames, as they would be in the newest."""
    *older, newest = donnings
    if not older:
        return newest
    features, levels = poses(header)
    placed = []
    for old in older:
        pose = find_pose(old.frames, newest.frames, levels, _alive(newest))
        old = old.changed(partial(posed, features=features[pose], levels=levels[pose]))
        placed.append(moved(header, old, newest.frames, own_share))
    share = newest.health.number("share")
    earlier = [_novelty(refit.frames, newest.frames) for refit in placed[1:]]
    factors = [*(EARLIER_SHARE * np.array(earlier) / max(sum(earlier), 2)), share / (1 - share)]
    frames = _blend([s.frames for s in (*placed, newest)], factors)
    trial_frames = [s.trial_frames for s in (*placed, newest) if s.trial_frames is not None]
    return Donning(frames, _blend(trial_frames, factors) if trial_frames else None, newest.health)


def _novelty(old: Table, new: Table) -> float:
    """From 0 for trials like the new ones to 1 for another day's: refitting twice counts once."""
    labels = shared_classes(old, new)
    if not labels.size:
        return 1.0
    before, after = (class_means(log_levels(table), table, labels) for table in (old, new))
    return min(float(np.std(after - before)) / NEW_DAY_GAP, 1.0)


def _blend(tables: list[Table], factors: list[float]) -> Table:
    """All of the calibration's frames, and each refit's thinned or repeated to its factor."""
    calibration, *refits = tables
    parts = [calibration]
    parts += [_resized(t, calibration, f) for t, f in zip(refits, factors, strict=True) if f > 0.01]
    first = calibration.repetitions.max() + 1
    parts[1:] = [
        replace(part, repetitions=np.full(len(part), first + i)) for i, part in enumerate(parts[1:])
    ]
    return Table.joined(parts)


def _resized(table: Table, like: Table, factor: float) -> Table:
    """With `factor` times as many frames of each class and phase as `like` has."""
    picks = []
    for group in np.unique(table.groups):
        rows = np.flatnonzero(table.groups == group)
        count = max(round(np.sum(like.groups == group) * factor), 1)
        picks.append(rows[np.arange(count) * len(rows) // count])
    return table[np.concatenate(picks)]
