"""The tests of control on a drawn arm, while the real one is held."""

from __future__ import annotations

import random

from controller.decoding.decoder import Decoder
from controller.devices.driver import BoardInfo
from controller.devices.motors import Motors
from controller.fitting.assessment import Battery
from controller.fitting.practice_trials import PracticeTrials
from controller.fitting.progress import Trial
from controller.runtime.loop import Cycle, Loop
from controller.runtime.offline import Tape


class Practice:
    """A second loop, with no motors, that is given the first one's samples."""

    def __init__(self, real: Loop, info: BoardInfo, snapshot: bytes) -> None:
        self._real = real
        self._tape = Tape(info)
        model = real.decoder.model
        self.loop = Loop(Decoder(model), self._tape, Motors(None, model.header.settings))
        self.loop.decoder.restore(snapshot)  # which has the ring's angle
        self.loop.prefer(real.preferences)
        self.battery = Battery(self.loop, None, repetitions=1, seed=random.getrandbits(32))
        self.loop.observers.append(self.battery)
        self._trials = PracticeTrials(model.header)

    def __call__(self, cycle: Cycle) -> None:
        self._tape.arrivals = cycle.arrivals
        self._tape.read_at = cycle.now
        self._tape.faults = self._real.board.faults
        self.loop.decoder.tune(self._real.preferences)
        drawn = self.loop.step()
        self._trials.push(drawn, self.battery.cue, self.loop.motors.angles_deg)

    def rounds(self) -> list[list[Trial]]:
        return self._trials.rounds()

    def score(self) -> str:
        lines = []
        for name, figures in self.battery.results().items():
            trials = round(figures["trials"] or 0)
            done = round(trials * (figures["completion_rate"] or 0) / 100)
            time = f" in {seconds:.1f} s each" if (seconds := figures["completion_s"]) else ""
            lines.append(f"{done} of {trials} {'motions' if name == 'motion' else 'targets'}{time}")
        return ", ".join(lines)
