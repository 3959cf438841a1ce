"""Measure the whole delay from a muscle to the motors, and this machine's share of it.

The host's figures are from the real loop against the simulated boards, over pseudo-terminals.
--board and --motors time real links. Nothing that bench sends asks for a movement.
"""

from __future__ import annotations

import logging
import os
import platform
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from controller.arrays import Floats
from controller.cli import display, options, reporting, simulated
from controller.decoding.model import Model
from controller.errors import InputError, blaming
from controller.latency import budget, contractions, links, probes, tables
from controller.latency.budget import Part
from controller.latency.response import follow
from controller.reports.record import make_record, stamp
from controller.runtime.realtime import realtime
from controller.settings.rig import BoardSettings, MotorSettings
from firmware_sim.process import Simulator
from firmware_sim.scenario import Scenario, tour
from firmware_sim.workbench import Plan

log = logging.getLogger(__name__)
BIN_EDGES_MS = (0.0, 0.1, 0.2, 0.35, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0)
# How many slow viewers and how many dead ones, and whether the page's own process is frozen.
VIEWINGS = {"one viewer": (0, False), "slow and dead viewers": (4, False), "frozen page": (0, True)}
LINK_SHARE = 0.25  # of --seconds, for each link: it gives eight times as many figures as the loop


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="?",
        type=Path,
        metavar="MODEL",
        help="an .npz (default: --preset, trained on the simulated arm)",
    )
    parser.add_argument(
        "--board", type=options.port, metavar="PORT", help="time this acquisition board's link"
    )
    parser.add_argument(
        "--motors", type=options.port, metavar="PORT", help="time this motor controller's reply"
    )
    parser.add_argument(
        "--replay",
        nargs="+",
        type=Path,
        metavar="REC",
        help="time the decision on these labelled recordings, and not on the simulated arm",
    )
    parser.add_argument(
        "--seconds",
        type=options.between(2.0, 1800.0),
        default=20.0,
        metavar="N",
        help="for each condition (default: 20)",
    )
    parser.add_argument(
        "--viewers", action="store_true", help="also with the live page, and slow or dead viewers"
    )
    simulated.add_arguments(parser)
    options.add_device_types(parser)
    reporting.add_arguments(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> int:
    ports = [os.path.realpath(port) for port in (arguments.board, arguments.motors) if port]
    if len(set(ports)) < len(ports):
        raise InputError(f"--board and --motors are both {ports[0]}; each needs its own port")
    if not arguments.replay:
        options.refuse(arguments, *options.READING, because="is for --replay")
    inputs = [arguments.model, arguments.config, *(arguments.replay or [])]
    reporter = reporting.Reporter("bench", arguments, inputs)
    model = _model(arguments)
    rig = model.header.settings
    devices = reporting.describe_devices(arguments, rig.board.type, rig.motors.type)
    stamped = stamp(model, arguments.model, arguments.config, devices)

    stages, counts = _time_stages(model, arguments)
    link, reply = _time_links(model, arguments)
    host, idle_ms = _time_host(model, arguments)
    after = [Part("host", "measured", "this machine", idle_ms), reply]
    results: dict[str, Any] = {
        "machine": f"{platform.machine()} {platform.system()}, Python {platform.python_version()}",
        "signal": "recorded" if arguments.replay else "simulated",
        "recordings": [str(path) for path in arguments.replay or []],
        "channels": model.channels,
        "contractions": counts,
        "delay": {edge: budget.summarise(link, parts, after) for edge, parts in stages.items()},
        **host,
    }
    summary = _summary(results)
    if not arguments.json:
        _print(results, summary)
    record = make_record("bench", stamped, results, tables.measures(results))
    title = f"Delay of {arguments.model.name if arguments.model else 'a simulated model'}"
    return int(reporter.finish(record, title, summary, _sections(results)))


def _model(arguments: Namespace) -> Model:
    if not arguments.model:
        options.refuse(arguments, "replay", because="needs the MODEL of that wearer")
        return simulated.plan_and_model(arguments)[1]
    options.refuse(arguments, "preset", "channels", because="is for a bench with no MODEL")
    model = options.load_model(arguments)
    options.require_rest(model, arguments.model)
    with blaming(arguments.model):
        Plan.for_model(model)
    return model


def _time_stages(
    model: Model, arguments: Namespace
) -> tuple[dict[str, list[Part]], dict[str, int]]:
    log.info("Timing the response to contractions.")
    if arguments.replay:
        recording = display.load(options.open_reader(arguments.replay, arguments, model.header))
        played = contractions.splice(recording, model.header)
    else:
        played = contractions.simulate(model)
    response = follow(model, played)
    followed = len(response.onset_ms)
    if 2 * followed > len(played.marks) and len(response.release_ms):
        parts = budget.measured_parts(response, played.source)
    else:
        log.warning(
            "The model follows only %d of %d contractions of %s, so the decision's time is a "
            "lower bound. To measure it, give --replay a labelled recording of its wearer.",
            followed,
            len(played.marks),
            played.source,
        )
        parts = budget.calculated_parts(model.header)
    return parts, {"played": len(played.marks), "followed": followed}


def _time_links(model: Model, arguments: Namespace) -> tuple[list[Part], Part]:
    log.info("Timing the links.")
    seconds = max(LINK_SHARE * arguments.seconds, 2.0)
    with Simulator(Plan.for_model(model)) as boards:
        link = links.time_board(arguments.board or boards.board_port, model, seconds)
        motors = arguments.motors or boards.motor_port
        replies_ms = links.time_motors(motors, model.header.settings, seconds)
    reply = Part("motors' reply", "measured", arguments.motors or "simulated motors", replies_ms)
    return budget.link_parts(link, arguments.board or "a simulated board"), reply


def _time_host(model: Model, arguments: Namespace) -> tuple[dict[str, Any], Floats]:
    """On myoctl's own packets, whose numbers tell which DRIVE answers which samples."""
    settings = replace(model.header.settings, board=BoardSettings(), motors=MotorSettings())
    model = model.with_settings(settings)
    plan = replace(Plan.for_model(model), scenario=Scenario(tour(model.header.motions)))
    seconds = arguments.seconds
    with realtime(settings.realtime) as refused:
        stages_us = probes.stage_times_us(model, plan)
    log.info("Measuring latency while idle.")
    latencies = {"idle": probes.measure_latency(model, plan, seconds)}
    log.info("Measuring latency with every core busy.")
    with probes.cpu_load():
        latencies["loaded"] = probes.measure_latency(model, plan, seconds)
    for name, conditions in VIEWINGS.items() if arguments.viewers else ():
        log.info("Measuring latency with the live page: %s.", name)
        latencies[name] = probes.measure_watched_latency(model, plan, seconds, *conditions)
    log.info("Measuring CPU, memory and start-up.")
    figures = {
        "realtime_refused": refused,
        "stages_us": stages_us,
        "latency_ms": {name: _summarise(values) for name, values in latencies.items()},
        **probes.footprint(model, plan, seconds),
    }
    return figures, latencies["idle"]


def _summarise(latencies_ms: Floats) -> dict[str, Any]:
    p50, p99 = np.quantile(latencies_ms, [0.5, 0.99])
    counts = np.histogram(latencies_ms, [*BIN_EDGES_MS, np.inf])[0].tolist()
    return {
        "frames": len(latencies_ms),
        "p50": p50,
        "p99": p99,
        "max": latencies_ms.max(),
        "histogram": {"from_ms": BIN_EDGES_MS, "counts": counts},
    }


def _summary(results: dict[str, Any]) -> str:
    missing = " or ".join(results["realtime_refused"])
    without = f", without {missing}" if missing else ""
    return (
        "{machine}{without}; {channels} channels of {signal} EMG. The arm followed "
        "{contractions[followed]} of {contractions[played]} contractions."
    ).format(without=without, **results)


def _print(results: dict[str, Any], summary: str) -> None:
    print(textwrap.fill(summary, display.WIDTH))
    for edge, title in tables.TITLES.items():
        print(f"\n{title}")
        columns, *rows = tables.budget_table(results["delay"][edge])
        display.print_table(columns, rows, texts=3)
    print()
    display.print_table(["stage", "µs"], results["stages_us"].items())
    for name, latency in results["latency_ms"].items():
        print(
            "\nWire to wire, {}: p50 {p50:.2f} ms, p99 {p99:.2f} ms, max {max:.2f} ms".format(
                name, **latency
            )
        )
        counts = latency["histogram"]["counts"]
        for i in range(np.flatnonzero(counts)[0], np.flatnonzero(counts)[-1] + 1):
            bar = "#" * int(np.ceil(40 * counts[i] / max(counts)))
            print(f"  from {BIN_EDGES_MS[i]:>5.2f} ms {counts[i]:>6} {bar}")
    print(f"\n{textwrap.fill(tables.footprint_text(results), display.WIDTH)}")


def _sections(results: dict[str, Any]) -> Iterator[str]:
    from controller.latency.page import sections  # which loads matplotlib

    yield from sections(results)
