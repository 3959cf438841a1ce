"""The contractions of a practice whose meaning is known, as trials for a refit to learn from."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.decoding.classifiers.onnx import Onnx
from controller.decoding.model import Header
from controller.fitting.cue import Cue
from controller.fitting.progress import Trial
from controller.fitting.refit import motions_to_refit
from controller.labels import REST
from controller.runtime.loop import Cycle

LEAD_CYCLES = 8  # a quarter of a second, of the rest before
LEAST_S, MOST_S = 0.8, 3.0  # of one meaning. The first leaves time to react and contract
TAIL_S = 0.8  # for the release. A correction seldom follows sooner
REST_S = 1.5  # of a pause, of which a refit takes the last second
MAX_ROUNDS = 3


@dataclass
class _Span:
    label: str
    blocks: list[Floats]
    start: int
    length: int
    stop: int | None = None  # where its meaning ended


class PracticeTrials:
    def __init__(self, header: Header) -> None:
        self._header = header
        # In direct control, the same muscle means another motion after each switch.
        learns = len(header.commands) == 1 and not isinstance(header.settings.classifier, Onnx)
        self._shares = {m: header.settings.shares(m) for m in motions_to_refit(header) if learns}
        self._trials: dict[str, list[Trial]] = {label: [] for label in (REST, *self._shares)}
        self._recent: deque[Floats] = deque(maxlen=LEAD_CYCLES)
        self._open: list[_Span] = []
        self._meant: str | None = None

    def push(self, cycle: Cycle, cue: Cue, angles_deg: Sequence[float]) -> None:
        meant = self._meaning(cue, angles_deg)
        if cycle.quality.faults or any(arrival.restart for arrival in cycle.arrivals):
            self._recent.clear()
            self._open = []
        # One that begins in mid-contraction has the end of another motion in it.
        relaxed = cycle.frame is not None and cycle.frame.decision.raw == REST
        if meant and meant != self._meant and (relaxed or meant == REST):
            lead = sum(map(len, self._recent))
            self._open.append(_Span(meant, list(self._recent), lead, lead))
        self._meant = meant
        blocks = [arrival.samples for arrival in cycle.arrivals]
        self._recent.extend(blocks)
        self._open = [span for span in self._open if self._goes_on(span, blocks)]

    def rounds(self) -> list[list[Trial]]:
        """Each has at most one trial of a label."""
        rounds = [
            [trials[i] for trials in self._trials.values() if i < len(trials)]
            for i in range(min(len(self._trials[REST]), MAX_ROUNDS))
        ]
        return [trials for trials in rounds if len(trials) > 1]

    def _meaning(self, cue: Cue, angles_deg: Sequence[float]) -> str | None:
        """The prompted motion, or the only one that brings the arm to the target."""
        if cue.target_deg is None:
            return cue.motion if cue.motion in self._trials else None
        gaps = np.subtract(cue.target_deg, angles_deg)
        needed = np.sign(gaps) * (np.abs(gaps) > cue.tolerance_deg)
        fitting = [m for m, shares in self._shares.items() if (np.sign(shares) == needed).all()]
        return fitting[0] if len(fitting) == 1 and needed.any() else None

    def _goes_on(self, span: _Span, blocks: list[Floats]) -> bool:
        rate_hz = self._header.rate_hz
        span.blocks += blocks
        span.length += sum(map(len, blocks))
        most_s, tail_s = (REST_S, 0.0) if span.label == REST else (MOST_S, TAIL_S)
        lasted_s = (span.length - span.start) / rate_hz
        if span.stop is None and (span.label != self._meant or lasted_s >= most_s):
            span.stop = span.length
            if lasted_s < (REST_S if span.label == REST else LEAST_S):
                return False
        if span.stop is None or span.length - span.stop < tail_s * rate_hz:
            return True
        if len(own := self._trials[span.label]) < MAX_ROUNDS:
            cued = slice(span.start, span.stop)
            own.append(Trial(span.label, np.concatenate(span.blocks), cued, from_practice=True))
        return False
