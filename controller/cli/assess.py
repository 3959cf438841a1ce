"""Measure control in use, which offline accuracy does not predict. Only a drawn arm moves.

The Motion Test prompts each motion. In the Target Achievement Control (TAC) test, the wearer
brings the arm to a posture and holds it. With --sim and no MODEL, presets and settings are
trained on the simulated arm and compared.
"""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from controller.cli import compare, display, live, options, simulated, watching
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.errors import InputError, blaming
from controller.fitting.assessment import TESTS, TOLERANCE_DEG, Assessment, Figures
from controller.fitting.cue import Cue
from controller.runtime.journal import cause
from controller.runtime.loop import Cycle, Loop, Observer
from controller.runtime.safety import State
from firmware_sim.process import Simulator
from firmware_sim.virtual import VirtualBench
from firmware_sim.wearer import Wearer
from firmware_sim.workbench import Plan

log = logging.getLogger(__name__)

TITLES = {"motion": "Motion Test", "tac": "Target Achievement Control"}
SIMULATED_PATIENCE_S = 20.0


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", type=Path, metavar="MODEL", help="the wearer's .npz")
    options.add_wearer(parser)
    parser.add_argument("--test", choices=list(TESTS), help="default: both")
    parser.add_argument(
        "--repetitions", type=options.between(1, 100), default=2, metavar="N",
        help="of each motion and posture (default: 2)",
    )  # fmt: skip
    parser.add_argument(
        "--seed", type=options.between(0, 2**32), default=0, help="for the order of the trials"
    )
    options.add_json(parser)
    compare.add_candidates(parser)
    watching.add_argument(parser)
    options.add_config(parser)
    options.add_device_types(parser, motors=False)


def main(arguments: Namespace) -> None:
    results: dict[str, dict[str, Figures]] = {}
    with live.stop_on_signals() as stop:
        for name, model in _models(arguments):
            if not stop.requested:
                with blaming(name):
                    results[name] = _assess(model, arguments, stop)
    if arguments.json:
        display.print_json(
            {"wearer": "simulated" if arguments.sim else "person", "results": results}
        )
        return
    for test, title in TITLES.items():
        rows = {name: tests[test] for name, tests in results.items() if test in tests}
        if rows:
            print(title + ", with a SIMULATED wearer" * arguments.sim)
            columns = max(rows.values(), key=len)
            display.print_table(
                ["", *columns], [[name, *map(row.get, columns)] for name, row in rows.items()], 2
            )
            print()


def _models(arguments: Namespace) -> Iterator[tuple[str, Model]]:
    if arguments.model:
        if arguments.preset or arguments.sweep:
            raise InputError("--preset and --sweep train their own models; leave out MODEL")
        model = options.load_model(arguments)
        options.require_rest(model, arguments.model)
        yield str(arguments.model), model
    elif arguments.sim:
        for name, settings in compare.chosen_candidates(arguments).items():
            log.info("Assessing %s.", name)
            yield name, simulated.train_for(Plan(settings), settings)
    else:
        raise InputError("give the wearer's MODEL; `myoctl calibrate` makes one")


class Battery:
    """The tests, one after the other."""

    def __init__(self, loop: Loop, arguments: Namespace) -> None:
        self._loop = loop
        self.tests: dict[str, Assessment] = {
            name: test(loop, arguments.repetitions, arguments.seed)
            for name, test in TESTS.items()
            if arguments.test in (None, name)
        }

    @property
    def current(self) -> Assessment | None:
        return next((test for test in self.tests.values() if not test.done), None)

    @property
    def cue(self) -> Cue:
        return self.current.cue if self.current else Cue("Done")

    def __call__(self, cycle: Cycle) -> None:
        if self.current:
            self.current(cycle)

    def status(self) -> str:
        cue, loop = self.cue, self._loop
        if cue.target_deg is None:
            return f"{cue.progress} | {cue.text.upper():<22} | {live.describe(loop)}"
        joints = zip(
            loop.header.settings.joints, loop.motors.angles_deg, cue.target_deg, strict=True
        )
        gaps = [
            f"{name} {angle:+.0f}° → {target:+.0f}°" + " ✓" * (abs(angle - target) <= TOLERANCE_DEG)
            for name, angle, target in joints
            if target or abs(angle) > TOLERANCE_DEG
        ]
        return f"{cue.text.upper()} | {'  '.join(gaps)}"


def _assess(model: Model, arguments: Namespace, stop: live.Stop) -> dict[str, Figures]:
    header, settings = model.header, live.rig_of(model)
    # Other noise than any calibration has seen.
    plan = Plan(settings, header.input_channels, 10_000 + arguments.seed, rate_hz=header.rate_hz)
    with ExitStack() as stack:
        arm: VirtualBench | Simulator | None = None
        if arguments.sim and not arguments.monitor:  # nobody is watching, so time can fly
            arm = VirtualBench(plan)
            loop = Loop(Decoder(model), Board(arm.board_port, settings), Motors(None, settings))
        else:
            arm = stack.enter_context(Simulator(plan)) if arguments.sim else None
            loop = live.build_loop(model, arm.board_port if arm else arguments.board, None)
        battery = Battery(loop, arguments)
        loop.observers.append(battery)
        if arm:
            shares = {motion: settings.shares(motion) for motion in header.motions}
            wearer = Wearer(arm.intend, shares, arguments.seed)
            loop.observers.append(lambda c: wearer.see(c.now, battery.cue, loop.motors.angles_deg))

        def finished() -> bool:
            return stop.requested or battery.current is None

        if isinstance(arm, VirtualBench):
            loop.observers.append(_impatience(loop))
            loop.run(finished)
        else:
            watching.attach(stack, loop, arguments, cue=lambda: battery.cue)
            live.drive(loop, finished, battery.status)
    return {name: test.results() for name, test in battery.tests.items() if test.trials}


def _impatience(loop: Loop) -> Observer:
    """A person can fix what keeps the arm from arming. A simulation would wait for ever."""
    resting_at = 0.0

    def check(cycle: Cycle) -> None:
        nonlocal resting_at
        if loop.safety.state is State.ARMED and not any(cycle.command):
            resting_at = cycle.now
        if cycle.now - resting_at > SIMULATED_PATIENCE_S:
            raise InputError(
                f"does not suit the simulated arm ({cause(loop) or 'it never holds still'}); "
                "use a model from `myoctl calibrate --sim`"
            )

    return check
