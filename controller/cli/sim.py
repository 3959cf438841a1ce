"""Run the simulated boards on pseudo-terminals, and print their ports."""

from __future__ import annotations

import logging
import tempfile
from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import get_args

from controller.cli import display, live, options, simulated
from controller.decoding.settings import load_settings
from controller.errors import InputError, blaming
from controller.recordings.writer import save_recording
from controller.settings.rig import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from controller.verification.scenarios import ScenarioFile
from firmware_sim.page_follower import PageFollower
from firmware_sim.process import LiveBench
from firmware_sim.replay import Replay
from firmware_sim.scenario import HOST_STALL, FaultType, Injection, Scenario, parse_injection, tour
from firmware_sim.virtual import record_scenario
from firmware_sim.workbench import Plan

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--replay", nargs="+", type=Path, metavar="REC", help="play recordings in place of the arm"
    )
    parser.add_argument(
        "--save",
        type=Path,
        metavar="FILE",
        help="write what the board would send as a labelled CSV, and exit: each motion three "
        "times, or what --scenario, --fault and --seconds say",
    )
    parser.add_argument("--scenario", type=Path, metavar="FILE", help="motions and faults, as YAML")
    parser.add_argument(
        "--fault",
        action="append",
        default=[],
        metavar="TYPE@START+SECONDS:AMOUNT",
        help=f"may be repeated; the types are {', '.join(get_args(FaultType))}",
    )
    options.add_electrodes(parser)
    parser.add_argument(
        "--adc-rate",
        type=options.between(float(MIN_RATE_HZ), float(MAX_RATE_HZ)),
        metavar="HZ",
        help="default: 2048, or what is usual for the board type",
    )
    parser.add_argument(
        "--gain",
        type=options.between(1.0, 1e6),
        default=1000.0,
        help="of the amplifier (default: 1000)",
    )
    parser.add_argument(
        "--seed", type=options.between(0, 2**32), default=0, help="for the arm's noise"
    )
    parser.add_argument(
        "--seconds", type=options.between(0.1, 1e9), metavar="N", help="default: until Ctrl-C"
    )
    parser.add_argument(
        "--ports", type=Path, metavar="FOLDER", help="name the ports FOLDER/board and FOLDER/motors"
    )
    parser.add_argument(
        "--follow",
        type=options.between(1, 65535),
        metavar="PORT",
        help="the wearer follows the prompts of the live page on this port",
    )
    options.add_config(parser)
    options.add_device_types(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    plan = _plan(arguments)
    if arguments.save:
        _save(plan, arguments)
        return
    with live.stop_on_signals() as stop, tempfile.TemporaryDirectory(prefix="myoctl-") as scratch:
        with closing(LiveBench(plan, _port_folder(arguments.ports or Path(scratch)))) as boards:
            print(f"board: {boards.cables[0].link}\nmotors: {boards.cables[1].link}", flush=True)
            follower = arguments.follow and PageFollower(arguments.follow, boards.bench)
            while not stop.requested and boards.bench.now < (arguments.seconds or float("inf")):
                boards.step()
                if follower:
                    follower.act()
        positions = boards.bench.motors.positions[:6]
        log.info(
            "The motors stopped at %s.", ", ".join(f"{position:.1f}" for position in positions)
        )


def _plan(arguments: Namespace) -> Plan:
    rig = options.with_device_types(load_settings(config=arguments.config), arguments)
    file = ScenarioFile(arguments.scenario) if arguments.scenario else None
    plan = simulated.plan_of(rig, arguments)
    plan = replace(plan, seed=arguments.seed, gain=arguments.gain, rate_hz=arguments.adc_rate)
    if recordings := arguments.replay or (file and file.recording and [file.recording]):
        options.refuse(arguments, "channels", "seed", "follow", because="is not for a recording")
        plan = replace(plan, source=_replay(recordings, plan, arguments))
    else:
        options.refuse(arguments, *options.READING, because="is for --replay")
    source = plan.make_board().source
    faults = []
    for text in arguments.fault:
        faults.append(parse_injection(text))
        with blaming(f"--fault {text}"):
            _check(faults[-1], source.channels, arguments.seconds)
    scenario = file.test if file else Scenario()
    if file:
        _warn_of_unplayed(file, source.channels, arguments)
    script = scenario.script or tour(source.motions)
    return replace(plan, scenario=Scenario(script, (*scenario.faults, *faults)))


def _replay(paths: list[Path], plan: Plan, arguments: Namespace) -> Replay:
    recording = display.load(options.open_reader(paths, arguments))
    if recording.channels > MAX_CHANNELS:
        raise InputError(f"{recording.name}: a simulated board has at most {MAX_CHANNELS} channels")
    board = replace(plan, channels=recording.channels).make_board()
    return Replay(recording, board.source.rate_hz, board.adc.bits)


def _check(fault: Injection, channels: int, seconds: float | None) -> None:
    fault.check(channels)
    if fault.type == HOST_STALL:
        raise InputError("no board can stall the host; only `myoctl test` plays that")
    if seconds and fault.at_s >= seconds:
        raise InputError(f"it starts after the end, at --seconds {seconds:g}")


def _warn_of_unplayed(file: ScenarioFile, channels: int, arguments: Namespace) -> None:
    if file.test.expect:
        log.warning("%s: only `myoctl test` judges its expectations.", file.path)
    if arguments.replay and (file.test.script or file.recording):
        log.warning("%s: only its faults are played, over --replay.", file.path)
    for i, fault in enumerate(file.test.faults):
        try:
            with file.locating(f"faults.{i}"):
                _check(fault, channels, None)
        except InputError as error:
            log.warning("%s", error)


def _save(plan: Plan, arguments: Namespace) -> None:
    options.refuse(arguments, "ports", "follow", "motors_type", because="is not for --save")
    options.check_output(arguments.save, [*(arguments.replay or []), arguments.scenario])
    if plan.source:
        because = "is not for saving a replay, which goes once through"
        options.refuse(arguments, "scenario", "fault", "seconds", because=because)
    if arguments.scenario or arguments.fault or arguments.seconds:
        recording = record_scenario(plan, arguments.seconds)
    else:
        recording = plan.training_recording()
    save_recording(arguments.save, recording)
    log.info("Saved %s.", arguments.save)


def _port_folder(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for link in (folder / "board", folder / "motors"):
        if link.exists():
            raise InputError(
                f"{link}: already exists; stop the other simulator, or choose another folder"
            )
        link.unlink(missing_ok=True)  # left dangling by a simulator that was killed
    return folder
