"""The one machine that records trials, for a calibration and for a refit.

Samples pace it, so it needs no clock, and anything can lead it:

    ready -> hold -> relax -> ready -> hold -> relax -> ... -> done
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.devices.continuity import Arrival
from controller.errors import InputError
from controller.fitting.cue import Cue
from controller.labels import IGNORE, REST
from controller.wording import spoken

MAX_TRIES = 3  # at one trial, after which the cause is unlikely to go by itself
PROMPTS = {REST: "Stay relaxed", IGNORE: "Move as you do all day: type, write, reach"}


class TrialId(NamedTuple):
    label: str
    repetition: int


class Part(IntEnum):
    READY = 0
    HOLD = 1
    RELAX = 2


Timing = tuple[float, float, float]  # the seconds of each Part
# Keeps a trial, given the samples of each Part; or says what was wrong, to have it again.
Keeper = Callable[[TrialId, list[Floats]], str | None]


class TrialRecorder:
    def __init__(
        self,
        queue: Sequence[TrialId],
        rate_hz: float,
        timing: Callable[[TrialId], Timing],
        keep: Keeper,
    ) -> None:
        self.queue = list(queue)
        self.recorded: list[TrialId] = []
        self.remarks: list[str] = []
        self._rate_hz = rate_hz
        self._timing = timing
        self._keep = keep
        self.part = Part.READY
        self._count = self._tries = 0
        self._begin()

    @property
    def done(self) -> bool:
        return not self.queue

    @property
    def prompted(self) -> TrialId | None:
        """The trial that the wearer is making, or getting ready for."""
        coming = self.queue[1:] if self.part is Part.RELAX else self.queue
        return coming[0] if coming else None

    @property
    def cue(self) -> Cue:
        if (trial := self.prompted) is None:
            return Cue("Done. Relax.")
        number = len(self.recorded) + 1 + (self.part is Part.RELAX)
        progress = f"{number} of {len(self.recorded) + len(self.queue)}"
        left_s = self._timing(self.queue[0])[self.part] - self._count / self._rate_hz
        if self.part is Part.HOLD:
            text = PROMPTS.get(trial.label, f"Hold: {spoken(trial.label)}")
            coming = self.queue[1].label if self.queue[1:] else None
            return Cue(text, trial.label, None, left_s, progress, coming)
        if self.part is Part.RELAX:
            left_s += self._timing(trial)[Part.READY]
        text = "Relax" if trial.label == REST else f"Relax. Next: {spoken(trial.label)}"
        return Cue(text, REST, None, left_s, progress, trial.label)

    def redo(self, trials: Sequence[TrialId]) -> None:
        """Record these next."""
        self.recorded = [trial for trial in self.recorded if trial not in trials]
        self.queue = list(dict.fromkeys([*trials, *self.queue]))
        self._tries = 0
        self._begin()

    def push(self, arrival: Arrival) -> None:
        if self.done:
            return
        if not np.isfinite(arrival.samples).all():
            self._try_again("The board sent a value that is not a number")
            return
        if arrival.restart and self.part is Part.READY:
            self._blocks[Part.READY].clear()  # a trial is one unbroken stretch
        elif arrival.restart and any(self._blocks):
            self._try_again("The signal broke off")
        self._blocks[self.part].append(arrival.samples)
        self._count += len(arrival.samples)
        timing = self._timing(self.queue[0])
        if self._count >= timing[self.part] * self._rate_hz:
            self._count = 0
            if later := [part for part in Part if part > self.part and timing[part]]:
                self.part = later[0]
            else:
                self._finish(arrival.samples[:0])

    def _begin(self) -> None:
        self.part = Part.HOLD if self.queue and not self._timing(self.queue[0])[0] else Part.READY
        self._blocks: list[list[Floats]] = [[] for _ in Part]
        self._count = 0

    def _finish(self, nothing: Floats) -> None:
        parts = [np.concatenate([nothing, *blocks]) for blocks in self._blocks]
        if problem := self._keep(self.queue[0], parts):
            self._try_again(problem)
            return
        self.recorded.append(self.queue.pop(0))
        self._tries = 0
        self._begin()

    def _try_again(self, problem: str) -> None:
        self._tries += 1
        self._begin()
        if self._tries >= MAX_TRIES:
            raise InputError(problem)
        self.remarks.append(f"{problem}. Trying again.")
