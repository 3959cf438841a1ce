"""Fit a model to a wearer: check the signal, prompt each motion, train, and say how good it is.

Every trial is saved as it ends. After a crash or Ctrl-C, the same command resumes.
"""

from __future__ import annotations

import logging
import re
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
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
from controller.fitting import board_input, feasibility
from controller.fitting.backups import fingerprint, replace_model
from controller.fitting.calibration import HOLD_S, Calibration
from controller.fitting.calibration_review import Review, review
from controller.fitting.cue import Cue
from controller.fitting.recorder import TrialId
from controller.fitting.trial_folder import USUAL_REPETITIONS, TrialFolder, folder_for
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
        "--trials",
        "--takes",
        type=Path,
        metavar="FOLDER",
        help="where trials are kept (for arm.npz: arm-takes)",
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
    folder = arguments.trials or folder_for(arguments.output)
    postures = arguments.postures or (not folder.exists() and _offer_postures(settings))
    motions = _motions(folder, arguments)
    if isinstance(settings.classifier, Direct) and (
        arguments.mode == "fresh" or not TrialFolder(folder)
    ):
        motions = motions or list(settings.classifier.usual_motions)
    if motions:
        feasibility.require_all_used(settings, motions)
    trials = TrialFolder.open(folder, motions, arguments.repetitions, arguments.mode, postures)
    again = [trial for wanted in arguments.redo for trial in trials.find(*wanted)]
    if queue := list(dict.fromkeys([*again, *trials.missing])):
        _record_resumably(trials, queue, settings, arguments)
    else:
        trials.save_plan()
        log.info(
            "%s has every trial already. To record more, use --add, --redo or --fresh.", folder
        )
    channels = len(arguments.channels or range(trials.load().channels))
    settings = _with_layout(settings, channels, arguments)
    while True:
        log.info("Training.")
        result = review(trials.load(), _with_columns(settings, trials), arguments.channels)
        _report(result, simulated=arguments.sim)
        if not (mended := _offer_to_mend(trials, result.weak_motions, settings, arguments)):
            break
        trials = mended
    if result.model is None:
        raise InputError(
            f"no model was saved, as it could not tell motion from rest: {result.refusal}, "
            "then use --redo or --motions"
        )
    replace_model(result.model, arguments.output)
    display.describe_saved(result.model, arguments.output)


def _record_resumably(
    trials: TrialFolder, queue: list[TrialId], settings: Settings, arguments: Namespace
) -> None:
    try:
        _record(trials, queue, settings, arguments)
    except KeyboardInterrupt:
        log.info(
            "The trials so far (%d) are safe in %s. Run this again, without --fresh, to resume.",
            len(trials),
            trials.folder,
        )
        raise


def _offer_to_mend(
    trials: TrialFolder, weak: list[str], settings: Settings, arguments: Namespace
) -> TrialFolder | None:
    """The trials to train on again, if the user wants the weak motions redone or one left out."""
    if not (weak and trials.plan):
        return None
    others = [motion for motion in trials.plan.motions if motion != weak[0]]
    can_do_without = bool(others) and not isinstance(settings.classifier, Direct)
    print(
        f"Weak: {', '.join(weak)}. To record that again, add --redo {shlex.quote(','.join(weak))}"
    )
    if can_do_without:
        print(f"To leave {weak[0]} out, give --motions {shlex.quote(','.join(others))}", flush=True)
    if display.ask(f"Record {', '.join(weak)} again now?", usual=True):
        again = [trial for motion in weak for trial in trials.find(motion, None)]
        _record_resumably(trials, sorted(again, key=lambda t: t.repetition), settings, arguments)
        return trials
    if can_do_without and display.ask(f"Leave {weak[0]} out?", usual=False):
        trials = TrialFolder.open(trials.folder, others, None, "resume")
        trials.save_plan()
        return trials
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
    plan = TrialFolder(folder).plan if arguments.mode != "fresh" else None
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


def _with_columns(settings: Settings, trials: TrialFolder) -> Settings:
    """By their names, so that a sketch that prints them in another order cannot reverse the arm."""
    columns = trials.plan and trials.plan.columns
    return settings.overlaid({"board": {"columns": columns}}) if columns else settings


@contextmanager
def _open_board(
    settings: Settings, arguments: Namespace, seed: int
) -> Iterator[tuple[Board, Watcher]]:
    """The board, once it streams, and whoever besides a person must be shown each cue."""
    port: Port = SerialPort(arguments.board)
    see: Watcher = lambda now, cue: None  # noqa: E731
    if arguments.sim:
        from firmware_sim.sessions import simulate_wearer

        settings, port, wearer = simulate_wearer(settings, seed)
        see = wearer.see
    with closing(Board(port, settings)) as board:
        yield board, see


def _record(
    trials: TrialFolder, queue: list[TrialId], settings: Settings, arguments: Namespace
) -> None:
    if not (settings.board.columns or arguments.sim):
        settings = _with_columns(settings, trials)
    with _open_board(settings, arguments, seed=1 + len(trials)) as (board, see):
        info, rate_hz = board_input.wait_for_board(board)
        if not arguments.sim:
            rate_hz = board_input.require_sound_link(board)
        if arguments.electrodes not in (None, info.channels):
            because = f"cannot change the {info.channels} channels of this board (--channels picks)"
            options.refuse(arguments, "electrodes", because=because)
        assert trials.plan
        trials.plan = replace(trials.plan, columns=board.driver.columns or None)
        log.info("Checking the set-up. The first time, this compiles, which takes a while.")
        feasibility.require_trainable(
            settings,
            trials.plan.motions,
            arguments.hold,
            rate_hz,
            info.channels,
            arguments.channels,
        )
        calibration = Calibration(
            trials, queue, info, rate_hz, settings.filter, arguments.channels, arguments.hold
        )
        if not arguments.sim:
            board_input.wait_for_board(board)  # to get past the backlog from compiling
        with Prompter(calibration, SIMULATED_SPEED if arguments.sim else None) as prompter:
            for now in board_input.lead(calibration, board):
                prompter.update(now, describe_faults(board.faults))
                see(now, calibration.cue)


def _refit(arguments: Namespace) -> None:
    options.refuse(
        arguments,
        *("motions", "pairs", "ignore", "postures", "repetitions", "hold", "trials"),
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
    if result.odd_trials:
        print("To do so, add --redo " + ",".join(f"{label}:{r}" for label, r in result.odd_trials))
