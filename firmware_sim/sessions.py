"""A simulated wearer in a person's place, for a calibration or the tests of control."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import Settings
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.devices.port import Port
from controller.errors import InputError
from controller.fitting.assessment import AssessmentSeries
from controller.fitting.targets import TargetSettings
from controller.observers.journal import cause
from controller.runtime.assembly import build_loop, rig_of
from controller.runtime.loop import Loop
from controller.runtime.safety import State
from firmware_sim.process import Simulator
from firmware_sim.virtual import VirtualBench
from firmware_sim.wearer import Wearer, wearer_of
from firmware_sim.workbench import Plan

SIMULATED_PATIENCE_S = 20.0


def simulate_wearer(settings: Settings, seed: int) -> tuple[Settings, Port, Wearer]:
    """For a calibration, on a fake clock. Seed 0 is the noise that `myoctl sim` plays."""
    channels = settings.board.channels or (8 if settings.electrodes.layout == "ring" else 4)
    bench = VirtualBench(Plan.like(settings, channels, seed))
    settings = settings.overlaid({"board": {"channels": channels}})
    return settings, bench.board_port, Wearer(bench.intend, seed=seed)


def simulate_tests(
    stack: ExitStack,
    model: Model,
    only: str | None,
    repetitions: int,
    seed: int,
    targets: TargetSettings,
    watched: bool,
) -> tuple[Loop, AssessmentSeries]:
    """A loop with the tests and a wearer among its observers. Unwatched, its time can fly."""
    header = model.header
    settings = rig_of(model)
    plan = Plan.for_model(model, seed)
    arm: VirtualBench | Simulator
    if watched:
        arm = stack.enter_context(Simulator(plan))
        loop = build_loop(model, arm.board_port, None)
    else:
        arm = VirtualBench(plan)
        loop = Loop(Decoder(model), Board(arm.board_port, settings), Motors(None, settings))
    series = AssessmentSeries(loop, only, repetitions, seed, targets)
    shares = {name: settings.shares(name) for name in header.movements}
    wearer = wearer_of(
        arm.intend, shares, header.motions, header.commands, lambda: loop.joint, seed
    )
    loop.observers.append(series)
    loop.observers.append(lambda cycle: wearer.see(cycle.now, series.cue, loop.motors.angles_deg))
    return loop, series


def run_unwatched(loop: Loop, finished: Callable[[], bool]) -> None:
    """A person can fix what keeps the arm from arming. A simulation would wait for ever."""
    resting_at = 0.0
    while not finished():
        cycle = loop.step()
        if loop.safety.state is State.ARMED and not any(cycle.command):
            resting_at = cycle.now
        if cycle.now - resting_at > SIMULATED_PATIENCE_S:
            raise InputError(
                f"does not suit the simulated arm ({cause(loop) or 'it never holds still'}); "
                "use a model from `myoctl calibrate --sim`"
            )
