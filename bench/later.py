"""The public recordings that have a later donning. docs/results.md says where they are."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import loadmat

import myoctl
from bench import public
from controller.labels import REST
from controller.recordings.stream import Recording, Segment

MYO_HZ = 200
WRIST = ["wrist_flexion", "wrist_extension", "radial_deviation", "ulnar_deviation"]
SINGLES = [REST, *WRIST, "pronation", "supination", "hand_close"]


class Wearer(NamedTuple):
    training: Recording
    same: Recording  # other repetitions from that donning
    refit: Recording  # a second of each class, from the start of the later donning
    later: Recording  # other repetitions from the later donning


def _recording(rate_hz: float, segments: Iterable[Segment]) -> Recording:
    return Recording("a public recording", rate_hz, list(segments))


def _trimmed(segment: Segment, start: int, end: int | None) -> Segment:
    return replace(segment, samples=segment.samples[start:end])


def _a_second_of_each(recording: Recording, start: int) -> Recording:
    firsts: dict[str | None, Segment] = {}
    for segment in recording.segments:
        firsts.setdefault(segment.label, _trimmed(segment, start, start + int(recording.rate_hz)))
    return replace(recording, segments=list(firsts.values()))


def _holds(stream: Recording, repetitions: Container[int]) -> Iterator[Segment]:
    """Of a stream of motions and rests. A rest counts with the motion before it."""
    repetition = 0
    for segment in stream.segments:
        repetition = repetition if segment.label == REST else segment.repetition
        if repetition in repetitions:
            yield replace(segment, repetition=repetition)


def turned(data: Path) -> Iterator[Wearer]:
    names = dict(enumerate(["hand_close", "hand_open", REST, *WRIST[1::-1]]))

    def trials(*folders: Path, repetitions: range) -> Recording:
        return myoctl.read(
            *folders, rate_hz=MYO_HZ, repetitions=repetitions, labels=names, columns="1-8"
        )

    for folder in public.by_number(data / "turned", "subject*"):
        first, *others = (folder / f"trial_{n}" for n in (1, 2, 3, 4))
        yield Wearer(
            trials(folder / "training", repetitions=range(3)),
            trials(folder / "training", repetitions=range(3, 5)),
            _a_second_of_each(trials(first, repetitions=range(1)), 100),
            trials(*others, repetitions=range(2)),
        )


def redonned(data: Path) -> Iterator[Wearer]:
    def holds(folder: Path, repetitions: range) -> Recording:
        segments = []
        for c in range(1, 8):
            (path,) = folder.glob(f"{c}.txt*")
            names = {0: REST, c: SINGLES[c]}
            stream = myoctl.read(path, rate_hz=MYO_HZ, columns="1-8", label_column=9, labels=names)
            segments += [s for s in _holds(stream, repetitions) if s.label != REST or c in (1, 3)]
        segments.sort(key=lambda segment: segment.repetition)
        return _recording(MYO_HZ, (_trimmed(segment, 200, -100) for segment in segments))

    for first in public.by_number(data / "redonned", "*-1"):
        second = first.with_name(first.name[:-1] + "2")
        refit = _a_second_of_each(holds(second, range(1, 2)), 100)
        yield Wearer(
            holds(first, range(1, 4)), holds(first, range(4, 6)), refit, holds(second, range(3, 6))
        )


def weeks(data: Path) -> Iterator[Wearer]:
    def trials(*numbers: int) -> Recording:
        return public.trials(data / "multiday", numbers)

    for first, last in ((1, 101), (101, 1)):
        yield Wearer(
            trials(*range(first, first + 5)),
            trials(first + 7),
            _a_second_of_each(trials(last + 7), 1024),
            trials(last + 10, last + 13, last + 16),
        )


def envelopes(data: Path) -> Iterator[Wearer]:
    def holds(user: str, day: int, postures: range, repetitions: range) -> Recording:
        segments = []
        for posture in postures:
            file = loadmat(data / "envelopes" / f"{user}_day_{day}_posture_{posture}.mat")
            labels = np.where(file["relabel"] == 1, REST, file["relabel"].astype(str)).ravel()
            stream = Recording.from_arrays(file["emg"], labels, rate_hz=500)
            long = [s for s in _holds(stream, repetitions) if len(s.samples) > 900]
            chosen = [_trimmed(s, 150, -100) for s in long if s.label != REST]
            chosen += [_trimmed(s, 400, 1300) for s in long if s.label == REST][::3]
            segments += [replace(s, repetition=10 * posture + s.repetition) for s in chosen]
        return _recording(500, segments)

    for path in public.by_number(data / "envelopes", "user_*_day_5_posture_1.mat"):
        user = path.name.partition("_day")[0]
        yield Wearer(
            holds(user, 5, range(1, 5), range(1, 3)),
            holds(user, 5, range(1, 5), range(5, 8)),
            _a_second_of_each(holds(user, 7, range(1, 2), range(2, 4)), 150),
            holds(user, 7, range(1, 3), range(5, 9)),
        )


def activities(data: Path) -> Iterator[Recording]:
    """A minute of typing and one of writing, for each person."""
    for folder in public.by_number(data / "activity", "S*"):
        paths = (next(folder.glob(f"ADL/{task}_EMG.csv*")) for task in ("type", "write"))
        tasks = (
            myoctl.read(path, rate_hz=MYO_HZ, columns="2-9", time_column="none") for path in paths
        )
        minutes = (task.segments[0].samples[: 60 * MYO_HZ] for task in tasks)
        yield _recording(MYO_HZ, (Segment(samples, REST, 1) for samples in minutes))


def pairs(data: Path) -> Iterator[public.Subject]:
    names = SINGLES + [f"{wrist}+{other}" for other in SINGLES[5:] for wrist in WRIST]
    names += ["pronation+hand_close", "supination+hand_close"]
    for folder in public.by_number(data / "pairs", "sub*"):
        whole = myoctl.read(
            folder,
            rate_hz=MYO_HZ,
            pattern="M{label}T{repetition}.csv",
            labels=dict(enumerate(names, 1)),
            columns="1-8",
        )
        held = [_trimmed(segment, 400, 700) for segment in whole.segments]
        parts = ([s for s in held if (s.repetition <= 3) == early] for early in (True, False))
        yield public.Subject(folder.name, *(_recording(MYO_HZ, part) for part in parts))


SETS = {"turned": turned, "redonned": redonned, "weeks": weeks, "envelopes": envelopes}
RINGS = ("turned", "redonned")
