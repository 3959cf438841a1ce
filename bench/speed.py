"""Time Decoder.push against LibEMG's fastest pipeline, taking turns in one run.

Both get the same EMG, in blocks of one step: simulated, with 11 classes at 2048 Hz, and with
--data also one BioPatRec subject. Controller.push adds the signal checks and the safety rules.
"""

from __future__ import annotations

import argparse
import json
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from bench import public, tables
from bench.peer import ENVIRONMENT, Peer
from controller.arrays import Floats
from controller.decoding.decoder import Decoder
from controller.decoding.settings import Settings, load_settings, preset_names
from controller.recordings.stream import Recording
from controller.runtime.offline import Controller
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.arm import SYNERGIES, MuscleArm
from firmware_sim.replay import record

ROUNDS, DECISIONS = 21, 300
REPEATS = 20  # of ours, so that a turn is not mostly the core waking from the other's
MAIN_PRESETS = ("parcor-knn", "parcor-lda")
_FOOTPRINT = """
import re, time
began = time.perf_counter()
{}
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print([time.perf_counter() - began, peak_kb / 1000])
"""


def calibration(channels: int) -> Recording:
    arm = MuscleArm(channels)
    arm.motions = tuple(SYNERGIES)
    return record(arm, Adc(), repetitions=4, hold_s=3.0)


def ratio_to_peer(
    peer: Peer, push: Callable[[Floats], object], blocks: list[Floats]
) -> tuple[float, float, float]:
    """The microseconds of a push and of LibEMG's decision, and their ratio turn by turn."""
    times = []
    for _ in range(ROUNDS):
        began = time.perf_counter()
        for block in blocks:
            push(block)
        ours = 1e6 * (time.perf_counter() - began) / len(blocks)
        times.append((ours, peer.ask("decision_us", DECISIONS)))
    ours, theirs = np.median(times, axis=0)
    return ours, theirs, float(np.median([peer_us / own_us for own_us, peer_us in times]))


def race(peer: Peer, name: str, recording: Recording, settings: Settings) -> None:
    model = train(recording, settings)
    length, step = model.header.length, model.header.step
    samples = np.concatenate([s.samples for s in recording.segments])
    every = [samples[start : start + step] for start in range(0, len(samples) - step, step)]
    blocks = every[:: len(every) // DECISIONS] * REPEATS
    in_step, out_of_step, controller = Decoder(model), Decoder(model), Controller(model)
    in_step.push(samples[:length])
    out_of_step.push(samples[: length + step // 3])
    ours, theirs, ratio = ratio_to_peer(peer, in_step.push, blocks)
    # The signal checks would take scattered blocks for faults, so the controller gets them all.
    ratios = (
        ratio,
        ratio_to_peer(peer, out_of_step.push, blocks)[2],
        ratio_to_peer(peer, controller.push, every)[2],
    )
    references = model.stages["classifier"].get("bounds", ["-"])[-1]
    cells = [f"{ratio:.0f}×" if ratio >= 10 else f"{ratio:.1f}×" for ratio in ratios]
    tables.row(name, recording.channels, references, ours, round(theirs), *cells)


def race_on_real_emg(peer: Peer, data: Path) -> None:
    recording = next(public.biopatrec(data / "biopatrec")).training
    header = train(recording, load_settings()).header
    peer.load("training", recording, header.length, header.step)
    peer.ask("fit", "HTD")
    for preset in MAIN_PRESETS:
        race(peer, f"{preset}, real EMG", recording, load_settings(preset))


def footprint(python: Path | str, statement: str) -> tuple[float, float]:
    """Seconds and peak megabytes, as medians over fresh processes."""
    command = [str(python), "-c", _FOOTPRINT.format(statement)]
    runs = [json.loads(subprocess.check_output(command).splitlines()[-1]) for _ in range(5)]
    seconds, megabytes = np.median(runs, axis=0)
    return seconds, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, default=ENVIRONMENT, help="for LibEMG")
    parser.add_argument("--data", type=Path, help="the folder of public recordings")
    arguments = parser.parse_args()
    with closing(Peer(arguments.environment)) as peer:
        machine = f"{platform.machine()}, Python {platform.python_version()}"
        ratios = ("in step", "out of step", "Controller.push")
        tables.heading(machine, "preset", "channels", "references", "µs", "LibEMG, µs", *ratios)
        if arguments.data:
            race_on_real_emg(peer, arguments.data)
        for channels in (1, 4, 8, 16):
            peer.load("training", recording := calibration(channels), 256, 64)
            peer.ask("fit", "HTD")
            others = [name for name in preset_names() if name not in MAIN_PRESETS and channels == 4]
            for preset in (*MAIN_PRESETS, *others):
                race(peer, preset, recording, load_settings(preset))
            for preset in MAIN_PRESETS if channels == 8 else ():
                ring = load_settings(preset, {"electrodes": {"layout": "ring"}})
                race(peer, f"{preset}, ring", recording, ring)
            if channels == 4:
                large = load_settings().assigned({"classifier.per_class": 160})
                race(peer, "parcor-knn, library × 10", recording, large)
    tables.heading("Start-up", "", "seconds", "MB")
    Decoder(model := train(calibration(4), load_settings()))
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.npz"))
        for python, name, statement in (
            (peer.python, "`import libemg`", "import libemg"),
            (sys.executable, "`from myoctl import Decoder`", "from myoctl import Decoder"),
            (
                sys.executable,
                "and `Decoder.load`",
                f"from myoctl import Decoder; Decoder.load({str(path)!r})",
            ),
        ):
            seconds, megabytes = footprint(python, statement)
            tables.row(name, f"{seconds:.2f}", round(megabytes))


if __name__ == "__main__":
    main()
