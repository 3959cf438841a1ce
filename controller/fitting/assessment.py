"""Two tests of control in use. Each watches the loop, and says what the wearer should do.

The Motion Test follows Kuiken and others (2009), and the Target Achievement Control test Simon
and others (2011). Times count from the cue, so they include the wearer's reaction.
"""

from __future__ import annotations

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from controller.fitting.cue import Cue
from controller.fitting.targets import TargetSettings, start_posture
from controller.labels import REST
from controller.runtime.loop import Cycle, Loop
from controller.runtime.safety import State
from controller.training.evaluation import mean_figures
from controller.wording import spoken

PAUSE_S = 2.0  # before each trial
MOTION_LIMIT_S, MOTION_HOLD_S = 5.0, 1.0
USUAL_TARGETS = TargetSettings()

Figures = dict[str, float | None]


class Assessment(ABC):
    """Trials with a pause before each. A trial that a fault cuts into is given again."""

    limit_s: float

    def __init__(self, loop: Loop, cues: list[Cue], repetitions: int, seed: int) -> None:
        self._loop = loop
        chance = random.Random(seed)
        self.cues = [cue for _ in range(repetitions) for cue in chance.sample(cues, len(cues))]
        self.trials: list[Figures] = []
        self.cue = Cue("Relax")
        self._start_deg = start_posture(loop.header, loop.joint_map.grips)
        self._since: float | None = None  # when the pause or the trial began
        self._running = False

    @property
    def done(self) -> bool:
        return len(self.trials) == len(self.cues)

    def __call__(self, cycle: Cycle) -> None:
        if self.done:
            return
        state = self._loop.safety.state
        # A contraction that disarms the arm is no fault: it would only do so again, for ever.
        goes_on = state is State.ARMED or (self._running and state is State.WAITING)
        if self._since is None or not goes_on:
            self._since = cycle.now
            self._running = False
        elapsed_s = cycle.now - self._since
        cue = self.cues[len(self.trials)]
        progress = f"trial {len(self.trials) + 1} of {len(self.cues)}"
        if not self._running:
            self.cue = Cue("Relax", progress=progress)
            self._loop.motors.angles_deg[:] = self._start_deg
            decision = self._loop.decision
            if elapsed_s >= PAUSE_S and decision and decision.motion == REST:
                self._since = cycle.now
                self._running = True
                self._begin()
            return
        self.cue = cue._replace(seconds_left=max(self.limit_s - elapsed_s, 0), progress=progress)
        figures = self._follow(cue, cycle, elapsed_s)
        if figures["completion_s"] is not None or elapsed_s >= self.limit_s:
            self.trials.append(figures)
            self._since = cycle.now
            self._running = False

    def results(self) -> Figures:
        """The share of trials completed, and each figure's mean over the trials that have it."""
        completed = [100.0 * (trial["completion_s"] is not None) for trial in self.trials]
        rate = float(np.mean(completed))
        return {"trials": len(self.trials), "completion_rate": rate, **mean_figures(self.trials)}

    @abstractmethod
    def _begin(self) -> None: ...

    @abstractmethod
    def _follow(self, cue: Cue, cycle: Cycle, elapsed_s: float) -> Figures:
        """The trial's figures so far. It ends once `completion_s` is known."""


class MotionTest(Assessment):
    """Make the prompted motion, until the arm has been told it for a second in all."""

    limit_s = MOTION_LIMIT_S

    def __init__(self, loop: Loop, repetitions: int, seed: int = 0) -> None:
        cues = [Cue(f"Hold: {spoken(motion)}", motion) for motion in loop.header.movements]
        super().__init__(loop, cues, repetitions, seed)

    def _begin(self) -> None:
        self._selection_s: float | None = None
        self._right = self._wrong = 0

    def _follow(self, cue: Cue, cycle: Cycle, elapsed_s: float) -> Figures:
        self._right += sum(d.motion == cue.motion for d in cycle.decisions)
        self._wrong += sum(d.motion not in (cue.motion, REST) for d in cycle.decisions)
        if self._right and self._selection_s is None:
            self._selection_s = elapsed_s
        step_s = self._loop.header.step_s
        return {
            "selection_s": self._selection_s,
            "completion_s": elapsed_s if self._right * step_s >= MOTION_HOLD_S else None,
            "wrong_s": self._wrong * step_s,
        }


class TargetTest(Assessment):
    """Bring the drawn arm from neutral to a posture, and keep it there."""

    def __init__(
        self, loop: Loop, repetitions: int, seed: int = 0, targets: TargetSettings = USUAL_TARGETS
    ) -> None:
        cues = targets.cues(loop.header, loop.joint_map.grips, random.Random(seed))
        super().__init__(loop, cues, repetitions, seed)
        if targets.targets:  # a study's own, whose other joints stay at 0
            self._start_deg = loop.joint_map.still
        self.limit_s = targets.limit_s
        self._dwell_s = targets.dwell_s

    def _begin(self) -> None:
        self._angles = list(self._loop.motors.angles_deg)
        self._path_deg = 0.0
        self._arrived_s = math.inf

    def _follow(self, cue: Cue, cycle: Cycle, elapsed_s: float) -> Figures:
        angles = list(self._loop.motors.angles_deg)
        self._path_deg += self._travel_deg(self._angles, angles)
        inside = np.abs(np.subtract(angles, cue.target_deg or ())).max() <= cue.tolerance_deg
        self._angles = angles
        self._arrived_s = min(self._arrived_s, elapsed_s) if inside else math.inf
        distance_deg = self._travel_deg(self._start_deg, cue.target_deg or ())
        bits = math.log2(distance_deg / (2 * cue.tolerance_deg) + 1)  # Fitts's, in Shannon's form
        reached = elapsed_s - self._arrived_s >= self._dwell_s
        efficiency = 100 * self._travel_deg(self._start_deg, angles) / max(self._path_deg, 1e-9)
        return {
            "completion_s": self._arrived_s if reached else None,
            "path_efficiency": efficiency if reached else None,
            "difficulty_bits": bits,
            "throughput_bps": bits / self._arrived_s if reached else 0.0,
        }

    def _travel_deg(self, before: Sequence[float], after: Sequence[float]) -> float:
        """Joints move one at a time, so their angles add up. A grip's fingers move as one."""
        gaps = np.abs(np.subtract(after, before))
        grips = self._loop.joint_map.grips
        fingers = list(grips.spans_deg) if grips else []
        return float(np.delete(gaps, fingers).sum() + gaps[fingers].max(initial=0))


TESTS = ("motion", "tac")


class AssessmentSeries:
    """The tests, one after the other."""

    def __init__(
        self,
        loop: Loop,
        only: str | None,
        repetitions: int,
        seed: int,
        targets: TargetSettings = USUAL_TARGETS,
    ) -> None:
        self.tests: dict[str, Assessment] = {}
        if only in (None, "motion"):
            self.tests["motion"] = MotionTest(loop, repetitions, seed)
        if only in (None, "tac"):
            self.tests["tac"] = TargetTest(loop, repetitions, seed, targets)

    @property
    def current(self) -> Assessment | None:
        return next((test for test in self.tests.values() if not test.done), None)

    @property
    def cue(self) -> Cue:
        return self.current.cue if self.current else Cue("Done")

    def __call__(self, cycle: Cycle) -> None:
        if self.current:
            self.current(cycle)

    def results(self) -> dict[str, Figures]:
        return {name: test.results() for name, test in self.tests.items() if test.trials}
