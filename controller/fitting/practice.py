"""The tests of control on a drawn arm, while the real one is held."""

from __future__ import annotations

import datetime
import math
import random
from pathlib import Path

from controller.decoding.decoder import Decoder
from controller.devices.driver import BoardInfo
from controller.devices.motors import Motors
from controller.fitting import practice_scores
from controller.fitting.assessment import AssessmentSeries, TargetTest
from controller.fitting.cue import Cue
from controller.fitting.practice_scores import LEVELS, Run
from controller.fitting.practice_trials import PracticeTrials
from controller.fitting.progress import Trial
from controller.labels import REST
from controller.runtime.loop import Cycle, Loop
from controller.runtime.offline import Tape

LEAST_TARGETS = 6  # so that one lucky hit does not decide the score or the level


class Practice:
    """A second loop, with no motors, that is given the first one's samples."""

    def __init__(self, real: Loop, info: BoardInfo, snapshot: bytes, model_path: Path) -> None:
        self._scores = practice_scores.load(model_path)
        self._real = real
        self._tape = Tape(info)
        model = real.decoder.model
        self.loop = Loop(Decoder(model), self._tape, Motors(None, model.header.settings))
        self.loop.decoder.restore(snapshot)  # which has the ring's angle
        self.loop.prefer(real.preferences)
        self._preferences = self.loop.preferences
        targets = LEVELS[self._scores.level - 1]
        seed = random.getrandbits(32)
        self.series = AssessmentSeries(self.loop, None, 1, seed, targets)
        repetitions = math.ceil(LEAST_TARGETS / len(self.series.tests["tac"].cues))
        self.series.tests["tac"] = TargetTest(self.loop, repetitions, seed, targets)
        self.loop.observers.append(self.series)
        self._trials = PracticeTrials(model.header)

    def __call__(self, cycle: Cycle) -> None:
        self._tape.arrivals = cycle.arrivals
        self._tape.read_at = cycle.now
        self._tape.faults = self._real.board.faults
        self.loop.decoder.tune(self._real.preferences)
        if (grips := self.loop.joint_map.grips) and self._preferences.grip:
            grips.current = self._preferences.grip  # which the targets were made for
        drawn = self.loop.step()
        self._trials.push(drawn, self.series.cue, self.loop.motors.angles_deg)

    def rounds(self) -> list[list[Trial]]:
        return self._trials.rounds()

    @property
    def hits(self) -> list[bool | None]:
        """For each trial, whether it was completed. None for those to come."""
        tests = self.series.tests.values()
        done = [trial["completion_s"] is not None for test in tests for trial in test.trials]
        return [*done, *[None] * (sum(len(test.cues) for test in tests) - len(done))]

    @property
    def cue(self) -> Cue:
        """Unlike a test, it says how the last trial went, and which motion is coming."""
        cue, test, hits = self.series.cue, self.series.current, self.hits
        if test is None:
            return cue
        number = hits.index(None)
        cue = cue._replace(progress=f"Level {self._scores.level}: {number + 1} of {len(hits)}")
        if cue.target_deg or cue.motion != REST:
            return cue
        verdict = ("Hit! " if hits[number - 1] else "Missed. ") if number else ""
        coming = test.cues[len(test.trials)].motion
        return cue._replace(text=f"{verdict}Relax", coming=None if coming == REST else coming)

    def run(self) -> Run | None:
        """None before the first trial has ended."""
        if self.hits[0] is None:
            return None
        test = self.series.tests["tac"]
        hits = sum(trial["completion_s"] is not None for trial in test.trials)
        points = round(100 * (test.results()["throughput_bps"] or 0)) if test.done else None
        today = datetime.date.today().isoformat()
        return Run(today, self._scores.level, hits, len(test.cues), points)

    def outcome(self, run: Run) -> str:
        """Of a run that was finished."""
        best = " That is your best yet." if self._scores.is_best(run) else ""
        level = f" Next is level {run.next_level}." if run.next_level != run.level else ""
        motions = self.hits[: -run.targets]
        return (
            f"You made {motions.count(True)} of {len(motions)} motions, and hit {run.hits} of "
            f"{run.targets} targets, for {run.points} points.{best}{level}"
        )
