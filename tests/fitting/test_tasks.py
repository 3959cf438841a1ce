"""The button, refits, undo and practice in the real loop, for a clumsy wearer."""

import datetime
import random
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import numpy as np
import pytest

from controller.decoding.model import Model
from controller.decoding.settings import load_settings
from controller.errors import InputError
from controller.fitting import backups, model_file, practice_scores, tasks
from controller.fitting.model_file import ModelFile
from controller.fitting.tasks import Tasks
from controller.labels import JOINT_MOTIONS, USUAL_MOTIONS
from controller.runtime.mode import Event, Mode
from controller.settings.documents import read_document
from controller.settings.preferences import Preferences
from controller.training.donnings import recall_donnings
from controller.training.sites import with_only
from controller.training.trainer import train
from firmware_sim.scenario import Injection
from firmware_sim.wearer import Wearer
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.support import (
    ROOT,
    Rehearsal,
    WorkerInProcess,
    moving,
    reconfigured,
    simulated,
    trained,
)


class AtOnce(ThreadPoolExecutor):
    def submit(self, *job):
        wait([done := super().submit(*job)])
        return done


@pytest.fixture(autouse=True)
def jobs_take_no_time(monkeypatch):
    """The fake clock would outrun a job beside the loop, by as much as the machine is busy."""
    monkeypatch.setattr(tasks, "background_thread", AtOnce)


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(model_file, "Worker", WorkerInProcess)
    trained().save(path := tmp_path / "arm.npz")

    def configure(model):
        return reconfigured(model, speed={"ramp_ms": 150})

    rig = Rehearsal(configure(trained()))
    rig.path, rig.modes = path, rig.loop.modes
    with closing(Tasks(rig.loop, ModelFile(path, trained(), configure))) as rig.tasks:
        rig.loop.observers.append(rig.tasks)
        rig.play("rest", 2)
        yield rig


def finish(rig, wearer=None, does=lambda cue: cue):
    """Until the task is over. Gives the commands, and each motion that was asked for."""
    first, asked = len(rig.cycles), []
    while rig.modes.task:
        assert rig.bench.now < 300
        rig.loop.step()
        if cue := rig.tasks.cue:
            if cue.motion != "rest" and cue.text != (asked or [None])[-1]:
                asked.append(cue.text)
            if wearer:
                drawn = rig.tasks.practice.loop if rig.tasks.practice else rig.loop
                wearer.see(rig.bench.now, does(cue), drawn.motors.angles_deg)
    return [cycle.command for cycle in rig.cycles[first:]], asked


def second_morning(rig):
    rig.inject("turn", amount=30)
    return rig


def control(rig):
    """The share of each motion in which its joint alone is driven, at the worst."""
    shares = []
    for motion in USUAL_MOTIONS:
        rig.bench.motors.positions[:3] = 0.0, 0.0, 0.0
        rig.play("rest", 1.8)
        wanted = list(rig.loop.header.settings.shares(motion))
        drives = [command for at_s, command in rig.play(motion, 0.9) if at_s > 0.5]
        shares.append(np.mean([np.sign(command).tolist() == wanted for command in drives]))
    rig.play("rest", 1.5)
    return min(shares)


def refits_in(path):
    return len(recall_donnings(Model.load(path))) - 1


@pytest.mark.parametrize("seconds", [0.05, 1.7, 8])
def test_a_bump_a_lean_or_a_panic_locks_at_once_and_never_unlocks(rig, seconds):
    rig.get_moving("hand_close")
    for _ in range(2):
        rig.inject("button", seconds)
        assert moving(rig.play(None, seconds) + rig.play("rest", 2), after_s=0.1) == 0
        assert moving(rig.play("hand_open", 1)) == 0 and rig.modes.mode is Mode.LOCKED
    rig.inject("button-unlock")
    rig.play("rest", 4)
    rig.get_moving()


@pytest.mark.parametrize("wrist_s", [0, 3], ids=["wrist free", "wrist at its limit"])
def test_a_refit_by_the_arms_cues_never_loosens_a_grip(rig, wrist_s):
    rig.play("hand_close", 0.7)
    rig.play("wrist_flexion", wrist_s)
    rig.play("rest", 1)
    before = list(rig.bench.motors.positions)
    grips = []
    rig.loop.observers.append(lambda _: grips.append(rig.bench.motors.positions[0]))
    second_morning(rig).inject("button-refit")
    rig.play(None, 7)
    commands, _ = finish(rig)
    assert "helped" in rig.tasks.outcome and rig.modes.mode is Mode.WEARING
    assert (
        np.abs(commands).max() == 20 and before[0] - 11 < min(grips) < max(grips) <= before[0] + 0.2
    )
    assert rig.bench.motors.positions == pytest.approx(before, abs=1.5)


@pytest.mark.parametrize("how", ["press", "stop", "stall"])
def test_cues_end_at_once_and_leave_the_arm_locked(rig, how):
    rig.inject("button-refit")
    assert moving(rig.play(None, 11.7)) > 0
    {
        "press": lambda: rig.inject("button", 0.05),
        "stop": lambda: rig.modes.send(Event.STOP),
        "stall": lambda: rig.bench.sleep(0.3),
    }[how]()
    assert moving(rig.play(None, 3), after_s=0.1) == 0 and rig.modes.mode is Mode.LOCKED
    assert "cancelled" in rig.tasks.outcome
    rig.modes.send(Event.RELEASE)
    rig.get_moving()


def test_a_stopped_arm_is_refitted_with_the_motors_held_and_it_can_be_undone(rig):
    second_morning(rig).modes.send(Event.STOP)
    rig.modes.send(Event.REFIT)
    commands, _ = finish(rig, Wearer(rig.bench.intend))
    assert not np.any(commands) and rig.modes.mode is Mode.LOCKED and refits_in(rig.path) == 1
    assert Model.load(rig.path).header.settings.speed.ramp_ms == 100
    assert rig.loop.header.settings.speed.ramp_ms == 150
    rig.modes.send(Event.UNDO)
    finish(rig)
    assert refits_in(rig.path) == 0 and rig.loop.decoder.model.refits == 0


@pytest.mark.parametrize("other", ["hand", "board"])
def test_undo_leaves_a_model_for_another_rig_alone(rig, other):
    before = (
        reconfigured(trained(), joints={"hand": {}}) if other == "hand" else trained(channels=8)
    )
    before.save(rig.path.with_name("arm.before-1.npz"))
    old = rig.path.read_bytes()
    rig.modes.send(Event.UNDO)
    finish(rig)
    assert "another board or hand" in rig.tasks.outcome and rig.path.read_bytes() == old
    rig.get_moving()


@pytest.mark.parametrize("hiccup", ["stall", "motor-silence"])
def test_a_press_that_the_host_did_not_hear_still_locks(rig, hiccup):
    if hiccup != "stall":
        rig.inject(hiccup, 0.6)
    rig.inject("button", 0.2)
    rig.bench.sleep(0.3) if hiccup == "stall" else rig.play(None, 0.6)
    assert moving(rig.play("rest", 2) + rig.play("hand_open", 1)) == 0 and rig.modes.stopped


@pytest.mark.parametrize("by", ["button", "page"])
def test_shifted_electrodes_go_from_poor_control_to_good_within_a_minute(rig, by):
    assert control(second_morning(rig)) < 0.5
    if by == "button":
        rig.inject("button-refit")
        rig.play(None, 7)
    else:
        rig.modes.send(Event.REFIT)
    began = rig.bench.now
    finish(rig, Wearer(rig.bench.intend) if by == "page" else None)
    assert rig.bench.now - began < 60 and rig.tasks.outcome.count("% before, ") == 6
    training, refit = Model.load(rig.path).history
    assert (training.kind, refit.kind) == ("training", "refit")
    assert min(refit.scores_before.values()) < 0.5 < min(refit.scores.values())
    assert control(rig) > 0.9


def test_a_good_morning_is_brief_and_changes_nothing(rig):
    old, began = rig.path.read_bytes(), rig.bench.now
    rig.modes.send(Event.REFIT)
    _, asked = finish(rig, Wearer(rig.bench.intend))
    assert len(asked) == 6 and rig.bench.now - began < 20 and rig.path.read_bytes() == old


def test_the_weakest_motion_comes_first_and_stopping_keeps_the_gain(rig):
    def stops_in_the_second_round(cue):
        if (refit := rig.tasks._refit) and refit.progress.model and cue.motion != "rest":
            scores = refit.progress.before
            assert scores[cue.motion].net == min(score.net for score in scores.values()) < 0.5
            rig.modes.send(Event.ENDED)
        return cue

    second_morning(rig).modes.send(Event.STOP)
    rig.modes.send(Event.REFIT)
    finish(rig, Wearer(rig.bench.intend), stops_in_the_second_round)
    while not rig.tasks.outcome:
        rig.play("rest", 0.1)
    assert "before its test" in rig.tasks.outcome and refits_in(rig.path) == 1
    assert rig.modes.mode is Mode.LOCKED


def test_a_refit_that_went_wrong_is_not_kept_when_it_is_ended(rig):
    order = sorted(USUAL_MOTIONS)

    def lags(cue):
        if (refit := rig.tasks._refit) and refit.progress.before:
            rig.modes.send(Event.ENDED)
        late = order[order.index(cue.motion) - 1] if cue.motion in order else cue.motion
        return cue._replace(motion=late)

    rig.inject("turn", amount=60)
    rig.modes.send(Event.REFIT)
    finish(rig, Wearer(rig.bench.intend), lags)
    rig.play("rest", 1)
    assert not rig.tasks.is_changing and refits_in(rig.path) == 0


@pytest.mark.parametrize("delay_s", [0, 0.5, 1])  # for other noise
def test_a_joints_directions_are_never_learned_the_wrong_way_round(rig, delay_s):
    rig.play("rest", delay_s)
    swaps = {a: b for pair in list(JOINT_MOTIONS.values())[:3:2] for a, b in (pair, pair[::-1])}
    rig.inject("turn", amount=60)
    rig.modes.send(Event.REFIT)
    finish(
        rig, Wearer(rig.bench.intend), lambda c: c._replace(motion=swaps.get(c.motion, c.motion))
    )
    rig.play("rest", 2)
    assert max(command[0] for _, command in rig.play("hand_close", 2)) == 0


def test_a_band_that_comes_off_in_a_refit_spoils_nothing_and_unlocks_nothing(rig):
    rig.inject("button-refit")
    rig.play(None, 17)
    rig.inject("taken-off", 99)
    finish(rig)
    assert rig.modes.mode is Mode.LOCKED and refits_in(rig.path) == 0


def test_a_refit_gives_up_on_a_board_that_is_gone(rig):
    rig.modes.send(Event.REFIT)
    rig.play(None, 0.2)
    rig.inject("unplug-board", 99)
    finish(rig)
    assert "stopped sending" in rig.tasks.outcome and rig.bench.now < 10


def test_two_motions_that_are_made_alike_are_named(rig):
    def mixes_up(cue):
        return cue._replace(motion="hand_close") if cue.motion == "pronation" else cue

    old = rig.path.read_bytes()
    rig.modes.send(Event.REFIT)
    finish(rig, Wearer(rig.bench.intend), mixes_up)
    assert "cannot tell hand close from palm down" in rig.tasks.outcome
    assert "got no better" in rig.tasks.outcome and rig.path.read_bytes() == old


def test_only_the_trial_in_doubt_is_asked_for_again(rig):
    def closes_again(cue):
        slips = cue.motion == "hand_open" and not rig.tasks.remark
        return cue._replace(motion="hand_close") if slips else cue

    rig.modes.send(Event.REFIT)
    _, asked = finish(rig, Wearer(rig.bench.intend), closes_again)
    assert asked[6:] == ["Hold: hand open"] and "nothing was changed" in rig.tasks.outcome


def test_a_wearer_who_never_follows_gets_the_old_model_back(rig):
    old = rig.path.read_bytes()
    rig.modes.send(Event.REFIT)
    finish(rig)
    assert "No motion was seen" in rig.tasks.outcome and rig.path.read_bytes() == old
    rig.get_moving()


def test_on_a_full_disk_a_good_refit_is_used_and_can_be_undone(rig, monkeypatch):
    def full(*_):
        raise InputError("No space left on device")

    monkeypatch.setattr(backups, "replace_model", full)
    second_morning(rig).modes.send(Event.REFIT)
    finish(rig, Wearer(rig.bench.intend))
    assert rig.tasks.file.is_unsaved and "No space" in rig.tasks.detail
    assert rig.loop.decoder.model.refits == 1
    rig.modes.send(Event.UNDO)
    finish(rig)
    assert rig.loop.decoder.model.refits == 0


def test_a_refit_does_not_replace_a_calibration_that_was_saved_meanwhile(rig):
    second_morning(rig).modes.send(Event.REFIT)
    rig.play(None, 1)
    backups.replace_model(trained("parcor-lda"), rig.path)
    newer = rig.path.read_bytes()
    finish(rig, Wearer(rig.bench.intend))
    assert "replaced meanwhile" in rig.tasks.detail and rig.path.read_bytes() == newer


@pytest.mark.parametrize("has_backup", [True, False])
def test_undo_replaces_a_damaged_model(rig, has_backup):
    if has_backup:
        trained("parcor-lda").save(rig.path.with_name("arm.before-1.npz"))
    rig.path.write_bytes(b"cut off")
    rig.modes.send(Event.UNDO)
    finish(rig)
    kind = Model.load(rig.path).header.settings.classifier.kind
    assert "undone" in rig.tasks.outcome and (kind == "lda") == has_backup
    rig.get_moving()


def practise(rig, does=lambda cue: cue):
    """Gives the commands."""
    header = rig.loop.header
    shares = {motion: header.settings.shares(motion) for motion in header.motions}
    rig.modes.send(Event.PRACTISE)
    commands, _ = finish(rig, Wearer(rig.bench.intend, shares), does)
    rig.play("rest", 0.1)
    return commands


def test_practice_moves_only_the_drawn_arm_keeps_its_score_and_gets_harder(rig):
    tolerances, texts = [], set()

    def looks(cue):
        texts.add(cue.text)
        if cue.target_deg:
            tolerances.append(cue.tolerance_deg)
        if tolerances and tolerances[-1] < tolerances[0]:
            rig.modes.send(Event.ENDED)
        return cue

    assert not np.any(practise(rig, looks)) and "6 of 6 targets" in rig.tasks.outcome
    assert "Hit! Relax" in texts and "Missed. Relax" not in texts
    practise(rig, looks)
    first, cancelled = (scores := practice_scores.load(rig.path)).runs
    assert scores.best == first and first.points > 50 and first.date == str(datetime.date.today())
    assert (cancelled.level, cancelled.points, scores.level) == (2, None, 2)
    rig.get_moving()


@pytest.mark.parametrize("grip", ["pinch", "key"])
def test_practice_follows_the_grip(tmp_path, grip):
    model = reconfigured(trained(), **read_document(ROOT / "config/rigs/five-servo-hand.yaml"))
    model.save(path := tmp_path / "arm.npz")
    rig = Rehearsal(model)
    rig.modes = rig.loop.modes
    rig.loop.prefer(Preferences(grip=grip))
    with closing(Tasks(rig.loop, ModelFile(path, model, lambda model: model))) as rig.tasks:
        rig.loop.observers.append(rig.tasks)
        rig.play("rest", 2)
        practise(rig)
    assert "6 of 6 targets" in rig.tasks.outcome


@pytest.mark.parametrize("seed", [9, 17], ids=["a motion is weak", "trials are in doubt"])
def test_practice_can_teach_the_arm_and_that_can_be_undone(rig, seed):
    random.seed(seed)
    assert not rig.tasks.can_learn and control(second_morning(rig)) < 0.5
    practise(rig)
    assert rig.tasks.can_learn and refits_in(rig.path) == 0
    rig.tasks.learn()
    commands, asked = finish(rig, Wearer(rig.bench.intend, seed=seed))
    assert not np.any(commands) and "helped" in rig.tasks.outcome
    assert len(asked) < 12  # the least that a refit with no practice asks for
    assert control(rig) > 0.8 and not rig.tasks.can_learn
    rig.modes.send(Event.UNDO)
    finish(rig)
    assert refits_in(rig.path) == 0


def test_a_practice_from_before_the_electrodes_were_put_right_changes_nothing(rig):
    old = rig.path.read_bytes()
    practise(second_morning(rig))
    rig.inject("turn", amount=-30)
    rig.play("rest", 2)
    rig.tasks.learn()
    _, asked = finish(rig, Wearer(rig.bench.intend))
    assert len(asked) == 6 and "nothing was changed" in rig.tasks.outcome
    assert rig.path.read_bytes() == old


def test_a_good_practice_outlasts_a_lost_signal_and_needs_no_prompts(rig):
    practise(rig)
    rig.inject("unplug-board", 2)
    rig.play(None, 1)
    rig.tasks.learn()
    finish(rig)
    assert "No signal" in rig.tasks.outcome and rig.tasks.can_learn
    rig.play("rest", 6)
    rig.tasks.learn()
    assert not finish(rig)[1] and "nothing was changed" in rig.tasks.outcome


def test_a_wearer_refits_by_the_button_over_serial(myoctl, tmp_path):
    hand = with_only(simulated(), JOINT_MOTIONS["hand"])
    train(hand, load_settings()).save(path := tmp_path / "arm.npz")
    old = path.read_bytes()
    script = ("rest", 80), ("hand_close", 1), ("rest", 2), ("hand_open", 1)
    press = Injection("button-refit", at_s=8)
    output, angles = run_wired(myoctl, tmp_path, Plan(gain=200), script, path, faults=[press])
    assert "too quiet" in output.err and "The refit helped" in output.err
    assert angles[-1, 0] - angles[-2, 0] > 15
    assert [backup.read_bytes() for backup in backups.backups(path)] == [old]
