"""Checks of this computer. The controller runs without any of them, so each is only a note."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from controller.diagnosis.checkup import Finding
from controller.runtime.realtime import realtime
from controller.settings.rig import Realtime

NETWORKS = Path("/sys/class/net")
MANUAL = "see docs/raspberry-pi.md"


def check(settings: Realtime, has_ports: bool) -> Iterator[Finding]:
    with realtime(settings) as refused:
        pass
    if refused:
        yield Finding("real time", f"no {' or '.join(refused)}", MANUAL, is_note=True)
    else:
        yield Finding("real time", "priority, locked memory and pinning are allowed")
    for wireless in sorted(NETWORKS.glob("*/wireless")):
        yield _check_power_saving(wireless.parent.name)
    if not has_ports and shutil.which("brltty"):
        remedy = "it takes the port of a Nano or a clone; unless you use Braille, remove it"
        yield Finding("ports", "brltty is installed", remedy, is_note=True)


def _check_power_saving(interface: str) -> Finding:
    iw = shutil.which("iw") or shutil.which("iw", path=os.pathsep.join(["/usr/sbin", "/sbin"]))
    try:
        command = [iw or "iw", "dev", interface, "get", "power_save"]
        answer = subprocess.check_output(command, text=True, timeout=5, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.SubprocessError):
        return Finding("Wi-Fi", f"{interface} could not be asked", "install iw", is_note=True)
    if answer.split()[-1:] == ["off"]:
        return Finding("Wi-Fi", f"power saving is off on {interface}")
    remedy = f"it can delay Stop on the live page by seconds; {MANUAL}"
    return Finding("Wi-Fi", f"power saving is on for {interface}", remedy, is_note=True)
