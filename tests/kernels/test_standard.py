"""The standard features, against their published formulas in numpy and scipy."""

import numpy as np
import pytest
from scipy import stats

from controller.decoding.features import Feature
from controller.decoding.stage import Learned


def spectrum(x):
    return np.fft.rfftfreq(len(x)), np.abs(np.fft.rfft(x)) ** 2


def median_frequency(x):
    shares, powers = spectrum(x)
    return shares[np.argmax(np.cumsum(powers) >= powers.sum() / 2)]


# Each one's formula, and the power of a gain by which it grows.
PLAIN = {
    "mav": (lambda x: np.mean(np.abs(x)), 1),
    "iav": (lambda x: np.sum(np.abs(x)), 1),
    "wl": (lambda x: np.sum(np.abs(np.diff(x))), 1),
    "rms": (lambda x: np.sqrt(np.mean(x**2)), 1),
    "var": (lambda x: np.sum(x**2) / (len(x) - 1), 2),
    "dasdv": (lambda x: np.sqrt(np.mean(np.diff(x) ** 2)), 1),
    "ld": (lambda x: stats.gmean(np.abs(x)), 1),
    "skew": (stats.skew, 0),
    "kurt": (stats.kurtosis, 0),
    "mnf": (lambda x: np.average(spectrum(x)[0], weights=spectrum(x)[1]), 0),
    "mdf": (median_frequency, 0),
}
COUNTS = {
    "zc": lambda x, least: np.sum((x[1:] * x[:-1] < 0) & (np.abs(np.diff(x)) >= least)),
    "ssc": lambda x, least: np.sum((x[1:-1] - x[:-2]) * (x[1:-1] - x[2:]) >= least),
    "wamp": lambda x, least: np.sum(np.abs(np.diff(x)) >= least),
    "myop": lambda x, least: np.mean(np.abs(x) >= least),
}


def extract(kind, frame, **settings):
    out = np.full(len(frame), np.nan)
    Feature.members()[kind](**settings).bind(Learned(), frame, out)()
    return out


@pytest.mark.parametrize("length", [4, 25, 256])
@pytest.mark.parametrize("kind", PLAIN)
def test_a_feature_follows_its_formula_and_scales_with_gain(kind, length):
    frame = np.random.default_rng(length).laplace(0.3, [[1], [2], [9]], (3, length))
    formula, power = PLAIN[kind]
    values = extract(kind, frame)
    assert values == pytest.approx([formula(x) for x in frame], rel=1e-5)
    assert extract(kind, 3 * frame) == pytest.approx(3**power * values, rel=1e-5)


@pytest.mark.parametrize("kind", COUNTS)
def test_a_count_follows_its_formula_at_ties_too_and_falls_with_its_threshold(kind):
    frame = np.random.default_rng(0).integers(-4, 5, (3, 99)).astype(float)
    counts = [extract(kind, frame, threshold=least) for least in (0.0, 3.0, 4.0)]
    assert np.array_equal(counts, [[COUNTS[kind](x, least) for x in frame] for least in (0, 3, 4)])
    assert (np.diff(np.sum(counts, axis=1)) < 0).all()


@pytest.mark.parametrize("kind", [*PLAIN, *COUNTS])
def test_a_silent_or_flat_channel_stays_finite(kind):
    assert np.isfinite(extract(kind, np.array([np.zeros(50), np.full(50, 0.1)]))).all()


@pytest.mark.parametrize("kind", ["mnf", "mdf"])
def test_a_tone_has_its_own_frequency(kind):
    assert extract(kind, np.sin(2 * np.pi * 0.15 * np.arange(200))[None]) == pytest.approx(0.15)
