import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

import myoctl
from firmware_sim.terminal import PseudoTerminal
from tests.support import ROOT, eventually, started

pytestmark = pytest.mark.docs


def output_of(example, *words, cwd):
    command = [sys.executable, ROOT / "examples" / example, *words]
    return subprocess.check_output(command, cwd=cwd, text=True).splitlines()


def test_from_arrays_to_a_running_model(tmp_path):
    assert "motion='hand_open'" in output_of("from_arrays.py", cwd=tmp_path)[-1]


def test_from_a_libemg_folder_to_a_running_model(myoctl, tmp_path):
    random, levels = np.random.default_rng(0), [[9, 2], [2, 9], [2, 2], [9, 9], [30, 2]]
    for repetition, motion in np.ndindex(3, 5):
        samples = random.normal(0, levels[motion], (600, 2))
        np.savetxt(tmp_path / f"R_{repetition}_C_{motion}_EMG.csv", samples, "%d", ",")
    *_, accuracy, decision = output_of("from_libemg.py", tmp_path, cwd=tmp_path)
    assert float(accuracy.split()[1]) > 85 and "motion='hand_open'" in decision
    decoded = myoctl("decode", tmp_path / "arm.npz", tmp_path / "R_2_C_0_EMG.csv", "--rate", 200)
    assert decoded.out.splitlines()[-1].split(",")[2] == "hand_close"


def test_an_svm_beside_the_presets(public_data, tmp_path):
    rows = output_of("svm.py", public_data / "biopatrec/1.mat", cwd=tmp_path)
    assert [float(row.split()[2]) > 75 for row in rows] == [True] * 3


def test_drivers_from_another_package_run_the_arm(tmp_path):
    source = shutil.copytree(ROOT / "examples/driver", tmp_path / "source")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    random, levels = np.random.default_rng(0), {"rest": 3, "hand_open": 25}
    labels = np.repeat(list(levels) * 3, 2000)
    samples = random.normal(128, [levels[label] for label in labels]).round()
    model = myoctl.train(myoctl.Recording.from_arrays(samples, labels, rate_hz=1000))
    model.save(tmp_path / "m.npz")
    board, motors = PseudoTerminal(tmp_path / "board"), PseudoTerminal(tmp_path / "motors")
    began, sent = time.monotonic(), 0

    def opens():
        nonlocal sent
        due = int(1000 * (time.monotonic() - began))
        level = levels["hand_open" if due % 2000 > 1200 else "rest"]
        board.receive()
        board.transmit(random.normal(128, level, due - sent).astype(np.uint8).tobytes())
        sent, lines = due, motors.receive().splitlines()
        motors.transmit(b"!" * len(lines))
        return any(int(line.split()[0]) > 0 for line in lines)

    devices = ["--board", board.link, "--motors", motors.link]
    types = ["--board-type", "bytes", "--motors-type", "lines"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    with started("run", tmp_path / "m.npz", *devices, *types, env=environment):
        assert eventually(opens)


def test_a_source_of_ones_own_feeds_the_whole_loop(tmp_path):
    doings = [line.split(": ")[1] for line in output_of("own_source.py", cwd=tmp_path)]
    assert doings == ["waiting for rest, still", "armed, still", "armed, closing", "armed, still"]
