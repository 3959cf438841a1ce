"""Bench tests over serial. The timing of a return to neutral is tested on a fake clock."""

import signal

import pytest

from controller.errors import InputError
from controller.runtime.mode import Owner
from controller.verification.real_motors import RealMotors
from firmware_sim.scenario import Injection
from tests.support import Rehearsal, eventually, started, trained

# It holds however late a busy host is.
RAILED = "faults: {type: rail, for_s: 99}\nexpect: {state: fault, from_s: 1.2, until_s: %g}"


def displaced():
    rig = Rehearsal(trained())
    rig.bench.motors.positions[:3] = -70.0, 30.0, 0.0
    return rig, RealMotors("motors", Owner())


def test_real_motors_go_slowly_back_to_neutral():
    rig, real = displaced()
    fastest = []
    real.return_to_neutral(
        rig.loop, lambda: fastest.append(max(map(abs, rig.bench.motors.command)))
    )
    assert rig.bench.motors.positions == pytest.approx([0] * 5, abs=1.5)
    assert max(fastest) == 20 and not any(rig.bench.motors.command)


@pytest.mark.parametrize(
    ("fault", "message"),
    [("button", "is stopped"), ("motor-fault", "motor fault"), ("motor-silence", "no STATUS")],
)
def test_the_button_or_a_fault_ends_the_return(fault, message):
    rig, real = displaced()

    def check():
        if 1 < rig.bench.now < 1.03:
            rig.inject(fault, 99)

    with pytest.raises(InputError, match=message):
        real.return_to_neutral(rig.loop, check)
    assert -65 < rig.bench.motors.positions[0] < -50


def test_a_joint_that_is_stuck_is_not_pushed_for_ever():
    rig, real = displaced()
    rig.bench.motors.SPEEDS_DPS = (0, 90, 90, 80, 80)
    with pytest.raises(InputError, match="hand would not go back"):
        real.return_to_neutral(rig.loop, lambda: None)


def test_a_scenario_runs_in_real_time(myoctl, model_file, tmp_path):
    (path := tmp_path / "s.yaml").write_text(RAILED % 2)
    assert "1 passed, 0 failed" in myoctl("test", model_file, path, "--real-time").out


def test_real_motors_get_a_warning_and_their_stop_holds(myoctl, model_file, simulator, tmp_path):
    (path := tmp_path / "s.yaml").write_text(RAILED % 90)
    words = ["test", model_file, "safety/05-no-status", path, "--motors", simulator.motor_port]
    with started(*words) as run:
        assert "WILL MOVE" in run.stderr.readline() and simulator.motors().drives == 0
        assert eventually(lambda: simulator.motors().drives > 20)
        simulator.inject(Injection("button", for_s=0.5))
        output, error = run.communicate()
    assert run.returncode == 2 and "is stopped" in error and "skip 05-no-status" in output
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
