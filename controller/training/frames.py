"""Training frames: cut from a recording by the decoder's own filter and feature kernels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from controller.arrays import Floats, Ints, Mask
from controller.decoding.chain import bind_features, feature_sizes, make_framer
from controller.decoding.framing import Filter, Framer, count_samples
from controller.decoding.model import Header, Model, Stages
from controller.decoding.stage import Frames, Learned
from controller.errors import InputError, option
from controller.kernels import filters
from controller.kernels.contraction import CHANGES, PHASES, Phase
from controller.recordings.stream import Recording
from controller.training.mains import TOP_SHARE, without_mains

AMPLE_VALUES, MAX_TABLE_VALUES = 10_000_000, 100_000_000
HARDER_EVERY = 3  # frames of motion, for one that is also taught stronger
UNKNOWN_RISE = -1.0  # as stored for frames from format 3; a real one is 0 to 1
_PASS = [1.0, 0.0, 0.0, 1.0, 0.0, 0.0]


@dataclass(frozen=True)
class Table:
    """A row for each training frame."""

    features: Floats
    classes: Ints
    repetitions: Ints
    levels: Floats  # each channel's RMS
    real: Mask  # as recorded: not made stronger or weaker
    phases: Ints  # of a contraction; HOLD for rest, and where only holds are kept
    changes: Floats  # of level: a column for the jump and one for the rise. 0 for holds alone

    @classmethod
    def of_holds(
        cls, features: Floats, classes: Ints, repetitions: Ints, levels: Floats, real: Mask
    ) -> Table:
        count = len(classes)
        phases = np.full(count, Phase.HOLD.value)
        return cls(features, classes, repetitions, levels, real, phases, np.zeros((count, CHANGES)))

    @property
    def groups(self) -> Ints:
        """A number for each phase of each class."""
        return PHASES * self.classes + self.phases

    def __len__(self) -> int:
        return len(self.classes)

    def __getitem__(self, rows: Mask | Ints) -> Table:
        return Table(*(column[rows] for column in vars(self).values()))

    @classmethod
    def joined(cls, tables: Iterable[Table]) -> Table:
        columns = zip(*(vars(table).values() for table in tables), strict=True)
        return cls(*map(np.concatenate, columns))


def design_filter(settings: Filter, rate_hz: float) -> Floats:
    """Second-order sections. A low-pass or notch too near half the rate is left out."""
    top_hz = TOP_SHARE * rate_hz
    if settings.highpass_hz and settings.highpass_hz >= top_hz:
        raise InputError(
            f"filter.highpass_hz is {settings.highpass_hz:g}, too high for {rate_hz:g} Hz; lower it"
        )
    bands = ((settings.highpass_hz, "highpass"), (settings.lowpass_hz, "lowpass"))
    sections = [
        signal.butter(2, hz, kind, fs=rate_hz, output="sos")[0]
        for hz, kind in bands
        if hz and hz < top_hz
    ]
    sections += [
        np.concatenate(signal.iirnotch(hz, settings.notch_q, fs=rate_hz))
        for hz in settings.notch_hz
        if hz < top_hz
    ]
    return np.array(sections + [_PASS] * (filters.SECTIONS - len(sections)))


def fit_filter(header: Header, recording: Recording) -> Learned:
    """The filter, with a gain that brings the training frames to unit RMS, whatever the units."""
    sos = design_filter(header.settings.filter, header.rate_hz)
    plain = Model(header, Stages(filter=Learned(sos=sos)))
    framer = make_framer(plain, header.length)
    powers = [np.mean(framer.frame**2) for _ in cut_frames(header, recording, framer)]
    if powers and not 0 < np.mean(powers) < np.inf:
        raise InputError(
            f"the signal is constant or out of range; check the file and {option('channels')}"
        )
    scale = np.sqrt(np.mean(powers)) if powers else 1.0
    sos[0, :3] /= scale
    return Learned(sos=sos, scale=np.array(scale))


def training_framer(model: Model, recording: Recording) -> Framer:
    """Frames that overlap say much the same, so those of a long recording overlap less."""
    header = model.header
    if step_ms := header.settings.training.step_ms:
        step = count_samples(step_ms, header.rate_hz)
    else:
        samples = sum(len(segment.samples) for segment in recording.segments)
        step = max(header.step, samples * sum(feature_sizes(header)) // AMPLE_VALUES)
    return make_framer(model, min(step, header.length))


def cut_frames(
    header: Header, recording: Recording, framer: Framer, names: Sequence[str] = ()
) -> Iterator[tuple[int, int]]:
    """Fill `framer.frame` with each frame that lies in one labelled segment.

    Yields its class, among `names` or else the model's, and its repetition. The filter runs on
    across segments, as it does in use.
    """
    names = names or header.names
    trim = round(header.settings.training.trim_ms * header.rate_hz / 1000)
    for segment in recording.segments:
        samples = without_mains(segment.samples, header.settings.filter.notch_hz, header.rate_hz)
        framer.due = framer.length
        start = 0
        while start < len(samples):
            count = min(framer.due, len(samples) - start)
            complete = framer.take(samples, start, count)
            start += count
            inside = framer.length + trim <= start <= len(samples) - trim
            if complete and inside and (segment.label or "") in names:
                yield names.index(segment.label or ""), segment.repetition


def frames_of(model: Model, recording: Recording) -> Frames:
    def each_frame() -> Iterator[tuple[Floats, int]]:
        framer = training_framer(model, recording)
        for label, _ in cut_frames(model.header, recording, framer):
            yield framer.frame, label

    return each_frame


def tabulate(model: Model, recording: Recording, names: Sequence[str] = ()) -> Table:
    """Every frame, and some again at `training.harder` unless the classes are given `names`."""
    header = model.header
    framer = training_framer(model, recording)
    harder = None if names else header.settings.training.harder
    room = sum(
        max(len(s.samples) - framer.length, -1) // framer.step + 1 for s in recording.segments
    )
    width = sum(feature_sizes(header))
    if room * width > MAX_TABLE_VALUES:
        raise InputError(
            f"{room} frames of {width} features pass the limit of {MAX_TABLE_VALUES:,} values; "
            f"raise training.step_ms or select fewer {option('repetitions')}"
        )
    if harder:
        room += room // HARDER_EVERY + 1
    frame = np.zeros_like(framer.frame)
    steps, vector = bind_features(model, frame)
    features = np.empty((room, width))
    levels = np.empty((room, len(frame)))
    tags: list[tuple[int, int, bool]] = []
    for i, (label, repetition) in enumerate(cut_frames(header, recording, framer, names)):
        again = harder and i % HARDER_EVERY == 0 and header.names[label] in header.gestures
        for gain in (1.0, harder) if harder and again else (1.0,):
            np.multiply(framer.frame, gain, out=frame)
            for step in steps:
                step()
            features[len(tags)] = vector
            levels[len(tags)] = gain * framer.levels
            tags.append((label, repetition, gain == 1))
    classes, repetitions, real = np.array(tags, np.int64).reshape(-1, 3).T
    count = len(tags)
    return Table.of_holds(features[:count], classes, repetitions, levels[:count], real == 1)
