import pytest

from controller.control.mapping import JointMap, Source
from controller.decision import Decision
from tests.support import reconfigured, trained, unguarded

JOINTS = {"hand": {"min_deg": -40, "max_deg": 60, "full_speed_dps": 320}, "wrist": {}}


def header_for(**output):
    motions = {"pronation": {"hand": 0.5}, "supination": {}}
    return reconfigured(unguarded(trained()), joints=JOINTS, motions=motions, output=output).header


def joint_map(**output):
    header = header_for(**output)
    return JointMap(header.settings, header.motions, header.step_s, header.rate_hz)


def speeds(joints, motion, angles, raw=None):
    return joints.speeds(Decision(0, raw or motion, motion, 0.8), angles)


def test_a_motion_drives_its_share_of_each_joint_and_rest_holds():
    assert speeds(joint_map(), "pronation", [0, 0]) == ([0.4, 0], Source.WEARER)
    assert speeds(joint_map(), "wrist_extension", [0, 0]) == ([0, -0.8], Source.WEARER)
    assert speeds(joint_map(), "rest", [30, 30]) == ([0, 0], Source.WEARER)
    assert header_for().idle_motions == ["supination"]


def test_true_rest_returns_the_joints_and_a_doubted_frame_does_not():
    joints = joint_map(on_rest="return")
    assert speeds(joints, "rest", [4, -30]) == ([-0.2, 0.5], Source.RETURN)
    assert speeds(joints, "rest", [1, -0.99])[0] == [-0.05, 0]
    assert speeds(joints, "rest", [30, 30], raw="hand_open") == ([0, 0], Source.WEARER)


@pytest.mark.parametrize(
    ("step_deg", "motion", "angle", "speed"),
    [
        (3, "hand_open", 0, 0.3),
        (90, "hand_open", 0, 0.8),
        (3, "pronation", 28, 0.1),
        (3, "hand_close", -42, 0.1),
    ],
)
def test_a_posture_is_approached_by_halves_within_the_step_and_the_speed(
    step_deg, motion, angle, speed
):
    wanted = speeds(joint_map(max_step_deg=step_deg), motion, [angle, 9])
    assert wanted == (pytest.approx([speed, 0]), Source.WEARER)


def test_a_decision_reaches_the_grips_with_its_time_and_then_the_wearers_speeds():
    grips = {"power": {"hand": [0, 1]}, "pinch": {"hand": [0, 0.5]}}
    header = reconfigured(unguarded(trained()), joints=JOINTS, grips=grips).header
    joints = JointMap(header.settings, header.motions, header.step_s, header.rate_hz)
    for sample, grip in ((100, "power"), (2147, "power"), (2148, "pinch")):
        joints.speeds(Decision(sample, "hand_open", "hand_open", 1), [60, 0])
        assert joints.grips.current == grip
    joints.factors = [0.5, 1]
    assert speeds(joints, "hand_close", [15, 0])[0] == [-0.2, 0]
