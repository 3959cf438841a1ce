import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from controller.decoding.features import Autoregression, Spectra, taper_window
from controller.kernels import ar
from controller.kernels.vectors import padded
from tests.support import extract

TRUE = np.array([1, -1.2, 0.7, -0.3, 0.1])
ESTIMATORS = ["parcor", "covariance", "sequential", "lattice"]


def process(length, seed=0):
    return signal.lfilter([1], TRUE, np.random.default_rng(seed).standard_normal(length))


def fit(x, **settings):
    return extract(Autoregression(**{"energy": "none"} | settings), x[None])


@pytest.mark.parametrize("order", [1, 2, 3, 4, 8, 20])
@pytest.mark.parametrize("taper", ["none", "hamming", "blackman"])
def test_parcor_solves_the_yule_walker_equations(order, taper):
    x = process(256)
    y = x * signal.get_window(taper.replace("none", "boxcar"), 256, fftbins=False)
    r = np.correlate(y, y, "full")[255 : 256 + order]
    expected = -linalg.solve_toeplitz(r[:-1], r[1:])
    assert fit(x, order=order, taper=taper) == pytest.approx(expected, abs=1e-6)


def test_the_tukey_taper_is_scipys_without_its_zero_ends():
    assert taper_window("tukey", 256) == pytest.approx(signal.windows.tukey(258, 0.1)[1:-1])


@pytest.mark.parametrize("estimator", ["covariance", "sequential"])
def test_least_squares_agrees_with_lapack(estimator):
    x = process(256)
    past = np.column_stack([x[4 - lag : -lag] for lag in range(1, 5)])
    a, squares = linalg.lstsq(past, -x[4:])[:2]
    *coefficients, _, log_error = fit(x, estimator=estimator, energy="log")
    assert coefficients == pytest.approx(a, abs=1e-5)
    assert np.exp(log_error) == pytest.approx(squares / 252, rel=1e-4)


def test_each_lattice_stage_minimises_the_forward_and_backward_errors():
    x, lower = process(256), np.array([1.0])
    for order in range(1, 5):
        forward = np.convolve(x, np.r_[lower, 0], "valid")
        backward = np.convolve(x, np.r_[0, lower[::-1]], "valid")
        best = linalg.lstsq(np.r_[backward, forward][:, None], -np.r_[forward, backward])[0]
        lower = np.r_[1, fit(x, order=order, estimator="lattice")]
        assert lower[-1] == pytest.approx(best[0])


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_every_estimator_recovers_a_known_process(estimator):
    assert fit(process(50_000), estimator=estimator) == pytest.approx(TRUE[1:], abs=0.02)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("x", [np.zeros(256), np.ones(256), np.sin(np.arange(256.0))])
def test_degenerate_frames_stay_finite(estimator, x):
    assert np.isfinite(fit(x, estimator=estimator, energy="log")).all()


@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.sampled_from(["parcor", "lattice"]))
def test_the_model_is_stable_and_blind_to_gain(seed, gain, estimator):
    x = np.random.default_rng(seed).standard_normal(64).cumsum()
    a = fit(x, order=8, estimator=estimator)
    assert np.abs(np.roots(np.r_[1, a])).max() < 1
    assert fit(gain * x, order=8, estimator=estimator) == pytest.approx(a, abs=1e-6)


def test_log_area_ratios_and_energies():
    x = process(256)
    reflection = np.array([fit(x, order=order)[-1] for order in range(1, 5)])
    power = np.mean(x**2)
    expected = [*2 * np.arctanh(reflection), *np.log([power, power * np.prod(1 - reflection**2)])]
    assert fit(x, coefficients="log-area", energy="log") == pytest.approx(expected, abs=1e-6)
    assert fit(x, energy="rms")[-1] ** 2 == pytest.approx(power)
    assert fit(x, energy="power")[-1] == pytest.approx(power)


def test_spectra_hold_the_autocorrelation_over_the_residual():
    x = process(256)
    *moments, log_error, _, _, _, last = extract(Spectra(4, "none"), x[None])
    r = np.correlate(x, x, "full")[255:260] / 256
    assert np.exp(log_error) * np.array(moments) == pytest.approx(r)
    assert last == pytest.approx(fit(x)[-1])


def test_the_gates_error_is_that_of_its_predictor():
    x, out = process(256), np.zeros(1)
    ar.prediction_error(x[None], np.array([[0.8, 0.2]]), out)
    assert out[0] == pytest.approx((np.convolve(x, [1, -0.8, -0.2], "valid") ** 2).sum())


@pytest.mark.parametrize("order", [1, 8, 9, 20])
def test_schurs_recursion_agrees_with_solving_the_normal_equations(order):
    x = signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(order).normal(size=(6, 300)))
    r = np.array([np.correlate(row, row, "full")[299 : 300 + order] for row in x])
    forward, backward = padded(r.T), padded(r.T)
    ar.schur(forward, backward)
    for c in range(6):
        predictors = [
            linalg.solve_toeplitz(r[c, :p], -r[c, 1 : p + 1]) for p in range(1, order + 1)
        ]
        assert forward[1:, c] == pytest.approx([a[-1] for a in predictors])
        assert backward[0, c] == pytest.approx(r[c, 0] + predictors[-1] @ r[c, 1:])
