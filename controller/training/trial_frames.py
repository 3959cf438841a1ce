"""Training frames for every phase of a contraction, from rest to rest.

A trial that was recorded whole has them. Any hold also gives them when it is faded into real rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from controller.arrays import Floats, Ints, Mask
from controller.decoding import contraction as edges
from controller.decoding.chain import bind_features, make_framer
from controller.decoding.model import Model
from controller.kernels.contraction import CHANGES, Phase, measure_changes
from controller.labels import REST
from controller.recordings.stream import Recording, Segment
from controller.training.augmentation import AROUND_S, Augmenter, TrialSignal
from controller.training.frames import Table
from controller.training.mains import without_mains

MAX_TRIALS, MAX_STEADY_FRAMES = 8, 100  # for each motion and each trial; more add only time
AROUND = -1  # in place of a phase


def whole_trials(recording: Recording) -> Iterator[TrialSignal]:
    """Each labelled segment, with the margins that join a motion to rest."""
    segments = recording.segments
    around = round(AROUND_S * recording.rate_hz)

    def leads_to_rest(margin: int, rest: int) -> bool:
        inside = 0 <= rest < len(segments)
        return inside and not segments[margin].label and segments[rest].label == REST

    for i, segment in enumerate(segments):
        if not segment.label:
            continue
        trial = TrialSignal(segment.samples, segment.label, segment.repetition)
        if segment.label != REST and leads_to_rest(i - 1, i - 2):
            lead = _joined(segments[i - 2 : i])[-around:]
            trial = replace(trial, samples=np.vstack([lead, trial.samples]), onset=len(lead))
        if segment.label != REST and leads_to_rest(i + 1, i + 2):
            samples = np.vstack([trial.samples, _joined(segments[i + 1 : i + 3])[:around]])
            trial = replace(trial, samples=samples, release=len(trial.samples))
        yield trial


def _joined(segments: list[Segment]) -> Floats:
    return np.vstack([segment.samples for segment in segments])


def tabulate_trials(model: Model, recording: Recording) -> Table:
    header = model.header
    notches = header.settings.filter.notch_hz
    by_label: dict[str, list[TrialSignal]] = {}
    for trial in whole_trials(recording):
        if len(trial.samples) >= header.length:
            by_label.setdefault(trial.label, []).append(trial)
    trials = [
        replace(trial, samples=without_mains(trial.samples, notches, header.rate_hz))
        for label, own in by_label.items()
        for trial in _some(own, MAX_TRIALS * (len(by_label) if label == REST else 1))
    ]
    augmenter = Augmenter(model, [trial.samples for trial in trials if trial.label == REST])
    motions = [trial for trial in trials if trial.label != REST]
    made = [each for trial in motions for each in augmenter.vary(trial)]
    made += [each for trial in motions for each in augmenter.join(trial, motions)]
    cutter = _Cutter(model)
    return Table.joined(map(cutter.cut, [*trials, *made]))


def _some(trials: list[TrialSignal], most: int) -> list[TrialSignal]:
    return [trials[i] for i in np.unique(np.linspace(0, len(trials) - 1, most, dtype=int))]


class _Cutter:
    """Cuts trials into frames with the decoder's own kernels."""

    def __init__(self, model: Model) -> None:
        self._header = model.header
        self._framer = make_framer(model)
        self._steps, self._vector = bind_features(model, self._framer.frame)

    def cut(self, trial: TrialSignal) -> Table:
        header = self._header
        framer = self._framer
        samples = np.ascontiguousarray(trial.samples, np.float64)
        ends = np.arange(header.length, len(samples) + 1, header.step)
        phases = phases_at(ends, trial, header.rate_hz)
        wanted = _thinned(phases) & ((phases != AROUND) | trial.real) & (ends >= trial.first)
        features = np.empty((wanted.sum(), len(self._vector)))
        levels = np.empty((len(ends), len(framer.levels)))
        changes = np.empty((len(ends), CHANGES))
        past = np.full(1 + len(framer.levels), np.nan)
        framer.reset()
        for i, (end, row) in enumerate(zip(ends.tolist(), np.cumsum(wanted) - 1, strict=True)):
            framer.take(samples, end - framer.due, framer.due)
            levels[i] = framer.levels
            measure_changes(framer.levels, header.step_s, past, changes[i])
            if wanted[i]:
                for step in self._steps:
                    step()
                features[row] = self._vector
        resting = phases[wanted] == AROUND
        return Table(
            features,
            np.where(resting, len(header.motions), header.names.index(trial.label)),
            np.full(len(features), trial.repetition),
            levels[wanted],
            np.full(len(features), trial.real),
            np.where(resting, Phase.HOLD.value, phases[wanted]),
            changes[wanted],
        )


def phases_at(ends: Ints, trial: TrialSignal, rate_hz: float) -> Ints:
    """The phase of each frame, by its last sample. AROUND is the rest before and after."""
    since_onset = (ends - trial.onset) / rate_hz
    since_release = (ends - trial.release) / rate_hz
    choices = {
        AROUND: (since_onset < edges.PRE_ONSET_FROM_S) | (since_release > edges.RECOVERY_UNTIL_S),
        Phase.PRE_ONSET.value: since_onset < edges.ONSET_FROM_S,
        Phase.RECOVERY.value: since_release > 0,
        Phase.ONSET.value: since_onset < edges.HOLD_FROM_S,
        Phase.RELEASE.value: since_release > edges.RELEASE_FROM_S,
    }
    return np.select(list(choices.values()), list(choices), Phase.HOLD.value)


def _thinned(phases: Ints) -> Mask:
    steady = phases == Phase.HOLD
    return ~steady | (np.cumsum(steady) % (steady.sum() // MAX_STEADY_FRAMES + 1) == 0)
