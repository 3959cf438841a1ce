import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller import Decoder, InputError
from controller.decoding.settings import load_settings, preset_names
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.arm import make_arm
from tests.support import accuracy, altered, joined, simulated, trained

EVERY_PRESET = pytest.mark.parametrize("preset", preset_names())
PARCOR_PRESETS = pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])


def perform(preset, motion, effort=1.0):
    arm = make_arm(seed=5)
    arm.intend(motion, effort)
    return Decoder(trained(preset)).push(Adc().convert(arm.millivolts(4096)))[12:]


@EVERY_PRESET
def test_every_preset_learns_the_simulated_arm(preset):
    own = [s for s in simulated(seed=2).segments if s.label in trained(preset).labels]
    known = replace(simulated(), segments=own)
    assert accuracy(trained(preset), known) > (55 if preset == "erim-1986" else 75)


@EVERY_PRESET
@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 8000), max_size=200))
def test_how_samples_are_cut_never_changes_a_decision(preset, cuts):
    samples, decoder = joined(simulated(seed=2))[:8000], Decoder(trained(preset))
    pieces = [d for piece in np.split(samples, sorted(cuts)) for d in decoder.push(piece)]
    assert pieces == Decoder(trained(preset)).push(samples)


def steps_of(samples, lead):
    """A first block of `lead` samples, then blocks of one step."""
    return np.split(samples, range(lead, len(samples), 64))


@pytest.mark.parametrize("lead", [1, 17, 63, 64, 300])
def test_blocks_that_end_past_a_frame_decide_alike_and_know_what_is_due(lead):
    samples, decoder = joined(simulated(seed=2))[:8000], Decoder(trained())
    decisions = []
    for block in steps_of(samples, lead):
        decisions += decoder.push(block)
        assert decoder.consumed + decoder.due == 256 + 64 * len(decisions)
    assert decisions == Decoder(trained()).push(samples)


def test_a_snapshot_holds_the_samples_past_the_frame():
    blocks = steps_of(joined(simulated(seed=2))[:8000], 17)
    decoder, other = Decoder(trained()), Decoder(trained())
    for block in blocks[:40]:
        decoder.push(block)
    assert other.restore(decoder.snapshot())
    for block in blocks[40:]:
        assert [d[1:] for d in other.push(block)] == [d[1:] for d in decoder.push(block)]


def test_a_bad_sample_past_the_frame_is_refused_with_its_own_block():
    *blocks, last, _ = steps_of(joined(simulated())[:1000].astype(float), 17)
    decoder = Decoder(trained())
    for block in blocks:
        decoder.push(block)
    last[-1, 0] = np.nan
    with pytest.raises(InputError, match="not a finite number"):
        decoder.push(last)


@EVERY_PRESET
@pytest.mark.parametrize("level", [0, 2048, 4095])
def test_a_constant_signal_is_rest(preset, level):
    decoder = Decoder(trained(preset))
    fresh = decoder.push(np.full((2048, 4), level))
    decoder.push(joined(simulated(seed=2))[:2000])
    after_a_motion = decoder.push(np.full((4096, 4), level))[-3:]
    assert {decision[1:] for decision in fresh + after_a_motion} == {("rest", "rest", 0.0)}


def test_sample_counts_the_input_consumed():
    decisions = Decoder(trained()).push(joined(simulated())[:400])
    assert [decision.sample for decision in decisions] == [256, 320, 384]


def test_any_array_like_will_do():
    samples = joined(simulated())[:600]
    expected = Decoder(trained()).push(samples)
    frozen = samples.copy()
    frozen.flags.writeable = False
    for form in (samples.astype(np.uint16), np.asfortranarray(samples), samples.tolist(), frozen):
        assert Decoder(trained()).push(form) == expected
    assert Decoder(trained()).push([]) == []


def test_bad_samples_are_refused_and_do_not_poison_the_filter():
    decoder, samples = Decoder(trained()), joined(simulated())[:1000]
    with pytest.raises(InputError, match=r"\(time, 4\), not \(1000, 3\)"):
        decoder.push(samples[:, :3])
    with pytest.raises(InputError, match="not a finite number"):
        decoder.push(np.full((5, 4), np.nan))
    assert decoder.push(samples)[-1].motion == "hand_open"


@EVERY_PRESET
def test_the_units_do_not_matter(preset):
    def in_volts(counts):
        return (counts - 2048) / 2**24

    model = train(altered(simulated(), in_volts), load_settings(preset))
    expected = accuracy(trained(preset), simulated(seed=2))
    assert accuracy(model, altered(simulated(seed=2), in_volts)) == pytest.approx(expected, abs=2)


@PARCOR_PRESETS
@pytest.mark.parametrize("channels", [1, 2, 16])
def test_one_to_sixteen_channels(preset, channels):
    assert accuracy(trained(preset, channels), simulated(2, channels)) > 65


@PARCOR_PRESETS
def test_a_dead_channel_does_no_harm(preset):
    def kill(samples):
        return samples * [1, 1, 1, 0]

    model = train(altered(simulated(), kill), load_settings(preset))
    assert accuracy(model, altered(simulated(seed=2), kill)) > 80


@PARCOR_PRESETS
def test_speed_goes_with_the_root_of_the_effort(preset):
    speeds = [np.mean([d.speed for d in perform(preset, "hand_open", e)]) for e in (0.5, 0.8, 1.2)]
    assert np.divide(speeds, speeds[1]) == pytest.approx(
        np.sqrt([0.5 / 0.8, 1, 1.2 / 0.8]), abs=0.06
    )


@PARCOR_PRESETS
def test_knocks_on_an_electrode_move_nothing(preset):
    millivolts = make_arm(seed=5).millivolts(8192)
    millivolts[:, 0] += 2 * np.exp(-(np.arange(8192) % 700) / 60)
    decisions = Decoder(trained(preset)).push(Adc().convert(millivolts))
    assert {decision.motion for decision in decisions} == {"rest"}


def test_the_loop_needs_none_of_the_heavy_libraries():
    code = "import sys, controller.cli.run; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numba" in loaded
    assert not {"scipy.signal", "rich", "matplotlib", "aiohttp", "firmware_sim"} & set(loaded)
