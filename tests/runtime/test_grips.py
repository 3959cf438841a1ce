import functools
from contextlib import closing
from dataclasses import replace

import pytest

import myoctl
from controller.decoding.settings import load_settings
from controller.errors import InputError
from controller.observers.preferences_file import PreferencesFile
from controller.runtime.mode import Event
from controller.settings.documents import read_document
from controller.settings.preferences import Preferences
from firmware_sim.adc import Adc
from firmware_sim.arm import MuscleArm
from firmware_sim.replay import record
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.support import ROOT, Rehearsal, moving, reconfigured, trained

RIGS = ROOT / "config/rigs"


@functools.cache
def hand(rig="five-servo-hand"):
    arm = MuscleArm(seed=1)
    arm.motions = ("hand_open", "hand_close", "pinch", "point")
    return myoctl.train(record(arm, Adc()), config=RIGS / f"{rig}.yaml")


def do(rig, *script):
    """Each motion after a rest. Gives how closed each joint then is."""
    for motion, seconds in script:
        rig.play("rest", 2)
        rig.play(motion, seconds)
    return pytest.approx([(70 - angle) / 140 for angle in rig.loop.motors.angles_deg], abs=0.04)


@pytest.mark.parametrize("name", ["five-servo-hand", "ability-hand"])
def test_each_grip_closes_to_its_shape(name):
    rig = Rehearsal(hand(name))
    grips = rig.loop.joint_map.grips
    assert grips.names == ["power", "pinch", "key", "point"]
    for grip, shape in hand(name).header.settings.grips.items():
        do(rig, ("hand_open", 5))  # a key grip opens in two legs, of 240° in all
        assert grips.choose(grip, rig.loop.motors.angles_deg)
        assert [closed for _, closed in shape.values()] == do(rig, ("hand_close", 4.5))


def test_holding_open_on_an_open_hand_picks_the_next_grip_once_and_moves_nothing():
    rig = Rehearsal(hand())
    do(rig, ("hand_open", 4))
    assert rig.loop.preferences.grip == "power"
    assert moving(rig.play("rest", 1) + rig.play("hand_open", 4)) == 0
    assert rig.loop.preferences.grip == "pinch"


def test_in_a_key_grip_the_thumb_waits_for_the_fingers():
    rig = Rehearsal(hand())
    do(rig, ("hand_open", 2))
    rig.loop.joint_map.grips.choose("key", rig.loop.motors.angles_deg)
    do(rig, ("hand_close", 0.9))
    thumb, index, *_ = rig.loop.motors.angles_deg
    assert thumb > 65 and index < 50
    assert (
        moving(rig.play("rest", 2) + rig.play("pinch", 1), after_s=0.5) == 0
    )  # they may hold a cup
    assert rig.loop.preferences.grip == "key"
    do(rig, ("hand_close", 4), ("hand_open", 0.9))
    thumb, index, *_ = rig.loop.motors.angles_deg
    assert thumb > -40 > index
    assert do(rig, ("hand_open", 4)) == [0] * 5


def test_a_wearer_picks_a_pinch_and_cannot_change_grip_while_holding_it(myoctl, tmp_path):
    hand().save(path := tmp_path / "arm.npz")
    script = [("rest", 5)]
    for motion in "hand_open", "pinch", "point":
        script += [(motion, 1.5), ("rest", 1.8)]
    _, angles = run_wired(myoctl, tmp_path, Plan.like(hand().header.settings), script, path)
    opened, pinched, pointed = angles[3::2, :5]
    assert min(opened) > 66
    assert max(pinched[:2]) < 20 and min(pinched[2:]) > 66
    assert list(pointed) == list(pinched)
    assert "grip: pinch" in (tmp_path / "arm.preferences.yaml").read_text()


@pytest.mark.parametrize("why", ["locked", "fault", "refit", "practice"])
def test_while_it_is_not_armed_the_muscles_choose_no_grip(why):
    rig = Rehearsal(hand())
    do(rig, ("hand_open", 4))
    events = {"locked": Event.STOP, "refit": Event.REFIT, "practice": Event.PRACTISE}
    rig.inject("motor-fault", 20) if why == "fault" else rig.loop.modes.send(events[why])
    for motion in ("pinch", "hand_open"):
        do(rig, (motion, 2))
        assert rig.loop.preferences.grip == "power"


def test_a_config_with_only_joints_keeps_the_grips_of_those_joints():
    settings = hand().header.settings
    fingers = dict.fromkeys(settings.joints) | {"thumb": {"max_deg": 60}}
    assert settings.overlaid({"joints": fingers}).grips == settings.grips
    assert settings.overlaid({"joints": {"thumb": {}}}).grips["key"] == {"thumb": (0, 0.9)}
    assert settings.overlaid({"joints": {"hand": {}}}).grips == {}


def test_grips_work_with_a_range_that_the_servos_cannot_reach():
    wide = {name: {"max_deg": 80} for name in hand().header.settings.joints}
    rig = Rehearsal(reconfigured(hand(), joints=wide))
    for grip in ("key", "pinch"):
        do(rig, ("hand_close", 4.5), ("hand_open", 6))
        assert rig.loop.joint_map.grips.choose(grip, rig.loop.motors.angles_deg)


def test_a_stored_grip_with_no_joints_does_not_end_the_loop():
    model = trained()
    rig = Rehearsal(model.with_settings(replace(model.header.settings, grips={"power": {}})))
    assert rig.get_moving("hand_close").cycles[-1].command[0] < 0


@pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])
def test_a_brace_that_begins_like_an_opening_does_not_open_a_closed_hand(preset):
    rig = Rehearsal(trained(preset))
    do(rig, ("hand_close", 0.7), ("rest", 0))
    held_deg = rig.bench.motors.positions[0]
    drives = rig.play("hand_open", 0.06) + rig.play("hand_open+hand_close", 0.5)
    assert max(command[0] for _, command in drives) == 0
    do(rig, ("hand_open", 1))
    assert rig.bench.motors.positions[0] > held_deg + 30


def test_a_label_that_opens_and_closes_moves_nothing():
    settings = load_settings()
    assert not any(settings.shares("hand_open+hand_close"))
    assert settings.shares("hand_open+hand_close+pronation") == (0, 0, 1, 0, 0)


@pytest.mark.parametrize(
    ("grips", "message"),
    [
        ({"a": {"toe": [0, 1]}}, "no joint toe"),
        ({"a": {"hand": [1, 0]}}, "ready, closed"),
        ({"a": {"hand": [0, 1]}, "b": {}}, "same joints"),
        ({"power": {}}, "must name their joints"),
    ],
)
def test_a_bad_grip_is_named(grips, message):
    with pytest.raises(InputError, match=message):
        load_settings(config={"grips": grips})


def test_speeds_take_effect_at_once_within_the_rigs_limit_and_outlast_a_restart(tmp_path, caplog):
    model = reconfigured(
        trained(), joints={"hand": {}, "wrist": {"max_speed": 0.6, "min_deg": -360, "max_deg": 360}}
    )
    rig = Rehearsal(model).get_moving()
    with closing(PreferencesFile(rig.loop, tmp_path / "arm.npz")):
        for factor, fastest in ((2.0, 60), (0.25, 25)):
            rig.loop.prefer(chosen := Preferences({"wrist": factor}, 0.5))
            assert fastest / 2 < max(command[1] for _, command in rig.play(None, 0.5)) <= fastest
    with closing(PreferencesFile(loop := Rehearsal(model).loop, tmp_path / "arm.npz")):
        assert loop.preferences == chosen
    (tmp_path / "arm.preferences.yaml").write_text("speeds: {wrist: 50}")
    with closing(PreferencesFile(loop := Rehearsal(model).loop, tmp_path / "arm.npz")):
        assert loop.preferences == Preferences() and "speeds.wrist must be" in caplog.text


@pytest.mark.parametrize(("grip", "rotator_deg"), [("power", -60), ("pinch", -60), ("key", 0)])
def test_the_ability_hands_thumb_is_rotated_for_its_grip(grip, rotator_deg):
    rig = Rehearsal(
        reconfigured(trained(), **read_document(ROOT / "config/rigs/ability-hand.yaml"))
    )
    rig.play("rest", 2)
    rig.play("hand_open", 2.5)
    rig.play("rest", 1)
    assert rig.loop.joint_map.grips.choose(grip, rig.loop.motors.angles_deg)
    rig.play("hand_close", 4)
    assert rig.bench.motors.positions[5] == pytest.approx(rotator_deg, abs=5)
    assert rig.bench.motors.positions[4] > 50
