"""How long the slow jobs hold up the loop, beside the loop with nothing else to do.

The loop runs in real time against the simulated boards. A frame's delay is the time that the loop
overslept, plus the time from reading the frame to the end of its observers.
"""

from __future__ import annotations

import logging
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from bench import tables
from controller.decoding.settings import load_settings
from controller.fitting.model_file import ModelFile
from controller.fitting.tasks import Tasks
from controller.labels import REST
from controller.observers.blackbox import KEPT_S, BlackBox
from controller.runtime.assembly import build_loop
from controller.runtime.loop import Loop
from controller.runtime.mode import Event
from controller.runtime.realtime import realtime
from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection, Scenario
from firmware_sim.workbench import Plan, train_for

ROUNDS = 5
LEAST_S = 2.0  # for which each job is watched


class Stopwatch:
    def __init__(self, loop: Loop, tasks: Tasks, boards: Simulator) -> None:
        self._loop = loop
        self._tasks = tasks
        self._boards = boards
        self._overslept_s = 0.0
        loop.board.port.sleep = self._sleep  # type: ignore[attr-defined]

    def _sleep(self, seconds: float) -> None:
        began = time.monotonic()
        time.sleep(seconds)
        self._overslept_s = time.monotonic() - began - seconds

    def longest_delay_ms(self, least_s: float = LEAST_S) -> float:
        """Until the loop's task is over, if it has one. The wearer follows its cues."""
        longest_s = 0.0
        end = time.monotonic() + least_s
        while time.monotonic() < end or self._loop.modes.task:
            self._loop.step()
            delay_s = self._overslept_s + time.monotonic() - self._loop.board.read_at
            longest_s = max(longest_s, delay_s)
            cue = self._tasks.cue
            self._boards.intend(cue.motion if cue else REST)
        return 1000 * longest_s


def measure(loop: Loop, box: BlackBox, watch: Stopwatch) -> dict[str, list[float]]:
    jobs: dict[str, Callable[[], object]] = {
        "nothing": lambda: None,
        "saving the black box": box.request,
        "a refit, and taking its model": lambda: loop.modes.send(Event.REFIT),
        "undo": lambda: loop.modes.send(Event.UNDO),
    }
    delays_ms: dict[str, list[float]] = {name: [] for name in jobs}
    with realtime(loop.header.settings.realtime):
        watch.longest_delay_ms(KEPT_S)  # the black box fills
        for _ in range(ROUNDS):
            for name, begin in jobs.items():
                begin()
                delays_ms[name].append(watch.longest_delay_ms())
    return delays_ms


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    settings = load_settings(None)
    turned = Scenario(faults=(Injection("turn", amount=30),))  # so that a refit has work to do
    plan = Plan.like(settings, scenario=turned)
    with tempfile.TemporaryDirectory() as folder, Simulator(plan) as boards:
        model = train_for(plan, settings)
        model.save(path := Path(folder, "arm.npz"))
        loop = build_loop(model, boards.board_port, boards.motor_port)
        file = ModelFile(path, model, lambda stored: stored)
        with closing(BlackBox(loop, Path(folder))) as box, closing(Tasks(loop, file)) as tasks:
            loop.observers += [box, tasks]
            delays_ms = measure(loop, box, Stopwatch(loop, tasks, boards))
    tables.heading("The longest delay of a frame", "During", "median, ms", "× nothing", "worst, ms")
    idle_ms = statistics.median(delays_ms["nothing"])
    for name, longest in delays_ms.items():
        usual_ms = statistics.median(longest)
        tables.row(name, f"{usual_ms:.1f}", f"{usual_ms / idle_ms:.1f}", f"{max(longest):.1f}")


if __name__ == "__main__":
    main()
