"""Playing a scenario through the whole loop: on the samples' clock, or in real time over serial."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.devices.serial_port import SerialPort
from controller.errors import InputError
from controller.observers.journal import cause
from controller.recordings.stream import Recording
from controller.runtime.assembly import rig_of
from controller.runtime.loop import Cycle, Loop
from controller.runtime.realtime import realtime
from controller.runtime.safety import State
from controller.verification.expectations import SentDrive
from controller.verification.real_motors import RealMotors
from controller.verification.scenarios import BenchTest
from firmware_sim.process import Simulator
from firmware_sim.replay import Replay, as_counts
from firmware_sim.scenario import BUTTON_FAULTS, HOST_STALL, MOTOR_FAULTS, Scenario
from firmware_sim.virtual import VirtualBench
from firmware_sim.workbench import Plan


def plan_for(model: Model, test: BenchTest, recording: Recording | None, seed: int) -> Plan:
    first = model.header.channels[0] + 1  # a fault on a channel that it does not use shows nothing
    faults = tuple(replace(fault, channel=fault.channel or first) for fault in test.faults)
    plan = replace(Plan.for_model(model, seed), scenario=Scenario(test.script, faults))
    if recording is None:
        return plan
    length_s = sum(len(segment.samples) for segment in recording.segments) / recording.rate_hz
    if length_s < test.length_s:
        raise InputError(
            f"{recording.name}: lasts {length_s:g} s, and the expectations {test.length_s:g} s"
        )
    bits = plan.make_board().adc.bits
    return replace(plan, source=Replay(as_counts(recording, bits), model.rate_hz, bits))


def reason_to_skip(test: BenchTest, model: Model, real_motors: bool) -> str | None:
    """Why this rig cannot show the scenario, if it cannot."""
    header = model.header
    for act in test.script:
        if act.motion in header.movements and act.motion not in header.motions:
            return f"this model has no muscle for {act.motion}, and gets to it by a switch"
    for fault in test.faults:
        if real_motors and fault.type in MOTOR_FAULTS:
            return f"{fault.type} can be played only on simulated motors"
        if fault.type in BUTTON_FAULTS and header.settings.motors.type.lower() != "myoctl":
            return "only myoctl's own motor board has a button"
    return None


def play(model: Model, plan: Plan, length_s: float) -> list[SentDrive]:
    """As fast as it goes, and the same each time."""
    rig = rig_of(model)
    bench = VirtualBench(plan)
    loop = Loop(Decoder(model), Board(bench.board_port, rig), Motors(bench.motor_port, rig))
    return _record(loop, plan.scenario, length_s, 0.0, bench.sleep, lambda: None)


def play_in_real_time(
    model: Model, plan: Plan, length_s: float, real: RealMotors | None, check: Callable[[], None]
) -> list[SentDrive]:
    """Over serial. `check` is called after each DRIVE, and raises if the test must end."""

    def sleep(seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left_s := end - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.05))  # in pieces, so that Ctrl-C ends a long stall
            check()

    def watch() -> None:
        check()
        if real:
            real.watch()

    rig = rig_of(model)
    with Simulator(plan, paused=True) as simulator, ExitStack() as stack:
        board = stack.enter_context(closing(Board(SerialPort(simulator.board_port), rig)))
        motors = real.motors if real else Motors(SerialPort(simulator.motor_port), rig)
        loop = Loop(Decoder(model), board, motors, real.modes if real else None)
        stack.enter_context(realtime(rig.realtime))
        stack.callback(real.halt if real else motors.close)
        if real:
            real.return_to_neutral(loop.joint_map, check)
        drives = _record(loop, plan.scenario, length_s, simulator.start(), sleep, watch)
        if real:
            real.return_to_neutral(loop.joint_map, check)
    return drives


def _record(
    loop: Loop,
    scenario: Scenario,
    length_s: float,
    began: float,
    sleep: Callable[[float], None],
    watch: Callable[[], None],
) -> list[SentDrive]:
    stalls = [fault for fault in scenario.faults if fault.type == HOST_STALL]
    stalls.sort(key=lambda stall: stall.at_s)
    drives: list[SentDrive] = []
    at_s = 0.0
    while at_s <= length_s:
        if stalls and stalls[0].at_s <= at_s:
            sleep(min(stalls.pop(0).for_s, length_s - at_s + 1))
        cycle = loop.step()
        watch()
        before_s, at_s = at_s, loop.board.now() - began
        drives.append(_note(loop, cycle, at_s, at_s - before_s if drives else 0.0))
    return drives


def _note(loop: Loop, cycle: Cycle, at_s: float, gap_s: float) -> SentDrive:
    signal = np.full((2, loop.header.input_channels), np.nan)
    if cycle.arrivals:
        samples = np.concatenate([arrival.samples for arrival in cycle.arrivals])
        signal[:] = samples.min(axis=0), samples.max(axis=0)
    safety = loop.safety
    reason = cycle.reason if safety.state is State.ARMED else cause(loop)
    angles_deg = tuple(loop.motors.angles_deg)
    return SentDrive(
        at_s, gap_s, cycle.command, angles_deg, safety.state, safety.faults, reason, signal
    )
