"""The kernels that follow a ring, drift and a dead electrode."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from controller.decoding.drift import Drift
from controller.decoding.ring import Ring, fit_ring, level_rolls
from controller.decoding.stage import Learned
from controller.kernels import control, drift, masking, ring

PATTERNS = np.exp(np.random.default_rng(0).normal(0, 0.7, (5, 8)))
PATTERNS[-1] = 0.03  # rest


def ring_levels(labels, turn=0):
    noise = np.random.default_rng(turn).normal(0, 0.1, (len(labels), 8))
    return np.roll(PATTERNS[labels], turn, axis=1) * np.exp(noise)


def follower(step_s=1 / 32):
    classes, levels = np.repeat(range(5), 50), np.zeros(8)
    learned = fit_ring(ring_levels(classes), classes)
    stage = Ring(learned, levels, level_rolls(8), levels, step_s)

    def feed(rows):
        for levels[:] in rows:
            for step in stage.steps:
                step()
        return stage

    return feed


@given(st.floats(0, 8, exclude_max=True))
def test_turning_back_is_a_linear_shift_round_the_ring(angle):
    state = np.zeros(1, ring.RING)
    state["angle"] = angle
    ring.turn_back(PATTERNS[0], level_rolls(8), state, out := np.zeros(8))
    assert out == pytest.approx(ndimage.shift(PATTERNS[0], -angle, order=1, mode="grid-wrap"))


@given(st.floats(-30, 0))
def test_a_poses_chance_is_the_exponential(log_chance):
    assert ring._chance(log_chance) == pytest.approx(np.exp(log_chance), abs=3e-6)


@pytest.mark.parametrize("turn", range(8))
def test_any_turn_is_found_and_undone(turn):
    stage = follower()(ring_levels(np.repeat([0, 1, 2, 3, 0], 40), turn))
    assert (stage.placement.angle_deg - 45 * turn + 180) % 360 - 180 == pytest.approx(0, abs=6)
    assert stage.features == pytest.approx(PATTERNS[0], rel=0.4)
    assert not stage.state["lost"]


@pytest.mark.parametrize("turn", range(8))
def test_a_ring_that_is_the_other_way_up_is_found_and_undone(turn):
    stage = follower()(ring_levels(np.repeat([0, 1, 2, 3, 0], 40), turn)[:, ::-1])
    assert stage.placement.reversed and stage.features == pytest.approx(PATTERNS[0], rel=0.4)
    assert all(stage.placement.channel_at(c) == (7 - turn - c) % 8 for c in range(8))


def test_after_a_start_the_old_angle_is_doubted_as_soon_as_another_fits_better():
    starts = (ring_levels(np.repeat([4, 0], [9, 3]), turn) for turn in range(8))
    turned = [follower()(start).state["lost"][0] for start in starts]
    assert not turned[0] and any(turned)


def test_rest_and_one_long_motion_leave_the_angle_alone():
    feed = follower()
    feed(ring_levels(np.repeat([0, 1, 2, 3], 40), 2))
    stage = feed(ring_levels(np.repeat([4, 1], 2000), 2))
    assert stage.placement.angle_deg == pytest.approx(90, abs=6)


def test_a_turn_takes_as_long_to_find_at_any_step():
    def seconds(step_s):
        feed = follower(step_s)
        labels = np.repeat([0, 1, 2, 3], round(1.25 / step_s))
        agreed = [feed([row]).state["agreed"][0] for row in ring_levels(labels, 3)]
        return step_s * agreed.index(3 * ring.STEPS)

    assert seconds(1 / 128) == pytest.approx(seconds(1 / 32), abs=0.15)


def drifted(frames, step_s=1 / 32):
    """The offset after frames of (class, feature), for classes whose means are 0, 10 and 20."""
    features, verdict = np.zeros(1), np.zeros(1, control.VERDICT)
    learned = Learned(means=np.array([[0.0], [10], [20]]), bounds=np.array([3.0]))
    stage = Drift(learned, features, np.array([0]), np.ones(3, bool), step_s, verdict)
    for label, features[0] in frames:
        stage.steps[0]()
        verdict["raw"], verdict["run"] = label, round(drift.SETTLING_S / step_s)
    return features[0] - stage.features[0]


@given(st.lists(st.floats(-2, 2), min_size=3, max_size=3))
def test_drift_is_the_shrunken_mean_of_the_classes_gaps(gaps):
    frames = [(label, 10 * label + gap) for label, gap in enumerate(gaps) for _ in range(40)]
    assert drifted(frames) == pytest.approx(sum(gaps) / (3 + drift.PRIOR_CLASSES), abs=1e-9)


def test_a_long_run_has_one_say_in_the_drift_and_that_is_bounded():
    assert drifted([(0, 3.0)] * 3000) == pytest.approx(1.0)
    assert drifted([(0, 300.0)] * 100) == pytest.approx(3.0)


@pytest.mark.parametrize("seconds", [0.5, 3, 9])
def test_drift_is_followed_as_fast_at_any_step(seconds):
    def after(per_second):
        before = [(0, 0.0)] * (8 * per_second) if seconds > 1 else []
        return drifted(before + [(0, 3.0)] * round(seconds * per_second), 1 / per_second)

    assert after(128) == pytest.approx(after(32), rel=0.08)


@pytest.mark.parametrize("per_second", [16, 32, 128])
def test_a_dead_electrode_is_believed_again_after_a_second_at_any_step(per_second):
    verdict, doubt = np.zeros(1, control.VERDICT), np.zeros(1)
    verdict["run"] = 999
    levels = [0.0] + [1.0] * (2 * per_second)
    doubted = 0
    for level in levels:
        dead, ranges = np.zeros(1, np.int64), np.array([[0.5, 2.0]])
        masking.watch_dead(np.full(1, level), dead, ranges, 0, 1 / per_second, verdict, doubt)
        doubted += doubt[0] > 0
    assert doubted / per_second == pytest.approx(masking.REVIVING_S)
