import functools
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

from controller.decision import Decision
from controller.decoding.decoder import Decoder
from controller.decoding.model import Stages
from controller.decoding.stage import Learned
from controller.devices.driver import BoardInfo
from controller.errors import InputError
from controller.faults import Fault
from controller.quality.live import SignalQuality
from tests.support import reconfigured, trained

INFO = BoardInfo(4, 0, 4095, None)
REST, OPEN = Decision(0, "rest", "rest", 0.0), Decision(0, "hand_open", "hand_open", 0.5)
LEVELS = np.array([[0.25] * 4, [0.5] * 4])
WINDOW = 123  # samples, in 60 ms


@pytest.fixture(autouse=True)
def detector(monkeypatch):
    """A noise detector that finds what the test says."""
    found = Mock(doubted=[], faulty=[], long_doubted=[])
    monkeypatch.setattr("controller.quality.live.NoiseDetector", lambda *_: found)
    return found


def quality_of(floors=2.0, levels=LEVELS, rate_hz=2048, envelope=False):
    model = reconfigured(trained(), **({"filter": {"highpass_hz": None}} if envelope else {}))
    learned = Learned(
        floors=floors * np.ones(np.shape(floors) or 4),
        **({} if levels is None else {"rest_levels": levels}),
    )
    stages = Stages(model.stages, health=learned, filter=Learned(scale=np.array(200.0)))
    header = replace(model.header, rate_hz=rate_hz)
    header.__dict__["length"] = model.header.length  # as its features are for that
    return SignalQuality(replace(model, header=header, stages=stages))


@functools.cache
def blank_frame():
    return Decoder(trained()).record(REST)


def frame_of(decision=REST, levels=0.3, **more):
    return blank_frame()._replace(decision=decision, levels=levels * np.ones(4), **more)


def noise(count, size=30.0):
    return 2048 + np.random.default_rng(count).normal(0, size, (count, 4))


def faults_after(quality, samples, decision=None):
    return quality.judge(
        np.ascontiguousarray(samples), INFO, decision and frame_of(decision)
    ).faults


def verdicts(quality, frame, count=1):
    return [quality.judge(noise(WINDOW + i), INFO, frame) for i in range(count)]


def test_each_bad_channel_is_named_once_the_window_has_filled():
    quality = quality_of()
    assert quality.verdict == (("ok",) * 4, {}, False, False, None, "")
    samples = noise(WINDOW)
    samples[:, [0, 1, 3]] = [4095, 900, 0]
    assert faults_after(quality, samples[:-1]) == {}
    assert faults_after(quality, samples[-1:]) == {
        Fault.RAILED: "ch1, ch4; check the electrode, the gain and the power supply",
        Fault.FLAT: "ch2; check the electrode and its lead",
    }
    assert quality.verdict.channels == ("railed", "flat", "ok", "railed")
    assert faults_after(quality, noise(WINDOW)) == {}


@pytest.mark.parametrize(
    ("rate_hz", "low", "high", "railed"),
    [
        (2048, 92, 0, False), (2048, 93, 0, True), (2048, 0, 93, True),
        (2048, 55, 55, False), (2048, 55, 56, True),
        (200, 11, 1, False), (200, 6, 6, False), (200, 12, 0, True),
    ],
)  # fmt: skip
def test_a_channel_that_clips_both_ways_is_not_railed_unless_swamped(rate_hz, low, high, railed):
    samples = noise(WINDOW, size=400)
    samples[WINDOW - low - high :, 1] = [0] * low + [4095] * high
    assert (Fault.RAILED in faults_after(quality_of(rate_hz=rate_hz), samples)) == railed


@pytest.mark.parametrize(
    ("clipped", "others", "railed"), [(38, 30, True), (36, 30, False), (38, 250, False)]
)
def test_one_that_clips_while_all_others_rest_is_no_muscle(clipped, others, railed):
    samples = noise(WINDOW, others)
    samples[:clipped, 1] = [0, 4095] * (clipped // 2)
    assert (Fault.RAILED in faults_after(quality_of(), samples)) == railed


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
    assert (Fault.FLAT in faults_after(quality_of(floors, levels), samples)) == flat


def test_an_envelope_may_rest_at_zero_and_a_slow_one_gets_twelve_samples():
    quality = quality_of(envelope=True, rate_hz=50)
    assert faults_after(quality, np.zeros((11, 4))) == {}
    assert list(faults_after(quality, np.zeros((1, 4)))) == [Fault.FLAT]


@pytest.mark.parametrize(
    ("decision", "floors", "rate_hz", "period", "repeats"),
    [
        (OPEN, 2, 2048, 1024, 32), (OPEN._replace(raw="rest"), 0, 2048, 300, 32),
        (OPEN._replace(motion="rest"), 0, 2048, 300, 32), (REST, 2, 2048, 1024, 256),
        (None, 2, 2048, 300, 256), (OPEN, 2, 100, 50, 16),
    ],
)  # fmt: skip
def test_a_frozen_buffer_takes_more_proof_at_rest(decision, floors, rate_hz, period, repeats):
    quality, buffer = quality_of(floors, rate_hz=rate_hz), noise(period)
    assert (
        faults_after(quality, np.vstack([noise(3000), buffer, buffer[: repeats - 1]]), decision)
        == {}
    )
    assert faults_after(quality, buffer[repeats - 1 : repeats]) == {
        Fault.FROZEN: "the board sends the same samples over and over; restart it"
    }
    assert Fault.FROZEN in faults_after(quality, buffer[repeats : repeats + 1], REST)
    assert faults_after(quality, noise(99)) == {}


def test_rest_is_never_frozen_if_it_stood_still_in_training():
    assert faults_after(quality_of(floors=0), np.tile(noise(50), (20, 1)), REST) == {}


def test_the_noise_detectors_findings_are_passed_on(detector):
    quality = quality_of()
    detector.configure_mock(doubted=[3], long_doubted=[3])
    assert not quality.judge(noise(WINDOW), INFO, None).noisy and not detector.look.called
    (verdict,) = verdicts(quality, frame_of())
    assert verdict.noisy and verdict.advice.startswith("channel noisy: ch4, perhaps")
    assert not (verdict.faults or verdict.unrest) and quality.judge(noise(9), INFO, None).noisy
    assert "unlike a resting" in verdicts(quality, frame_of(OPEN._replace(motion="rest")))[0].unrest
    detector.faulty = [1, 2]
    assert faults_after(quality, noise(WINDOW))[Fault.NOISY].startswith("ch2, ch3; it picks up")
    faults = faults_after(quality, noise(WINDOW) * [1, 0, 1, 1], REST)
    assert faults[Fault.NOISY].startswith("ch3;") and Fault.RAILED in faults
    assert not quality.verdict.advice


def test_a_channel_that_is_left_out_is_no_fault_and_no_doubt(detector):
    detector.configure_mock(doubted=[1], faulty=[1])
    verdict = quality_of().judge(noise(WINDOW) * [1, 0, 1, 1], INFO, frame_of(left_out=[1]))
    assert verdict[:3] == (("ok", "left out", "ok", "ok"), {}, False)


@pytest.mark.parametrize(
    ("size", "level", "held"), [(17, 0.6, True), (15, 0.6, False), (99, 0.4, False)]
)
def test_a_loud_frame_with_most_of_its_energy_in_one_sample_holds_the_arm(size, level, held):
    samples = np.random.default_rng(0).choice([-1.0, 1.0], (4, 256))
    samples[1, 200] = -size
    (verdict,) = verdicts(quality_of(), frame_of(OPEN, level, samples=samples))
    assert verdict.noisy == held and not verdict.faults


@pytest.mark.parametrize(
    ("decision", "levels", "held"),
    [
        (OPEN, [0.6, 0.6, 0.8, 0.6], True),
        (OPEN, [0.7, 0.6, 0.8, 0.6], False),
        (OPEN, 0.45, False),
        (REST, [0.6, 0.6, 0.8, 0.6], False),
    ],
)
def test_a_motion_that_is_only_faint_hum_over_rest_is_held(decision, levels, held):
    samples = np.random.default_rng(0).normal(size=(4, 256))
    samples[2] += 2 * tone(150, 256)
    (verdict,) = verdicts(quality_of(), frame_of(decision, levels, samples=samples))
    assert verdict.noisy == held and not verdict.faults


def tone(hz, count):
    return np.sin(2 * np.pi * hz / 2048 * np.arange(count))


@pytest.mark.parametrize(("level", "is_fault"), [(1.6, True), (1.4, False)])
def test_hum_that_gets_past_the_filter_holds_at_once_and_is_then_named(level, is_fault):
    samples = np.random.default_rng(0).normal(size=(4, 256))
    samples[2] = tone(150, 256)
    found = verdicts(quality_of(), frame_of(OPEN, [9, 9, level, 9], samples=samples), 16)
    assert found[0].noisy == is_fault and not found[-2].faults
    assert found[-1].channels == ("ok", "ok", "hum" if is_fault else "ok", "ok")
    assert (
        found[-1].faults.get(Fault.NOISY, "").startswith("ch3; it picks up mains hum") == is_fault
    )


@pytest.mark.parametrize(
    ("hz", "size", "named"), [(50, 500, True), (60, 500, True), (50, 400, False), (5, 900, False)]
)
def test_hum_that_the_filter_removes_is_named_and_holds_nothing(hz, size, named):
    quality = quality_of()
    samples = noise(64 * 20) + np.outer(size * tone(hz, 64 * 20), [0, 1, 0, 0])
    for block in np.split(samples, 20):
        verdict = quality.judge(block, INFO, frame_of())
    assert verdict.channels[1] == ("hum" if named else "ok")
    assert verdict.advice.startswith("mains hum on ch2,") == named
    assert not (verdict.faults or verdict.noisy or verdict.unrest)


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
    assert unrest(quality_of(), [0.3, level, 0.3, 0.3], decision) == why


def unrest(quality, levels, decision=REST):
    return verdicts(quality, frame_of(decision, levels))[0].unrest


def test_a_dead_channel_or_a_quiet_envelope_is_no_bar_but_a_model_without_rest_is():
    dead = quality_of(levels=LEVELS * [1, 0, 1, 1])
    assert unrest(dead, [0.3, 0, 0.3, 0.3]) is unrest(dead, 0.3) is None
    assert unrest(dead, [0.3, 0, 0.3, 0.01]).startswith("ch4")
    assert unrest(quality_of(envelope=True), [0.3, 0, 0.3, 0.3]) is None
    assert unrest(quality_of(levels=None), 0.3) == "the model has no rest"


@pytest.mark.parametrize(
    "damage", [{"floors": np.ones(3)}, {"levels": LEVELS[:1]}, {"levels": LEVELS[:, :3]}]
)
def test_a_model_whose_levels_do_not_fit_its_channels_is_refused(damage):
    with pytest.raises(InputError, match="damaged"):
        quality_of(**damage)


def test_neither_a_longer_period_nor_a_near_repeat_is_frozen():
    assert faults_after(quality_of(), np.tile(noise(1025), (4, 1)), OPEN) == {}
    creeping = np.tile(noise(50), (40, 1))
    creeping[:, 3] += np.arange(2000) // 50 * 2.0**-30
    assert faults_after(quality_of(), creeping, OPEN) == {}


def frames_until_off(quality, frame, count=60):
    return next((i for i, v in enumerate(verdicts(quality, frame, count), 1) if v.off_arm), None)


@pytest.mark.parametrize(
    ("level", "doubted", "frames"),
    [(0.08, [], 48), (0.09, [], None), (9.0, [], None), (0.3, [0, 1], None), (0.3, [0, 1, 3], 48)],
)
def test_a_band_is_off_after_a_second_and_a_half_of_silence_or_of_noise_on_most_channels(
    detector, level, doubted, frames
):
    detector.doubted = doubted
    assert frames_until_off(quality := quality_of(), frame_of(levels=level)) == frames
    assert quality.verdict.unrest or not frames


def test_such_frames_add_up_and_usual_ones_take_away():
    quality = quality_of()
    for level, count in ((0.3, 5), (0.01, 40), (0.3, 10)):
        assert frames_until_off(quality, frame_of(levels=level), count) is None
    assert frames_until_off(quality, frame_of(levels=0.01)) == 18


@pytest.mark.parametrize("odd", [{"is_unfamiliar": True}, {"levels": 1.6}])
def test_unfamiliar_or_loud_activity_is_a_wearers_unless_it_has_mains_or_is_an_envelope(odd):
    assert frames_until_off(quality_of(), frame_of(**odd)) is None
    assert frames_until_off(quality_of(envelope=True), frame_of(**odd)) == 48
    for channels, frame, off in (
        ([1, 1, 0, 0], frame_of(**odd), True),
        ([1, 0, 0, 0], frame_of(**odd), False),
        ([1, 1, 1, 1], frame_of(), False),
        ([1, 1, 1, 1], frame_of(OPEN, levels=9.0), False),
    ):
        quality = quality_of()
        samples = noise(64 * 60) + np.outer(80 * tone(50, 64 * 60), channels)
        found = [quality.judge(block, INFO, frame) for block in np.split(samples, 60)]
        assert found[-1].off_arm == off
