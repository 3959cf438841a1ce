"""The kernel that holds each channel's spectrum against its class's."""

import numpy as np
import pytest

from controller.kernels import noise


def weighed(gap, level, frames, others=1.0, motion=None, colour=99.0, step_s=1 / 32):
    """Whether the first of three channels is in doubt, and alarming, when that far from rest.

    The frames are taken for rest, or for a motion in which that channel's spectrum is as given.
    """
    columns, whiteners = np.arange(12).reshape(3, 4), np.tile(np.eye(4), (3, 1, 1))
    means = np.zeros((1 if motion is None else 2, 3, 4))
    means[0, 0] = motion or 0
    known = (columns, whiteners, means, np.full((2, 3), colour), np.ones(3), 2.0, step_s, 1.25)
    gaps, tallies = np.zeros((3, 4)), np.zeros((3, 3))
    frame = (np.r_[[gap] * 4, [0] * 8], np.array([level, others, 1]), 0)
    for _ in range(frames):
        noise.weigh_spectra(*known, np.zeros((3, 4)), gaps, tallies, *frame)
    if motion is None:
        assert gaps[0] == pytest.approx(min(gap, 4) * (1 - (1 - min(8 * step_s, 0.25)) ** frames))
    return tallies[noise.DOUBT, 0] > 1, tallies[noise.ALARM_S, 0] > 0


@pytest.mark.parametrize(("gap", "doubted"), [(6, True), (16, False), (25, False), (30, True)])
def test_a_little_more_or_less_effort_is_allowed_for_if_several_channels_hear_it(gap, doubted):
    assert weighed(float(gap), 9.0, 50, others=3.0, motion=20)[0] == doubted
    assert weighed(float(gap), 9.0, 50, motion=20)[0]


def test_more_colour_than_the_class_has_is_fatigue_unless_it_is_faint_or_on_one_channel():
    assert not weighed(30.0, 9.0, 50, others=3.0, motion=20, colour=20.0)[0]
    assert weighed(6.0, 9.0, 50, others=3.0, motion=20, colour=20.0)[0]
    assert weighed(30.0, 9.0, 50, motion=20, colour=20.0)[0]
    assert weighed(30.0, 3.9, 50, others=3.0, motion=20, colour=20.0)[0]


def test_a_motion_that_no_channel_hears_is_doubted_if_its_spectrum_is_odd():
    assert weighed(3.0, 0.5, 50, motion=9) == (True, False)
    assert weighed(9.0, 0.5, 50, motion=9) == (False, False)


def test_only_a_spectrum_that_stays_odd_is_doubted_and_only_a_lone_loud_one_is_blamed():
    assert weighed(1.0, 9.0, 50) == weighed(9.0, 1.0, 50) == weighed(3.0, 9.0, 2) == (False, False)
    assert weighed(9.0, 9.0, 50, others=3.0) == weighed(9.0, 1.5, 50) == (True, False)
    assert weighed(9.0, 9.0, 6) == (True, True)


def test_doubt_takes_as_long_at_a_short_step_and_as_many_frames_at_a_long_one():
    assert not weighed(9.0, 9.0, 2, step_s=0.125)[0] and weighed(9.0, 9.0, 5, step_s=0.125)[0]
    assert not weighed(9.0, 9.0, 8, step_s=1 / 128)[0] and weighed(9.0, 9.0, 20, step_s=1 / 128)[0]
