"""Control the arm. Nothing moves until the signal is healthy and the wearer has rested."""

from __future__ import annotations

import logging
import os
import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from controller.cli import live, options, watching
from controller.errors import InputError, blaming
from controller.files import state_folder
from controller.fitting.in_use import claiming
from controller.fitting.model_file import ModelFile
from controller.fitting.sites import describe_sites
from controller.monitor.feed import Controls
from controller.observers.blackbox import BlackBox
from controller.observers.recorder import Recorder
from controller.observers.stop_file import StopFile
from controller.observers.stream import STDOUT, DriveStream
from controller.observers.systemd import Notifier
from controller.runtime.assembly import build_loop
from controller.runtime.loop import Loop

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--board", required=True, metavar="PORT", help="the acquisition board's serial port"
    )
    parser.add_argument("--motors", metavar="PORT", help="the motor controller's serial port")
    parser.add_argument("--dry-run", action="store_true", help="decode, but leave the motors alone")
    parser.add_argument(
        "--record", type=Path, metavar="FILE", help="save the samples to a new CSV file"
    )
    parser.add_argument(
        "--stream",
        nargs="?",
        const=STDOUT,
        metavar="PORT|PATH",
        help="each DRIVE as a line of JSON: on stdout, or for readers of a local socket",
    )
    box = parser.add_mutually_exclusive_group()
    box.add_argument(
        "--black-box",
        type=Path,
        default=state_folder(),
        metavar="FOLDER",
        help="for the last minute, saved after a fault, Stop or SIGUSR1 (default: %(default)s)",
    )
    box.add_argument("--no-black-box", action="store_true", help="keep and save nothing")
    parser.add_argument("--release", action="store_true", help="release a Stop from an earlier run")
    watching.add_argument(parser)
    options.add_config(parser)
    options.add_device_types(parser)


def main(arguments: Namespace) -> None:
    with live.stop_on_signals() as stop, ExitStack() as stack:
        motors = None if arguments.dry_run else arguments.motors
        if not (motors or arguments.dry_run):
            raise InputError("give --motors PORT, or --dry-run to decode without motors")
        if arguments.dry_run:
            options.refuse(arguments, "release", because="is not for --dry-run, which has no Stop")
        if not arguments.motors:
            options.refuse(arguments, "motors_type", because="needs --motors")
        elif arguments.dry_run:
            log.info("This is a dry run, so %s is left alone.", arguments.motors)
        if motors and os.path.realpath(motors) == os.path.realpath(arguments.board):
            raise InputError(f"--board and --motors are both {motors}; each needs its own port")
        stack.enter_context(claiming(arguments.model))
        stored = options.load_stored(arguments)
        configure = partial(options.configured, arguments=arguments)
        model = configure(stored)
        stop_file = None
        if motors:
            options.require_rest(model, arguments.model)
            stop_file = StopFile(state_folder(), motors, arguments.board, arguments.release)
        modes = stop_file.modes if stop_file else None
        with blaming(arguments.model):
            loop = build_loop(model, arguments.board, motors, modes)
        controls = Controls(config=arguments.config)
        if stop_file:
            controls.stop_file = live.observe(stack, loop, stop_file)
        if idle := loop.header.idle_motions:
            log.warning(
                "These labels drive nothing: %s. Map them under `motions` in a config.",
                ", ".join(idle),
            )
        _equip(stack, loop, ModelFile(arguments.model, stored, configure), controls, arguments)
        for line in describe_sites(loop.decoder.model, loop.preferences):
            log.info("%s", line)
        live.drive(loop, lambda: stop.requested)
    live.print_summary(loop, sys.stderr if arguments.stream == STDOUT else sys.stdout)


def _equip(
    stack: ExitStack, loop: Loop, file: ModelFile, controls: Controls, arguments: Namespace
) -> None:
    """Add all that watches the loop."""
    watching.attach_wearer(stack, loop, file, controls, keeps_diary=not arguments.dry_run)
    if not arguments.no_black_box:
        controls.black_box = live.observe(stack, loop, BlackBox(loop, arguments.black_box))
    on_request = controls.black_box.request if controls.black_box else signal.SIG_IGN
    stack.callback(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, on_request))
    watching.attach(stack, loop, arguments, controls)
    if arguments.stream:
        live.observe(stack, loop, DriveStream(loop, arguments.stream))
    if arguments.record:
        live.observe(stack, loop, Recorder(arguments.record, loop.header))
    live.observe(stack, loop, Notifier())
