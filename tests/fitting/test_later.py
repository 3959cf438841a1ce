"""After the calibration: a turned ring, and a fit that has gone."""

import numpy as np
import pytest

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import load_settings
from controller.errors import InputError
from controller.labels import USUAL_MOTIONS
from controller.training.trainer import train
from firmware_sim.replay import record
from firmware_sim.scenario import Injection
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.support import (
    Rehearsal,
    accuracy,
    altered,
    moving,
    performed,
    ring_model,
    roomy,
    simulated,
    trained,
)

RING = {"electrodes": {"layout": "ring"}}


@pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])
def test_a_turned_ring_is_followed_where_a_plain_model_fails(preset):
    later = altered(simulated(2, channels=8), lambda x: np.roll(x, 3, axis=1))
    assert accuracy(trained(preset, 8), later) < 40 and accuracy(ring_model(preset), later) > 90


def test_the_angle_outlasts_a_break_and_does_not_depend_on_the_blocks():
    samples = np.roll(performed(*((m, 1) for m in USUAL_MOTIONS), channels=8), -2, axis=1)
    whole, pieces = Decoder(ring_model()), Decoder(ring_model())
    assert whole.push(samples) == [d for x in np.array_split(samples, 77) for d in pieces.push(x)]
    whole.reset()
    assert whole.ring.placement.angle_deg == pytest.approx(-90, abs=8)


def test_a_ring_needs_six_electrodes():
    with pytest.raises(InputError, match="6"):
        train(simulated(), load_settings(config=RING))


def test_a_band_that_is_turned_in_mid_run_goes_on_controlling_the_arm(myoctl, tmp_path):
    ring_model().save(path := tmp_path / "arm.npz")
    script = [("rest", 5), ("hand_open", 0.8), ("rest", 2)]
    for motion in (*USUAL_MOTIONS, "pronation"):
        script += [(motion, 0.8), ("rest", 1)]
    turn = Injection("turn", at_s=6.5, amount=110)
    _, angles = run_wired(myoctl, tmp_path, Plan(channels=8), script, path, faults=[turn])
    hand, wrist, rotation = (angles[-1] - angles[-3])[:3]
    assert hand == wrist == 0 and rotation > 15


def test_the_wearer_is_told_when_the_fit_has_gone(caplog):
    rig = Rehearsal(trained(channels=8), channels=8)
    for turn in (0, 25):
        assert "A refit may help" not in caplog.text
        rig.inject("turn", amount=turn)
        rig.play("rest", 2)
        for motion in USUAL_MOTIONS:
            rig.play(motion, 1.5)
    for motion in USUAL_MOTIONS * 15:  # for longer than the log waits before it repeats advice
        rig.play(motion, 1.5)
    assert caplog.text.count("A refit may help") == 1


def test_calibrate_takes_pairs_things_to_ignore_postures_and_a_layout(myoctl, tmp_path):
    words = ["--motions", "hand_close,wrist_flexion", "--pairs", "--ignore", "--postures"]
    path = tmp_path / "arm.npz"
    prompts = myoctl("calibrate", "--sim", *words, "--layout", "ring", "--hold", 2, "-o", path).err
    model = Model.load(path)
    assert "arm reaching out" in prompts and model.header.settings.electrodes.layout == "ring"
    pair = next(label for label in model.labels if "+" in label)
    rig = Rehearsal(model, channels=8).get_moving(pair)
    assert all(rig.play(None, 0.3)[-1][1][:2])
    assert moving(rig.play("rest", 1) + rig.play("ignore", 4), after_s=1) < 0.05


def test_two_envelopes_at_50_hz_give_proportional_control():
    settings = load_settings("envelope")
    plan = {"channels": 2, "rate_hz": 50, "gain": 400}
    taught = Plan.like(settings, **plan).training_recording()
    taught.segments[:] = [s for s in taught.segments if s.label.startswith(("rest", "wrist"))]
    rig = Rehearsal(roomy(train(taught, settings)), **plan)
    speeds = []
    for effort in (0.7, 1.2):
        rig.play("rest", 3)
        drives = rig.play("wrist_flexion", 4, effort)
        assert moving(drives, after_s=0.5) > 0.5
        speeds.append(np.mean([command[1] for _, command in drives if any(command)]))
    assert 0 < 1.2 * speeds[0] < speeds[1]


def test_one_slow_channel_is_not_taken_for_restless_in_a_long_hold():
    plan = Plan(channels=1, rate_hz=250)
    decoder = Decoder(train(plan.training_recording(), load_settings()))
    board = plan.make_board()
    hold = record(board.source, board.adc, repetitions=1, hold_s=20).segments[0]
    assert {d.motion for d in decoder.push(hold.samples)[-100:]} == {hold.label}
