"""The noise detector of a trained model, on frames of simulated EMG."""

import numpy as np
import pytest

from controller.decoding.decoder import Decoder
from controller.errors import InputError
from controller.quality.noise import NoiseDetector, spectral_columns
from tests.support import performed, ring_model, trained


def watched(model, samples):
    """After each frame, the channels that are doubted, suspected and faulty."""
    decoder, seen = Decoder(model), []
    detector = NoiseDetector(model, model.stages["health"]["rest_levels"][1])
    assert detector.doubted == detector.long_doubted == detector.faulty == []
    for block in np.split(samples, len(samples) // 64):
        if decisions := decoder.push(block):
            detector.look(decoder.record(decisions[-1]))
            seen.append((detector.doubted, detector.long_doubted, detector.faulty))
    return seen


def noisy(channels, seconds, count=4):
    """Half a second of rest, then white noise on those channels, and three seconds without."""
    samples = performed(("rest", seconds + 3.5), channels=count)
    shape = (round(2048 * seconds), len(channels))
    samples[1024 : 1024 + shape[0], channels] += np.random.default_rng(0).normal(0, 200, shape)
    return samples


def first(seen, column):
    return next(i for i, row in enumerate(seen) if row[column])


@pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])
def test_a_wearer_is_not_doubted(preset):
    script = [act for m in trained().header.motions for act in (("rest", 0.5), (m, 1))]
    seen = watched(trained(preset), performed(*script))
    assert np.mean([bool(row[0]) for row in seen]) < 0.02 and not any(row[2] for row in seen)


def test_noise_on_one_channel_is_soon_doubted_and_is_a_fault_while_it_lasts():
    seen = watched(trained(), noisy([2], 3))
    assert 13 <= first(seen, 0) <= 20 and seen[100] == ([2], [2], [2])
    assert first(seen, 1) - first(seen, 0) == 39 and 38 <= first(seen, 2) - first(seen, 0) <= 45
    assert seen[-1] == ([], [], [])


def test_noise_on_several_channels_is_no_fault_and_is_named_only_after_eight_seconds():
    seen = watched(trained(), noisy([0, 2], 9))
    assert first(seen, 1) - first(seen, 0) == 255 and seen[280] == ([0, 2], [0, 2], [])


def test_in_a_ring_that_has_turned_the_electrode_is_named_as_it_is_wired():
    script = [act for m in trained().header.motions for act in ((m, 1), ("rest", 0.5))]
    samples = np.roll(np.vstack([performed(*script, channels=8), noisy([1], 3, 8)]), 3, axis=1)
    assert watched(ring_model(), samples)[9 * 32 + 100][2] == [4]


def test_it_reads_each_channels_coefficients_and_gain_and_needs_frames_of_every_class():
    columns, gains = spectral_columns(trained("parcor-lda").header)
    assert columns.shape == (4, 9) and len(set(columns.flat)) == 36
    assert gains.tolist() == [False] * 8 + [True]
    assert not spectral_columns(trained("two-site").header)[0].size
    model = trained()
    memory = type(model.stages["memory"])(model.stages["memory"])
    memory["classes"] = np.zeros_like(memory["classes"])
    with pytest.raises(InputError, match="array classes is"):
        NoiseDetector(type(model)(model.header, type(model.stages)(memory=memory)), np.ones(4))
