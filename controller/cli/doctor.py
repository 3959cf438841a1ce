"""Find which port is which, and check the devices and this host. Keep the arm relaxed.

The exit status is 1 if something needs fixing. Nothing that doctor sends asks for a movement.
"""

from __future__ import annotations

import shlex
import shutil
import sys
import textwrap
from argparse import ArgumentParser, Namespace
from pathlib import Path

from serial.tools import list_ports

from controller.cli import options
from controller.decoding.classifiers.direct import Direct
from controller.decoding.settings import Settings, load_settings
from controller.diagnosis import host
from controller.diagnosis.checkup import Finding
from controller.diagnosis.survey import Survey
from controller.settings.documents import rig_option


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "ports", nargs="*", metavar="PORT", help="find what is on these (default: every USB port)"
    )
    parser.add_argument("--board", metavar="PORT", help="the acquisition board's serial port")
    parser.add_argument("--motors", metavar="PORT", help="the motor controller's serial port")
    options.add_preset(parser)
    options.add_config(parser)
    options.add_device_types(parser)


def main(arguments: Namespace) -> int:
    rig = options.with_device_types(load_settings(arguments.preset, arguments.config), arguments)
    if not arguments.board:
        options.refuse(
            arguments, "board_type", because="needs --board; each type is tried on a PORT"
        )
    if arguments.board and not (arguments.motors or arguments.ports):
        options.refuse(arguments, "motors_type", because="needs --motors")
    usb_ports = _list_ports()
    survey = Survey(rig, rig.filter.gives_envelope)
    named = arguments.board or arguments.motors
    checks = [survey.identify(name) for name in arguments.ports]
    if not (named or checks):
        checks = [survey.identify(name, expected=False) for name in usb_ports]
    if arguments.board:
        checks.append(survey.check_board(arguments.board))
    if arguments.motors:
        checks.append(survey.check_motors(arguments.motors))
    problems = sum(report(finding) for check in checks for finding in check)
    for finding in host.check(rig.realtime, has_ports=bool(usb_ports or checks)):
        report(finding)
    if "board" in survey.found:
        _print_next_steps(survey, rig, arguments)
    elif not checks:
        print("Plug the boards in, or name their ports.")
    return int(problems > 0)


def _print_next_steps(survey: Survey, settings: Settings, arguments: Namespace) -> None:
    devices = {
        role: [f"--{role}", port, *([f"--{role}-type", kind] if kind != "myoctl" else [])]
        for role, (port, kind) in survey.found.items()
    }
    config = ["--config", str(arguments.config)] if arguments.config else []
    method = ["--preset", arguments.preset] if arguments.preset else []
    calibrate = ["myoctl", "calibrate", "-o", "arm.npz", *devices["board"]]
    print(f"\nTo calibrate:\n  {shlex.join([*calibrate, *method, *config])}")
    if survey.low_channels == 1 and not isinstance(settings.classifier, Direct):
        print("It rests low, as an envelope sensor does. For one of those, in place of any preset:")
        print(f"  {rig_option('one-site-envelope')}")
    elif survey.low_channels and not settings.filter.gives_envelope:
        print("Its channels rest low, as envelope sensors do. For those, add --preset envelope")
    run = ["myoctl", "run", "arm.npz", *devices["board"], *devices.get("motors", ["--dry-run"])]
    print(f"Once arm.npz is calibrated:\n  {shlex.join([*run, *config])}")


def report(finding: Finding) -> bool:
    """Print a finding, and return whether it needs fixing."""
    remedy = f": {finding.remedy}" if finding.remedy else ""
    verdict = "FIX" if finding.needs_fixing else "note" if remedy else "ok"
    _print_line(verdict, finding.topic, finding.measured + remedy)
    return finding.needs_fixing


def _print_line(verdict: str, topic: str, text: str) -> None:
    width = shutil.get_terminal_size().columns - 15 if sys.stdout.isatty() else 10_000
    lines = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    print(f"{verdict:<4} {topic:<9}", ("\n" + 15 * " ").join(lines), flush=True)


def _list_ports() -> list[str]:
    """Print every serial port, and return the lasting names of those on USB."""
    stable = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    ports = sorted(list_ports.comports())
    print("Serial ports:" if ports else "Serial ports: none found.")
    for port in ports:
        print(f"  {stable.get(port.device, port.device)}  {port.description}")
    return [stable.get(port.device, port.device) for port in ports if port.vid]
