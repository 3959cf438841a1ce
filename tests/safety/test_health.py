from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from controller.decoding.decoder import Decision, Decoder
from controller.decoding.model import Stages
from controller.decoding.stage import Learned
from controller.devices.driver import BoardInfo
from controller.dsp.control import Reason
from controller.errors import InputError
from controller.faults import Fault
from controller.runtime.health import SignalHealth
from tests.support import reconfigured, trained

INFO = BoardInfo(4, 0, 4095, None)
REST, OPEN = Decision(0, "rest", "rest", 0.0), Decision(0, "hand_open", "hand_open", 0.5)
LEVELS = np.array([[0.25] * 4, [0.5] * 4])
WINDOW = 123  # samples, in 60 ms


def health_of(floors=2.0, levels=LEVELS, rate_hz=2048, envelope=False):
    model = reconfigured(trained(), **({"filter": {"highpass_hz": None}} if envelope else {}))
    learned = Learned(
        floors=floors * np.ones(np.shape(floors) or 4),
        **({} if levels is None else {"rest_levels": levels}),
    )
    decoder = Decoder(model)
    stages = Stages(model.stages, health=learned, filter=Learned(scale=np.array(200.0)))
    decoder.model = replace(model, header=replace(model.header, rate_hz=rate_hz), stages=stages)
    if rate_hz != 2048:  # its remembered frames are for the other rate
        decoder.model.header.__dict__["length"] = model.header.length
    return SignalHealth(decoder), decoder


def noise(count, size=30.0):
    return 2048 + np.random.default_rng(count).normal(0, size, (count, 4))


def faults_after(health, samples, *decisions):
    health.inspect(np.ascontiguousarray(samples), INFO, list(decisions))
    return health.faults


def test_each_bad_channel_is_named_once_the_window_has_filled():
    health, _ = health_of()
    assert (health.faults, health.doubts, health.suspects) == ({}, False, [])
    samples = noise(WINDOW)
    samples[:, [0, 1, 3]] = [4095, 900, 0]
    assert faults_after(health, samples[:-1]) == {}
    assert faults_after(health, samples[-1:]) == {
        Fault.RAILED: "ch1, ch4; check the electrode, the gain and the power supply",
        Fault.FLAT: "ch2; check the electrode and its lead",
    }
    assert faults_after(health, noise(WINDOW)) == {}


@pytest.mark.parametrize(("clipped", "railed"), [(36, False), (37, True)])
def test_a_channel_is_railed_once_three_tenths_of_it_clip(clipped, railed):
    samples = noise(WINDOW)
    samples[:clipped, 1] = 4095
    assert (Fault.RAILED in faults_after(health_of()[0], samples)) == railed


@pytest.mark.parametrize(
    ("floors", "levels", "size", "flat"),
    [
        (2, LEVELS, 1.9, True),
        (2, LEVELS, 2.1, False),
        (9, LEVELS, 4.9, True),
        (9, LEVELS, 5.1, False),
        (9, None, 8, True),
    ],
)
def test_flat_is_below_the_floor_and_below_a_tenth_of_filtered_rest(floors, levels, size, flat):
    samples = noise(WINDOW)
    samples[:, 0] = 2048 + size * (-1) ** np.arange(WINDOW)
    assert (Fault.FLAT in faults_after(health_of(floors, levels)[0], samples)) == flat


def test_an_envelope_may_rest_at_zero_and_a_slow_one_gets_twelve_samples():
    health, _ = health_of(envelope=True, rate_hz=50)
    assert faults_after(health, np.zeros((11, 4))) == {}
    assert list(faults_after(health, np.zeros((1, 4)))) == [Fault.FLAT]


@pytest.mark.parametrize(
    ("decision", "floors", "rate_hz", "period", "repeats"),
    [
        (OPEN, 2, 2048, 1024, 32), (OPEN._replace(raw="rest"), 0, 2048, 300, 32),
        (OPEN._replace(motion="rest"), 0, 2048, 300, 32), (REST, 2, 2048, 1024, 256),
        (None, 2, 2048, 300, 256), (OPEN, 2, 100, 50, 16),
    ],
)  # fmt: skip
def test_a_frozen_buffer_takes_more_proof_at_rest(decision, floors, rate_hz, period, repeats):
    health, buffer = health_of(floors, rate_hz=rate_hz)[0], noise(period)
    decisions = [REST, REST, decision] if decision else []
    assert (
        faults_after(health, np.vstack([noise(3000), buffer, buffer[: repeats - 1]]), *decisions)
        == {}
    )
    assert faults_after(health, buffer[repeats - 1 : repeats]) == {
        Fault.FROZEN: "the board sends the same samples over and over; restart it"
    }
    assert Fault.FROZEN in faults_after(health, buffer[repeats : repeats + 1], REST)
    assert faults_after(health, noise(99)) == {}


def test_rest_is_never_frozen_if_it_stood_still_in_training():
    assert faults_after(health_of(floors=0)[0], np.tile(noise(50), (20, 1)), REST) == {}


def test_the_watchs_findings_are_passed_on(monkeypatch):
    monkeypatch.setattr("controller.runtime.health.SpectrumWatch", watch := Mock())
    health, decoder = health_of()
    assert watch.call_args.args[0] is decoder and watch.call_args.args[1].tolist() == [0.5] * 4
    watch().configure_mock(noisy=[1, 2], doubts=True, suspects=[3])
    assert faults_after(health, noise(WINDOW))[Fault.NOISY].startswith("ch2, ch3; it picks up")
    assert not (watch().look.called or health.doubts)
    faults = faults_after(health, noise(WINDOW) * [1, 0, 1, 1], REST)
    assert faults[Fault.NOISY].startswith("ch3;") and Fault.RAILED in faults
    assert watch().look.called and health.doubts and health.suspects == ["ch4"]


@pytest.mark.parametrize(
    ("level", "decision", "why"),
    [
        (1.5, REST, None),
        (1.55, REST, "ch2 is 3.1 times its resting level: relax, or check its gain"),
        (0.25 / 3, REST, None),
        (0.05, REST, "ch2 is 5.0 times too quiet: check its gain and its electrode"),
        (0.3, OPEN, "the signal reads as hand_open: relax, or refit"),
        (0.5, OPEN._replace(motion="rest"), None),
        (0.51, OPEN._replace(motion="rest"), "the signal reads as hand_open: relax, or refit"),
    ],
)
def test_rest_is_near_its_level_in_training_and_reads_as_rest(level, decision, why):
    health, decoder = health_of()
    decoder.levels[:] = [0.3, level, 0.3, 0.3]
    assert health.unrest(decision) == why


@pytest.mark.filterwarnings("error")
def test_a_dead_channel_or_a_quiet_envelope_is_no_bar_but_a_model_without_rest_is():
    for health, decoder in (health_of(levels=LEVELS * [1, 0, 1, 1]), health_of(envelope=True)):
        decoder.levels[:] = [0.3, 0, 0.3, 0.3]
        assert health.unrest(REST) is None
    health, decoder = health_of(levels=LEVELS * [1, 0, 1, 1])
    for levels, why in (([0.3, 0.3, 0.3, 0.3], None), ([0.3, 0, 0.3, 0.01], "ch4")):
        decoder.levels[:] = levels
        assert (health.unrest(REST) or "")[:3] == (why or "")
    assert health_of(levels=None)[0].unrest(REST) == "the model has no rest"


@pytest.mark.parametrize(
    "damage", [{"floors": np.ones(3)}, {"levels": LEVELS[:1]}, {"levels": LEVELS[:, :3]}]
)
def test_a_model_whose_levels_do_not_fit_its_channels_is_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        health_of(**damage)


def test_neither_a_longer_period_nor_a_near_repeat_is_frozen():
    assert faults_after(health_of()[0], np.tile(noise(1025), (4, 1)), OPEN) == {}
    creeping = np.tile(noise(50), (40, 1))
    creeping[:, 3] += np.arange(2000) // 50 * 2.0**-30
    assert faults_after(health_of()[0], creeping, OPEN) == {}


def frames_until_astray(health, frames):
    """From 1, or None. The decoder's levels and reason stay as the test has set them."""
    health._watch = None
    for count, decision in enumerate(frames, 1):
        faults_after(health, noise(64 + count), decision)
        if health.is_astray:
            return count
    return None


@pytest.mark.parametrize(
    ("level", "decision", "frames"),
    [(0.08, REST, 48), (0.09, REST, None), (1.5, REST, None), (1.6, REST, 48), (9.0, OPEN, None)],
)
def test_a_rest_that_is_too_quiet_or_loud_is_astray_after_a_second_and_a_half(
    level, decision, frames
):
    health, decoder = health_of()
    decoder.levels[:] = level
    assert frames_until_astray(health, [decision] * 60) == frames
    assert frames_until_astray(health, [decision] * 60) == frames


def test_unfamiliar_frames_add_up_and_usual_ones_take_away():
    health, decoder = health_of()
    decoder.levels[:] = 0.4
    for reason, frames in ((Reason.REST, 5), (Reason.UNFAMILIAR, 40), (Reason.REST, 10)):
        decoder.verdict["reason"] = reason
        assert frames_until_astray(health, [REST] * frames) is None
    decoder.verdict["reason"] = Reason.UNFAMILIAR
    assert frames_until_astray(health, [REST] * 60) == 18
