"""From a labelled recording to a model."""

from __future__ import annotations

import numpy as np

from controller.compat import thresholds
from controller.decoding.chain import drifting_columns
from controller.decoding.classifiers.direct import Direct
from controller.decoding.drift import fit_drift
from controller.decoding.gate import measure_activity
from controller.decoding.history import extended
from controller.decoding.model import TRIAL_FRAMES, Header, Model, Stages
from controller.decoding.ring import fit_ring
from controller.decoding.settings import Settings
from controller.decoding.stage import Learned
from controller.errors import InputError, blaming, option
from controller.kernels.contraction import Phase
from controller.kernels.control import Score
from controller.labels import IGNORE, REST
from controller.recordings.stream import Recording
from controller.settings import schema
from controller.training import confidence
from controller.training.frames import Table, fit_filter, frames_of, tabulate, training_framer
from controller.training.levels import fit_efforts, fit_health
from controller.training.memory import remember, remember_trials
from controller.training.scoring import fit_scoring, scored_frames
from controller.training.sites import choose_sites, needed_part
from controller.training.states import fit_states
from controller.training.trial_frames import tabulate_trials

MAX_MOTIONS = schema.MAX_ITEMS
MIN_FRAMES = 2
USUAL_TEMPERATURE = 0.15  # of distances on real EMG, for presets that only display a confidence


def train(
    recording: Recording,
    settings: Settings,
    channels: tuple[int, ...] | None = None,
    warn: bool = True,
) -> Model:
    """Without `warn`, it says nothing of too few repetitions, as suits a fold."""
    with blaming(recording.name):
        recording = needed_part(recording, settings)
        header = describe(recording, settings, channels)
        if isinstance(settings.classifier, Direct):
            header = choose_sites(header, recording)
        history = extended((), "training")
        model = Model(header, Stages(filter=fit_filter(header, recording)), history)
        stages = model.stages
        frames = frames_of(model, recording)
        for i, stage in enumerate(settings.features):
            if learned := stage.fit(frames):
                stages[f"features{i}"] = learned
        table = tabulate(model, recording)
        _require_frames(header, table)
        if settings.gate:
            resting = table.classes[table.real] == len(header.motions)
            scale = stages["filter"].number("scale")
            stages["gate"] = settings.gate.fit(frames, resting, len(header.channels), scale)
        stages["health"] = fit_health(header, recording, table)
        if settings.rejection and settings.rejection.restless_rejection:
            step = training_framer(model, recording).step
            stages["steadiness"] = thresholds.fit_steadiness(header, table, step)
        if warn:
            confidence.warn_of_single_repetitions(header, table)
        table = past_gate(model, recording, table)
        trial_frames = tabulate_trials(model, recording) if settings.contraction else None
        if trial_frames is not None:
            stages[TRIAL_FRAMES] = remember_trials(trial_frames)
        stages.update(fit_scoring(header, scored_frames(header, table)))
        stages.update(fit_deciding(header, table, trial_frames))
        stages.update(fit_around_scoring(header, table, table))
    return model


def fit_deciding(header: Header, table: Table, trial_frames: Table | None) -> Stages:
    """The stages that weigh the classifier's scores. `table` is what that learned from."""
    if trial_frames is not None:
        scores = confidence.held_out_scores(header, scored_frames(header, table), trial_frames)
        logits = confidence.as_logits(header, scores)
        held = trial_frames.real & (trial_frames.phases == Phase.HOLD)
        held &= trial_frames.classes < header.scored_classes
        temperature = confidence.fit_temperature(logits[held], trial_frames.classes[held])
        return Stages(
            rejection=Learned(temperature=np.array(temperature)),
            contraction=fit_states(header, trial_frames, logits),
        )
    if confidence.holds_out(header):
        return thresholds.fit_frame_rules(header, table)
    by_distance = header.settings.classifier.score is Score.DISTANCE
    untested = Learned(
        temperature=np.array(USUAL_TEMPERATURE if by_distance else 1.0),
        min_confidence=np.array(0.0),
        min_scores=np.full(header.scored_classes, -np.inf),
    )
    return Stages(rejection=untested)


def fit_around_scoring(header: Header, table: Table, calibration: Table) -> Stages:
    """The stages before and after the classifier that need only the frames.

    The `calibration` sets the effort's scale, as a refit's brief trials are mostly overshoot.
    """
    stages = Stages(speed=fit_efforts(header, table, calibration), memory=remember(header, table))
    real = np.flatnonzero(table.real)
    if header.settings.follow_drift:
        stages["drift"] = fit_drift(table.features, table.classes, real, drifting_columns(header))
    if header.is_ring:
        if not (header.has_rest and header.gestures):
            raise InputError("following a ring needs rest and a motion; record both")
        meant = real[np.array(header.names)[table.classes[real]] != IGNORE]
        stages["ring"] = fit_ring(table.levels[meant], table.classes[meant])
    return stages


def describe(recording: Recording, settings: Settings, channels: tuple[int, ...] | None) -> Header:
    labels = dict.fromkeys(segment.label for segment in recording.segments if segment.label)
    motions = tuple(sorted(label for label in labels if label != REST))
    if not labels:
        raise InputError(
            f"has no labels; add a `label` column, or give a {option('pattern')} that finds them "
            "in file names"
        )
    if len(labels) < 2 or len(motions) > MAX_MOTIONS:
        raise InputError(
            f"training needs 2 to {MAX_MOTIONS} different labels, and there are {len(labels)}; "
            "check the label column"
        )
    used = channels or tuple(range(recording.channels))
    header = Header(settings, recording.rate_hz, recording.channels, used, motions, REST in labels)
    schema.parse(Header, schema.dump(header))  # so that no model is saved that cannot load
    return header


def past_gate(model: Model, recording: Recording, table: Table) -> Table:
    """Leave out frames of motion that the gate calls rest, as the classifier never sees them."""
    if model.header.settings.gate is None:
        return table
    learned = model.stages["gate"]
    activity = measure_activity(learned["predictor"], frames_of(model, recording))
    keep = (activity >= learned.number("threshold"))[np.cumsum(table.real) - 1]
    for label in np.unique(table.classes):
        own = table.classes == label
        if label == len(model.header.motions) or keep[own].sum() < MIN_FRAMES:
            keep[own] = True
    return table[keep]


def _require_frames(header: Header, table: Table) -> None:
    counts = np.bincount(table.classes[table.real], minlength=len(header.names))
    for label in range(len(header.motions) + header.has_rest):
        if counts[label] < MIN_FRAMES:
            frame = header.settings.frame
            trim_ms = header.settings.training.trim_ms
            raise InputError(
                f"{header.names[label]} gives {counts[label]} frames, too few to learn from; hold "
                f"it for longer than {2 * (frame.length_ms + trim_ms):g} ms at a time"
            )
