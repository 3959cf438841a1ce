import csv
import datetime
import json
from contextlib import closing

import pytest

from controller import wording
from controller.errors import InputError
from controller.observers import diary_files
from controller.observers.diary import DiaryKeeper
from controller.observers.diary_files import Diary, summed
from controller.runtime.mode import Event
from controller.settings.documents import read_document
from controller.settings.preferences import Preferences
from tests.support import ROOT, Rehearsal, reconfigured, trained

MONDAY = datetime.date(2026, 3, 2)


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "arm.npz").touch()
    return path


def kept(model, rig):
    rig.loop.observers.append(keeper := DiaryKeeper(rig.loop, Diary(model)))
    return closing(keeper)


def totals(model):
    return summed(Diary(model).days().values())


def test_it_counts_use_holds_and_faults(model):
    with kept(model, rig := Rehearsal(trained())):
        for motion in ("hand_close", "hand_open", "pronation"):
            rig.play("rest", 2)
            rig.play(motion, 1)
        rig.play("rest", 1)
        rig.inject("rail", 2, channel=3)
        rig.play("rest", 4)
        rig.inject("unplug-board", 1)
        rig.play("rest", 3)
        rig.loop.modes.send(Event.STOP)
        rig.play("hand_close", 5)
    found = totals(model)
    counts = {key: n for key, n in found.items() if not key[0].endswith("_s")}
    assert counts == {
        ("movements", "hand"): 2,
        ("movements", "forearm"): 1,
        ("faults", "channel railed"): 1,
        ("faults", "board port gone"): 1,
        ("channel_faults", "ch3"): 1,
    }
    assert found["held_s", "Stop button"] == pytest.approx(5, abs=0.1)
    assert found["held_s", "channel railed"] == pytest.approx(2, abs=0.3)
    unarmed_s = sum(
        n for (m, why), n in found.items() if m == "held_s" and why not in wording.REASONS
    )
    assert found["armed_s", ""] + unarmed_s == pytest.approx(rig.bench.now, abs=0.2)


def test_a_closing_counts_once_for_its_grip(model):
    hand = reconfigured(trained(), **read_document(ROOT / "config/rigs/five-servo-hand.yaml"))
    with kept(model, rig := Rehearsal(hand)):
        rig.loop.prefer(Preferences(grip="pinch"))
        rig.get_moving("hand_close")
    assert {key: n for key, n in totals(model).items() if key[0] == "grips"} == {
        ("grips", "pinch"): 1
    }


def test_a_power_cut_loses_a_minute_at_most_and_a_failed_save_nothing(model, monkeypatch):
    def full(*_):
        raise InputError("No space left on device")

    monkeypatch.setattr("controller.observers.diary.SAVE_S", 3.0)
    with kept(model, rig := Rehearsal(trained())) as keeper:
        with monkeypatch.context() as patch:
            patch.setattr(diary_files, "replacing", full)
            rig.play("rest", 4)
            keeper._saving.result()
        assert keeper.is_unsaved and not totals(model)
        rig.play("rest", 3)
        keeper._saving.result()
        assert sum(totals(model).values()) == pytest.approx(6, abs=0.2) and not keeper.is_unsaved


def test_the_fullest_day_fits_a_block_and_the_oldest_days_go(model, monkeypatch):
    monkeypatch.setattr(diary_files, "KEPT_DAYS", 3)
    causes = [*wording.FAULTS, *wording.REASONS]
    fullest = {(measure, cause): 86399.99 for measure in ("held_s", "faults") for cause in causes}
    for measure in ("movements", "grips", "channel_faults", "refits"):
        fullest |= {(measure, f"a long name {i}"): 99999 for i in range(16)}
    for day in (5, 6, 7, 8, 0):  # the last, as on a Pi whose clock has jumped back
        Diary(model).add(MONDAY + datetime.timedelta(day), fullest)
    assert [path.stem[-2:] for path in Diary(model).files()] == ["02", "09", "10"]
    assert max(path.stat().st_size for path in Diary(model).files()) <= 4096


@pytest.mark.parametrize(
    "text", ["", "[]", '{"version": 1, "totals": {"armed_s": {"": NaN}}}', "[" * 9999]
)
def test_a_damaged_day_is_named_and_set_aside(myoctl, model, text):
    Diary(model).add(MONDAY, {("armed_s", ""): 60})
    Diary(model).files()[0].write_text(text)
    assert "2026-03-02.json: is damaged" in myoctl("diary", model).err
    Diary(model).add(MONDAY, {("armed_s", ""): 5})
    assert totals(model) == {("armed_s", ""): 5}
    assert (Diary(model).folder / "2026-03-02.json.damaged").read_text() == text


def test_the_command_gives_weeks_csv_and_a_page(myoctl, model, tmp_path):
    day = {("armed_s", ""): 5400, ("held_s", "unsure"): 90, ("movements", "=<b>"): 3}
    for days in (0, 6, 7):
        Diary(model).add(MONDAY + datetime.timedelta(days), day)
    shown = myoctl("diary", model).out
    assert "Week of 2 March 2026. Ready to move for 3.0 h, on 2 days." in shown
    assert "3 min  It cannot tell which motion" in shown
    assert "2 March" not in myoctl("diary", model, "--weeks", 1).out
    rows = list(csv.DictReader(myoctl("diary", model, "--csv").out.splitlines()))
    assert len(rows) == 9
    assert rows[2] == {"date": "2026-03-02", "measure": "movements", "item": "'=<b>", "value": "3"}
    assert ".html" in myoctl("diary", model, "--report", model, status=2).err
    myoctl("diary", model, "--report", page := tmp_path / "diary.html")
    assert "Week of 9 March 2026" in page.read_text() and "<b>" not in page.read_text()


def test_it_can_be_switched_off_and_erased(myoctl, model):
    for flag, stored in (("--on", 1), ("--off", 1), ("--erase", 0), ("--on", 1)):
        myoctl("diary", model, flag)
        Diary(model).add(MONDAY, {("refits", "helped"): 1})
        assert totals(model)["refits", "helped"] == stored
    assert json.loads(Diary(model).files()[0].read_text())["version"] == 1
    assert "no such model" in myoctl("diary", model.with_name("other.npz"), status=2).err
