"""Playing labelled samples through the decoder, and scoring what it decided."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, Ints, Mask
from controller.decoding.decoder import Decoder
from controller.decoding.model import Header
from controller.errors import InputError, option
from controller.recordings.stream import Block
from controller.training.timeline import UNLABELLED, Timeline, contraction_figures

SETTLE_S = 0.3  # after a change, in which the arm is not yet expected to follow
TRANSITION_S = 0.256  # either side of a change (Al-Faiz 2013)
MAX_LABELS = 256
MEANINGS = {
    "contractions": "whole ones, recorded from rest to rest",
    "clean": "% of those with no twitch and no break, and followed for over half the hold",
    "twitched": "% of those in which other motions were driven for over 100 ms",
    "broke": "% of those in which the right motion stopped and started again",
    "start_ms": "median time from their onset until the arm follows",
    "stop_ms": "time for which it runs on after their release, 90th percentile",
    "accuracy": "% mean recall of the raw class, over frames that lie in one segment",
    "useful": "% of motion frames that move the arm as meant, from 300 ms after a change",
    "wrong": "% of all frames that move it otherwise, from 300 ms after a change",
    "wrong_overall": "% of all time in which it moves otherwise, with no such grace",
    "response_ms": "median time from a motion's start until the arm follows, if it mostly does",
    "error_raw": "% of all frames with a wrong raw class",
    "error_voted": "% of all frames with a wrong motion or none, after smoothing",
    "error_raw_steady": "% raw errors, leaving out 256 ms either side of a change",
    "error_voted_steady": "% errors after smoothing, leaving out the same",
    "sammon_stress": "how much the projection distorts distances",
    "fisher_index": "how well the projection parts the classes",
}


@dataclass(frozen=True)
class Trace:
    """An item for each decision on a labelled stretch. Classes index `names`."""

    header: Header
    names: tuple[str, ...]  # the model's, then any labels that it does not know
    truth: Ints
    raw: Ints
    motion: Ints
    speed: Floats
    sample: Ints
    segment: Ints
    age: Ints  # samples since the segment began
    left: Ints  # samples until it ends
    timeline: Timeline  # which has the unlabelled stretches too

    @property
    def rest(self) -> int:
        return len(self.header.motions)

    @property
    def inside(self) -> Mask:
        """The frames that lie wholly in one segment."""
        return self.age >= self.header.length


def play(decoder: Decoder, blocks: Iterable[Block], name: str = "the recording") -> Trace:
    """Decode the segments back to back, as a wearer going from one motion to the next."""
    numbers = {name: i for i, name in enumerate(decoder.labels)}
    header = decoder.model.header
    for motion in header.movements:
        numbers.setdefault(motion, len(numbers))
    meant = {motion: numbers[header.scored_as(motion)] for motion in numbers}
    rows = array("q")
    speeds = array("d")
    edges = []
    truths = []
    for block in blocks:
        if block.restart:
            decoder.reset()
        if block.starts_segment:
            edges.append(decoder.consumed)
            label = block.label
            truths.append(numbers.setdefault(label, len(numbers)) if label else UNLABELLED)
            if len(numbers) > MAX_LABELS:
                raise InputError(
                    f"{name}: has more than {MAX_LABELS} labels; check the label column"
                )
        for sample, raw, motion, speed in decoder.push(block.samples):
            rows.extend((sample, numbers[raw], meant[motion], len(edges) - 1))
            speeds.append(speed)
    table = np.array(rows, np.int64).reshape(-1, 4)
    bounds = np.array([*edges, decoder.consumed])
    timeline = Timeline(header, table[:, 0], table[:, 2], bounds, np.array(truths, np.int64))
    labelled = timeline.truths[table[:, 3]] != UNLABELLED
    ends, raws, motions, segment = table[labelled].T
    trace = Trace(
        header,
        tuple(numbers),
        timeline.truths[segment],
        raws,
        motions,
        np.array(speeds)[labelled],
        ends,
        segment,
        ends - bounds[segment],
        bounds[segment + 1] - ends,
        timeline,
    )
    if not trace.inside.any():
        raise InputError(
            f"{name}: has no labelled stretch as long as a frame; add a `label` column, or give "
            f"a {option('pattern')}"
        )
    return trace


def confusion(trace: Trace) -> Ints:
    """Frame counts, a row for each true class and a column for each raw decision."""
    counts = np.zeros((len(trace.names), trace.rest + 1), np.int64)
    np.add.at(counts, (trace.truth[trace.inside], trace.raw[trace.inside]), 1)
    return counts


def mean_figures(rows: Sequence[dict[str, float | None]]) -> dict[str, float | None]:
    """Each figure's mean over the rows that have it."""
    means: dict[str, float | None] = {}
    for key in rows[0]:
        known = [value for row in rows if (value := row[key]) is not None]
        means[key] = float(np.mean(known)) if known else None
    return means


def _percent(flags: Mask) -> float | None:
    return 100 * float(flags.mean()) if flags.size else None


def metrics(trace: Trace) -> dict[str, float | None]:
    """The figures in MEANINGS. None where there is nothing to count."""
    truth = trace.truth
    raw = trace.raw
    motion = trace.motion
    rate_hz = trace.header.rate_hz
    recalls = [
        np.mean(raw[trace.inside & (truth == c)] == c) for c in np.unique(truth[trace.inside])
    ]
    settled = trace.age >= SETTLE_S * rate_hz
    intended = truth != trace.rest
    margin = TRANSITION_S * rate_hz
    steady = (trace.age >= margin) & (trace.left >= margin)
    delays = np.full(trace.segment.max() + 1, np.inf)  # for a segment that is never followed
    np.minimum.at(delays, trace.segment[motion == truth], trace.age[motion == truth])
    delays = delays[np.unique(trace.segment[intended])]
    response_ms = 1000 * float(np.median(delays)) / rate_hz if delays.size else np.inf
    return {
        **contraction_figures(trace.timeline.contractions()),
        "accuracy": 100 * float(np.mean(recalls)),
        "useful": _percent((motion == truth)[settled & intended]),
        "wrong": _percent(((motion != truth) & (motion != trace.rest))[settled]),
        "wrong_overall": _percent(trace.timeline.wrong),
        "response_ms": response_ms if np.isfinite(response_ms) else None,
        "error_raw": _percent(raw != truth),
        "error_voted": _percent(motion != truth),
        "error_raw_steady": _percent((raw != truth)[steady]),
        "error_voted_steady": _percent((motion != truth)[steady]),
    }
