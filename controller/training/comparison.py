"""Cross-validation over whole repetitions."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Ints, Mask
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import Settings
from controller.errors import InputError
from controller.recordings.stream import Recording
from controller.training.evaluation import Trace, confusion, mean_figures, metrics, play
from controller.training.folds import deal
from controller.training.trainer import describe, train


@dataclass(frozen=True)
class Validation:
    """Means over held-out repetitions, with the meanings that they have in `Evaluation`."""

    accuracy: float
    useful: float | None
    wrong: float | None
    response_ms: float | None


@dataclass(frozen=True)
class Outcome:
    """Means over the folds; the model, recording and trace are the last fold's."""

    metrics: dict[str, float | None]
    confusion: Ints
    recalls: dict[tuple[str, int], float]  # for each label and repetition
    decision_us: float
    size_kb: float
    model: Model
    held_out: Recording
    trace: Trace

    @property
    def accuracy(self) -> float:
        return self.metrics["accuracy"] or 0.0

    @property
    def validation(self) -> Validation:
        figures = self.metrics
        return Validation(
            self.accuracy, figures["useful"], figures["wrong"], figures["response_ms"]
        )


def split(recording: Recording) -> list[tuple[Recording, Recording]]:
    """A training and a test recording for each fold."""
    segments = recording.segments
    labelled = np.array([bool(segment.label) for segment in segments])
    labels = np.array([segment.label or "" for segment in segments])[labelled]
    folds = deal(labels, np.array([segment.repetition for segment in segments])[labelled])
    if (folds < 0).any():
        raise InputError(
            f"{recording.name}: {labels[folds.argmin()]} has only one repetition, and "
            "cross-validation holds whole ones out; record at least two"
        )

    def part(chosen: Mask) -> Recording:
        keep = labelled.copy()
        keep[labelled] = chosen
        keep[1:-1] |= ~labelled[1:-1] & keep[:-2] & keep[2:]  # the margins of whole trials
        return replace(recording, segments=[segments[i] for i in np.flatnonzero(keep)])

    return [(part(folds != fold), part(folds == fold)) for fold in np.unique(folds)]


def cross_validate(
    recording: Recording,
    settings: Settings,
    channels: tuple[int, ...] | None = None,
) -> Outcome:
    describe(recording, settings, channels)  # its complaints are clearer than those of a fold
    traces = []
    recalls = dict[tuple[str, int], float]()
    for training, held_out in split(recording):
        model = train(training, settings, channels, warn=False)
        traces.append(play(Decoder(model), held_out.blocks()))
        recalls |= _recalls(traces[-1], held_out)
    means = mean_figures([metrics(trace) for trace in traces])
    counts = np.sum([confusion(trace) for trace in traces], axis=0)
    return Outcome(
        means,
        counts,
        recalls,
        decision_us(model, held_out),
        size_kb(model),
        model,
        held_out,
        traces[-1],
    )


def _recalls(trace: Trace, recording: Recording) -> dict[tuple[str, int], float]:
    recalls = {}
    trials = [(s.label or "", s.repetition) for s in recording.segments]
    for trial in dict.fromkeys(trials):
        frames = trace.inside & np.array([other == trial for other in trials])[trace.segment]
        if frames.any():
            recalls[trial] = float(np.mean(trace.raw[frames] == trace.truth[frames]))
    return recalls


def decision_us(model: Model, recording: Recording) -> float:
    """The median time of one `push` that brings one step of samples."""
    decoder = Decoder(model)
    step = model.header.step
    times = []
    samples = np.concatenate([s.samples[: 50 * step] for s in recording.segments[:20]])
    for start in range(0, len(samples), step):
        block = samples[start : start + step]
        began = time.perf_counter()
        decoder.push(block)
        times.append(time.perf_counter() - began)
    return 1e6 * float(np.median(times))


def size_kb(model: Model) -> float:
    """The arrays that decoding reads, without the frames kept for adapting and drawing."""
    arrays = (
        array
        for stage, learned in model.stages.items()
        for name, array in learned.items()
        if stage != "memory" and name != "references"
    )
    return sum(array.nbytes for array in arrays) / 1000
