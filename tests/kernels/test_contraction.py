"""The hidden Markov model's kernels against plain references, and the decoder that they make."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from controller.control.drive import READ_OUT, read_out
from controller.decoding.contraction import bind_densities, bind_space, bind_states, transitions
from controller.decoding.control import nested_classes
from controller.decoding.stage import Learned
from controller.kernels import contraction, control, direct, ring, states
from controller.kernels.contraction import PHASES, Phase
from controller.kernels.vectors import padded
from controller.solvers.discriminant import layer, whitening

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


def test_a_state_is_as_likely_as_its_best_component():
    clouds = np.array([[[1.0, -centre]] for centre in (0, 5, 9, 2)])
    steps, logs = bind_states(Learned(clouds=clouds, peaks=np.arange(4.0)), np.full(1, 2.0), 2)
    for step in steps:
        step()
    assert logs == pytest.approx([-4.5 * np.log1p(4 / 8), 3])


@given(SEEDS)
def test_the_changes_are_the_jump_and_the_rise_over_a_trailing_mean(seed):
    levels = np.random.default_rng(seed).uniform(1, 2, (20, 3))
    past, found = np.full(4, np.nan), np.zeros((20, 2))
    for row, out in zip(levels, found, strict=True):
        contraction.measure_changes(row, 1 / 32, past, out)
    trailing = levels[0] + signal.lfilter([0, 1 / 8], [1, -7 / 8], levels - levels[0], axis=0)
    sizes = np.linalg.norm(levels, axis=1)
    rises = np.linalg.norm(np.maximum(levels - trailing, 0), axis=1) / sizes
    jumps = np.diff(np.log(sizes), prepend=np.log(sizes[0]))
    assert found == pytest.approx(np.column_stack([jumps, rises]), abs=1e-6)


def test_the_classifier_has_its_vote_in_each_phase():
    logs, tuning = np.zeros(2 * PHASES + 2), np.array([(0.5, 4)], contraction.TUNING)
    contraction.add_votes(np.array([-16.0, 4, 3]), 0.5, tuning, np.full(1, 0.25), logs)
    assert logs == pytest.approx([-3, -8, -8, -8, -3, 0, 0, 0, 0, 0, -3, 1.5])


def read(before="rest", lost=False, keep=0.8, efforts=(1, 1, 1, 1), rise=0.9, **masses):
    """The verdict on `masses` by state, such as a_HOLD. Whatever they leave is unfamiliar."""
    belief = np.zeros(4 * PHASES + 2)
    for state, mass in masses.items():
        name, _, phase = state.replace("ab_", "a+b_").partition("_")
        belief[NAMES.index(name) * PHASES + (Phase[phase] if phase else 0)] = mass
    belief[-1] = 1 - belief.sum()
    verdict, state = verdict_of(motion=NAMES.index(before)), np.zeros(1, ring.RING)
    state["lost"] = lost
    beliefs, within, sizes = np.zeros(4), nested_classes(NAMES), np.array([1, 1, 2, 1, 0])
    rules = np.array([(0.8, keep, 0.1)], READ_OUT)
    contraction.summarise(belief, np.array([0, rise]), 0.4, within, state, beliefs, verdict)
    read_out(beliefs, np.array(efforts, float), within, sizes, rules, state, verdict)
    return verdict[0]


@pytest.mark.parametrize(
    ("outcome", "given"),
    [
        ("a", {"a_PRE_ONSET": 0.3, "a_ONSET": 0.3, "a_HOLD": 0.21}),
        ("UNSURE", {"a_PRE_ONSET": 1, "rise": 0.3}),
        ("UNSURE", {"a_ONSET": 0.79, "b_ONSET": 0.21}),
        ("REST", {"before": "a", "a_RELEASE": 0.3, "a_RECOVERY": 0.7}),
        ("a", {"before": "a", "keep": 0.2, "a_RELEASE": 0.3, "a_RECOVERY": 0.7}),
        ("REST", {"keep": 0.2, "a_RELEASE": 0.3, "a_RECOVERY": 0.7}),
        ("b", {"before": "a", "b_ONSET": 0.95}),
        ("a", {"a_HOLD": 0.5, "ab_HOLD": 0.5}),
        ("a+b", {"before": "a", "ab_HOLD": 0.95}),
        ("a", {"before": "a+b", "a_HOLD": 0.7, "ab_HOLD": 0.3}),
        ("IGNORED", {"ignore_HOLD": 1}),
        ("UNFAMILIAR", {"a_HOLD": 0.3}),
        ("ANGLE_UNKNOWN", {"lost": True, "a_HOLD": 1}),
        ("a", {"lost": True, "before": "a", "a_HOLD": 1}),
        ("REST", {"lost": True, "rest": 1}),
    ],
)
def test_the_motion_or_the_reason_for_none(outcome, given):
    verdict = read(**given)
    motion = NAMES[verdict["motion"]]
    assert (control.Reason(verdict["reason"]).name if motion == "rest" else motion) == outcome
    assert (verdict["speed"] > 0) == (motion != "rest")


@pytest.mark.parametrize(
    ("belief", "effort", "speed"),
    [(1, 1, 0.9), (1, 0.25, 0.45), (1, 4, 1), (1, -1, 0.1), (0.9, 1, 0.5), (0.8001, 1, 0.1004)],
)
def test_the_speed_follows_the_belief_and_the_root_of_the_effort(belief, effort, speed):
    for before in ("rest", "a", "b"):  # from the first frame on
        found = read(before, efforts=(effort, 9, 9, 9), a_HOLD=belief)
        assert found["speed"] == pytest.approx(speed)


@given(st.floats(0, 1))
def test_adding_a_second_motion_never_brakes_the_first(share):
    found = read("a", efforts=(1, 0.1, 0.3, 0), a_HOLD=1 - share, ab_ONSET=share)
    assert found["speed"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("effort", "pause", "delay"), [(1, 0, 1), (0.5, 0, 6), (0.1, 0, 47), (0.1, 48, 0)]
)
def test_in_two_site_control_a_weak_reversal_waits_as_it_could_be_a_rebound(effort, pause, delay):
    recent, motions = np.zeros(1, direct.RECENT), []
    for motion in [0, *[2] * pause, *[1] * 60]:
        verdict = verdict_of(motion=motion)
        direct.curb_rebound(np.full(2, float(effort)), 1 / 32, recent, verdict)
        motions.append(verdict[0]["motion"])
    assert motions[0] == 0 and motions.index(1) == 1 + pause + delay


@pytest.mark.parametrize("per_second", [32, 64])
def test_a_level_that_keeps_jumping_is_restless_until_a_rest_or_a_firm_hold(per_second):
    restlessness = np.full(1, contraction.CALM)

    def after(seconds, jump, raw=0, effort=0.5):
        for _ in range(round(seconds * per_second)):
            changes, efforts = np.array([jump, 0]), np.full(1, effort)
            verdict = verdict_of(raw=raw, run=99)
            contraction.tally_jumps(changes, 0.05, efforts, 1 / per_second, verdict, restlessness)
        return restlessness[0]

    assert after(0.25, 0.5) < 0 and after(9, 0.05) < 0
    assert after(2.5, -0.2) == contraction.MOST_RESTLESS and after(1, 0.05, raw=1) < 0
    assert after(2.5, 0.2) == contraction.MOST_RESTLESS and after(5, 0.2, effort=1.1) < 0
