"""The kernels that follow a ring and drift, and the one that watches spectra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from controller.decoding.drift import Drift
from controller.decoding.ring import Ring, fit_ring, level_rolls
from controller.decoding.stage import Learned
from controller.dsp import control, drift, ring, watch

PATTERNS = np.exp(np.random.default_rng(0).normal(0, 0.7, (5, 8)))
PATTERNS[-1] = 0.03  # rest


def ring_levels(labels, turn=0):
    noise = np.random.default_rng(turn).normal(0, 0.1, (len(labels), 8))
    return np.roll(PATTERNS[labels], turn, axis=1) * np.exp(noise)


def follower():
    classes, levels = np.repeat(range(5), 50), np.zeros(8)
    learned = fit_ring(ring_levels(classes), classes)
    stage = Ring(learned, levels, level_rolls(8), levels)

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
    assert (stage.angle_deg - 45 * turn + 180) % 360 - 180 == pytest.approx(0, abs=6)
    assert stage.features == pytest.approx(PATTERNS[0], rel=0.4) and not stage.lost


@pytest.mark.parametrize("turn", range(8))
def test_a_ring_that_is_the_other_way_up_is_found_and_undone(turn):
    stage = follower()(ring_levels(np.repeat([0, 1, 2, 3, 0], 40), turn)[:, ::-1])
    assert stage.reversed and stage.features == pytest.approx(PATTERNS[0], rel=0.4)
    assert stage.electrodes().tolist() == [(7 - turn - c) % 8 for c in range(8)]


def test_after_a_start_the_old_angle_is_doubted_as_soon_as_another_fits_better():
    turned = [follower()(ring_levels(np.repeat([4, 0], [9, 3]), turn)).lost for turn in range(8)]
    assert not turned[0] and any(turned)


def test_rest_and_one_long_motion_leave_the_angle_alone():
    feed = follower()
    feed(ring_levels(np.repeat([0, 1, 2, 3], 40), 2))
    assert feed(ring_levels(np.repeat([4, 1], 2000), 2)).angle_deg == pytest.approx(90, abs=6)


def drifted(frames):
    """The offset after frames of (class, feature), for classes whose means are 0, 10 and 20."""
    features, verdict = np.zeros(1), np.zeros(1, control.VERDICT)
    learned = Learned(means=np.array([[0.0], [10], [20]]), bounds=np.array([3.0]))
    stage = Drift(learned, features, np.array([0]), np.ones(3, bool), verdict)
    for label, features[0] in frames:
        stage.steps[0]()
        verdict["raw"], verdict["run"] = label, drift.SETTLING_FRAMES
    return features[0] - stage.features[0]


@given(st.lists(st.floats(-2, 2), min_size=3, max_size=3))
def test_drift_is_the_shrunken_mean_of_the_classes_gaps(gaps):
    frames = [(label, 10 * label + gap) for label, gap in enumerate(gaps) for _ in range(40)]
    assert drifted(frames) == pytest.approx(sum(gaps) / (3 + drift.PRIOR_CLASSES), abs=1e-9)


def test_a_long_run_has_one_say_in_the_drift_and_that_is_bounded():
    assert drifted([(0, 3.0)] * 3000) == pytest.approx(1.0)
    assert drifted([(0, 300.0)] * 100) == pytest.approx(3.0)


def watched(gap, level, frames, others=1.0, motion=None):
    """The flags after so many frames in which the first of three channels is that far from rest.

    They are taken for rest, or for a motion in which that channel's spectrum is as given.
    """
    columns, whiteners = np.arange(12).reshape(3, 4), np.tile(np.eye(4), (3, 1, 1))
    means = np.zeros((1 if motion is None else 2, 3, 4))
    means[0, 0] = motion or 0
    known = (columns, whiteners, means, np.ones(3), 2.0, 40.0, np.zeros((3, 4)))
    frame = (np.r_[[gap] * 4, [0] * 8], np.array([level, others, 1]), np.zeros(1, control.VERDICT))
    gaps, tallies = np.zeros((3, 4)), np.zeros((2, 3))
    flags = [watch.watch_spectra(*frame, *known, gaps, tallies) for _ in range(frames)]
    if motion is None:
        assert gaps[0] == pytest.approx(np.full(4, min(gap, 4) * (1 - 0.75**frames)))
    return flags[-1]


@pytest.mark.parametrize(("gap", "doubted"), [(6, True), (16, False), (25, False), (30, True)])
def test_a_little_more_or_less_effort_is_allowed_for_if_several_channels_hear_it(gap, doubted):
    assert watched(float(gap), 9.0, 50, others=3.0, motion=20)[0] == doubted
    assert watched(float(gap), 9.0, 50, motion=20)[0]


def test_a_motion_that_no_channel_hears_is_doubted_if_its_spectrum_is_odd():
    assert watched(3.0, 0.5, 50, motion=9) == (True, False)
    assert watched(9.0, 0.5, 50, motion=9) == (False, False)


def test_only_a_spectrum_that_stays_odd_is_doubted_and_only_a_lone_loud_one_is_blamed():
    assert watched(1.0, 9.0, 50) == watched(9.0, 1.0, 50) == watched(3.0, 9.0, 2) == (False, False)
    assert watched(9.0, 9.0, 50, others=3.0) == watched(9.0, 1.5, 50) == (True, False)
    assert watched(9.0, 9.0, 6) == (True, True)
