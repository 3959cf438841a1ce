"""Cross-validate presets on a wearer's recordings, holding out whole repetitions."""

from __future__ import annotations

import itertools
import logging
import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from controller.cli import display, options
from controller.decoding.settings import DEFAULT_PRESET, Settings, load_settings, preset_names
from controller.errors import InputError, blaming
from controller.recordings.stream import Recording
from controller.settings.documents import parse_yaml
from controller.training.comparison import Outcome, cross_validate, split

log = logging.getLogger(__name__)
MAX_CANDIDATES = 200
Sweep = tuple[str, list[Any]]


def _sweep(text: str) -> Sweep:
    key, _, values = text.partition("=")
    if not (key and values):
        raise ArgumentTypeError(f"{text!r} is not like classifier.k=1,3,5")
    return key.strip(), parse_yaml(f"[{values}]")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", type=Path, metavar="REC", help="files or folders")
    add_candidates(parser)
    options.add_json(parser)
    options.add_report(parser)
    options.add_config(parser)
    options.add_channels(parser)
    options.add_reading(parser)


def add_candidates(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--preset", action="append", metavar="NAME,...",
        help=f"default: all of them; with --sweep or --config, {DEFAULT_PRESET} or the "
        "config's own",
    )  # fmt: skip
    parser.add_argument(
        "--sweep", type=_sweep, action="append", default=[], metavar="KEY=A,B",
        help="try these values of a setting, such as features.order=2,4,8; may be repeated",
    )  # fmt: skip


def chosen_candidates(arguments: Namespace) -> dict[str, Settings]:
    presets: list[str | None] = [
        name.strip() for names in arguments.preset or [] for name in names.split(",")
    ]
    if not presets:
        presets += [None] if arguments.sweep or arguments.config else preset_names()
    return candidates(presets, arguments.config, arguments.sweep)


def main(arguments: Namespace) -> None:
    if arguments.report:
        options.check_output(arguments.report, [*arguments.recordings, arguments.config])
    settings = chosen_candidates(arguments)
    recording = display.load(options.open_reader(arguments.recordings, arguments))
    outcomes = try_all(recording, settings, arguments.channels)
    best, rows = best_of(outcomes), {name: figures(outcome) for name, outcome in outcomes.items()}
    table = [["", *rows[best]], *([n, *map(display.cell, row.values())] for n, row in rows.items())]
    verdict = f"Best: {best}, by accuracy on held-out repetitions."
    if arguments.report:
        from controller.reports.page import write_report

        winner = outcomes[best]
        write_report(
            arguments.report, f"Comparison on {recording.name}", table,
            f"{verdict} The plots are its own: the matrix from every fold, the rest from the last.",
            winner.model, winner.held_out, winner.trace, winner.confusion,
        )  # fmt: skip
    if arguments.json:
        display.print_json({"best": best, "results": rows})
    else:
        display.print_table(table[0], table[1:])
        print(f"\n{verdict}")


def figures(outcome: Outcome) -> dict[str, float | None]:
    return {
        **{key: outcome.metrics[key] for key in ("accuracy", "useful", "wrong", "response_ms")},
        "frame_ms": outcome.model.header.settings.frame.length_ms,
        "decision_us": outcome.decision_us,
        "model_kb": outcome.size_kb,
    }


def candidates(presets: list[Any], config: Path | None, sweeps: list[Sweep]) -> dict[str, Settings]:
    if len(presets) * math.prod(len(values) for _, values in sweeps) > MAX_CANDIDATES:
        raise InputError(f"that makes more than {MAX_CANDIDATES} combinations; sweep fewer values")
    found = {}
    for preset, values in itertools.product(presets, itertools.product(*(v for _, v in sweeps))):
        changes = dict(zip((key for key, _ in sweeps), values, strict=True))
        name = " ".join(
            [
                preset or (config.stem if config else DEFAULT_PRESET),
                *(f"{k}={v}" for k, v in changes.items()),
            ]
        )
        settings = load_settings(preset, config)
        with blaming(name):
            found[name] = settings.assigned(changes)
    return found


def try_all(
    recording: Recording, settings: dict[str, Settings], channels: tuple[int, ...] | None
) -> dict[str, Outcome]:
    """Cross-validate each. One that does not suit the recording is left out, with the reason."""
    split(recording)  # a fault here is everyone's, and is said once
    outcomes, refusals = {}, {}
    with display.progress_bar() as bar:
        for name in bar.track(settings, description="Comparing"):
            try:
                outcomes[name] = cross_validate(recording, settings[name], channels)
            except InputError as error:
                refusals[name] = error
    if not outcomes:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        log.warning("Left out %s: %s", name, refusal)
    return outcomes


def best_of(outcomes: dict[str, Outcome]) -> str:
    """The most accurate; between equals, the one with fewer wrong motions."""
    return max(
        outcomes,
        key=lambda n: (round(outcomes[n].accuracy, 1), -(outcomes[n].metrics["wrong"] or 0)),
    )
