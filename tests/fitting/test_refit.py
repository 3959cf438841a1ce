"""What a refit does to the model and its file, for a wearer who makes mistakes."""

import errno
import os
from dataclasses import replace

import numpy as np
import pytest

from controller.cli import display
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.errors import InputError
from controller.fitting import backups
from controller.fitting.progress import Progress, Score, Trial, describe_outcome
from controller.fitting.refit_review import refit, review
from controller.labels import USUAL_MOTIONS
from controller.recordings.stream import Recording, Segment
from controller.recordings.writer import save_recording
from controller.training.adaptation import adapt
from controller.training.donnings import MAX_REFITS, recall_donnings
from controller.training.memory import recall
from controller.wording import spoken
from firmware_sim.arm import SYNERGIES
from tests.support import (
    BRIEFLY,
    Rehearsal,
    accuracy,
    altered,
    moving,
    performed,
    ring_model,
    simulated,
    trained,
    turn_the_simulated_electrodes,
)

BOTH_PRESETS = pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda"])
LABELS = ("rest", *USUAL_MOTIONS)


def trials(change=lambda x: x, channels=4, seed=5, **slips):
    """`slips` say what the wearer did at each cue that went wrong."""
    made = [
        performed((slips.get(m, m), 1.5), channels=channels, seed=seed + i)
        for i, m in enumerate(LABELS)
    ]
    segments = [
        Segment(change(x[-2048:].astype(float)), m, 1) for x, m in zip(made, LABELS, strict=True)
    ]
    return Recording("takes", 2048, segments)


def gains(samples):
    return (samples - 2048) * [0.35, 1, 2.5, 1] + 2048


def dead(samples):
    return np.where(np.arange(8) == 2, 2048.0, samples)


@BOTH_PRESETS
def test_a_refit_renews_the_classes_and_the_resting_levels(preset):
    model, remarks = refit(trained(preset), trials(gains))
    assert accuracy(model, altered(simulated(2), gains)) > 95 and not remarks
    old, new = (m.stages["health"]["rest_levels"][0] for m in (trained(preset), model))
    assert new / old == pytest.approx([0.35, 1, 2.5, 1], rel=0.3)


@pytest.mark.parametrize(
    "slips",
    [
        {"hand_open": "hand_close"},
        {"pronation": "rest"},
        {"hand_open": "hand_open+hand_close"},
        {"hand_open": "ulnar_deviation+elbow_flexion"},
        {"hand_open": "hand_close", "hand_close": "hand_open"},
    ],
    ids=["repeated", "missed", "tense", "unknown", "swapped"],
)
def test_just_the_trials_that_went_wrong_are_doubted(slips):
    with pytest.raises(InputError, match="failed its check") as doubt:
        refit(trained(), trials(**slips))
    assert {label for label in LABELS if f"{spoken(label)} looked" in str(doubt.value)} == set(
        slips
    )


def test_a_refit_in_which_the_wearer_did_nothing_says_so():
    with pytest.raises(InputError, match="No motion was seen"):
        refit(trained(), trials(**dict.fromkeys(USUAL_MOTIONS, "rest")))


def test_a_practices_trial_is_dropped_where_the_prompted_motion_fails():
    def trial(label, made=None, **details):
        samples = performed(("rest", 1), (made or label, 2), ("rest", 1)).astype(float)
        return Trial(label, samples, slice(2048, 3 * 2048), **details)

    slips = {"pronation": "hand_close"}
    practised = tuple(trial(label, slips.get(label), from_practice=True) for label in LABELS)
    taught = Progress(practised, adapt(trained(), trials(**slips), 0.9))
    info = Rehearsal(trained()).get_moving().loop.board.info
    progress = review(trained(), taught, [trial("pronation"), trial("hand_open")], info)
    kept = {own.label for own in progress.trials if own.from_practice}
    assert kept == set(LABELS) - {"pronation"} and progress.proven is None


def test_the_outcome_gives_no_figure_of_a_model_that_was_not_kept():
    before = {"rest": Score(1), "hand_open": Score(0.1), "hand_close": Score(1)}
    after = before | {"hand_open": Score(1), "hand_close": Score(0)}
    progress = Progress(model=trained(), proven=trained(), before=before, after=after)
    verdict, _, *figures, advice = describe_outcome(progress, ["hand_open", "hand_close"])
    assert "got no better" in verdict and advice.startswith("Still weak: hand open.")
    assert figures == ["hand open: 10%.", "hand close: 100%."]


def test_a_band_that_is_turned_and_reversed_is_no_slip():
    model, _ = refit(ring_model(), trials(lambda x: np.roll(x[:, ::-1], 2, axis=1), 8))
    assert accuracy(model, altered(simulated(2, 8), lambda x: np.roll(x[:, ::-1], 2, axis=1))) > 95


def test_adapt_with_check_writes_nothing_for_a_slip(myoctl, model_file, tmp_path):
    save_recording(path := tmp_path / "refit.csv", trials(hand_open="hand_close"))
    words = ["adapt", model_file, path, "-o", new := tmp_path / "new.npz", "--check"]
    assert "hand open looked like hand close" in myoctl(*words, status=2).err and not new.exists()
    save_recording(path, trials())
    myoctl(*words)
    assert len(recall_donnings(Model.load(new))) == 2


def test_refits_add_to_the_calibration_and_never_wear_it_away():
    model = trained()
    for day in range(MAX_REFITS + 1):
        model = adapt(model, trials(seed=10 * day), 0.25)
    calibration, *refits = recall_donnings(model)
    assert np.array_equal(calibration.frames.features, recall(trained()).features)
    from_calibration = recall(model).repetitions <= calibration.frames.repetitions.max()
    assert len(refits) == MAX_REFITS and from_calibration.mean() > 0.5
    assert len(np.unique(recall(model).repetitions)) > 10 and accuracy(model, simulated(2)) > 95


@BOTH_PRESETS
def test_a_dead_electrode_is_masked_only_while_it_is_dead_and_the_ring_is_followed(preset):
    model, remarks = refit(ring_model(preset), trials(dead, 8))
    assert (
        remarks[0].startswith("No muscle signal came from electrode 3")
        and len(model.header.channels) == 8
    )
    for turn in (0, 2):
        later = altered(simulated(2, 8), lambda x, turn=turn: dead(np.roll(x, turn, axis=1)))
        assert accuracy(model, later) > 85
    decoder = Decoder(model)
    for change, masked in ((dead, [2]), (np.array, []), (dead, [2])):
        decoder.push(change(performed(("rest", 2), channels=8)))
        assert decoder.mask.channels == masked
    assert Decoder(refit(model, trials(channels=8))[0]).mask is None


def test_the_arm_works_with_a_masked_electrode():
    rig = Rehearsal(refit(ring_model(), trials(dead, 8))[0], channels=8)
    rig.inject("lead-off", 99, channel=3)
    assert moving(rig.get_moving().play(None, 0.5)) == 1


def test_a_dropout_in_a_trial_does_not_blind_the_watch_for_flat_channels():
    def dropout(samples):
        samples[500:705, 0] = 2048
        return samples

    rig = Rehearsal(adapt(trained(), trials(dropout), 0.25)).get_moving()
    rig.inject("lead-off", 1)
    rig.play(None, 0.2)
    assert "channel flat" in rig.loop.safety.faults


def numbered(number):
    model = trained()
    return model.with_settings(
        replace(
            model.header.settings, training=replace(model.header.settings.training, seed=number)
        )
    )


def number_of(path):
    return Model.load(path).header.settings.training.seed


def test_undo_goes_back_step_by_step_and_old_backups_are_pruned(myoctl, tmp_path):
    path = tmp_path / "arm.npz"
    (tmp_path / "arm.before-20300101-000000.npz").write_bytes(b"dated by an earlier release")
    for number in range(backups.KEPT + 3):
        backups.replace_model(numbered(number), path)
    assert [number_of(backup) for backup in backups.backups(path)] == list(
        range(2, backups.KEPT + 2)
    )
    backups.backups(path)[-2].write_bytes(b"cut off")
    for expected, undone in (
        (backups.KEPT + 1, backups.KEPT + 2),
        (backups.KEPT - 1, backups.KEPT + 1),
    ):
        myoctl("undo", path)
        assert (number_of(path), number_of(backups.backups(path, "undone")[-1])) == (
            expected,
            undone,
        )
    assert len(backups.backups(path, "undone")) == 2


def test_a_refit_can_be_taken_back_with_no_backup(myoctl, tmp_path):
    adapt(trained(), trials(gains), 0.25).save(path := tmp_path / "arm.npz")
    myoctl("undo", path)
    assert accuracy(Model.load(path), simulated(2)) > 95
    assert "nothing can be undone" in myoctl("undo", path, status=2).err


def test_a_full_disk_leaves_the_old_model_and_no_cut_off_backup(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    numbered(1).save(path := tmp_path / "arm.npz")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        backups.replace_model(numbered(2), path)
    assert list(tmp_path.iterdir()) == [path] and number_of(path) == 1


def test_calibrate_quick_refits_in_place_and_saves_no_config(myoctl, tmp_path, monkeypatch):
    trained().save(path := tmp_path / "arm.npz")
    (config := tmp_path / "once.yaml").write_text("speed: {ramp_ms: 900}")
    words = ["calibrate", "--sim", "--quick", "-o", path, "--config", config]
    assert "nothing was changed" in myoctl(*words).out and not backups.backups(path)
    turn_the_simulated_electrodes(monkeypatch)
    output = myoctl(*words)
    assert "7 of 7" in output.err and "The refit helped" in output.out
    assert Model.load(path).header.settings == trained().header.settings
    assert len(backups.backups(path)) == 1


def test_one_hard_trial_does_not_slow_the_arm_but_a_new_gain_is_learned():
    def speed(model, gain):
        samples = (performed(("rest", 1), ("pronation", 2)) - 2048) * gain + 2048
        return np.mean([decision.speed for decision in Decoder(model).push(samples)[-40:]])

    usual = speed(trained(), 1)
    hard = trials(lambda x: (x - 2048) * (1.4 if x.std() > 30 else 1) + 2048)
    assert speed(adapt(trained(), hard, 0.25), 1) > 0.87 * usual  # √1.4 would give 0.85
    quiet = adapt(trained(), trials(lambda x: (x - 2048) * 0.2 + 2048), 0.25)
    assert speed(quiet, 0.2) == pytest.approx(usual, rel=0.2)


@pytest.mark.parametrize(
    ("answers", "motions"), [([True], 3), ([False, True], 2), ([False, False], 3)]
)
def test_calibrate_offers_to_redo_a_weak_motion_or_leave_it_out(
    myoctl, tmp_path, monkeypatch, answers, motions
):
    asked = []

    def ask(question, usual):
        asked.append(question)
        monkeypatch.setitem(SYNERGIES, "pronation", distinct)
        return answers[len(asked) - 1]

    distinct = SYNERGIES["pronation"]
    monkeypatch.setitem(SYNERGIES, "pronation", SYNERGIES["hand_open"])
    monkeypatch.setattr(display, "ask", ask)
    words = ["--motions", "hand_open,hand_close,pronation", "--hold", 2]
    output = myoctl("calibrate", "--sim", *words, "-o", tmp_path / "arm.npz").out
    assert len(asked) == len(answers) and "add --redo" in output and "give --motions" in output
    assert len(Model.load(tmp_path / "arm.npz").header.motions) == motions


def test_calibrate_keeps_the_model_that_it_replaces(myoctl, tmp_path):
    numbered(7).save(path := tmp_path / "arm.npz")
    myoctl("calibrate", "--sim", "--motions", "hand_open", *BRIEFLY, "-o", path)
    assert [number_of(backup) for backup in backups.backups(path)] == [7]


def test_a_model_that_cannot_be_refitted_is_refused_before_any_cue(myoctl, tmp_path):
    from sklearn.linear_model import LogisticRegression

    import myoctl as library

    library.train(simulated(), classifier=LogisticRegression(max_iter=500)).save(
        path := tmp_path / "own.npz"
    )
    message = myoctl("calibrate", "--sim", "--quick", "-o", path, status=2).err
    assert "your own classifier" in message and "Hold" not in message
