"""Train on a simulated arm, then run the real loop against simulated boards over serial."""

from __future__ import annotations

import logging
import math
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from controller.cli import live, options, simulated, watching
from controller.decoding.decoder import Decoder
from controller.fitting.cue import Cue
from controller.fitting.model_file import ModelFile
from controller.labels import REST
from controller.monitor.feed import Controls, Feed
from controller.quality.live import SignalQuality
from controller.runtime.assembly import build_loop
from controller.runtime.loop import Cycle, Loop
from controller.runtime.safety import State
from controller.training.evaluation import SETTLE_S
from firmware_sim.process import Simulator
from firmware_sim.scenario import Scenario, tour
from firmware_sim.wearer import Wearer, wearer_of

log = logging.getLogger(__name__)

SECONDS = 16.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=options.between(0.1, 1e7),
        metavar="N",
        help=f"how long to run (default: {SECONDS:g}; with --monitor, until Ctrl-C)",
    )
    watching.add_argument(parser)
    simulated.add_arguments(parser)


def main(arguments: Namespace) -> None:
    seconds = arguments.seconds or (math.inf if arguments.monitor else SECONDS)
    log.info("Training on a simulated arm. The first run also compiles, which takes a while.")
    with ExitStack() as stack:
        with live.dying_on_ctrl_c():
            plan, model = simulated.plan_and_model(arguments)
            Decoder(model)  # both compile their kernels, which Ctrl-C must be able to end
            SignalQuality(model)
        stop = stack.enter_context(live.stop_on_signals())
        simulator = stack.enter_context(Simulator(plan))
        loop = build_loop(model, simulator.board_port, simulator.motor_port)
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="myoctl-"))
        model.save(path := Path(folder, "demo.npz"))  # for the page's calibration to replace
        controls = Controls()
        watching.attach_wearer(stack, loop, ModelFile(path, model, lambda m: m), controls)
        guide = Tour(loop, simulator, watching.attach(stack, loop, arguments, controls))
        loop.observers.append(guide)
        live.drive(
            loop,
            lambda: stop.requested or guide.elapsed_s >= seconds or guide not in loop.observers,
            lambda: f"intends {guide.intended:<15} | {live.describe(loop)}",
        )
    print("All figures are from SIMULATED EMG, which is easier than real (docs/results.md).")
    guide.print_score()
    live.print_summary(loop, sys.stdout)


class Tour:
    """Takes the simulated arm through each motion in turn, and keeps the score."""

    def __init__(self, loop: Loop, simulator: Simulator, page: Feed | None) -> None:
        self._loop = loop
        self._simulator = simulator
        self._page = page
        self._began: float | None = None
        self.elapsed_s = 0.0
        self.intended = REST
        self._now = self._since = 0.0
        self._counts = Counter[str]()
        self._follower: Wearer | None = None  # of the page's prompts

    def __call__(self, cycle: Cycle) -> None:
        self._now = cycle.now
        self._began = self._began or cycle.now
        self.elapsed_s = cycle.now - self._began
        armed = self._loop.safety.state is State.ARMED
        if self._page and (cue := self._page.cue):
            self._follow(self._page, cue, cycle.now)
        else:
            self._follower = None
            script = tour(self._loop.header.gestures, hold_s=1.2, rest_s=1.0)
            self._intend(Scenario(script).act(self.elapsed_s).motion if armed else REST)
        if armed and cycle.now - self._since >= SETTLE_S:
            for decision in cycle.decisions:
                motion = self._loop.header.scored_as(decision.motion)
                self._counts.update(
                    frames=1,
                    right=decision.raw == self.intended,
                    meant=self.intended != REST,
                    useful=motion == self.intended != REST,
                    wrong=motion not in (self.intended, REST),
                )

    def _follow(self, page: Feed, cue: Cue, now: float) -> None:
        if self._follower is None:
            header = self._loop.header
            shares = {motion: header.settings.shares(motion) for motion in header.movements}
            self._follower = wearer_of(
                self._intend, shares, header.motions, header.commands, lambda: page.drawn.joint
            )
            self._intend(REST)
        self._follower.see(now, cue, page.drawn.motors.angles_deg)

    def _intend(self, motion: str, effort: float = 1.0) -> None:
        if motion != self.intended:
            self.intended = motion
            self._since = self._now
            self._simulator.intend(motion, effort)

    def print_score(self) -> None:
        counts = self._counts
        if not counts["meant"]:
            print("The run ended before the first motion, so there is no score.")
            return
        print(
            f"Of {counts['frames']} frames, leaving out {1000 * SETTLE_S:.0f} ms after each "
            "change:\n"
            f"{counts['right'] / counts['frames']:.1%} classified right, "
            f"{counts['wrong'] / counts['frames']:.1%} wrong motions.\n"
            f"The arm followed in {counts['useful'] / counts['meant']:.1%} of those that meant "
            "a motion."
        )
