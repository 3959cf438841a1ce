"""Ranges, time limits and restarts, with the real loop on a fake clock."""

import numpy as np
import pytest

from tests.support import Rehearsal, moving, reconfigured, trained, trained_for, unguarded


def test_a_configured_range_holds_on_our_own_board():
    narrow = {"hand": {}, "wrist": {"min_deg": -20, "max_deg": 20}}
    rig = Rehearsal(reconfigured(trained(), joints=narrow))
    rig.play("rest", 1.8)
    for motion, end in (("wrist_flexion", 20), ("wrist_extension", -20)):
        rig.play(motion, 2)
        assert rig.bench.motors.positions[1] == pytest.approx(end, abs=0.6)
        assert rig.loop.motors.angles_deg[1] == pytest.approx(end, abs=0.6)


@pytest.mark.parametrize(("limits", "end"), [({"max_deg": 30}, 30 * 80 / 90), ({}, 85)])
def test_a_joint_with_no_angle_stops_by_reckoning_or_else_at_its_switch(limits, end):
    joints = {"hand": {}, "wrist": {}, "forearm": {}, "deviation": limits}
    model = reconfigured(trained(), joints=joints, motions={"pronation": {"deviation": 1}})
    rig = Rehearsal(model).get_moving("pronation")
    rig.play(None, 2)
    assert rig.bench.motors.positions[3] == pytest.approx(end, abs=1.5)


def brief(model):
    """Its hand runs out of time after about 3 s of a usual close, and never out of range."""
    hand = {"min_deg": -360, "max_deg": 360, "max_drive_s": 2}
    return reconfigured(model, joints={"hand": hand, "wrist": {}})


@pytest.mark.parametrize("seconds", [2, 3, 4])
def test_a_long_close_does_not_lock_the_hand_shut(seconds):
    rig = Rehearsal(reconfigured(brief(trained()), output={"on_rest": "return"}))
    rig.get_moving("hand_close").play(None, seconds)
    rig.play("rest", 3)
    assert rig.bench.motors.positions[0] == pytest.approx(0, abs=1.5)


def test_a_long_close_can_go_straight_to_open():
    rig = Rehearsal(unguarded(brief(trained()))).get_moving("hand_close")
    assert moving(rig.play(None, 4), after_s=3.5) == 0
    assert moving(rig.play("hand_open", 1), after_s=0.4) == 1


@pytest.mark.parametrize("stall_s", [0, 0.6])
def test_an_ability_hand_that_restarts_is_not_sent_its_old_targets(stall_s):
    rig = Rehearsal(trained_for("myoctl", "ability-hand")).get_moving("hand_close")
    rig.play("rest", 0.5)
    rig.inject("motor-restart")
    rig.bench.sleep(stall_s)
    rig.play(None, 2)
    assert rig.bench.motors.positions[0] == pytest.approx(5, abs=0.01)
    assert rig.get_moving("hand_close").bench.motors.positions[0] > 10


def test_a_maestro_that_restarts_moves_on_from_where_the_joint_was():
    rig = Rehearsal(trained_for("myoctl", "maestro")).get_moving("hand_close")
    rig.play("rest", 0.5)
    before = rig.bench.motors.positions[0]
    rig.inject("motor-restart")
    rig.play("rest", 2)
    pulses = []
    rig.loop.observers.append(lambda _: pulses.append(rig.bench.motors.positions[0]))
    rig.play("hand_close", 0.5)
    assert before < 1400 and next(filter(None, pulses)) == pytest.approx(before, abs=10)


def test_the_hands_limit_byte_is_logged_once(caplog):
    rig = Rehearsal(trained_for("myoctl", "ability-hand")).get_moving("hand_close")
    rig.inject("motor-fault")
    rig.play(None, 0.5)
    assert caplog.text.count("the hand is limiting its motors: index, middle") == 1


def test_after_a_stall_a_position_controller_makes_up_for_no_lost_time():
    motors = (rig := Rehearsal(trained_for("myoctl", "maestro"))).loop.motors
    rig.play("rest", 1)
    motors.send([100, 0, 0, 0, 0], rig.bench.now + 1)
    assert np.interp(rig.bench.motors.positions[0], [1000, 2000], [-70, 70]) == pytest.approx(
        4.5, abs=0.1
    )
