"""Play scenarios through the whole loop, and judge what they expect (docs/testing.md).

The exit status is 0 if every expectation holds, 1 if one fails, and 2 for bad input.
"""

from __future__ import annotations

import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from controller.cli import display, live, options, reporting
from controller.decoding.model import Model
from controller.devices.serial_port import SerialPort
from controller.errors import InputError, blaming
from controller.files import state_folder
from controller.observers.stop_file import StopFile
from controller.reports.record import make_record, stamp
from controller.verification import player
from controller.verification.expectations import SentDrive
from controller.verification.real_motors import RealMotors
from controller.verification.results import Result, count, write_junit
from controller.verification.scenarios import SUFFIXES, ScenarioFile, find_scenarios
from firmware_sim.workbench import Plan

log = logging.getLogger(__name__)
WARNING_S = 3.0  # to reach Ctrl-C, where nobody can be asked


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "scenarios",
        nargs="+",
        type=Path,
        metavar="SCENARIO",
        help="YAML files, folders of them, or `safety` for the suite that comes with myoctl",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    parser.add_argument(
        "--real-time", action="store_true", help="over serial, to the simulated boards"
    )
    parser.add_argument(
        "--motors",
        type=options.port,
        metavar="PORT",
        help="in real time, to real motors, which WILL MOVE",
    )
    parser.add_argument(
        "--seed", type=options.between(0, 2**32), default=0, help="for the simulated arm's noise"
    )
    options.add_config(parser)
    options.add_device_types(parser)
    reporting.add_arguments(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> int:
    model = options.load_model(arguments)
    options.require_rest(model, arguments.model)
    files = [ScenarioFile(path) for path in find_scenarios(arguments.scenarios)]
    for file in files:
        file.check(model.header)
    plans = _plans(model, files, arguments)
    inputs = [arguments.model, arguments.config, *(f.path for f in files)]
    inputs += [file.recording for file in files]
    reporter = reporting.Reporter("test", arguments, inputs)
    if arguments.junit:
        options.check_output(arguments.junit, [*inputs, arguments.compare])
        if arguments.junit.suffix.lower() in SUFFIXES:
            raise InputError(f"{arguments.junit}: is a scenario's name; give --junit an .xml")
        if arguments.junit.resolve() in [path.resolve() for path in reporter.outputs]:
            raise InputError(f"{arguments.junit}: --report writes that too; choose another name")
    rig = model.header.settings
    devices = reporting.describe_devices(arguments, rig.board.type, rig.motors.type)
    stamped = stamp(model, arguments.model, arguments.config, devices)

    results = []
    for result in _play_all(model, files, plans, arguments):
        results.append(result)
        if not arguments.json:
            _print(result)
    if any(result.never_armed and not result.file.recording for result in results):
        log.warning(
            "In some scenarios the arm never armed. It needs 1.5 s of rest first. A model of a "
            "real arm does not suit the simulated one, and needs a `recording`."
        )
    if arguments.junit:
        write_junit(arguments.junit, results)
    totals = {outcome: count(results, outcome) for outcome in ("passed", "failed", "skipped")}
    summary = _summary(totals, files, arguments)
    if not arguments.json:
        print(f"\n{summary}")
    data = {
        "real_time": bool(arguments.real_time or arguments.motors),
        "seed": arguments.seed,
        **totals,
        "scenarios": [result.as_data() for result in results],
    }
    measures = {name: each for result in results for name, each in result.measures().items()}
    record = make_record("test", stamped, data, measures)
    title = f"Bench test of {arguments.model.name}: {'FAILED' if totals['failed'] else 'passed'}"
    worse = reporter.finish(record, title, summary, _sections(results, model))
    return int(bool(totals["failed"]) or worse)


def _plans(model: Model, files: Sequence[ScenarioFile], arguments: Namespace) -> list[Plan]:
    if not any(file.recording for file in files):
        options.refuse(arguments, *options.READING, because="is for a scenario with a `recording`")
    elif all(file.recording for file in files):
        options.refuse(arguments, "seed", because="is for the simulated arm, not for a recording")
    with blaming(arguments.model):
        Plan.for_model(model, arguments.seed)
    plans = []
    for file in files:
        recording = None
        with file.locating("recording"):
            if file.recording:
                reader = options.open_reader([file.recording], arguments, model.header)
                recording = display.load(reader)
            plans.append(player.plan_for(model, file.test, recording, arguments.seed))
    return plans


def _play_all(
    model: Model, files: Sequence[ScenarioFile], plans: Sequence[Plan], arguments: Namespace
) -> Iterator[Result]:
    skips = [player.reason_to_skip(file.test, model, bool(arguments.motors)) for file in files]
    if all(skips):
        raise InputError(f"{files[0].path}: {skips[0]}, so there is nothing to test")
    stems = [file.path.stem for file in files]
    with ExitStack() as stack:
        real = _take_motors(stack, arguments.motors, model) if arguments.motors else None
        for file, plan, skipped in zip(files, plans, skips, strict=True):
            if skipped:
                drives = []
            elif real or arguments.real_time:
                drives = _play_in_real_time(model, plan, file.test.length_s, real)
            else:
                drives = player.play(model, plan, file.test.length_s)
            name = file.path.stem if stems.count(file.path.stem) == 1 else str(file.path)
            yield Result(name, file, model.header.settings, drives, skipped)


def _take_motors(stack: ExitStack, port: str, model: Model) -> RealMotors:
    stop_file = StopFile(state_folder(), port, board=port)
    stack.callback(stop_file.close)  # which keeps a Stop from the arm's button
    real = RealMotors(SerialPort(port), model.header.settings, stop_file.modes)
    stack.callback(real.motors.close)
    real.connect()
    log.warning(
        "The motors on %s WILL MOVE, at up to full speed, and a closed hand will open. Take the "
        "prosthesis off, and keep clear. Ctrl-C or the arm's button stops the test.",
        port,
    )
    if not display.can_ask():
        log.warning("Starting in %g s.", WARNING_S)
        real.hold(WARNING_S)
    elif not display.ask("Go on?", usual=False):
        raise KeyboardInterrupt
    return real


def _play_in_real_time(
    model: Model, plan: Plan, length_s: float, real: RealMotors | None
) -> list[SentDrive]:
    with live.stop_on_signals() as stop:

        def check() -> None:
            if stop.requested:
                log.warning("Interrupted. The joints stay where they are, and there is no report.")
                raise KeyboardInterrupt

        return player.play_in_real_time(model, plan, length_s, real, check)


def _print(result: Result) -> None:
    if result.skipped:
        print(f"skip {result.name}: {result.skipped}")
    else:
        failed = count([result], "failed")
        held = f"{len(result.cases) - failed} of {len(result.cases)} hold"
        print(f"{'FAIL' if failed else 'ok  '} {result.name}: {held}")
    for case in result.cases:
        if case.failure:
            print(f"     {result.file.path}:{case.line}: {case.failure}")
    sys.stdout.flush()


def _summary(totals: dict[str, int], files: Sequence[ScenarioFile], arguments: Namespace) -> str:
    counts = ", ".join(
        f"{n} {outcome}" for outcome, n in totals.items() if n or outcome != "skipped"
    )
    signal = " and ".join(sorted({"recorded" if f.recording else "SIMULATED" for f in files}))
    motors = f"the motors on {arguments.motors}" if arguments.motors else "simulated motors"
    clock = "in real time" if arguments.real_time or arguments.motors else "on the samples' clock"
    return f"{counts}, with {signal} EMG and {motors}, {clock}."


def _sections(results: Sequence[Result], model: Model) -> Iterator[str]:
    from controller.verification.page import sections  # which loads matplotlib

    yield from sections(results, model.header)
