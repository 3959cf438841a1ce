"""Fit a model to a wearer: check the signal, prompt each motion, train, and say how good it is.

Every take is saved as it ends. After a crash or Ctrl-C, the same command resumes.
"""

from __future__ import annotations

import logging
import re
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from controller.cli import display, options, refitter
from controller.cli.prompter import Prompter
from controller.decoding.classifiers.direct import Direct
from controller.decoding.ring import MIN_ELECTRODES
from controller.decoding.settings import Settings, load_settings
from controller.devices.board import Board
from controller.devices.catalogue import board_driver
from controller.devices.port import Port
from controller.devices.serial_port import SerialPort
from controller.errors import InputError, blaming
from controller.faults import describe_faults
from controller.fitting import feasibility, leading
from controller.fitting.backups import fingerprint, replace_model
from controller.fitting.calibration import HOLD_S, Calibration
from controller.fitting.cue import Cue
from controller.fitting.recorder import Take
from controller.fitting.review import Review, review
from controller.fitting.takes import USUAL_REPETITIONS, Takes, folder_for
from controller.labels import IGNORE, USUAL_MOTIONS, clean_label, with_pairs
from controller.runtime.assembly import rig_of
from controller.settings.rig import MAX_CHANNELS

log = logging.getLogger(__name__)

Watcher = Callable[[float, Cue], None]
SIMULATED_SPEED = 5.0  # times real time, where someone is watching


def _redos(text: str) -> list[tuple[str, int | None]]:
    matches = [re.fullmatch(r"([^:]+)(?::\s*(\d{1,9})\s*)?", part) for part in text.split(",")]
    if not all(matches):
        raise ArgumentTypeError(f"{text!r} is not a list such as hand_open:2,pronation")
    return [(clean_label(m[1]), int(m[2]) if m[2] else None) for m in matches if m]


def add_arguments(parser: ArgumentParser) -> None:
    options.add_wearer(parser)
    parser.add_argument(
        "--electrodes",
        type=options.between(1, MAX_CHANNELS),
        metavar="N",
        help="on the simulated arm, or for a board that must be told",
    )
    options.add_output(parser, "MODEL")
    parser.add_argument(
        "--motions",
        type=options.label_list,
        metavar="A,B",
        help=f"default: {', '.join(USUAL_MOTIONS)}",
    )
    parser.add_argument(
        "--repetitions",
        type=options.between(2, 50),
        metavar="N",
        help=f"of each motion (default: {USUAL_REPETITIONS})",
    )
    parser.add_argument(
        "--hold",
        type=options.between(2.0, 30.0),
        default=HOLD_S,
        metavar="SECONDS",
        help=f"how long each is held (default: {HOLD_S:g})",
    )
    parser.add_argument("--pairs", action="store_true", help="also each two motions at once")
    parser.add_argument(
        "--ignore", action="store_true", help="also ordinary movement, to hold still for"
    )
    parser.add_argument(
        "--postures", action="store_true", help="each repetition in another posture of the arm"
    )
    options.add_layout(parser)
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
    choice.add_argument(
        "--quick", action="store_true", help="refit MODEL, with prompts, until it is good"
    )
    options.add_preset(parser)
    options.add_config(parser)
    options.add_channels(parser)
    options.add_device_types(parser, "board")


def main(arguments: Namespace) -> None:
    options.check_output(arguments.output, [arguments.config])
    if arguments.quick:
        _refit(arguments)
        return
    options.warn_of_lone_channel(arguments)
    settings = _settings(arguments)
    folder = arguments.takes or folder_for(arguments.output)
    postures = arguments.postures or (not folder.exists() and _offer_postures(settings))
    motions = _motions(folder, arguments)
    if isinstance(settings.classifier, Direct) and (arguments.mode == "fresh" or not Takes(folder)):
        motions = motions or list(settings.classifier.usual_motions)
    if motions:
        feasibility.require_all_used(settings, motions)
    takes = Takes.open(folder, motions, arguments.repetitions, arguments.mode, postures)
    again = [take for wanted in arguments.redo for take in takes.find(*wanted)]
    if queue := list(dict.fromkeys([*again, *takes.missing])):
        _record_resumably(takes, queue, settings, arguments)
    else:
        takes.save_plan()
        log.info("%s has every take already. To record more, use --add, --redo or --fresh.", folder)
    channels = len(arguments.channels or range(takes.load().channels))
    settings = _with_layout(settings, channels, arguments)
    while True:
        log.info("Training.")
        result = review(takes.load(), settings, arguments.channels)
        _report(result, simulated=arguments.sim)
        if not (mended := _offer_to_mend(takes, result.weak_motions, settings, arguments)):
            break
        takes = mended
    if result.model is None:
        raise InputError(
            f"no model was saved, as it could not tell motion from rest: {result.refusal}, "
            "then use --redo or --motions"
        )
    replace_model(result.model, arguments.output)
    display.describe_saved(result.model, arguments.output)


def _record_resumably(
    takes: Takes, queue: list[Take], settings: Settings, arguments: Namespace
) -> None:
    try:
        _record(takes, queue, settings, arguments)
    except KeyboardInterrupt:
        log.info(
            "The takes so far (%d) are safe in %s. Run this again, without --fresh, to resume.",
            len(takes),
            takes.folder,
        )
        raise


def _offer_to_mend(
    takes: Takes, weak: list[str], settings: Settings, arguments: Namespace
) -> Takes | None:
    """The takes to train on again, if the user wants the weak motions redone or one left out."""
    if not (weak and takes.plan):
        return None
    others = [motion for motion in takes.plan.motions if motion != weak[0]]
    can_do_without = bool(others) and not isinstance(settings.classifier, Direct)
    print(
        f"Weak: {', '.join(weak)}. To record that again, add --redo {shlex.quote(','.join(weak))}"
    )
    if can_do_without:
        print(f"To leave {weak[0]} out, give --motions {shlex.quote(','.join(others))}", flush=True)
    if display.ask(f"Record {', '.join(weak)} again now?", usual=True):
        again = [take for motion in weak for take in takes.find(motion, None)]
        _record_resumably(takes, sorted(again, key=lambda t: t.repetition), settings, arguments)
        return takes
    if can_do_without and display.ask(f"Leave {weak[0]} out?", usual=False):
        takes = Takes.open(takes.folder, others, None, "resume")
        takes.save_plan()
        return takes
    return None


def _settings(arguments: Namespace) -> Settings:
    settings = options.with_device_types(
        load_settings(arguments.preset, arguments.config), arguments
    )
    if arguments.electrodes:
        settings = settings.overlaid({"board": {"channels": arguments.electrodes}})
    layout = arguments.layout
    if layout is None and board_driver(settings.board.type).is_ring and not arguments.channels:
        layout = "ring"
    if arguments.layout == "ring" and isinstance(settings.classifier, Direct):
        raise InputError(f"{settings.classifier.kind} control follows no ring; leave out --layout")
    return settings.overlaid({"electrodes": {"layout": layout}}) if layout else settings


def _motions(folder: Path, arguments: Namespace) -> list[str] | None:
    """None leaves an earlier calibration's as they are."""
    if not (arguments.pairs or arguments.ignore):
        return arguments.motions
    plan = Takes(folder).plan if arguments.mode != "fresh" else None
    motions = list(arguments.motions or (plan.motions if plan else USUAL_MOTIONS))
    if arguments.pairs:
        motions = with_pairs(motions)
    return [*motions, IGNORE] if arguments.ignore else motions


def _offer_postures(settings: Settings) -> bool:
    if not settings.filter.gives_envelope:
        return False
    log.info("Envelopes change much with the arm's posture. --postures guides you through four.")
    return display.ask("Do that now?", usual=True)


def _with_layout(settings: Settings, channels: int, arguments: Namespace) -> Settings:
    """Ask whether the electrodes form a ring, if they could and nobody has said."""
    said = arguments.layout or settings.electrodes.layout == "ring"
    if channels < MIN_ELECTRODES or said or isinstance(settings.classifier, Direct):
        return settings
    log.info("A ring can be followed when it is turned or put on the other way up: --layout ring.")
    question = f"Do the {channels} electrodes lie evenly around the arm, in channel order?"
    ring = display.ask(question, usual=False)
    return settings.overlaid({"electrodes": {"layout": "ring"}}) if ring else settings


@contextmanager
def _open_board(
    settings: Settings, arguments: Namespace, seed: int
) -> Iterator[tuple[Board, Watcher]]:
    """The board, once it streams, and whoever besides a person must be shown each cue."""
    port: Port = SerialPort(arguments.board)
    see: Watcher = lambda now, cue: None  # noqa: E731
    if arguments.sim:
        from firmware_sim.sittings import sit_down

        settings, port, wearer = sit_down(settings, seed)
        see = wearer.see
    with closing(Board(port, settings)) as board:
        yield board, see


def _record(takes: Takes, queue: list[Take], settings: Settings, arguments: Namespace) -> None:
    with _open_board(settings, arguments, seed=1 + len(takes)) as (board, see):
        info, rate_hz = leading.wait_for_board(board)
        if not arguments.sim:
            rate_hz = leading.require_sound_link(board)
        if arguments.electrodes not in (None, info.channels):
            because = f"cannot change the {info.channels} channels of this board (--channels picks)"
            options.refuse(arguments, "electrodes", because=because)
        assert takes.plan
        log.info("Checking the set-up. The first time, this compiles, which takes a while.")
        feasibility.require_trainable(
            settings, takes.plan.motions, arguments.hold, rate_hz, info.channels, arguments.channels
        )
        calibration = Calibration(
            takes, queue, info, rate_hz, settings.filter, arguments.channels, arguments.hold
        )
        if not arguments.sim:
            leading.wait_for_board(board)  # to get past the backlog from compiling
        with Prompter(calibration, SIMULATED_SPEED if arguments.sim else None) as prompter:
            for now in leading.lead(calibration, board):
                prompter.update(now, describe_faults(board.faults))
                see(now, calibration.cue)


def _refit(arguments: Namespace) -> None:
    options.refuse(
        arguments,
        *("motions", "pairs", "ignore", "postures", "repetitions", "hold", "takes"),
        *("preset", "electrodes", "channels", "layout"),
        because="is not for --quick, which keeps the model's motions and settings",
    )
    arguments.model = arguments.output
    based_on = fingerprint(arguments.output)
    stored = options.load_stored(arguments)
    model = options.configured(stored, arguments)  # whose settings are for this run alone
    options.require_rest(model, arguments.output)
    with blaming(arguments.output):
        model.header.require_refittable()
    with _open_board(rig_of(model), arguments, seed=99) as (board, see):
        refit = refitter.lead(stored, model, board, see)
    refitter.conclude(refit, arguments.output, based_on)


def _report(result: Review, simulated: bool) -> None:
    display.print_confusion(result.names, result.confusion)
    source = ", on SIMULATED EMG" if simulated else ""
    print(f"\nCross-validated accuracy: {result.accuracy:.1f} %{source}.")
    for line in result.advice:
        print(line)
    if result.odd_takes:
        print("To do so, add --redo " + ",".join(f"{label}:{r}" for label, r in result.odd_takes))
