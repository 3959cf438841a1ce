"""Bench tests over serial. The timing of a return to neutral is tested on a fake clock."""

import signal
from functools import partial

import pytest

from controller.control.mapping import JointMap
from controller.decoding.settings import load_settings
from controller.errors import InputError
from controller.runtime.mode import ModeMachine
from controller.verification.real_motors import RealMotors
from firmware_sim.scenario import Injection
from firmware_sim.virtual import VirtualBench
from firmware_sim.workbench import Plan
from tests.support import eventually, started

RIG = load_settings()
# It holds however late a busy host is.
RAILED = "faults: {type: rail, for_s: 99}\nexpect: {state: fault, from_s: 1.2, until_s: %g}"


def displaced():
    bench = VirtualBench(Plan())
    bench.motors.positions[:3] = -70.0, 30.0, 0.0
    real = RealMotors(bench.motor_port, RIG, ModeMachine())
    real.connect()
    return bench, partial(real.return_to_neutral, JointMap(RIG, [], 1 / 32, 2048))


def test_real_motors_go_slowly_back_to_neutral():
    bench, go_back = displaced()
    fastest = []
    go_back(lambda: fastest.append(max(map(abs, bench.motors.command))))
    assert bench.motors.positions == pytest.approx([0] * 5, abs=1.5)
    assert max(fastest) == 20 and not any(bench.motors.command)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("button", "is stopped"),
        ("motor-fault", "motor fault"),
        ("motor-silence", "no STATUS"),
        ("unplug-motors", "port gone"),
    ],
)
def test_the_button_or_a_fault_ends_the_test_though_it_passes(fault, message):
    bench, go_back = displaced()

    def check():
        if 1 < bench.now < 1.03:
            bench.inject(Injection(fault, for_s=0.6))

    with pytest.raises(InputError, match=message):
        go_back(check)
    assert -68 < bench.motors.positions[0] < -55


def test_a_press_between_two_scenarios_is_not_lost():
    bench, go_back = displaced()
    bench.inject(Injection("button", for_s=0.3))
    bench.sleep(2)
    with pytest.raises(InputError, match="is stopped"):
        go_back(lambda: None)
    assert bench.motors.positions[0] == -70


def test_a_joint_that_is_stuck_is_not_pushed_for_ever():
    bench, go_back = displaced()
    bench.motors.SPEEDS_DPS = (0, 90, 90, 80, 80)
    with pytest.raises(InputError, match="hand would not go back"):
        go_back(lambda: None)


def test_a_wrong_port_is_refused_before_the_warning(myoctl, model_file):
    for port, message in (("", "is empty"), ("/no/port", "no such port")):
        error = myoctl("test", model_file, "safety", "--motors", port, status=2).err
        assert message in error and "WILL MOVE." not in error and "Starting" not in error


def test_a_scenario_runs_in_real_time(myoctl, model_file, tmp_path):
    (path := tmp_path / "s.yaml").write_text(RAILED % 2)
    assert "1 passed, 0 failed" in myoctl("test", model_file, path, "--real-time").out


def test_real_motors_get_a_warning_and_their_stop_holds(myoctl, model_file, simulator, tmp_path):
    (path := tmp_path / "s.yaml").write_text(RAILED % 90)
    words = ["test", model_file, "safety/05-no-status", path, "--motors", simulator.motor_port]
    with started(*words) as run:
        assert "WILL MOVE" in run.stderr.readline()
        assert "skip 05-no-status" in run.stdout.readline()
        simulator.inject(Injection("button", for_s=0.3))
        assert run.wait() == 2 and "is stopped" in run.stderr.read()
    assert "is stopped" in myoctl(*words, status=2).err


def test_a_signal_ends_a_test_with_a_zero_drive(model_file, simulator, tmp_path):
    (path := tmp_path / "s.yaml").write_text(
        "script: [{for_s: 1.5}, {motion: hand_close}, {motion: hand_open}]\n"
        "expect: {state: armed, until_s: 200}"
    )
    with started("test", model_file, path, "--motors", simulator.motor_port) as run:
        simulator.take_log()
        assert eventually(lambda: any(simulator.motors().command))
        run.send_signal(signal.SIGTERM)
        assert run.wait() == 130
    assert eventually(lambda: [d for d in simulator.take_log().drives[-1:] if not d[2]], 5)
