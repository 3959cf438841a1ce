import pytest

from controller.control.grips import Grips
from controller.decoding.settings import load_settings

RIG = {
    "joints": {"wrist": {}, "thumb": {}, "index": {"min_deg": -30}},
    "grips": {
        "power": {"thumb": [0, 1], "index": [0, 1]},
        "pinch": {"thumb": [0, 0.5], "index": [0, 0]},
        "key": {"thumb": [0, 1], "index": [0.8, 0.8]},
    },
}
OPEN, SHUT = [0, 70, 70], [0, -70, -30]


@pytest.fixture
def grips():
    return Grips(load_settings(config=RIG))


def shaped(grips, motion, speed, angles, at_s=0):
    grips.shape(motion, at_s, speeds := [0.3, speed, speed / 2], angles)
    assert speeds[0] == 0.3
    return pytest.approx(speeds[1:])


def test_only_an_open_hand_changes_grip(grips):
    assert grips.current == "power" and grips.refused is False
    assert not grips.choose("key", [0, 64.9, 70]) and not grips.choose("fist", OPEN)
    assert grips.choose("power", SHUT) and grips.choose("key", [0, 65, 65])


def test_a_grips_own_motion_chooses_it_or_is_refused_and_moves_nothing(grips):
    grips.follow("pinch+pronation", 0, SHUT)
    assert grips.refused and shaped(grips, "pinch", -1, [0, 0, 0]) == [0, 0]
    grips.follow("pinch+pronation", 0, OPEN)
    assert grips.current == "pinch" and not grips.refused
    grips.follow("rest", 0, SHUT)
    assert not grips.refused


def test_each_hold_of_open_on_an_open_hand_goes_on_by_one_grip(grips):
    seen = []
    for start in (10, 20, 30):
        for motion, at_s in (("rest", 0), *(("hand_open", s) for s in (1, 1.99, 2, 5))):
            grips.follow(motion, start + at_s, OPEN)
            seen.append(grips.current[:2])
    assert " ".join(seen) == "po po po pi pi pi pi pi ke ke ke ke ke po po"
    for motion, at_s, angles in (
        ("rest", 40, SHUT),
        ("hand_open", 41, SHUT),
        ("hand_open", 45, OPEN),
    ):
        grips.follow(motion, at_s, angles)
    assert grips.current == "power"


@pytest.mark.parametrize(
    ("grip", "speed", "angles", "speeds"),
    [
        ("power", -0.8, [70, 70], [-0.8, -0.8]),
        ("power", -0.8, [-65, -29.1], [-0.4, 0]),
        ("power", 0.8, [69, 40], [0.08, 0.8]),
        ("pinch", -1, [5, 70], [-0.5, 0]),
        ("pinch", -1, [-20, 70], [0, 0]),
        ("key", -1, [70, -4.9], [0, -0.51]),
        ("key", -1, [70, -5], [-1, -0.5]),
        ("key", 1, [64.9, -10], [0.51, 0]),
        ("key", 1, [65, -10], [0.5, 1]),
    ],
)
def test_fingers_follow_the_grip_in_two_legs_and_slow_at_its_ends(
    grips, grip, speed, angles, speeds
):
    grips.choose(grip, OPEN)
    motion = "hand_open" if speed > 0 else "hand_close"
    assert speeds == shaped(grips, motion, speed, [0, *angles])


def test_other_motions_pass_untouched(grips):
    assert shaped(grips, "wiggle", 1, OPEN) == [1, 0.5]


@pytest.mark.parametrize(
    ("speed", "angles", "seconds", "is_open"),
    [
        (1, (50, 50.5), 0.4, True),
        (1, (50, 50.6), 0.4, False),
        (1, (50, 50), 0.39, False),
        (0, (50, 50), 1, False),
        (-1, (50, 50), 1, False),
        (1, (0, 0), 1, False),
        (1, (0.5, 0.5), 1, True),
    ],
)
def test_a_finger_that_opens_no_further_past_neutral_is_open(
    grips, speed, angles, seconds, is_open
):
    for at_s, angle in zip((0, seconds), angles, strict=True):
        shaped(grips, "hand_open", speed, [0, angle, 70], at_s)
    assert grips.is_open([0, angles[1], 70]) == is_open


def test_a_finger_that_was_only_blocked_has_its_whole_range_again(grips):
    for at_s, angle, is_open in ((1, 30, False), (2, 30, True), (2, 31, True), (2, 32, False)):
        shaped(grips, "hand_open", 1, [0, angle, 70], at_s)
        assert grips.is_open([0, angle, 70]) == is_open
