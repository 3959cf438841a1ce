"""The real loop against the simulated boards, on a fake clock."""

import gc
import itertools
import tracemalloc

import numpy as np
import pytest

from controller.decoding.settings import load_settings, preset_names
from controller.labels import JOINT_MOTIONS
from controller.runtime.safety import State
from firmware_sim.arm import MuscleArm
from firmware_sim.scenario import Injection, Scenario
from firmware_sim.workbench import Plan, train_for
from tests.support import Rehearsal, moving, reconfigured, roomy, stop_time_s, trained


@pytest.fixture
def rig():
    return Rehearsal(roomy(trained()))


@pytest.mark.parametrize("motion", MuscleArm.motions)
def test_each_motion_drives_its_joint_and_rest_holds_it(rig, motion):
    rig.get_moving(motion)
    expected = [(motion == plus) - (motion == minus) for plus, minus in JOINT_MOTIONS.values()]
    assert stop_time_s(rig.play("rest", 0.5)) < 0.3
    held = list(rig.bench.motors.positions)
    rig.play("rest", 1)
    assert np.sign(held).tolist() == expected
    assert rig.bench.motors.positions == held == pytest.approx(rig.loop.motors.angles_deg, abs=0.1)


@pytest.mark.parametrize("preset", preset_names())
def test_every_preset_drives_the_motors(preset):
    settings = load_settings(preset)
    rig = Rehearsal(
        train_for(Plan.like(settings), settings) if preset == "envelope" else trained(preset)
    )
    rig.play("rest", 2)
    motion, joint = ("hand_close", 0) if preset.endswith("-site") else ("supination", 2)
    rig.play(motion, 1.5)
    assert rig.bench.motors.positions[joint] < -20
    assert rig.loop.deadline_misses == 0


def test_nothing_moves_until_the_wearer_has_rested_for_half_a_second(rig):
    assert moving(rig.play("hand_open", 2)) == 0
    rig.play("rest", 0.5)  # of which the muscles take a part to let go
    assert moving(rig.play("hand_open", 1)) == 0
    rig.get_moving()


@pytest.mark.parametrize(
    ("fault", "cause", "within_s"),
    [
        ("silence", "no samples", 0.15),
        ("stall", "no samples", 0.15),
        ("restart", "no samples", 0.15),
        ("unplug-board", "board port gone", 0.05),
        ("unplug-motors", "motor port gone", 0.05),
        ("motor-restart", "no STATUS", 0.25 + 0.07),
        ("frozen", "signal frozen", 0.15),
        ("motor-fault", "motor fault", 0.1),
        ("motor-silence", "no STATUS", 0.25 + 0.07),
        ("lead-off", "channel flat: ch1", 0.15),
        ("rail", "channel railed: ch1", 0.15),
        ("clipping", "channel railed: ch1", 0.15),
    ],
)
def test_a_fault_stops_the_arm_says_why_and_needs_a_rest(rig, caplog, fault, cause, within_s):
    rig.get_moving().inject(fault)
    drives = rig.play(None, 2.5)
    assert stop_time_s(drives) <= within_s
    assert np.diff([when for when, _ in drives]).max() <= 0.05
    assert f"holding still: {cause}" in caplog.text
    rig.get_moving()


@pytest.mark.parametrize("fault", ["lost-bytes", "flipped-bytes"])
def test_a_little_damage_is_counted_and_bridged(rig, fault):
    rig.get_moving().inject(fault, 3)
    assert moving(rig.play(None, 3)) > 0.9
    assert rig.loop.board.damaged > 10 and rig.loop.board.lost >= 8 * (rig.loop.board.damaged - 3)


@pytest.mark.parametrize("chance", [0.01, 0.2])
def test_heavy_damage_holds_still(rig, chance):
    rig.get_moving().inject("flipped-bytes", 2, amount=chance)
    assert moving(rig.play(None, 2), after_s=0.3) == 0


def test_a_longer_gap_restarts_the_frame_without_disarming(rig):
    rig.get_moving().inject("silence", 0.04)
    drives = rig.play(None, 1)
    assert moving([d for d in drives if d[0] < 0.16], 0.06) == 0 and moving(drives, 0.4) == 1
    assert rig.loop.board.lost == pytest.approx(0.04 * 2048, abs=8)


def test_bursts_and_the_index_wrapping_change_nothing():
    faults = (Injection("burst", for_s=9), Injection("wrap", at_s=3))
    rig = Rehearsal(roomy(trained()), scenario=Scenario(faults=faults)).get_moving()
    assert moving(rig.play(None, 2)) == 1
    assert rig.bench.board.dialect.index > 2**32 and rig.loop.board.lost == 0


def test_half_second_lumps_never_move_the_arm(rig):
    rig.get_moving().inject("burst", 9, amount=500)
    assert moving(rig.play("rest", 3) + rig.play("hand_open", 3), after_s=0.15) == 0


def test_a_board_that_restarts_at_once_is_noticed(rig, caplog):
    rig.get_moving().inject("restart", 0.001)
    assert stop_time_s(rig.play(None, 1)) < 0.04
    assert "board restarted" in caplog.text


def test_a_backlog_is_thrown_away(rig, caplog):
    rig.play("rest", 1.5)
    rig.bench.intend("hand_close")
    rig.bench.sleep(0.5)  # the host is stalled
    rig.bench.intend("rest")
    rig.bench.sleep(0.5)
    assert moving(rig.play(None, 2)) == 0
    assert "stale samples" in caplog.text and rig.loop.deadline_misses == 1
    rig.get_moving()


@pytest.mark.parametrize("part", ["feed", "push"])
def test_a_stall_between_reading_and_sending_moves_nothing(rig, monkeypatch, part):
    modes = rig.get_moving().loop.board.driver if part == "feed" else rig.loop.decoder
    work = getattr(modes, part)

    def stalled(data):
        monkeypatch.undo()
        rig.bench.sleep(0.5)
        return work(data)

    monkeypatch.setattr(modes, part, stalled)
    assert moving(rig.play(None, 1)) == 0


@pytest.mark.parametrize(
    ("drift", "state"), [(0.005, State.ARMED), (0.05, State.FAULT), (-0.05, State.FAULT)]
)
def test_clock_drift_is_borne_up_to_the_tolerance(rig, drift, state):
    rig.inject("drift", 60, amount=drift)
    rig.play("rest", 8)
    assert rig.loop.safety.state is state


@pytest.mark.parametrize(
    ("board", "cause"),
    [
        ({"channels": 3}, "sends 3 channels, and the model is for 4"),
        ({"rate_hz": 1000}, "at 1000 Hz, and the model"),
    ],
)
def test_a_board_that_differs_from_the_model_is_a_fault(caplog, board, cause):
    rig = Rehearsal(trained(), **board)
    assert moving(rig.play("rest", 2) + rig.play("hand_open", 1)) == 0
    assert cause in caplog.text


@pytest.mark.parametrize(
    ("fault", "amount", "reason"),
    [
        ("gain", 8, "times its resting level"),
        ("gain", 0.2, "too quiet"),
    ],
)
def test_a_strange_resting_level_keeps_it_disarmed_and_says_why(rig, caplog, fault, amount, reason):
    rig.inject(fault, 9, amount=amount)
    assert moving(rig.play("rest", 3) + rig.play("hand_open", 1)) == 0
    assert reason in caplog.text


@pytest.mark.parametrize("fault", ["artefact", "hum"])
def test_knocks_and_hum_do_not_move_a_resting_arm(rig, fault):
    rig.play("rest", 1.5)
    rig.inject(fault, 3)
    assert moving(rig.play(None, 4)) == 0


def test_speed_and_drive_time_are_limited(caplog):
    limits = {"hand": {}, "wrist": {"max_speed": 0.3, "max_drive_s": 0.4}}
    rig = Rehearsal(reconfigured(trained(), joints=limits))
    rig.play("rest", 1.5)
    drives = rig.play("wrist_flexion", 3)
    assert max(command[1] for _, command in drives) == 30
    assert 0.4 / 0.3 < stop_time_s(drives) < 0.4 / 0.3 + 0.3 and "max_drive_s" in caplog.text


def test_on_rest_return_is_opt_in():
    rig = Rehearsal(reconfigured(trained(), output={"on_rest": "return"})).get_moving()
    assert rig.bench.motors.positions[1] > 10
    assert moving(rig.play("rest", 3), after_s=2) == 0
    assert rig.bench.motors.positions[1] == pytest.approx(0, abs=1)


def test_chus_targets_move_at_most_their_angle_a_decision():
    rig = Rehearsal(trained("chu-2007"))
    rig.play("rest", 2)
    angles = []
    rig.loop.observers.append(
        lambda c: c.decisions and angles.append(rig.bench.motors.positions[2])
    )
    rig.play("pronation", 3)
    assert 6 < np.diff(angles).max() < 7.5 * 1.02
    assert angles[-1] == pytest.approx(70, abs=1.5)


def test_the_loop_sleeps_between_frames(rig):
    rig.play("rest", 1)
    steps = next(n for n in itertools.count() if rig.loop.step() or rig.bench.now >= 2)
    assert steps <= 33


def test_the_loop_neither_grows_nor_needs_the_collector(rig):
    def a_bad_minute():
        for fault in ("rail", "unplug-board", "flipped-bytes", "motor-silence"):
            rig.get_moving().inject(fault, 0.5)
            rig.play(None, 0.6)
        rig.cycles.clear()
        own = tracemalloc.take_snapshot().filter_traces(
            [tracemalloc.Filter(True, "*/controller/*")]
        )
        return sum(trace.size for trace in own.traces)

    rig.loop.observers.pop()  # the journal, whose lines pytest keeps
    gc.collect()
    gc.disable()
    tracemalloc.start()
    try:
        sizes = [a_bad_minute() for _ in range(4)]
        assert gc.collect() == 0
    finally:
        tracemalloc.stop()
        gc.enable()
    assert sizes[3] - sizes[1] < 10_000, sizes  # over some 800 cycles


@pytest.mark.parametrize("drift", [0, 0.01, -0.01])
def test_the_loop_mostly_wakes_once_just_after_each_frames_last_packet(rig, monkeypatch, drift):
    rig.inject("drift", 99, amount=drift)
    rig.play("rest", 5)
    port, board = rig.bench.board_port, rig.bench.board
    packet_s, sleep, lateness = board.block / 2048 / (1 + drift), port.sleep, []

    def sleep_and_note(seconds):
        sleep(seconds)
        lateness.append((port.now() - board.due + packet_s / 2) % packet_s - packet_s / 2)

    monkeypatch.setattr(port, "sleep", sleep_and_note)
    assert len(rig.play(None, 3)) == len(lateness) and np.abs(lateness).max() < 0.0005
    assert np.mean(np.array(lateness) > 0) > 0.85
