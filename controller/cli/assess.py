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

from controller.cli import candidates, display, live, options, watching
from controller.decoding.model import Model
from controller.errors import InputError, blaming
from controller.files import replacing
from controller.fitting.assessment import TESTS, AssessmentSeries, Figures
from controller.fitting.targets import TargetSettings, load_targets
from controller.monitor.feed import Controls
from controller.recordings.writer import csv_text
from controller.runtime.assembly import build_loop
from controller.runtime.loop import Loop

log = logging.getLogger(__name__)

TITLES = {"motion": "Motion Test", "tac": "Target Achievement Control"}
FIGURES = (
    "selection_s",
    "completion_s",
    "wrong_s",
    "path_efficiency",
    "difficulty_bits",
    "throughput_bps",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", type=Path, metavar="MODEL", help="the wearer's .npz")
    options.add_wearer(parser)
    parser.add_argument("--test", choices=list(TESTS), help="default: both")
    parser.add_argument(
        "--repetitions",
        type=options.between(1, 100),
        default=2,
        metavar="N",
        help="of each motion and posture (default: 2)",
    )
    parser.add_argument(
        "--seed", type=options.between(0, 2**32), default=0, help="for the order of the trials"
    )
    parser.add_argument(
        "--targets", type=Path, metavar="FILE", help="the TAC test's targets, tolerance and dwell"
    )
    parser.add_argument(
        "--trials", type=Path, metavar="FILE", help="write a CSV row for each trial"
    )
    options.add_json(parser)
    candidates.add_candidates(parser)
    watching.add_argument(parser)
    options.add_config(parser)
    options.add_device_types(parser, "board")


def main(arguments: Namespace) -> None:
    if arguments.test == "motion":
        options.refuse(arguments, "targets", because="is for the TAC test")
    if arguments.trials:
        options.check_output(
            arguments.trials, [arguments.model, arguments.config, arguments.targets]
        )
        if arguments.trials.exists():
            raise InputError(f"{arguments.trials}: has earlier trials; choose another name")
    all_series: dict[str, AssessmentSeries] = {}
    with live.stop_on_signals() as stop:
        for name, model in _models(arguments):
            if not stop.requested:
                path = arguments.targets
                targets = load_targets(path, model.header) if path else TargetSettings()
                with blaming(name):
                    all_series[name] = _assess(model, targets, arguments, stop)
    try:
        _print({name: series.results() for name, series in all_series.items()}, arguments)
    finally:
        if arguments.trials:
            _write_trials(arguments.trials, all_series, simulated=arguments.sim)


def _print(results: dict[str, dict[str, Figures]], arguments: Namespace) -> None:
    if arguments.json:
        display.print_json(
            {"wearer": "simulated" if arguments.sim else "person", "results": results}
        )
        return
    for test, title in TITLES.items():
        rows = {name: tests[test] for name, tests in results.items() if test in tests}
        if rows:
            print(f"{title}, with a SIMULATED wearer" if arguments.sim else title)
            columns = max(rows.values(), key=len)
            display.print_table(
                ["", *columns], [[name, *map(row.get, columns)] for name, row in rows.items()], 2
            )
            print()


def _write_trials(path: Path, all_series: dict[str, AssessmentSeries], simulated: bool) -> None:
    lines = [",".join(["model", "wearer", "test", "trial", "prompt", "completed", *FIGURES])]
    wearer = "simulated" if simulated else "person"
    for name, series in all_series.items():
        for kind, test in series.tests.items():
            for i, (cue, trial) in enumerate(zip(test.cues, test.trials, strict=False)):
                completed = int(trial["completion_s"] is not None)
                figures = ["" if (x := trial.get(key)) is None else f"{x:.3f}" for key in FIGURES]
                cells = [csv_text(name), wearer, kind, i + 1, csv_text(cue.text), completed]
                lines.append(",".join(map(str, [*cells, *figures])))
    with replacing(path) as file:
        file.write("\n".join([*lines, ""]).encode(errors="replace"))


def _models(arguments: Namespace) -> Iterator[tuple[str, Model]]:
    if arguments.model:
        if arguments.preset or arguments.sweep:
            raise InputError("--preset and --sweep train their own models; leave out MODEL")
        model = options.load_model(arguments)
        options.require_rest(model, arguments.model)
        yield str(arguments.model), model
    elif arguments.sim:
        from firmware_sim.workbench import Plan, train_for

        for name, settings in candidates.chosen_candidates(arguments).items():
            log.info("Assessing %s.", name)
            settings = options.with_device_types(settings, arguments)
            yield name, train_for(Plan.like(settings), settings)
    else:
        raise InputError("give the wearer's MODEL; `myoctl calibrate` makes one")


def _status(series: AssessmentSeries, loop: Loop) -> str:
    cue = series.cue
    if cue.target_deg is None:
        return f"{cue.progress} | {cue.text.upper():<22} | {live.describe(loop)}"
    gaps = []
    names = loop.header.settings.joints
    for name, angle, target in zip(names, loop.motors.angles_deg, cue.target_deg, strict=True):
        reached = abs(angle - target) <= cue.tolerance_deg
        if target or not reached:
            gaps.append(f"{name} {angle:+.0f}° → {target:+.0f}°{' ✓' if reached else ''}")
    return f"{cue.text.upper()} | {'  '.join(gaps)}"


def _assess(
    model: Model, targets: TargetSettings, arguments: Namespace, stop: live.Stop
) -> AssessmentSeries:
    trials = (arguments.test, arguments.repetitions, arguments.seed, targets)
    with ExitStack() as stack:
        if arguments.sim:
            from firmware_sim.sessions import simulate_tests

            loop, series = simulate_tests(stack, model, *trials, watched=bool(arguments.monitor))
        else:
            loop = build_loop(model, arguments.board, None)
            series = AssessmentSeries(loop, *trials)
            loop.observers.append(series)

        def finished() -> bool:
            return stop.requested or series.current is None or series not in loop.observers

        if arguments.sim and not arguments.monitor:
            from firmware_sim.sessions import run_unwatched

            run_unwatched(loop, finished)
        else:
            watching.attach(stack, loop, arguments, Controls(cue=lambda: series.cue))
            live.drive(loop, finished, lambda: _status(series, loop))
    return series
