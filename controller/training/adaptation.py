"""Refitting a model from a short new recording, which is added to its calibration.

A second of each motion is too little to learn its shape from, but enough to say where it has
gone. So the frames of earlier sittings are moved there, and the model is fitted to them all.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from controller.arrays import Ints
from controller.decoding.classifiers.direct import Direct
from controller.decoding.history import extended
from controller.decoding.model import Header, Model, Stages
from controller.decoding.stage import Learned
from controller.errors import InputError, blaming, suggest
from controller.recordings.stream import Recording
from controller.training import masking
from controller.training.courses import tabulate_courses
from controller.training.frames import Table, tabulate
from controller.training.levels import fit_health
from controller.training.scoring import fit_scoring, make_lesson, projected, scored_frames
from controller.training.sites import with_only
from controller.training.sittings import (
    Sitting,
    class_means,
    find_pose,
    log_levels,
    moved,
    posed,
    poses,
    recall_sittings,
    shared_classes,
    store_sittings,
)
from controller.training.trainer import fit_around_scoring, fit_deciding, past_gate

DEFAULT_SHARE = 0.25
EARLIER_SHARE = 0.3  # the most that all earlier refits weigh together, against the calibration
NEW_DAY_GAP = 0.15  # in log level, between a class on two days once their gains are matched


def adapt(model: Model, recording: Recording, share: float) -> Model:
    """A new model in which the recording makes up about `share` of each class that it covers."""
    with blaming(recording.name):
        return with_sitting(model, read_sitting(model, recording), share)


def read_sitting(model: Model, recording: Recording) -> Sitting:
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
    courses = tabulate_courses(model, recording) if header.settings.contraction else None
    new = Sitting(past_gate(model, recording, frames), courses, health)
    calibration = recall_sittings(model)[0]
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


def with_sitting(model: Model, new: Sitting, share: float) -> Model:
    new.health["share"] = np.array(share)
    refitted = _fit(model, [*recall_sittings(model), new], _extended(model, new.frames))
    return replace(refitted, history=extended(model.history, "refit"))


def without_last_refit(model: Model) -> Model | None:
    """None if it has had no refit."""
    sittings = recall_sittings(model)
    if not sittings[1:]:
        return None
    return replace(_fit(model, sittings[:-1], None), history=model.history[:-1])


def _fit(model: Model, sittings: list[Sitting], classifier: Learned | None) -> Model:
    header = model.header
    calibration, newest = sittings[0], sittings[-1]
    dropped = ("sitting", "courses", "mask")
    stages = Stages({k: v for k, v in model.stages.items() if not k.startswith(dropped)})
    stages.update(store_sittings(sittings))
    stages["health"] = _health(calibration.health, newest.health)
    if "dead" in newest.health:
        stages["mask"] = _mask(header, calibration, newest)
    pooled = _pooled(header, sittings, header.settings.training.refit_shift)
    if classifier:
        stages["classifier"] = classifier
    else:
        stages.update(fit_scoring(header, scored_frames(header, pooled.frames)))
    # A threshold on frames that were moved class by class would find the new ones too familiar.
    tested = pooled if header.settings.contraction else _pooled(header, sittings, 0.0)
    stages.update(fit_deciding(header, tested.frames, tested.courses))
    first_day = pooled.frames[pooled.frames.repetitions <= calibration.frames.repetitions.max()]
    stages.update(fit_around_scoring(header, pooled.frames, first_day))
    return Model(header, stages)


def _extended(model: Model, new: Table) -> Learned | None:
    """The classifier with the new frames added, if it can take them and its own are still good."""
    header = model.header
    if header.is_ring:
        return None
    lesson = make_lesson(header, scored_frames(header, new))
    lesson = projected(header, model.stages["projection"], lesson)
    return header.settings.classifier.extend(model.stages["classifier"], lesson)


def _alive(sitting: Sitting) -> Ints:
    return np.setdiff1d(np.arange(sitting.frames.levels.shape[1]), sitting.health.get("dead", []))


def _mask(header: Header, calibration: Sitting, new: Sitting) -> Learned:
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


def _pooled(header: Header, sittings: list[Sitting], own_share: float) -> Sitting:
    """All sittings' frames, as they would be in the newest."""
    *older, newest = sittings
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
    courses = [s.courses for s in (*placed, newest) if s.courses is not None]
    return Sitting(frames, _blend(courses, factors) if courses else None, newest.health)


def _novelty(old: Table, new: Table) -> float:
    """From 0 for takes like the new ones to 1 for another day's: refitting twice counts once."""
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
