"""The rules of direct control, on efforts that are given frame by frame."""

from unittest.mock import Mock

import numpy as np
import pytest

from controller.decoding.classifiers.direct import OneSite, TwoSite, _limits
from controller.decoding.control import REASONS, DecisionInputs, Speed
from controller.decoding.stage import Learned
from controller.kernels.control import VERDICT
from controller.quality.live import _high_at_rest
from controller.settings.preferences import Preferences

STEP_S = 0.02
REST, CLOSE, OPEN, BOTH = (0, 0), (1, 0), (0, 1), (1, 1)


class Muscles:
    """Thresholds of 0.3, and a wait of 70 ms. A frame is shown as c, o or a dot."""

    def __init__(self, kind=TwoSite, tolerances=(0.2, 0.2)):
        names = ("hand_close", "hand_open")[: len(kind.usual_motions)]
        self.scores, self.verdict = np.zeros(len(names) + 1), np.zeros(1, VERDICT)
        self.verdict["run"], self.verdict["paced"] = 1, len(names)
        unused = dict.fromkeys(("new_share", "features", "levels", "logits", "temperature"))
        findings = DecisionInputs(
            (*names, "rest"), STEP_S, efforts=np.ones(len(names)), scores=self.scores,
            confidence=None, verdict=self.verdict, **unused,
        )  # fmt: skip
        learned = Learned(thresholds=np.full(len(names), 0.3))
        learned["limits"] = np.array([tolerances, (0.1, 0.1)])[:, : len(names)]
        self.decider = kind(wait_ms=70).decider(learned, 2, findings)
        self._steps = [*self.decider.steps, Speed().bind(findings)]
        self._marks = "co"[: len(names)] + "."

    def play(self, *script):
        """Efforts, each followed by its number of frames."""
        shown = ""
        for efforts, frames in zip(script[::2], script[1::2], strict=True):
            for _ in range(frames):
                self.scores[:-1] = efforts
                for step in self._steps:
                    step()
                shown += self._marks[self.verdict["motion"][0]]
        return shown

    joint = property(lambda self: self.verdict["joint"][0])
    reason = property(lambda self: REASONS[self.verdict["reason"][0]])
    state = property(lambda self: self.decider.muscles)


@pytest.mark.parametrize(
    ("script", "shown"),
    [
        ((CLOSE, 6, REST, 1), "....cc."),
        (((0, 0.3), 6, (0, 0.18), 1, (0, 0.17), 1), "....ooo."),
        (((0.29, 0), 8), "........"),
        (((1, 0.1), 7), ".....cc"),
        ((CLOSE, 5, (1, 0.1), 1), "....cc"),
        ((CLOSE, 5, (0.25, 0), 7), "....cccccc.."),
        ((CLOSE, 5, (0.25, 0), 5, CLOSE, 1, (0.25, 0), 5), "....cccccccccccc"),
        (((0.5, 0), 5, (0.2, 0), 9), "....cccccccccc"),
        ((CLOSE, 2, (0.25, 0), 4), "......"),
        ((OPEN, 4, BOTH, 9), "............."),
        ((OPEN, 5, (0.9, 1), 3, OPEN, 4), "....oo....oo"),
        ((OPEN, 5, (0.3, 1), 4), "....oooo."),
        ((OPEN, 5, (0.2, 1), 9), "....oooooooooo"),
        (((0, 0.3), 5, (0.14, 0.3), 4), "....ooooo"),
        ((CLOSE, 5, OPEN, 8), "....c......oo"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_muscle_drives_once_it_has_worked_alone_and_until_it_relaxes_or_is_joined(script, shown):
    assert Muscles().play(*script) == shown


def test_a_muscle_that_outlasts_a_long_brace_waits_for_most_of_a_second():
    muscles = Muscles()
    assert muscles.play(BOTH, 100, OPEN, 29) == "." * 129 and muscles.reason == "both muscles"
    assert muscles.play(OPEN, 1, REST, 1, OPEN, 1) == "o.." and muscles.reason == "unsure"
    assert muscles.play(REST, 1) == "." and muscles.reason == "rest" and muscles.joint == 0


@pytest.mark.parametrize(
    ("crosstalk", "motion", "limits"),
    [
        (0.0, "hand_open", (0.3, 0.2)),
        (0.0, "hand_close", (0.4, 0.2)),
        (0.6, "hand_open", (0.6, 0.6)),
    ],
)
def test_the_limits_lie_short_of_a_co_contraction_and_never_under_the_crosstalk(
    crosstalk, motion, limits
):
    alone, both = np.tile([crosstalk, 1], (9, 1)), np.tile([0.8, 1], (9, 1))
    assert _limits(alone, both, motion) == pytest.approx(limits)


def test_each_muscle_has_its_own_tolerance():
    assert Muscles(tolerances=(0.3, 0.5)).play((0.8, 3), 9).endswith("o")
    assert Muscles(tolerances=(0.3, 0.5)).play((1, 0.5), 9).endswith("c")
    assert Muscles(tolerances=(0.3, 0.5)).play((1, 0.7), 9).endswith(".")
    assert Muscles(tolerances=(0.3, 0.5)).play((0.3, 1), 9).endswith("o")
    assert Muscles(tolerances=(0.3, 0.5)).play((0.5, 1), 9).endswith(".")


@pytest.mark.parametrize(
    ("script", "switches"),
    [
        ((BOTH, 6), True),
        ((BOTH, 5), False),
        ((BOTH, 37), True),
        ((BOTH, 38), False),
        (((0.5, 0), 4, BOTH, 6), True),
        ((CLOSE, 6, (0.9, 0.9), 4), False),
        (((1, 0.14), 10), False),
        (((0.14, 1), 10), False),
        (((1, 0.16), 7, CLOSE, 3), True),
        (((1, 0.16), 6, CLOSE, 4), False),
        (((0.21, 8), 10), True),
        (((0.19, 8), 10), False),
    ],
)
def test_only_a_brief_co_contraction_switches(script, switches):
    muscles = Muscles()
    for turn in (1, 0):
        muscles.play(*script, REST, 3)
        assert muscles.joint == turn * switches


def test_a_co_contraction_leaves_nothing_behind_for_a_tap():
    muscles = Muscles()
    muscles.play(BOTH, 30, REST, 3, (1, 0.14), 10, REST, 3)
    assert muscles.joint == 1


@pytest.mark.parametrize("kind", [OneSite, TwoSite])
def test_it_goes_back_after_five_seconds_and_switches_nothing_while_forbidden(kind):
    muscles = Muscles(kind)
    muscles.play(1, 15, 0, 249)
    assert muscles.joint == 1
    muscles.play(0, 3)
    assert muscles.joint == 0
    muscles.play(1, 15)
    muscles.decider.forbid_switch()
    muscles.play(0, 100)
    assert muscles.joint == 0


def test_one_muscle_reverses_after_each_contraction_and_pause():
    muscles = Muscles(OneSite)
    assert muscles.play(0.29, 3, 1, 1) == "...." and muscles.reason == "unsure"
    assert muscles.play(1, 5, 0, 39) == "...cc" + "." * 39 and muscles.reason == "rest"
    muscles.play(1, 60, 0, 39)
    assert muscles.joint == 0
    for script, joint in (((0, 3), 1), ((0, 60), 1), ((1, 12, 0, 60), 1), ((1, 13, 0, 60), 0)):
        muscles.play(*script)
        assert muscles.joint == joint
    muscles.play(1, 19, 0, 9)
    muscles.decider.forbid_switch()
    muscles.play(0, 60)
    assert muscles.joint == 0


def test_a_slow_rise_is_the_baselines_and_a_contraction_on_top_of_it_still_drives():
    muscles = Muscles()
    assert not any(muscles.play((level, 0), 1) != "." for level in np.linspace(0, 0.6, 700))
    assert muscles.state["baseline"] == pytest.approx([0.6, 0])
    assert muscles.play((0.6, 3), 6).endswith("o") and muscles.play((0.6, 0), 1) == "."
    assert muscles.play((1.5, 0), 50).endswith("c")
    assert muscles.state[0][["effort", "baseline"]].tolist() == pytest.approx((0.75, 0.6), abs=0.01)


def test_the_baseline_follows_at_a_twentieth_a_second_and_drops_quickly_from_a_hold_of_ten():
    muscles = Muscles()
    muscles.play((0.25, -1), 100)
    assert muscles.state["baseline"] == pytest.approx([0.1, 0])
    muscles.play((0, 1), 25)
    assert muscles.state["baseline"] == pytest.approx([0.075, 0.001])
    assert muscles.play(OPEN, 474).endswith("o") and muscles.play(OPEN, 4).endswith(".")
    assert muscles.state["baseline"] == pytest.approx([0, 1])
    muscles.play(REST, 10)
    assert muscles.state["baseline"][1] == pytest.approx(0.9**10)


def test_a_light_grip_that_has_become_the_baseline_still_counts_in_a_brace():
    muscles = Muscles()
    muscles.play((0.28, 0), 300)
    assert muscles.play((0.28, 0.5), 50) == "." * 50


def test_a_pause_runs_on_through_a_break_in_the_stream_and_a_contraction_ends():
    muscles = Muscles(OneSite)
    muscles.play(1, 15, 0, 200)
    muscles.decider.reset()
    assert muscles.play(0, 52, 1, 9).endswith("c") and muscles.joint == 0
    muscles.decider.reset()
    assert muscles.play(1, 1) == "."


def test_a_frame_that_is_silent_or_no_number_is_rest():
    muscles = Muscles()
    muscles.play(CLOSE, 9)
    muscles.verdict["run"] = 0
    assert muscles.play((np.nan, 1), 1) == "." and not muscles.state["baseline"].any()


def test_the_wearers_thresholds_count_if_there_is_one_for_each_muscle():
    muscles = Muscles()
    for chosen, eagerness, used in (((0.2, 0.5), 1, [0.14, 0.35]), ((0.5,), -1, [3 / 7] * 2)):
        muscles.decider.tune(Preferences(eagerness=eagerness, thresholds=chosen))
        assert muscles.state["threshold"] == pytest.approx(used)


@pytest.mark.parametrize(
    ("threshold", "baseline", "high"), [(0.1, 0.3, []), (0.1, 0.31, [1]), (0.6, 0.6, [])]
)
def test_a_baseline_past_the_threshold_and_the_usual_one_is_a_fault(threshold, baseline, high):
    muscles = Muscles().state
    muscles["threshold"], muscles["baseline"] = threshold, (0, baseline)
    assert _high_at_rest(Mock(muscles=muscles)) == high
