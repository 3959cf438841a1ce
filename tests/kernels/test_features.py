import numpy as np
import pytest
import pywt

from controller.decoding.features import Amplitudes, Envelope, Hudgins, Relations, WaveletPackets
from controller.kernels import wavelets
from controller.kernels.jit import kernel
from tests.support import extract


def noise(channels=3, length=256):
    return np.random.default_rng(0).standard_normal((channels, length))


def test_hudgins_set_on_a_frame_counted_by_eye():
    x = np.array([[1.0, -1.0, -2.0, 2.0, 1.9, 2.0]])
    assert extract(Hudgins(), x) == pytest.approx([9.9 / 6, 2, 3, 7.2])
    assert extract(Hudgins(dead_zone=0.5), x)[1:3].tolist() == [2, 2]


def test_direction_cosines_are_the_rectified_means_at_unit_length():
    x = noise() * [[1], [2], [5]]
    means = np.maximum(x, 0).mean(axis=1)
    assert extract(Envelope(), x) == pytest.approx(means / np.linalg.norm(means))
    assert extract(Envelope(), 40 * x) == pytest.approx(extract(Envelope(), x))
    assert extract(Envelope(rectify=False), np.array([[3.0] * 8, [-4.0] * 8])) == pytest.approx(
        [0.6, -0.8]
    )


def test_amplitudes_match_numpy():
    x = noise()
    size, slope, bend = (np.abs(np.diff(x, n)[:, 2 - n :]).mean(axis=1) for n in range(3))
    expected = [*np.log([size, slope, bend]), size**0.5, slope**0.5, slope / np.linalg.norm(slope)]
    assert extract(Amplitudes(), x) == pytest.approx(np.ravel(expected), abs=1e-6)


@pytest.mark.parametrize("channels", [1, 3, 4, 16])
def test_relations_are_the_inverse_of_the_bands_correlations(channels):
    x, stage = noise(channels, 250) + noise(1, 250), Relations()
    taps = {2: [[1, 1], [1, -1]], 3: [[1, 2, 1], [1, 0, -1], [1, -2, 1]]}[stage.bands(channels)]
    bands = np.array([np.convolve(row, tap, "valid") for row in x for tap in taps])
    bands /= np.linalg.norm(bands, axis=1, keepdims=True)
    inverse = np.linalg.inv(bands @ bands.T + stage.ridge * np.eye(len(bands)))
    assert extract(stage, x) == pytest.approx(inverse[np.triu_indices(len(bands))], abs=1e-4)
    gains = np.geomspace(0.01, 100, channels)[:, None]
    assert extract(stage, gains * x) == pytest.approx(extract(stage, x), abs=1e-4)


def test_haar_packets_match_pywavelets_and_keep_the_energy():
    x, tree = noise(1)[0], np.zeros((5, 256))
    wavelets.haar_packets(x, tree)
    packets = pywt.WaveletPacket(x, "haar", maxlevel=4)
    for level in range(1, 5):
        nodes = [node.data for node in packets.get_level(level, "natural")]
        assert tree[level] == pytest.approx(np.concatenate(nodes))
    assert (tree**2).sum(axis=1) == pytest.approx([(x**2).sum()] * 5)


def test_packet_features_follow_the_basis():
    x, basis = noise(1, 16), np.array([[1] * 8 + [2] * 8])
    packets = pywt.WaveletPacket(x[0], "haar")
    expected = np.abs(np.concatenate([packets[path].data for path in ("a", "da", "dd")]))
    assert extract(WaveletPackets(depth=2), x, basis=basis) == pytest.approx(expected)


@pytest.mark.parametrize("stage", [Amplitudes(), Envelope(), Hudgins(), Relations()])
def test_silence_stays_finite(stage):
    assert np.isfinite(extract(stage, np.zeros((4, 256)))).all()


def test_a_kernel_that_allocates_does_not_compile():
    @kernel
    def wasteful(x):
        return (x + 1).sum()

    with pytest.raises(Exception, match="NRT"):
        wasteful(np.zeros(3))
