"""Whole programs on real pseudo-terminals. Timing is tested elsewhere, on a fake clock."""

import itertools
import json
import os
import re
import signal
import socket

import numpy as np
import pytest

from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.support import (
    BOARDS,
    BRIEFLY,
    MOTORS,
    ROOT,
    eventually,
    ports,
    reaches_motors,
    read,
    started,
    trained_for,
)


def until_line(stream, text):
    assert any(text in line for line in stream), text


def test_the_motor_board_stops_by_itself_when_the_controller_is_killed(simulator, model_file):
    with started("run", model_file, *ports(simulator)) as run:
        assert reaches_motors(simulator, "hand_open")
        simulator.take_log()
        run.kill()
    assert eventually(lambda: not any(simulator.motors().command))
    assert all(moving for *_, moving in simulator.take_log().drives)  # no stop was ever sent
    assert simulator.motors().positions[0] < 70


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_a_zero_drive_and_reports(simulator, model_file, tmp_path, myoctl, number):
    with started("run", model_file, *ports(simulator), "--record", tmp_path / "live.csv") as run:
        assert reaches_motors(simulator, "hand_open")
        simulator.take_log()
        run.send_signal(number)
        report, log = run.communicate()
    assert run.returncode == 0 and "armed" in log and "\x1b" not in log
    assert eventually(lambda: [d for d in simulator.take_log().drives[-1:] if not d[2]], 5)
    frames = re.match(r"(\d+) frames, \d+ lost samples.*deadline misses\n.*p50.*p99.*max", report)[
        1
    ]
    decoded = myoctl("decode", model_file, tmp_path / "live.csv").out.split()[1:]
    assert len(decoded) == int(frames) and "hand_open" in decoded[-1]


def test_a_terminal_gets_a_status_line(simulator, model_file):
    ours, theirs = os.openpty()
    with started("run", model_file, *ports(simulator), stderr=theirs):
        assert eventually(lambda: b"\r\x1b[Karmed | rest" in os.read(ours, 4096))
    os.close(ours)
    os.close(theirs)


def test_systemd_hears_ready_then_the_watchdog_then_stopping(simulator, model_file, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := str(tmp_path / "notify"))
        systemd.settimeout(90)
        environment = os.environ | {"NOTIFY_SOCKET": address}
        with started("run", model_file, *ports(simulator), env=environment) as run:
            assert [systemd.recv(64) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
            run.terminate()
            assert eventually(lambda: systemd.recv(64) == b"STOPPING=1")


@pytest.mark.parametrize(("board", "motors"), list(zip(BOARDS, itertools.cycle(MOTORS))))
def test_each_type_of_board_and_of_motors_runs_and_comes_back(myoctl, board, motors, tmp_path):
    plan = Plan.like(trained_for(board, motors).header.settings)
    trained_for(board).save(path := tmp_path / "m.npz")
    script = [("rest", 6), ("hand_open", 0.4), ("rest", 1)]  # a Maestro has no position until then
    script += [("hand_close", 0.8), ("rest", 10), ("hand_open", 0.8)]
    faults = (
        Injection("unplug-board", at_s=9, for_s=0.3),
        Injection("unplug-motors", at_s=9, for_s=0.3),
        Injection("flipped-bytes", at_s=9, for_s=1.5),
    )
    types = ["--board-type", board, "--motors-type", motors]
    output, angles = run_wired(myoctl, tmp_path, plan, script, path, *types, faults=faults)
    closing, _, opening = np.diff(angles[3:, 0])
    assert "port gone" in output.err and min(abs(closing), abs(opening)) > 10
    assert closing * opening < 0


def test_sim_prints_its_ports_and_plays_a_scenario(model_file, tmp_path):
    scenario = ["--scenario", ROOT / "config/scenarios/bad-day.yaml", "--fault", "rail@1+999"]
    with started("sim", *scenario, "--ports", tmp_path) as sim:
        board, motors = (sim.stdout.readline().split()[1] for _ in range(2))
        with started("run", model_file, "--board", board, "--motors", motors) as run:
            until_line(run.stderr, "channel railed: ch1")
        sim.terminate()
        assert sim.wait() == 0 and list(tmp_path.iterdir()) == []


def test_a_replay_is_resampled_into_counts(myoctl, recording_file, tmp_path):
    myoctl("sim", "--replay", recording_file, "--adc-rate", 1024, "--save", tmp_path / "slow.csv")
    slow, fast = read(tmp_path / "slow.csv").segments[0], read(recording_file).segments[0]
    assert (slow.label, 2 * len(slow.samples)) == (fast.label, len(fast.samples))
    assert slow.samples.std(axis=0) == pytest.approx(fast.samples.std(axis=0), rel=0.05)


def test_the_demo_says_that_its_figures_are_simulated(myoctl):
    output = myoctl("demo", "--seconds", 3)
    assert "SIMULATED" in output.out and "lost samples" in output.out and "intends" in output.err


def test_doctor_checks_the_devices_and_suggests_the_right_protocol(myoctl):
    with Simulator(Plan.like(trained_for("text", "maestro").header.settings)) as boards:
        advice = myoctl("doctor", *ports(boards), status=1).out
    assert "--board-type text" in advice and "use --motors-type maestro" in advice


def test_bench_gives_every_figure(model_file, simulator, tmp_path):
    words = ["--seconds", 2, "--viewers", "--json", "--report", tmp_path / "delay.html"]
    with started("bench", model_file, *ports(simulator), *words, "--firmware", "v7") as bench:
        results = json.loads(bench.communicate()[0])
    assert results == json.loads((tmp_path / "delay.json").read_text())
    assert "<img" in (tmp_path / "delay.html").read_text()
    assert "v7" in results["stamp"]["firmware"]["motors"]
    for rows in results["delay"].values():
        sources = {row["part"]: row["source"] for row in rows if row["how"] == "measured"}
        assert sources["board's packet"] == simulator.board_port
        assert sources["motors' reply"] == simulator.motor_port
        assert sources["decision"] == "simulated EMG"
        assert all(0 <= row["median_ms"] <= row["p95_ms"] <= rows[-1]["p95_ms"] for row in rows)
    assert simulator.motors().drives > 0 and not any(simulator.motors().positions)
    assert len(results["latency_ms"]) == 5
    for latency in results["latency_ms"].values():
        assert 0 < latency["p50"] <= latency["p99"] <= latency["max"]
        assert sum(latency["histogram"]["counts"]) == latency["frames"]
    assert {"filter", "features", "classifier"} < results["stages_us"].keys()
    assert min(results[key] for key in ("first_drive_s", "cpu_ratio", "resident_mb")) > 0


def test_calibrate_over_a_serial_port(myoctl, simulator, tmp_path):
    words = ["--motions", "pronation", *BRIEFLY, "-o", tmp_path / "arm.npz"]
    with started("calibrate", "--board", simulator.board_port, *words) as calibrate:
        for prompt in calibrate.stderr:
            simulator.intend("pronation" if prompt.startswith("Hold") else "rest")
        assert calibrate.wait() == 0 and "SIMULATED" not in calibrate.stdout.read()
    script = ("rest", 5), ("pronation", 0.8)
    _, angles = run_wired(myoctl, tmp_path, Plan(seed=7), script, tmp_path / "arm.npz")
    assert angles[-1, 2] > 15
