"""Fit a model to a wearer: check the signal, prompt each motion, train, and say how good it is.

Every take is saved as it ends. After a crash or Ctrl-C, the same command resumes.
"""

from __future__ import annotations

import logging
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing
from pathlib import Path

from controller.cli import options
from controller.cli.evaluate import print_confusion
from controller.cli.prompter import Prompter
from controller.cli.train import save
from controller.decoding.settings import Settings, load_settings
from controller.devices.board import Board
from controller.devices.port import SerialPort
from controller.errors import InputError
from controller.faults import describe_faults
from controller.fitting.calibration import HOLD_S, Calibration, Phase
from controller.fitting.review import Review, review
from controller.fitting.takes import (
    USUAL_REPETITIONS,
    Take,
    Takes,
    folder_for,
)
from controller.labels import USUAL_MOTIONS, clean_label
from controller.runtime import checkup
from firmware_sim.virtual import VirtualBench
from firmware_sim.wearer import Wearer
from firmware_sim.workbench import Plan

log = logging.getLogger(__name__)

PATIENCE_S = 20.0  # for a board to start, or to come back
SIMULATED_SPEED = 5.0  # times real time, where someone is watching


def _labels(text: str) -> list[str]:
    return [clean_label(name) for name in text.split(",") if name.strip()]


def _redos(text: str) -> list[tuple[str, int | None]]:
    matches = [re.fullmatch(r"([^:]+)(?::\s*(\d{1,9})\s*)?", part) for part in text.split(",")]
    if not all(matches):
        raise ArgumentTypeError(f"{text!r} is not a list such as hand_open:2,pronation")
    return [(clean_label(m[1]), int(m[2]) if m[2] else None) for m in matches if m]


def add_arguments(parser: ArgumentParser) -> None:
    options.add_wearer(parser)
    options.add_output(parser, "MODEL")
    parser.add_argument(
        "--motions", type=_labels, metavar="A,B", help=f"default: {', '.join(USUAL_MOTIONS)}"
    )
    parser.add_argument(
        "--repetitions", type=options.between(2, 50), metavar="N",
        help=f"of each motion (default: {USUAL_REPETITIONS})",
    )  # fmt: skip
    parser.add_argument(
        "--hold", type=options.between(2.0, 30.0), default=HOLD_S, metavar="SECONDS",
        help=f"how long each is held (default: {HOLD_S:g})",
    )  # fmt: skip
    earlier = parser.add_argument_group("an earlier calibration")
    earlier.add_argument(
        "--takes", type=Path, metavar="FOLDER", help="where takes are kept (for arm.npz: arm-takes)"
    )
    choice = earlier.add_mutually_exclusive_group()
    choice.add_argument(
        "--add",
        action="store_const",
        dest="mode",
        const="add",
        default="resume",
        help="add repetitions, for another arm position or day",
    )
    choice.add_argument(
        "--redo", type=_redos, default=[], metavar="MOTION[:N],...", help="record these again"
    )
    choice.add_argument(
        "--fresh",
        action="store_const",
        dest="mode",
        const="fresh",
        help="move it to a subfolder, and start anew",
    )
    options.add_preset(parser)
    options.add_config(parser)
    options.add_channels(parser)
    options.add_device_types(parser, motors=False)


def main(arguments: Namespace) -> None:
    options.check_output(arguments.output, [arguments.config])
    settings = load_settings(arguments.preset, arguments.config)
    settings = options.with_device_types(settings, arguments)
    folder = arguments.takes or folder_for(arguments.output)
    takes = Takes.open(folder, arguments.motions, arguments.repetitions, arguments.mode)
    again = [take for wanted in arguments.redo for take in takes.find(*wanted)]
    if queue := list(dict.fromkeys([*again, *takes.missing])):
        try:
            _record(takes, queue, settings, arguments)
        except KeyboardInterrupt:
            log.info(
                "The takes so far (%d) are safe in %s. Run this again, without --fresh, to resume.",
                len(takes),
                folder,
            )
            raise
    else:
        takes.save_plan()
        log.info("%s has every take already. To record more, use --add, --redo or --fresh.", folder)
    log.info("Training.")
    result = review(takes.load(), settings, arguments.channels)
    _report(result, simulated=arguments.sim)
    if result.model is None:
        raise InputError(
            f"no model was saved, as it could not tell motion from rest: {result.refusal}, "
            "then use --redo or --motions"
        )
    save(result.model, arguments.output)


def _record(takes: Takes, queue: list[Take], settings: Settings, arguments: Namespace) -> None:
    bench = wearer = None
    if arguments.sim:
        seed = 1 + len(takes)  # never the noise that `myoctl sim` plays
        bench = VirtualBench(Plan(settings, settings.board.channels or 4, seed))
        wearer = Wearer(bench.intend, seed=seed)
        settings = settings.overlaid({"board": {"channels": bench.board.source.channels}})
    port = bench.board_port if bench else SerialPort(arguments.board)
    with closing(Board(port, settings)) as board:
        if not (checkup.wait_for_samples(board, PATIENCE_S / 2) and board.info and board.rate_hz):
            raise _silence(board)
        calibration = Calibration(
            takes, queue, board.info, board.rate_hz, settings.filter, arguments.channels,
            arguments.hold,
        )  # fmt: skip
        with Prompter(calibration, SIMULATED_SPEED if bench else None) as prompter:
            heard = port.now()
            while calibration.phase is not Phase.DONE:
                for arrival in board.read(0.02, gather_s=0.015):
                    calibration.push(arrival)
                    heard = port.now()
                if port.now() - heard > PATIENCE_S:
                    raise _silence(board)
                prompter.update(port.now(), describe_faults(board.faults))
                if wearer:
                    wearer.see(port.now(), calibration.cue)


def _silence(board: Board) -> InputError:
    why = "; ".join(board.faults.values())
    return InputError(
        why if board.port.problem else f"{why}; ask `myoctl doctor --board {board.port.name}`"
    )


def _report(result: Review, simulated: bool) -> None:
    print_confusion(result.names, result.confusion)
    source = ", on SIMULATED EMG" * simulated
    print(f"\nCross-validated accuracy: {result.accuracy:.1f} %{source}.")
    for line in result.advice:
        print(line)
    if result.odd_takes:
        print("To do so, add --redo " + ",".join(f"{label}:{r}" for label, r in result.odd_takes))
