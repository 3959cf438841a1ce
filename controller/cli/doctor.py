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
from controller.decoding.settings import load_settings
from controller.diagnosis.checkup import Finding
from controller.diagnosis.survey import Survey
from controller.runtime.realtime import realtime


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "ports", nargs="*", metavar="PORT", help="find what is on these (default: every USB port)"
    )
    parser.add_argument("--board", metavar="PORT", help="the acquisition board's serial port")
    parser.add_argument("--motors", metavar="PORT", help="the motor controller's serial port")
    options.add_config(parser)
    options.add_device_types(parser)


def main(arguments: Namespace) -> int:
    rig = options.with_device_types(load_settings(config=arguments.config), arguments)
    if not arguments.board:
        options.refuse(
            arguments, "board_type", because="needs --board; each type is tried on a PORT"
        )
    if arguments.board and not (arguments.motors or arguments.ports):
        options.refuse(arguments, "motors_type", because="needs --motors")
    usb_ports = _list_ports()
    survey = Survey(rig)
    named = arguments.board or arguments.motors
    checks = [survey.identify(name) for name in arguments.ports]
    if not (named or checks):
        checks = [survey.identify(name, expected=False) for name in usb_ports]
    if arguments.board:
        checks.append(survey.check_board(arguments.board))
    if arguments.motors:
        checks.append(survey.check_motors(arguments.motors))
    problems = sum(report(finding) for check in checks for finding in check)
    with realtime(rig.realtime) as refused:
        pass
    if refused:  # worth saying, but the controller runs without
        _print_line("note", "real time", f"no {' or '.join(refused)}; see docs/raspberry-pi.md")
    else:
        report(Finding("real time", "priority, locked memory and pinning are allowed"))
    if "board" in survey.found:
        print(f"\nOnce arm.npz is calibrated:\n  {_run_command(survey, arguments.config)}")
    elif not checks:
        print("Plug the boards in, or name their ports.")
    return int(problems > 0)


def _run_command(survey: Survey, config: Path | None) -> str:
    words = ["myoctl", "run", "arm.npz"]
    for role, (port, kind) in sorted(survey.found.items()):
        words += [f"--{role}", port, *([f"--{role}-type", kind] if kind != "myoctl" else [])]
    if "motors" not in survey.found:
        words.append("--dry-run")
    return shlex.join([*words, "--config", str(config)] if config else words)


def report(finding: Finding) -> bool:
    """Print a finding, and return whether it needs fixing."""
    remedy = f": {finding.remedy}" if finding.remedy else ""
    _print_line("FIX" if remedy else "ok", finding.topic, finding.measured + remedy)
    return bool(remedy)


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
