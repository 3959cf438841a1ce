"""The hidden Markov model's kernels against plain references, and the decoder that they make."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from controller.decoding.contraction import bind_densities, bind_space, transitions
from controller.decoding.control import nested_classes
from controller.decoding.stage import Learned
from controller.dsp import contraction, control, ring, states
from controller.dsp.contraction import PHASES, Phase
from controller.dsp.vectors import padded
from controller.learning.discriminant import layer, whitening

NAMES = ("a", "b", "a+b", "ignore", "rest")
SEEDS = st.integers(0, 99)


def singles(array):
    return padded(array.astype(np.float32))


def verdict_of(**fields):
    verdict = np.zeros(1, control.VERDICT)
    for name, value in fields.items():
        verdict[name] = value
    return verdict


@given(st.floats(0.002, 2))
def test_transitions_are_chances_and_rest_can_always_be_reached(step_s):
    chances = transitions(NAMES, step_s)
    assert chances.min() >= 0 and chances.sum(axis=1) == pytest.approx(1)
    assert np.linalg.matrix_power(chances, 3)[:, contraction.REST].min() > 0


@given(SEEDS)
def test_the_filter_is_the_sum_over_every_path(seed):
    random = np.random.default_rng(seed)
    chances, likelihoods = random.dirichlet(np.ones(3), 3), random.random((4, 3))
    belief, expected = np.array([0.0, 1, 0]), np.zeros(3)
    for row in likelihoods:
        contraction.advance(row, singles(chances), verdict_of(run=1), belief, singles(np.zeros(3)))
    for path in itertools.product(range(3), repeat=4):
        expected[path[-1]] += (
            chances[(1, *path[:-1]), path].prod() * likelihoods[range(4), path].prod()
        )
    assert belief == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize(("likelihood", "run"), [(np.nan, 1), (0.0, 1), (1.0, 0)])
def test_a_broken_or_silent_frame_goes_back_to_rest(likelihood, run):
    belief = np.array([1.0, 0, 0])
    contraction.advance(
        np.full(3, likelihood), singles(np.eye(3)), verdict_of(run=run), belief, singles(belief)
    )
    assert belief.tolist() == [0, 1, 0]


@given(SEEDS, st.integers(1, 20))
def test_the_states_space_is_a_dense_layer(seed, size):
    random = np.random.default_rng(seed)
    weights = random.normal(size=(3, size + 1))
    step, seen, point = bind_space(Learned(layer0=weights), size)
    seen[:] = random.normal(size=size)
    step()
    assert point == pytest.approx(weights @ [*seen, 1], abs=1e-5)


@given(SEEDS, st.floats(0.01, 30))
def test_each_state_is_a_students_t(seed, far):
    random = np.random.default_rng(seed)
    point, means = far * random.normal(size=6), random.normal(size=(7, 6))
    covariances = stats.wishart(9, np.eye(6)).rvs(7, random)
    whiteners = [whitening(covariance) for covariance in covariances]
    clouds = np.array([layer(w.T, mean) for w, mean in zip(whiteners, means, strict=True)])
    step, logs = bind_densities(point, clouds, np.log([np.diag(w) for w in whiteners]).sum(axis=1))
    step()
    states.temper(0.3, logs)
    shapes = zip(means, covariances, strict=True)
    densities = np.array([stats.multivariate_t(*own, states.FREEDOM).pdf(point) for own in shapes])
    assert logs == pytest.approx([*(densities / densities.max()) ** 0.3, *[0] * 9], rel=1e-4)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_a_point_that_is_no_number_suits_no_state(value):
    step, logs = bind_densities(np.full(1, value), np.ones((2, 1, 2)), np.zeros(2))
    step()
    states.temper(1.0, logs)
    assert not logs[:2].any()


def test_the_classifier_has_its_say_in_each_phase():
    logs, tuning = np.zeros(2 * PHASES + 2), np.array([(0.9, 0.2, 0.5, 4)], contraction.TUNING)
    contraction.add_votes(np.array([1.0, 4, 3]), 2.0, tuning, np.full(1, 0.25), logs)
    assert logs.tolist() == [-2, -6, -6, -6, -2, 0, 0, 0, 0, 0, -2, 1.5]


def decided(before="rest", lost=False, **masses):
    """`masses` are by state, such as a_HOLD. Whatever they leave is unfamiliar."""
    belief = np.zeros(4 * PHASES + 2)
    for state, mass in masses.items():
        name, _, phase = state.replace("ab_", "a+b_").partition("_")
        belief[NAMES.index(name) * PHASES + (Phase[phase] if phase else 0)] = mass
    belief[-1] = 1 - belief.sum()
    verdict, state = verdict_of(motion=NAMES.index(before)), np.zeros(1, ring.RING)
    state["lost"] = lost
    tuning = np.array([(0.9, 0.2, 0, 0)], contraction.TUNING)
    contraction.decide(
        belief,
        nested_classes(NAMES),
        np.array([1, 1, 2, 1, 0]),
        tuning,
        state,
        np.zeros(4),
        verdict,
    )
    motion = NAMES[verdict[0]["motion"]]
    return control.Reason(verdict[0]["reason"]).name if motion == "rest" else motion


@pytest.mark.parametrize(
    ("outcome", "given"),
    [
        ("a", {"a_RISE": 0.5, "a_HOLD": 0.45}),
        ("UNSURE", {"a_STIR": 0.5, "a_RISE": 0.45}),
        ("a", {"before": "a", "a_FALL": 0.3, "a_TAIL": 0.7}),
        ("REST", {"before": "a", "a_FALL": 0.1, "a_TAIL": 0.9}),
        ("b", {"before": "a", "b_RISE": 0.95}),
        ("a", {"a_HOLD": 0.5, "ab_HOLD": 0.5}),
        ("a+b", {"before": "a", "ab_HOLD": 0.95}),
        ("a+b", {"before": "a+b", "a_HOLD": 0.7, "ab_HOLD": 0.3}),
        ("IGNORED", {"ignore_HOLD": 1}),
        ("UNFAMILIAR", {"a_HOLD": 0.3}),
        ("ANGLE_UNKNOWN", {"lost": True, "a_HOLD": 1}),
        ("REST", {"lost": True, "rest": 1}),
    ],
)
def test_the_motion_or_the_reason_for_none(outcome, given):
    assert decided(**given) == outcome


@pytest.mark.parametrize(
    ("effort", "pause", "delay"), [(1, 0, 1), (0.5, 0, 6), (0.1, 0, 47), (0.1, 48, 0)]
)
def test_a_weak_motion_waits_while_it_could_be_a_rebound(effort, pause, delay):
    recent, motions = np.zeros(1, contraction.RECENT), []
    for motion in [0, *[2] * pause, *[1] * 60]:
        verdict = verdict_of(motion=motion)
        efforts = np.array([[1.0, 0], [1, 0]])
        contraction.curb_rebound(
            np.full(1, float(effort)), efforts, np.eye(3, dtype=bool), 1 / 32, recent, verdict
        )
        motions.append(verdict[0]["motion"])
    assert motions[0] == 0 and motions.index(1) == 1 + pause + delay


def test_a_level_that_keeps_jumping_is_restless_until_a_rest():
    restlessness = np.full(1, contraction.CALM)

    def after(jumps, raw=0):
        for jump in jumps:
            contraction.tally_jumps(
                np.full(1, jump), 0.05, 1, verdict_of(raw=raw, run=9), restlessness
            )
        return restlessness[0]

    assert after([0.5] * 8 + [0.05] * 300) < 0 and after([0.2, -0.2] * 40) == 1
    assert after([0.05] * 32, raw=1) < 0
