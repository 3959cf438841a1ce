"""Whole contractions of a simulated arm whose effort rises and falls like a real one."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import myoctl
from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.labels import USUAL_MOTIONS
from controller.recordings.stream import Recording, Segment
from controller.recordings.writer import save_recording
from controller.settings.preferences import Preferences
from controller.training.mains import without_mains
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.arm import LifelikeArm
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.support import (
    Rehearsal,
    moving,
    performed,
    ring_model,
    simulated,
    trained,
)

TAKE = [
    ("rest", "rest", 1.0),
    ("rest", None, 0.25),
    ("", "", 2.0),
    ("rest", None, 0.6),
    ("rest", "rest", 0.6),
]


@functools.cache
def whole_trials(seed, repetitions):
    arm, segments = LifelikeArm(seed=seed), []
    for repetition in range(1, repetitions + 1):
        for motion in USUAL_MOTIONS:
            for meant, label, seconds in TAKE:
                arm.intend(meant or motion)
                samples = Adc().convert(arm.millivolts(round(seconds * 2048)))
                segments.append(Segment(samples, motion if label == "" else label, repetition))
    return Recording("whole trials", 2048, segments)


@pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])
@pytest.mark.parametrize("whole", [True, False], ids=["whole trials", "trimmed holds"])
def test_each_contraction_is_followed_cleanly(preset, whole):
    model = myoctl.train(whole_trials(1, 3), preset) if whole else trained(preset)
    result = myoctl.evaluate(model, whole_trials(2, 2))
    assert result.contractions == 12 and result.clean > 90 and result.start_ms < 130


def test_such_a_wearer_controls_the_arm_over_serial(myoctl, tmp_path):
    train(whole_trials(1, 3), load_settings()).save(path := tmp_path / "arm.npz")
    script = [("rest", 5)]
    for motion in "hand_close", "wrist_flexion", "supination":
        script += [(motion, 0.8), ("rest", 1)]
    _, angles = run_wired(myoctl, tmp_path, Plan(source=LifelikeArm(seed=3)), script, path)
    travel = np.diff(angles[1::2, :3], axis=0)
    assert np.all(travel.diagonal() * [-1, 1, -1] > 15)
    assert np.count_nonzero(travel) == 3


def test_a_tap_moves_briefly_and_a_switch_needs_no_rest():
    script = [("rest", 1), ("hand_open", 0.25), ("rest", 2), ("pronation", 1), ("hand_close", 1)]
    decided = myoctl.decode(trained(), performed(*script))
    assert list(dict.fromkeys(decided.motion)) == ["rest", "hand_open", "pronation", "hand_close"]
    assert np.sum(decided.motion == "hand_open") < 12 and np.all(
        decided.motion[-20:] == "hand_close"
    )


def test_a_stream_that_starts_in_a_hold_is_soon_followed():
    decided = myoctl.decode(trained(), performed(("hand_open", 1))[1024:])
    assert set(decided.motion[5:]) == {"hand_open"}


def test_the_speed_falls_with_the_effort():
    decided = myoctl.decode(trained(), performed(("rest", 1), ("hand_open", 1), ("rest", 1)))
    speeds = decided.speed[decided.motion == "hand_open"]
    assert speeds[-1] < speeds.max() / 2


def test_every_frame_that_moves_nothing_has_one_reason(myoctl, model_file, tmp_path):
    samples = performed(
        ("rest", 1), ("hand_open", 1), ("rest", 1), ("wrist_flexion+wrist_extension", 1)
    )
    save_recording(path := tmp_path / "some.csv", Recording("", 2048, [Segment(samples, None, 1)]))
    header, *rows = (
        line.split(",") for line in myoctl("decode", model_file, path, "--reasons").out.splitlines()
    )
    assert header == ["sample", "raw", "motion", "speed", "reason"]
    assert all((row[2] == "rest") == bool(row[4]) for row in rows)
    assert {row[4] for row in rows} == {"", "rest", "unsure", "unfamiliar"}


def test_an_eager_arm_starts_sooner_than_a_careful_one():
    samples, starts = whole_trials(2, 2).samples, []
    for eagerness in (1, 0, -1):
        (decoder := Decoder(trained())).tune(Preferences(eagerness=eagerness))
        starts.append(sum(decision.motion != "rest" for decision in decoder.push(samples)))
    assert starts[0] > starts[1] > starts[2]


def test_figures_count_all_time_and_give_no_response_for_an_arm_that_never_follows():
    held = simulated(2)
    result = myoctl.evaluate(trained(), held)
    assert result.wrong_overall > result.wrong + 1 and result.clean is None
    resting = next(segment for segment in held.segments if segment.label == "rest")
    unfollowed = replace(held, segments=[replace(resting, label="hand_open")])
    assert myoctl.evaluate(trained(), unfollowed).response_ms is None


def test_a_band_that_is_the_other_way_up_is_followed():
    later = replace(
        simulated(2, 8),
        segments=[replace(s, samples=s.samples[:, ::-1]) for s in simulated(2, 8).segments],
    )
    result = myoctl.evaluate(ring_model(), later)
    assert result.useful > 80 and result.wrong < 3


def test_train_takes_a_layout(myoctl, tmp_path):
    save_recording(path := tmp_path / "ring.csv", simulated(1, 8, 2))
    assert "--layout ring" in myoctl("train", path, "-o", tmp_path / "arm.npz").err
    myoctl("train", path, "-o", tmp_path / "arm.npz", "--layout", "ring")
    assert Decoder.load(tmp_path / "arm.npz").ring


def test_an_untrained_motion_is_not_blamed_on_an_electrode():
    two = [s for s in simulated().segments if s.label in ("rest", "hand_open", "hand_close")]
    rig = Rehearsal(myoctl.train(replace(simulated(), segments=two)))
    rig.loop.observers.append(lambda _: faults.update(rig.loop.safety.faults))
    faults = {}
    for motion in USUAL_MOTIONS[2:]:
        rig.play("rest", 1.5)
        rig.play(motion, 3)
    assert "channel noisy" not in faults


@pytest.mark.parametrize("motion", ["hand_open+hand_close", "wrist_flexion+wrist_extension"])
def test_a_steady_co_contraction_moves_nothing(motion):
    rig = Rehearsal(trained(channels=8), channels=8)
    rig.play("rest", 2)
    assert moving(rig.play(motion, 6)) < 0.02
    rig.get_moving()


@pytest.mark.parametrize("millivolts", [0.002, 0.05, 0.2])
def test_a_band_that_is_taken_off_disarms_the_arm(millivolts):
    rig = Rehearsal(ring_model(), channels=8)
    rig.play("rest", 2)
    rig.inject("taken-off", 6, amount=millivolts)
    assert moving(rig.play(None, 5.9)) == 0 and rig.loop.safety.state != "armed"
    rig.get_moving()


def test_hum_is_taken_off_two_trials_that_read_as_one():
    trial = 140 * np.sin(2 * np.pi * 50 * np.arange(2151) / 2048)[:, None]
    noise = np.random.default_rng(0).normal(size=(2 * len(trial), 2))
    assert without_mains(np.vstack([trial, trial]) + noise, (50, 60), 2048).std() < 1.1


def test_a_config_with_the_earlier_keys_still_rules_a_new_model(
    myoctl, model_file, recording_file, tmp_path
):
    (config := tmp_path / "old.yaml").write_text("smoothing: {priors: {rest: {hand_open: 0}}}")
    rows = myoctl("decode", model_file, recording_file, "--config", config).out.splitlines()
    motions = {row.split(",")[2] for row in rows[1:]}
    assert "hand_open" not in motions and "hand_close" in motions
