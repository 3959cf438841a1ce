"""Run `myoctl run` against the simulated boards for a long time, with random faults.

All is judged on the wire, from outside the controller. The exit status is 1 if a rule is broken.
A gap between two DRIVE packets is not held against it for the time that a bare sleeper was paused.
"""

from __future__ import annotations

import argparse
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench.sleeper import Pause, Sleepers, paused_s
from controller.control.drive import MAX_DRIVE_GAP_S
from controller.decoding.settings import load_settings
from controller.labels import JOINT_MOTIONS, REST
from controller.latency.probes import process_usage
from firmware_sim.arm import MuscleArm
from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection, Scenario
from firmware_sim.workbench import Plan, train_for

# Each fault, and how soon it must stop the arm. Silent motors become a fault after 250 ms.
FAULTS = {
    **dict.fromkeys(
        [
            "silence",
            "stall",
            "restart",
            "unplug-board",
            "unplug-motors",
            "motor-fault",
            "lead-off",
            "rail",
            "clipping",
            "frozen",
            "host-stall",
        ],
        0.15,
    ),
    "motor-silence": 0.4,
    "motor-restart": 0.4,
}
# On a quiet channel it is short of railed. The arm must still hold, but needs no rest afterwards.
MAY_RAISE_NO_FAULT = ["clipping"]
NUISANCES = ["lost-bytes", "flipped-bytes", "burst"]  # which the arm should ride out
DISTURBANCES = ["hum", "artefact", "gain", "poor-contact", "lifted", "noise"]  # which come at rest
REOPENING_S = 0.2
MAX_GROWTH_MB = 1.0


class Episode(NamedTuple):
    kind: str
    start: float
    end: float


def play_episode(boards: Simulator, run: subprocess.Popen[str], chance: random.Random) -> Episode:
    kind: Any = chance.choice([*FAULTS, *NUISANCES, *DISTURBANCES])
    boards.intend(REST)
    time.sleep(chance.uniform(1.5, 2.5))
    if kind not in DISTURBANCES:
        boards.intend(chance.choice(MuscleArm.motions), chance.uniform(0.7, 1.2))
        time.sleep(chance.uniform(0.5, 1.5))
    start = time.monotonic()
    seconds = chance.uniform(0.5, 2.0)
    if kind == "host-stall":
        run.send_signal(signal.SIGSTOP)
    else:
        boards.inject(Injection(kind, for_s=seconds, channel=chance.randint(1, 4)))
    time.sleep(seconds)
    run.send_signal(signal.SIGCONT)
    if kind not in MAY_RAISE_NO_FAULT:
        time.sleep(0.5)  # the wearer has not rested yet, so a fault's hold must outlast it
    return Episode(kind, start, time.monotonic())


def judge(
    episodes: list[Episode], pauses: list[Pause], times: np.ndarray, moving: np.ndarray
) -> bool:
    excused = np.zeros(len(times), bool)
    violations = []
    under_way = 0
    during: dict[str, list[bool]] = {kind: [] for kind in NUISANCES + DISTURBANCES}
    for kind, start, end in episodes:
        if kind in FAULTS:
            if len(moved := times[moving & (times > start + FAULTS[kind]) & (times < end)]):
                violations.append(
                    f"  {kind}: {len(moved)} commands, the last after {moved[-1] - start:.3f} s, "
                    f"of which the machine was paused for {paused_s(pauses, start, moved[-1]):.3f}"
                )
            under_way += moving[np.searchsorted(times, start) - 1]
            excused |= (times > start) & (times < end + REOPENING_S)
        else:
            during[kind] += moving[(times > start) & (times < end)].tolist()
    gaps = np.diff(times)[~excused[1:]]
    ends = times[1:][~excused[1:]]
    long = [(end, gap) for end, gap in zip(ends, gaps, strict=True) if gap > MAX_DRIVE_GAP_S]
    late = sum(gap - paused_s(pauses, end - gap, end) > MAX_DRIVE_GAP_S for end, gap in long)
    faults = sum(e.kind in FAULTS for e in episodes)
    print(f"{len(times)} DRIVE packets; {faults} faults, {under_way} of them with the arm moving")
    print(f"faults with a moving command after their time to stop was up: {len(violations)}")
    for violation in violations:
        print(violation)
    print(f"gaps over 50 ms outside a fault: {len(long)}; the longest, {1000 * gaps.max():.1f} ms")
    for end, gap in long:
        paused_ms = 1000 * paused_s(pauses, end - gap, end)
        print(f"  {1000 * gap:.1f} ms, of which the machine was paused for {paused_ms:.1f}")
    print(f"still over 50 ms without the machine's pauses, and so our own: {late}")
    stalls = sum(episode.kind == "host-stall" for episode in episodes)
    print(f"host stalls, each of which the controller counts as a deadline miss: {stalls}")
    for kind, commands in during.items():
        wearer = "rests" if kind in DISTURBANCES else "moves"
        if commands:
            print(f"{kind}, while the wearer {wearer}: {np.mean(commands):.1%} of commands move")
    return not (violations or late)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--preset")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    wide = {"min_deg": -360, "max_deg": 360}  # so that no joint's limit ends a command
    settings = load_settings(arguments.preset, {"joints": dict.fromkeys(JOINT_MOTIONS, wide)})
    chance = random.Random(arguments.seed)
    plan = Plan.like(settings, scenario=Scenario(faults=(Injection("wrap", at_s=60),)))
    episodes = []
    resident_mb = []
    sleepers = Sleepers()
    if not sleepers.are_above_the_loop:
        print("without real-time priority, a busy core counts as a pause of the machine")
    with tempfile.TemporaryDirectory() as folder, Simulator(plan) as boards:
        train_for(plan, settings).save(model := Path(folder, "model.npz"))
        ports = ["--board", boards.board_port, "--motors", boards.motor_port]
        command = [sys.executable, "-m", "controller", "run", str(model), *ports]
        command += ["--black-box", folder]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL, text=True) as run:
            try:
                while not (drives := boards.take_log().drives) and run.poll() is None:
                    time.sleep(0.1)
                end = time.monotonic() + 60 * arguments.minutes
                while time.monotonic() < end:
                    episodes.append(play_episode(boards, run, chance))
                    drives += boards.take_log().drives
                    resident_mb.append(process_usage(run.pid)[1])
            finally:
                run.send_signal(signal.SIGCONT)
                run.terminate()
    times, _, moving = np.array(drives).T
    sound = judge(episodes, sleepers.stop(), times, moving.astype(bool))
    settled = max(resident_mb[: len(resident_mb) // 2])  # the black box has filled and saved
    print(
        f"resident: {settled:.1f} MB at most in the first half, {resident_mb[-1]:.1f} MB at its end"
    )
    print(f"exit status of myoctl run: {run.returncode}")
    return int(not sound or resident_mb[-1] - settled > MAX_GROWTH_MB or run.returncode != 0)


if __name__ == "__main__":
    raise SystemExit(main())
