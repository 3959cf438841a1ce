import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.kernels import health
from controller.quality.hum import mains_lags, mains_tones
from controller.quality.stuck import window_length


@given(st.integers(0, 99), st.sampled_from([200, 1000, 2048]))
def test_a_windows_measures_are_numpys_however_it_was_filled(seed, rate_hz):
    random, length = np.random.default_rng(seed), window_length(rate_hz)
    block = random.normal(2048, 1500, (300, 3)).clip(0, 4095)
    window, found = np.zeros((2, length)), np.zeros((len(health.MEASURES), 2))
    tones = mains_tones(length, rate_hz)
    for piece in np.split(block, np.sort(random.integers(1, 300, 3))):
        health.measure_window(window, np.array([2, 0]), tones, found, piece, 0.0, 4095.0)
    x = block[-length:, [2, 0]]

    def fitted(hz):
        phases = 2 * np.pi * hz / rate_hz * np.arange(length)
        waves = np.column_stack([np.ones(length), np.cos(phases), np.sin(phases)])
        return (waves @ np.linalg.lstsq(waves, x, rcond=None)[0]).std(axis=0)

    expected = [x.std(0), (x == 0).sum(0), (x == 4095).sum(0), np.maximum(fitted(50), fitted(60))]
    assert found == pytest.approx(np.array(expected))


@pytest.mark.parametrize("rate_hz", [200, 500, 2048])
@pytest.mark.parametrize("mains_hz", [49.9, 60.1])
@pytest.mark.parametrize("share", [0.0, 0.5, 0.9])
def test_periodicity_is_the_share_of_the_power_that_is_mains(rate_hz, mains_hz, share):
    phases = 2 * np.pi * mains_hz / rate_hz * np.arange(60 * rate_hz)
    buzz = np.sin(phases) + 0.5 * np.sin(3 * phases + 1)
    white = np.random.default_rng(0).normal(size=len(buzz))
    x = np.sqrt(share) * buzz / buzz.std() + np.sqrt(1 - share) * white
    length = rate_hz // 8
    lags, sums, found = mains_lags(length, rate_hz), np.zeros((1, 2, 2)), np.zeros(1)
    for frame in x[: len(x) // length * length].reshape(-1, 1, length):
        health.measure_periodicity(lags, 0.01, sums, found, frame)
    assert found[0] == pytest.approx(share, abs=0.07)


@given(st.integers(0, 99), st.integers(2, 30), st.integers(0, 40), st.integers(1, 50))
def test_repeats_are_counted_as_a_plain_search_counts_them(seed, period, frozen, piece):
    x = np.random.default_rng(seed).integers(0, 3, (200, 2)).astype(float)
    x = np.concatenate([x, np.resize(x[-period:], (frozen, 2))])
    marks, cursor = np.zeros(256, np.int64), np.zeros(1, np.int64)
    for start in range(0, len(x), piece):
        found = health.count_repeats(marks, cursor, 30, 25, x[start : start + piece])
    rows = list(map(tuple, x))
    while rows[-1] == rows[-2]:
        rows.pop()

    def changes_matched(lag):
        length = next(n for n in range(1, 170) if rows[-n] != rows[-n - lag]) - 1
        return sum(rows[-n] != rows[-n - 1] for n in range(1, length + 1))

    assert found == min(max(map(changes_matched, range(2, 31))), 25)
