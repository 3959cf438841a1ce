"""The page's process against the real loop, on a fake clock and with no server between them."""

import asyncio
import re
import shutil
import socket
from contextlib import closing

import pytest

from controller import wording
from controller.decoding.control import REASONS
from controller.errors import InputError, WearerError
from controller.faults import Fault
from controller.fitting import backups
from controller.fitting.draft import accept_draft, draft_folder, open_draft
from controller.monitor.commands import Command
from controller.monitor.layout import layout_of
from controller.monitor.messages import Line
from controller.monitor.process import PageProcess
from tests.monitor.page_process import Page
from tests.support import ROOT, reconfigured, ring_model, trained

JARGON = re.compile(r"[/_`]|--|\bch\d|\b(port|board|model|sample|railed|status|take|myoctl)s?\b")


@pytest.fixture
def page(monkeypatch, model_file, tmp_path):
    with closing(Page(monkeypatch, shutil.copy(model_file, tmp_path / "arm.npz"))) as page:
        yield page


def watch(page, seconds):
    for _ in range(round(10 * seconds)):
        page.rig.play(None, 0.1)
        state = page.monitor.state()
    return state


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_every_fault_and_reason_has_two_plain_sentences():
    assert set(wording.FAULTS) == set(Fault) and set(REASONS.values()) <= set(wording.REASONS)
    messages = [wording.fault_message(fault, ["ch2", "ch4"]) for fault in Fault]
    for sentence in (s for m in (*messages, *wording.REASONS.values(), wording.WAITING) for s in m):
        assert re.fullmatch(r"[A-Z][^.]+\.", sentence) and not JARGON.search(sentence), sentence


def test_the_wearers_manual_has_no_jargon():
    prose = re.sub(r"\]\([^)]*\)|\|-+", "", (ROOT / "docs/wearing.md").read_text())
    assert set(JARGON.findall(prose)) <= {"take"}  # as a verb


@pytest.mark.parametrize(
    ("fault", "what", "detail"),
    [
        ("rail", "The signal from electrode 2 is far too strong.", "channel railed: ch2"),
        ("unplug-board", "The electrodes are not connected.", "board port gone"),
        ("motor-silence", "The motors do not answer.", "no STATUS"),
    ],
)
def test_a_fault_is_told_plainly_with_its_detail_kept_apart(page, fault, what, detail):
    page.rig.inject(fault, 9, **({"channel": 2} if fault == "rail" else {}))
    state = watch(page, 1)
    assert state["status"]["what"] == what and detail in state["details"][0]


@pytest.mark.parametrize("fault", ["unplug-board", "silence"])
def test_with_no_signal_nothing_looks_alive_and_no_task_starts(page, fault):
    page.rig.inject(fault, 99)
    state = watch(page, 1)
    assert state["health"] == ["no signal"] * 4 and state["signals"] == [[[], []]] * 4
    assert state["confidence"] is None and not state["has_signal"]
    with pytest.raises(WearerError, match="No signal"):
        page.monitor.obey(Command("calibrate", ("hand_open",)))
    for order in ("refit", "practise"):
        page.monitor.obey(Command(order))
        state = watch(page, 0.3)
        assert state["mode"] == "wearing" and "No signal" in state["notices"][0]


def test_undo_is_offered_only_while_there_is_something_to_undo(monkeypatch, tmp_path):
    for preset in ("parcor-lda", "parcor-knn"):
        backups.replace_model(trained(preset), path := tmp_path / "arm.npz")
    with closing(Page(monkeypatch, path)) as page:
        assert page.monitor.state()["can_undo"]
        state = asyncio.run(page.follow(Command("undo"), lambda state: state["refit_outcome"]))
        assert "undone" in state["notices"][0] and not state["can_undo"]
        page.monitor.obey(Command("undo"))
        state = watch(page, 0.5)
        assert not JARGON.search(state["notices"][0]) and "arm.npz" in state["details"][-1]


def test_a_calibration_outlasts_a_sleeping_phone_and_gives_the_arm_back_meanwhile(page):
    page.monitor.obey(Command("calibrate", ("hand_open",)))
    for _ in range(4):  # more breaks than one trial is allowed
        progress = watch(page, 2.9)["calibration"]["cue"]["progress"]
        page.rig.play(None, 2)
    page.rig.play(None, 27)
    assert Fault.CALIBRATING in page.rig.loop.safety.faults
    page.rig.play(None, 1.5)
    page.rig.get_moving()
    state = watch(page, 1)
    assert state["calibration"]["paused"] and state["mode"] == "wearing"
    page.monitor.obey(Command("proceed"))
    state = watch(page, 1)
    assert state["mode"] == "calibrating" and not state["calibration"]["failure"]
    assert progress and state["calibration"]["cue"]["progress"]


@pytest.mark.parametrize("mode", ["fresh", "resume"])
def test_a_cancelled_calibration_leaves_the_last_one_as_it_was(page, tmp_path, mode):
    (folder := tmp_path / "arm-takes").mkdir()
    (folder / "plan.yaml").write_text("{motions: [pinch], repetitions: 2}")
    before = contents(folder)
    page.monitor.obey(Command("calibrate", ("hand_open",), mode))
    assert watch(page, 9)["calibration"]["cue"]["progress"].startswith("2 of")
    page.monitor.obey(Command("cancel"))
    assert contents(folder) == before
    page.rig.get_moving()
    page.monitor.obey(Command("calibrate", ("hand_open",), "resume"))
    assert "hand open" in watch(page, 4)["calibration"]["cue"]["text"]


@pytest.mark.parametrize(("mode", "kept"), [("fresh", {}), ("add", {"R_1_C_pinch.csv": "old"})])
def test_an_accepted_calibration_becomes_the_last_and_no_trial_is_lost(tmp_path, mode, kept):
    (folder := tmp_path / "arm-takes").mkdir()
    (folder / "R_1_C_pinch.csv").write_text("old")
    (open_draft(model := tmp_path / "arm.npz", mode) / "R_2_C_rest.csv").write_text("new")
    accept_draft(model)
    assert contents(folder) == kept | {"R_2_C_rest.csv": "new"} and not draft_folder(model).exists()
    assert [path.read_text() for path in folder.rglob("R_1_*")] == ["old"]


def test_there_is_nothing_to_add_to_before_a_calibration(page):
    with pytest.raises(InputError, match="no earlier calibration"):
        page.monitor.obey(Command("calibrate", ("hand_open",), "add"))


@pytest.mark.parametrize(("degrees", "towards"), [(45, 2), (-45, 8)])
def test_it_says_which_way_the_band_has_turned(monkeypatch, tmp_path, degrees, towards):
    ring_model().save(path := tmp_path / "arm.npz")
    with closing(Page(monkeypatch, path)) as page:
        assert page.monitor.state()["band"] == ""
        page.rig.inject("turn", amount=degrees)  # each electrode goes where the next was
        for motion in ("hand_open", "wrist_flexion", "hand_close", "pronation"):
            page.rig.play(motion, 1)
            page.rig.play("rest", 1)
        band = page.monitor.state()["band"]
    assert f"electrode 1 has moved towards where electrode {towards} was" in band


def test_a_refit_gives_time_to_get_ready_for_each_motion(page):
    page.monitor.obey(Command("refit"))
    told_at, notice_s = {}, []
    while (state := watch(page, 0.1))["mode"] == "refitting" or not told_at:
        cue = state["cue"] or {"motion": "rest", "coming": None}
        if cue["motion"] == "rest":
            told_at.setdefault(cue["coming"], page.rig.bench.now)
        elif cue["motion"] in told_at:
            notice_s.append(page.rig.bench.now - told_at.pop(cue["motion"]))
    assert len(notice_s) == 6 and min(notice_s) > 1.3


@pytest.mark.parametrize("order", ["refit", "practise"])
def test_prompts_that_nobody_sees_give_the_arm_back(page, order):
    page.monitor.obey(Command(order))
    assert watch(page, 3)["prompting"]
    page.rig.play(None, 5.5)
    page.rig.get_moving()
    assert ("cancelled" in str(page.monitor.state()["notices"])) == (order == "refit")


def test_a_new_models_layout_waits_for_room_and_no_snapshot_passes_it(monkeypatch):
    ours, theirs = map(Line, socket.socketpair(type=socket.SOCK_SEQPACKET))
    monkeypatch.setattr(PageProcess, "_start", lambda *_: (None, ours))
    first, second = layout_of(trained(), 0), layout_of(trained("two-site"), 1)
    process = PageProcess(None, None, first, None)
    while ours.send("old"):
        pass
    process.exchange(0, "new", second)
    assert set(theirs.receive()) == {"old"}
    process.exchange(0, "new", second)
    process.exchange(0, "new", second)
    assert theirs.receive() == [second, "new", "new"]


def test_the_layout_of_the_largest_rig_fits_a_message():
    joints = [f"joint{i}" for i in range(16)]
    names = [f"{i:x>64}" for i in range(128)]
    model = reconfigured(
        trained(),
        joints={joint: {} for joint in joints},
        motions={name: dict.fromkeys(joints, 0.5) for name in names[:64]},
        grips={name: {joint: [0, 0.5] for joint in joints} for name in names[64:]},
    )
    ours, theirs = map(Line, socket.socketpair(type=socket.SOCK_SEQPACKET))
    assert ours.send(layout := layout_of(model, 1))
    assert theirs.receive() == [layout] and len(layout.rig.grips) == 64
