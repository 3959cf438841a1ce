"""A process that dies at any step of a save, or of an undo, loses no model."""

import os
import sys
from functools import partial

import pytest

from controller import files
from controller.cli import refitter
from controller.decoding.model import Model
from controller.errors import InputError
from controller.fitting import backups
from firmware_sim.workbench import Plan
from tests.support import reconfigured, trained


def numbered(number):
    return reconfigured(trained("two-site"), training={"seed": number})


def number_of(path):
    return Model.load(path).header.settings.training.seed


def killed_at(step, action):
    """In a child, which dies with no tidying up before that line. False if it got to the end."""

    def trace(frame, event, _):
        nonlocal step
        if frame.f_code.co_filename not in (backups.__file__, files.__file__):
            return None
        if event == "line" and (step := step - 1) < 0:
            os._exit(1)
        return trace

    if not (child := os.fork()):
        try:
            sys.settrace(trace)
            action()
            os._exit(0)
        finally:
            os._exit(2)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, 1)
    return status == 1


def undone_to_the_end(path):
    numbers = [number_of(path)]
    with pytest.raises(InputError, match="nothing can be undone"):
        for _ in range(5):
            backups.undo(path)
            numbers.append(number_of(path))
    return numbers


@pytest.mark.parametrize(
    ("action", "afterwards"),
    [(lambda path: backups.replace_model(numbered(2), path), (2, 1, 0)), (backups.undo, (0,))],
    ids=["a save", "an undo"],
)
def test_undo_reaches_the_calibration_after_a_kill_at_any_line(tmp_path, action, afterwards):
    outcomes, was_killed, step = set(), True, 0
    while was_killed:
        (folder := tmp_path / str(step)).mkdir()
        for number in range(2):
            backups.replace_model(numbered(number), path := folder / "arm.npz")
        was_killed = killed_at(step, lambda path=path: action(path))
        outcomes.add(tuple(undone_to_the_end(path)))
        step += 1
    assert outcomes == {(1, 0), afterwards} and step > 30


def test_the_draft_of_a_killed_save_is_cleared_away_in_time(tmp_path):
    dead, recent = (tmp_path / f".arm.npz.{pid}.tmp" for pid in (1, 2))
    for draft in (dead, recent):
        draft.touch()
    os.utime(dead, (0, 0))
    numbered(0).save(tmp_path / "arm.npz")
    assert not dead.exists() and recent.exists()


def test_a_quick_refit_leaves_a_newer_calibration_alone(myoctl, tmp_path, monkeypatch):
    def conclude_after_another_has_saved(*arguments, conclude=refitter.conclude):
        backups.replace_model(numbered(1), path)
        conclude(*arguments)

    numbered(0).save(path := tmp_path / "arm.npz")
    monkeypatch.setattr(Plan, "like", partial(Plan.like, gain=100))  # so that it has to change
    monkeypatch.setattr(refitter, "conclude", conclude_after_another_has_saved)
    refusal = myoctl("calibrate", "--sim", "--quick", "-o", path, status=2).err
    assert "replaced meanwhile" in refusal and number_of(path) == 1


def test_a_damaged_model_with_a_backup_says_how_to_get_that_back(myoctl, tmp_path):
    for number in range(2):
        backups.replace_model(numbered(number), path := tmp_path / "arm.npz")
    path.write_bytes(b"cut off")
    assert "`myoctl undo`" in myoctl("run", path, "--board", "x", "--dry-run", status=2).err
    myoctl("undo", path)
    assert number_of(path) == 0
