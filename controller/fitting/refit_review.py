"""Learning from a refit's trials, and the checks that they must pass first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.errors import InputError
from controller.fitting.progress import NO_MOTION, UNKNOWN, Progress, Score, Trial, describe_doubts
from controller.fitting.trial_scores import (
    Found,
    as_recording,
    find_contraction,
    least_contrast,
    score_trials,
)
from controller.labels import REST, is_opposed, parts
from controller.recordings.stream import Recording
from controller.training import adaptation
from controller.training.donnings import Donning, class_means
from controller.training.frames import Table
from controller.training.memory import recall
from controller.training.refit_check import doubtful_trials
from controller.training.scoring import score, scored_frames
from controller.wording import spoken_channels

MIN_RECALL = 0.5  # of a trial's frames, by the model that has just learned from them
SHARE_PER_TRIAL = 0.075  # with three, 0.4 did better than 0.25 on half of the public subjects


def review(old: Model, progress: Progress, trials: Sequence[Trial], info: BoardInfo) -> Progress:
    """Score a round of trials, and only then learn from those that pass the checks."""
    rest = [trial for trial in (*progress.trials, *trials) if trial.label == REST][-1:]
    if not rest:
        return replace(progress, missed=(REST,))
    fresh = [own for trial in trials if (own := find_contraction(old, trial, rest[0]))]
    asked = [trial.label for trial in trials]
    missed = [label for label in asked if label not in _labels(fresh)]
    if missed and not set(_labels(fresh)) - {REST}:
        return replace(progress, no_motion=True, is_clean=False)

    before = score_trials(old, progress.trials, fresh, info)
    # A practice is no test of what was learned.
    tested = None if any(trial.from_practice for trial in trials) else progress.model
    after = score_trials(tested, progress.trials, fresh, info) if tested else {}
    progress = _without_failed_practice(replace(progress, proven=tested), after)
    known = [own for trial in progress.trials if (own := find_contraction(old, trial, rest[0]))]
    doubted = _doubts(old, [*known, *fresh], before)
    fresh = [own for own in fresh if own.trial.label not in doubted]
    usable = _labels(fresh)
    progress = replace(
        progress,
        trials=(*progress.trials, *(own.trial for own in fresh)),
        before=progress.before
        | {k: progress.before.get(k, before[k]).averaged(before[k]) for k in usable},
        after=progress.after | {label: after[label] for label in usable if label in after},
        missed=(*(label for label in progress.missed if label not in asked), *missed),
        doubted={k: seen for k, seen in progress.doubted.items() if k not in asked} | doubted,
        no_motion=False,
        is_clean=progress.is_clean and not (missed or doubted),
    )
    is_weak = not all(own.is_good for own in progress.before.values())
    if fresh and (is_weak or progress.model) and REST in _labels([*known, *fresh]):
        progress = _learn(old, progress, [*known, *fresh])
    if after and all(after[label].is_good for label in usable):
        return replace(progress, proven=progress.model)
    return progress


def _labels(found: Sequence[Found]) -> list[str]:
    return [own.trial.label for own in found]


def _without_failed_practice(progress: Progress, scores: dict[str, Score]) -> Progress:
    """Where a prompted motion is weak, its trials from practice may have been of another."""
    weak = [label for label, own in scores.items() if not own.is_good]
    kept = tuple(t for t in progress.trials if not (t.from_practice and t.label in weak))
    if len(kept) == len(progress.trials):
        return progress
    return replace(progress, trials=kept, proven=None)


def _doubts(old: Model, found: Sequence[Found], scores: dict[str, Score]) -> dict[str, str]:
    """Which of the scored trials may not be what was asked for, and what each looks like.

    One that the old model follows is trusted, however unusual it looks.
    """
    weak = [label for label, own in scores.items() if not own.is_good]
    if not weak:
        return {}
    newest = list({own.trial.label: own for own in found}.values())
    donning = adaptation.read_donning(old, as_recording(newest, old.rate_hz))
    seen_as = _named(old, doubtful_trials(old.header, recall(old), donning.frames))
    # Either of two that are alike may be the wrong one.
    seen_as = {seen: label for label, seen in seen_as.items() if seen != REST} | seen_as
    # To learn a joint's two directions the wrong way round is the worst that a refit can do.
    for label in weak:
        if (nearest := scores[label].nearest) and is_opposed(f"{label}+{nearest}"):
            seen_as[label] = nearest
    doubted = {label: seen_as[label] for label in weak if label in seen_as}
    # So where one direction is in doubt, the other must at least look like itself.
    for label in weak:
        is_partner = any(is_opposed(f"{label}+{other}") for other in doubted if other != label)
        if is_partner and (nearest := scores[label].nearest) != label:
            doubted.setdefault(label, nearest or UNKNOWN)
    return doubted


def _learn(old: Model, progress: Progress, found: Sequence[Found]) -> Progress:
    """A model that cannot even tell its own trials apart is not taken, and nor are those."""
    donning = adaptation.read_donning(old, as_recording(found, old.rate_hz))
    extra_trials = len(found) / len(set(_labels(found))) - 1
    share = adaptation.DEFAULT_SHARE + SHARE_PER_TRIAL * extra_trials
    model = adaptation.with_donning(old, donning, share)
    if unlearned := _named(old, _unlearned(model, donning.frames)):
        kept = tuple(trial for trial in progress.trials if trial.label not in unlearned)
        return replace(progress, trials=kept, doubted=progress.doubted | unlearned, is_clean=False)
    return replace(progress, model=model, remarks=tuple(_remarks(old, donning)))


def refit(
    model: Model, recording: Recording, share: float = adaptation.DEFAULT_SHARE
) -> tuple[Model, list[str]]:
    """From a labelled recording, with what to tell the wearer. Raises if it fails its checks."""
    donning = adaptation.read_donning(model, recording)
    if _has_no_motion(model, donning.frames):
        raise InputError(NO_MOTION)
    doubtful = doubtful_trials(model.header, recall(model), donning.frames)
    if not doubtful:
        refitted = adaptation.with_donning(model, donning, share)
        doubtful = _unlearned(refitted, donning.frames)
    if doubtful:
        findings = "; ".join(describe_doubts(_named(model, doubtful)))
        raise InputError(f"The refit failed its check: {findings}. Try again, or calibrate anew")
    return refitted, _remarks(model, donning)


def _has_no_motion(model: Model, frames: Table) -> bool:
    labels = np.unique(frames.classes)
    if len(labels) < 2 or labels[-1] != len(model.header.motions):
        return False
    *motions, rest = class_means(frames.levels, frames, labels)
    least = [least_contrast(model, model.header.names[label]) for label in labels[:-1]]
    return bool((np.array(motions) <= np.outer(least, rest)).all())


def _named(model: Model, doubtful: dict[int, int | None]) -> dict[str, str]:
    names = model.header.names
    return {
        names[meant]: UNKNOWN if seen is None else names[seen] for meant, seen in doubtful.items()
    }


def _remarks(model: Model, donning: Donning) -> list[str]:
    dead = [model.header.channel_names[c] for c in donning.health.get("dead", [])]
    remark = f"No muscle signal came from {spoken_channels(dead)}, so the arm does without for now."
    return [remark] if dead else []


def _unlearned(model: Model, frames: Table) -> dict[int, int | None]:
    """The trials that the model mostly takes for something else, and for what."""
    names = model.header.names
    frames = scored_frames(model.header, frames[frames.real])
    decided = score(model.header, model.stages, frames.features).argmax(axis=1)
    unlearned: dict[int, int | None] = {}
    for label in np.unique(frames.classes):
        own = decided[frames.classes == label]
        wrong = [other for other in own if not parts(names[label]) <= parts(names[other])]
        if len(wrong) > (1 - MIN_RECALL) * len(own):
            unlearned[int(label)] = int(np.bincount(wrong).argmax())
    return unlearned
