import numpy as np
import pytest
from scipy import signal

from controller.decoding.framing import Filter, Framer
from controller.decoding.stage import Learned
from controller.devices.decimator import Decimator
from controller.training.frames import design_filter


@pytest.mark.parametrize("channels", [1, 3, 4, 9, 16])
def test_frames_match_scipys_filter(channels):
    x = 2048 + np.random.default_rng(0).normal(0, 100, (1024, channels))
    sos = design_filter(Filter(), 2048)
    framer = Framer(Filter(), Learned(sos=sos), tuple(range(channels)), 256, 64)
    expected, end = signal.sosfilt(sos, x - x[0], axis=0), 0
    while end < len(x):
        count = framer.due
        assert framer.take(x, end, count)
        end += count
        assert np.allclose(framer.frame.T, expected[end - 256 : end], atol=1e-8)


@pytest.mark.parametrize("rate_hz", [250, 500, 1000, 2048, 10_000])
def test_the_filter_adapts_to_the_rate(rate_hz):
    sos = design_filter(Filter(), rate_hz)
    gains = np.abs(signal.sosfreqz(sos, [0, 2, 50, 60, 100], fs=rate_hz)[1])
    assert gains[:4].max() < 0.02
    assert gains[4] > 0.95


def test_decimation_keeps_emg_and_removes_what_would_alias():
    times = np.arange(10_000) / 10_000
    tones = np.sin(2 * np.pi * np.outer(times, [200, 1800]))
    whole, pieces = Decimator(), Decimator()
    whole.tune(10_000)
    pieces.tune(10_000)
    slower = whole.push(tones)
    assert len(slower) == 2000
    assert slower[20:].std(axis=0) * np.sqrt(2) == pytest.approx([1, 0], abs=0.01)
    parts = [pieces.push(part) for part in np.split(tones, [1, 2, 5, 300, 307])]
    assert np.allclose(np.concatenate(parts), slower)
