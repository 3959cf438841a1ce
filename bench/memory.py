"""The memory of `myoctl run` with the live page, in all its processes, beside the loop alone.

Pages that the processes share, such as Python's own, count once for each.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

from bench import tables
from controller.decoding.settings import load_settings
from controller.latency.probes import process_usage
from firmware_sim.process import Simulator
from firmware_sim.workbench import Plan, train_for

WATCHED_S = 10.0
_fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


def resident_mb(pid: int) -> float:
    """Of a process and all that it has started."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for path in lists for child in path.read_text().split()]
    return process_usage(pid)[1] + sum(map(resident_mb, children))


def watch(link: str) -> None:
    """As a browser does."""
    _fetch(f"{link}layout").read()
    until = time.monotonic() + WATCHED_S
    while time.monotonic() < until:
        _fetch(f"{link}state").read()
        time.sleep(0.05)


def calibrate(link: str, motions: tuple[str, ...]) -> None:
    command = json.dumps({"do": "calibrate", "motions": motions}).encode()
    headers = {"Content-Type": "application/json"}
    _fetch(urllib.request.Request(f"{link}command", command, headers)).read()


def main() -> None:
    plan = Plan()
    model = train_for(plan, load_settings())
    with tempfile.TemporaryDirectory() as folder, Simulator(plan) as boards:
        model.save(path := Path(folder, "model.npz"))
        ports = ["--board", boards.board_port, "--motors", boards.motor_port]
        command = [sys.executable, "-m", "controller", "run", str(path), *ports, "--monitor", "0"]
        own_state = os.environ | {"STATE_DIRECTORY": folder, "MYOCTL_TOKEN": ""}
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=own_state
        ) as run:
            try:
                assert run.stderr
                link = next(line for line in run.stderr if line.startswith("Live page")).split()[-1]
                watch(link)
                loop_mb, watched_mb = process_usage(run.pid)[1], resident_mb(run.pid)
                calibrate(link, model.header.motions)
                watch(link)
                calibrating_mb = resident_mb(run.pid)
            finally:
                run.terminate()
    tables.heading("Resident memory", "", "MB", "Times the loop's")
    for name, megabytes in {
        "the loop's process": loop_mb,
        "all processes, with a viewer": watched_mb,
        "once the page has begun a calibration": calibrating_mb,
    }.items():
        tables.row(name, round(megabytes), megabytes / loop_mb)


if __name__ == "__main__":
    main()
