"""The one machine behind a refit, whether the button, the page or the terminal leads it.

It asks for rest and each motion, has that round reviewed, and asks again for what is still weak:

    record a round -> wait for its review -> record the weakest first -> ... -> finished

Samples pace it, so it needs no clock. A review is slow, and is left to whoever leads it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.decision import Decision
from controller.decoding.model import Header, Model
from controller.devices.continuity import Arrival
from controller.fitting.cue import Cue
from controller.fitting.progress import Progress, Trial, describe_outcome, describe_problems
from controller.fitting.recorder import Part, Timing, TrialId, TrialRecorder
from controller.labels import REST, parts

LIMIT_S = 54.0  # after which no trial begins. The last one and its review fill the minute
MAX_ROUNDS = 4  # a motion that is still weak then needs something other than more trials
FOLLOWED_S = 0.6  # by the model in use, after which a trial can end early
AFTER_PRACTICE = "It is learning from your practice. Keep watching: it will ask for each motion."


class Pace(NamedTuple):
    """The seconds of each part of a trial."""

    rest: Timing
    motion: Timing
    followed: Timing | None  # in its place, once the model in use has followed it


# A hold has time for a slow reaction and a second and a half. A pause, to let go and to read what
# comes next: a second and a half at least.
BY_PROMPTS = Pace((1.5, 1.4, 0.0), (1.0, 2.1, 0.9), (1.0, 0.0, 0.5))
# The arm needs a second to get into place and stand still. The wearer copies that too, and
# takes two to see that the next is rest.
BY_CUES = Pace((1.8, 1.8, 0.0), (1.1, 1.8, 0.0), None)


def motions_to_refit(header: Header) -> list[str]:
    """A pair of motions that are both trained alone needs no trial: it moves with them."""
    singles = {motion for motion in header.gestures if len(parts(motion)) == 1}
    return [
        motion for motion in header.gestures if motion in singles or not parts(motion) <= singles
    ]


class Refit:
    def __init__(
        self,
        header: Header,
        motions: Sequence[str],
        pace: Pace = BY_PROMPTS,
        recorded: Sequence[list[Trial]] = (),
    ) -> None:
        """It learns from rounds that are `recorded` already, as in practice, before any prompt."""
        self.progress = Progress()
        self.finished = False
        self.remark = AFTER_PRACTICE if recorded else ""  # why it asks
        self.recorder: TrialRecorder | None = None
        self.unreviewed: list[Trial] | None = None  # a round. Answer it with `reviewed`
        self._header = header
        self._motions = list(motions)
        self._pace = pace
        self._recorded = list(recorded[1:])
        self._trials: list[Trial] = []
        self._rounds = 0  # that were prompted
        self._elapsed_s = self._followed_s = 0.0
        if recorded:
            self.unreviewed = recorded[0]
        else:
            self._ask_for([REST, *motions])

    @property
    def cue(self) -> Cue:
        return self.recorder.cue if self.recorder else Cue("Relax, and wait a moment")

    @property
    def improved(self) -> Model | None:
        """The model to keep, if it ended now."""
        return self.progress.improved(self._motions)

    @property
    def succeeded(self) -> bool:
        """Whether the arm has got better, or was good."""
        was_good = not (self.progress.model or self.progress.weakest([REST, *self._motions]))
        return was_good or self.improved is not None

    @property
    def result(self) -> str:
        """In a few words, for the diary."""
        if self.improved:
            return "helped"
        if self.succeeded:
            return "not needed"
        return "no better" if self.finished else "ended early"

    @property
    def outcome(self) -> list[str]:
        return describe_outcome(self.progress, self._motions)

    def push(self, arrivals: Iterable[Arrival], decisions: Iterable[Decision]) -> None:
        """New samples, and what the model in use made of them."""
        recorder = self.recorder
        if recorder and recorder.part is Part.HOLD:
            self._count_following(recorder.queue[0].label, decisions)
        for arrival in arrivals:
            self._elapsed_s += len(arrival.samples) / self._header.rate_hz
            if recorder:
                recorder.push(arrival)
        if recorder:
            self.remark = recorder.remarks[-1] if recorder.remarks else self.remark
            if recorder.done:
                self.recorder = None
                self.unreviewed = self._trials

    def reviewed(self, progress: Progress) -> None:
        labels = [REST, *self._motions]
        if self._rounds <= 1 and not progress.without_model().weakest(labels):
            progress = progress.without_model()  # a good arm stays, whatever a practice taught
        elif self._rounds == 0:
            progress = progress.without_scores()
        self.progress = progress
        self.unreviewed = self._recorded.pop(0) if self._recorded else None
        if self.unreviewed:
            return
        weakest = progress.weakest(labels)
        spent = self._elapsed_s > LIMIT_S or self._rounds == MAX_ROUNDS or progress.no_motion
        if weakest and not spent:
            problems = describe_problems(progress)
            self.remark = f"Once more, as {problems}." if problems else ""
            # Rest comes first, while they are relaxed.
            self._ask_for(sorted(weakest, key=lambda label: label != REST))
        else:
            self.finished = True

    def _ask_for(self, labels: Sequence[str]) -> None:
        self._rounds += 1
        self._trials = []
        trials = [TrialId(label, self._rounds) for label in labels]
        self.recorder = TrialRecorder(trials, self._header.rate_hz, self._timing, self._keep)

    def _count_following(self, label: str, decisions: Iterable[Decision]) -> None:
        for decision in decisions:
            if self._followed_s < FOLLOWED_S:
                right = label != REST and self._header.scored_as(decision.motion) == label
                self._followed_s = self._followed_s + self._header.step_s if right else 0.0

    def _timing(self, trial: TrialId) -> Timing:
        pace = self._pace
        recorder = self.recorder
        if trial.label == REST:
            return pace.rest
        if recorder and trial == recorder.queue[0] and self._followed_s >= FOLLOWED_S:
            return pace.followed or pace.motion
        ready_s, hold_s, relax_s = pace.motion
        is_last = recorder and trial == recorder.queue[-1]
        return ready_s, hold_s, relax_s or (ready_s if is_last else 0.0)  # for the arm to go back

    def _keep(self, trial: TrialId, samples: list[Floats]) -> None:
        start = len(samples[Part.READY])
        cued = slice(start, start + len(samples[Part.HOLD]))
        whole = self._pace is BY_PROMPTS
        followed_s = self._followed_s if whole and self._followed_s >= FOLLOWED_S else 0.0
        self._trials.append(Trial(trial.label, np.concatenate(samples), cued, whole, followed_s))
        self._followed_s = 0.0
        if self.recorder and self._rounds > 1 and self._elapsed_s > LIMIT_S:
            del self.recorder.queue[1:]
