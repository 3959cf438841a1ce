"""Move one joint from the keyboard, to check the motors' wiring. Keep the arm off the body."""

from __future__ import annotations

import os
import shutil
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import closing

from controller.cli import keyboard, live, options
from controller.decoding.settings import load_settings
from controller.devices.motors import Motors
from controller.devices.serial_port import SerialPort
from controller.diagnosis.jogging import Jogger
from controller.errors import InputError, suggest
from controller.faults import describe_faults

STEP_S = 0.03
DIRECTIONS = {"left": -1, "-": -1, "right": 1, "+": 1}
CHOICES = {"up": -1, "down": 1}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--motors", required=True, metavar="PORT", help="the motor controller's serial port"
    )
    parser.add_argument(
        "--joint", metavar="NAME", help="the one to start with (default: the first)"
    )
    options.add_config(parser)
    options.add_device_types(parser, "motors")


def main(arguments: Namespace) -> None:
    rig = options.with_device_types(load_settings(config=arguments.config), arguments)
    name = (arguments.joint or next(iter(rig.joints))).lower()
    names = [joint.lower() for joint in rig.joints]
    if name not in names:
        raise InputError(f"there is no joint {arguments.joint}; {suggest(name, rig.joints)}")
    if not os.isatty(0):
        raise InputError("needs a terminal for its keys; over ssh, use ssh -t")
    motors = Motors(SerialPort(arguments.motors), rig)
    jogger = Jogger(motors, rig)
    jogger.choose(names.index(name))
    print(
        "Hold ← or → (or - and +) to move. ↑ and ↓ choose the joint, and q quits.", file=sys.stderr
    )
    shown = ""
    with live.stop_on_signals() as stop, keyboard.unbuffered(), closing(motors):
        while not stop.requested and "q" not in (keys := keyboard.pressed()):
            _obey(keys, jogger)
            if (line := _describe(jogger)) != shown:
                shown = line
                print(live.ERASE + line, end="", file=sys.stderr, flush=True)
            time.sleep(STEP_S)
    print(file=sys.stderr)


def _obey(keys: list[str], jogger: Jogger) -> None:
    now = time.monotonic()
    for key in keys:
        if key in DIRECTIONS:
            jogger.push(DIRECTIONS[key], now)
        else:  # so any other key stops it
            jogger.choose(jogger.joint + CHOICES.get(key, 0))
    jogger.step(now)


def _describe(jogger: Jogger) -> str:
    angle = f"{jogger.names[jogger.joint]} {jogger.motors.angles_deg[jogger.joint]:+.0f}°"
    line = f"{angle}  {describe_faults(jogger.safety.faults)}"
    return line[: shutil.get_terminal_size().columns - 1]
