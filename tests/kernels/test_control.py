import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from controller.compat import kernels
from controller.compat.frame_rules import Evidence
from controller.compat.kernels import Trust
from controller.decoding.control import DecisionInputs, Majority, related_classes
from controller.kernels import control, drift, filters, ring

NAMES = ("a", "b", "rest")


def limits_of(**values):
    limits = np.zeros(1, kernels.LIMITS)
    for name, value in ({"max_novelty": np.inf, "certain_below": -np.inf} | values).items():
        limits[name] = value
    return limits


class Judge:
    def __init__(self, kind, temperature, min_score=-np.inf, lost=False, misfit=0.0, **limits):
        self.confidence, self.verdict = np.zeros(3), np.zeros(1, control.VERDICT)
        self.kind, self.temperature, self.min_scores = kind, temperature, np.full(3, min_score)
        self.ring, self.drift = np.zeros(1, ring.RING), np.zeros(1, drift.DRIFT)
        self.ring["lost"], self.drift["misfit"] = lost, misfit
        self.limits, self.doubt = limits_of(score=kind, **limits), np.zeros(1, kernels.DOUBT)

    def __call__(self, scores, level=1.0):
        scores, related = np.array(scores, float), related_classes(NAMES)
        gate = (np.zeros(1), 0.0, np.zeros(1, filters.STREAM))
        found = (self.confidence, self.verdict)
        control.logits(scores, int(self.kind), logits := np.zeros(3))
        control.classify(scores, logits, self.temperature, *gate, related, *found)
        known = (self.min_scores, related, np.full(1, level), np.zeros((1, 1)), self.limits)
        kernels.judge(scores, found[0], *known, self.ring, self.drift, self.doubt, self.verdict)
        return NAMES[int(self.verdict[0]["raw"])], self.doubt[0]["trust"], self.confidence


def judge(scores, kind=control.Score.LOGIT, min_confidence=0.0, min_score=-np.inf, **more):
    return Judge(kind, 0.5, float(min_score), min_confidence=min_confidence, **more)(scores)


def follow(stage, names, frames):
    """The motion after each (confidences, trust)."""
    confidence, verdict = np.zeros(len(names)), np.zeros(1, control.VERDICT)
    findings = DecisionInputs(names, 0.03125, 0.25, *[None] * 5, 1.0, confidence, verdict)
    doubt = np.zeros(1, kernels.DOUBT)
    more = (limits_of(min_confidence=0.8), doubt) if isinstance(stage, Evidence) else ()
    (step,) = stage.bind(findings, *more).steps
    verdict["motion"] = len(names) - 1
    for confidence[:], doubt["trust"] in frames:
        verdict["raw"] = verdict["vote"] = confidence.argmax()
        step()
        yield names[verdict[0]["motion"]]


def smooth(stage, frames):
    """Frames and motions as letters: a, b, `.` for rest, and `?` or `!` for an `a` that is unlike
    any trained, or just like them."""
    trusts = {"?": Trust.UNFAMILIAR, "!": Trust.CERTAIN}
    frames = [(np.eye(3)[max("ab.".find(f), 0)], trusts.get(f, Trust.SURE)) for f in frames]
    return "".join(follow(stage, NAMES, frames)).replace("rest", ".")


def test_confidence_is_a_softmax_of_scores_or_of_log_distances():
    assert judge([1, 2, 0])[2] == pytest.approx(special.softmax([2, 4, 0]))
    assert judge([-4, -1, -2], control.Score.DISTANCE)[2] == pytest.approx(
        special.softmax(-2 * np.log([4, 1, 2]))
    )


def test_probabilities_that_are_nearly_even_are_not_sure():
    _, trust, confidence = judge([0.34, 0.33, 0.33], control.Score.PROBABILITY, 0.5)
    assert trust == Trust.UNSURE and confidence.max() < 0.36


def test_a_frame_is_sure_unsure_or_unfamiliar():
    assert judge([-1, -9, -9], control.Score.DISTANCE, 0.9, -5)[:2] == ("a", Trust.SURE)
    assert judge([-1, -1.1, -9], control.Score.DISTANCE, 0.9, -5)[:2] == ("a", Trust.UNSURE)
    assert judge([-6, -90, -90], control.Score.DISTANCE, 0.9, -5)[:2] == (
        "a",
        Trust.UNFAMILIAR,
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_broken_score_is_rest(bad):
    assert judge([bad, 5, 0])[0] == "rest"


@given(st.text("ab.", min_size=1))
def test_the_majority_of_three(frames):
    windows = [(".." + frames)[i : i + 3] for i in range(len(frames))]
    expected = "".join(next((c for c in "ab" if w.count(c) > 1), ".") for w in windows)
    assert smooth(Majority(93.75), frames) == expected


def test_evidence_ignores_a_stray_frame_and_stops_sooner_than_it_starts():
    assert smooth(Evidence(), "..a..b..") == "........"
    assert smooth(Evidence(), "aaaaaa...") == ".aaaaa..."
    assert smooth(Evidence(), "aaaaaa???") == ".aaaaa..."


def test_evidence_goes_from_motion_to_motion_unless_a_prior_forbids_it():
    assert smooth(Evidence(), "aaaabbbb") == ".aaa.bbb"
    assert smooth(Evidence(priors={"rest": {"b": 0}}), "bbbbaaa") == ".....aa"


def test_speed_follows_effort_under_a_ramp():
    verdict, efforts = np.zeros(1, control.VERDICT), np.zeros(1)
    speeds = []
    for level in (1.0, 1.0, 1.6, 9.0, 0.01):
        control.estimate_efforts(np.full(1, level + 1), np.array([[0.5, -0.5]]), efforts)
        control.set_speed(efforts, 0.2, 0.5, verdict)
        speeds.append(verdict[0]["speed"])
    assert speeds == pytest.approx([0.25, 0.5, 0.8, 1.0, 0.2])


def test_a_frame_that_is_far_from_its_class_or_between_two_is_novel():
    def trust(scores, **more):
        limits = {"max_novelty": 0.0, "certain_below": -2.0} | more
        return judge(scores, control.Score.DISTANCE, **limits)[1]

    assert trust([-0.3, -90, -90]) == Trust.CERTAIN
    assert trust([-1.5, -9, -90]) == Trust.SURE
    assert trust([-1.5, -2, -90]) == trust([-9, -90, -90]) == Trust.UNFAMILIAR
    assert trust([-1.5, -2, -90], forgiveness=1.0, misfit=1.0) == Trust.SURE
    assert trust([-0.3, -90, -90], lost=True) == Trust.UNFAMILIAR


def test_a_certain_frame_starts_its_motion_at_once():
    assert smooth(Evidence(), "..!!...") == "..aa..."


@pytest.mark.parametrize(
    ("confidence", "by_parts", "motion"),
    [
        ([0.45, 0, 0.55, 0, 0], True, "a"),
        ([0.45, 0, 0.55, 0, 0], False, "rest"),
        ([0.02, 0, 0.98, 0, 0], True, "a+b"),
        ([0.5, 0.5, 0, 0, 0], True, "rest"),
        ([0, 0, 0, 1, 0], True, "rest"),
    ],
)
def test_combined_motions_are_judged_part_by_part(confidence, by_parts, motion):
    names, frames = ("a", "b", "a+b", "ignore", "rest"), [(confidence, Trust.UNSURE)] * 9
    assert list(follow(Evidence(by_parts=by_parts), names, frames))[-1] == motion


@pytest.mark.parametrize(
    ("stop_on", "motions"), [("none", "bbbbbb"), ("unfamiliar", "bbb.bb"), ("any", "b.b.bb")]
)
def test_a_rival_frame_may_end_a_motion_at_once(stop_on, motions):
    stage = Evidence(rise_ms=47, fall_ms=30, start=0.6, keep=0.2, stop_on=stop_on)
    assert smooth(stage, "bbbbbb.b?bb")[-6:] == motions


def trusts_of(levels, resting=()):
    """For frames that are all plainly of one class, or of rest, at these levels."""
    judge = Judge(control.Score.LOGIT, 1.0, max_novelty=1, restless_rejection=0.5, calm=0.06)
    for i, level in enumerate(levels):
        yield judge(9 * np.eye(3)[2 * (i in resting)], level)[1]


def test_a_level_that_keeps_jumping_is_distrusted_until_a_rest():
    trusts = list(trusts_of([1.0, 2.0] * 50 + [0.1] * 32 + [1.0], resting=range(100, 132)))
    assert trusts[20] == trusts[-1] == Trust.SURE
    assert set(trusts[40:100]) == {Trust.UNFAMILIAR}


def test_motions_that_start_and_stop_are_not_restless():
    assert set(trusts_of(([1.0] * 16 + [30.0] * 16) * 20)) == {Trust.SURE}
