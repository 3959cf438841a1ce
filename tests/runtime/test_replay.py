import csv
from contextlib import closing

import numpy as np
import pytest

from controller.diagnosis.replay import likely_rails
from controller.observers import blackbox
from controller.observers.blackbox import BlackBox
from controller.observers.incident import load_incident
from controller.recordings.stream import Block, Recording, Segment
from controller.recordings.writer import save_recording
from controller.runtime.mode import Event
from tests.support import Rehearsal, moving, performed, trained


def replayed(myoctl, *words):
    output = myoctl("replay", *words)
    return list(csv.DictReader(output.out.splitlines())), output.err


def test_replay_applies_the_safety_rules_to_a_recording(myoctl, model_file, tmp_path):
    samples = performed(("hand_open", 1), ("rest", 1.5), ("hand_close", 2))
    samples[-2048:, 2] = 4095
    save_recording(path := tmp_path / "a.csv", Recording("a", 2048, [Segment(samples, None, 1)]))
    rows, _ = replayed(myoctl, model_file, path)
    assert list(rows[0]) == ["sample", "state", "fault", *trained().header.settings.joints]
    at = np.array([int(row["sample"]) for row in rows]) / 2048
    moves = at[[row["hand"] != "0" for row in rows]]
    assert 2.5 < moves[0] < 2.8 and 3.5 <= moves[-1] < 3.6 and np.diff(at).max() < 0.05
    assert at[-1] == 4.5 and rows[-1]["fault"].startswith("channel railed: ch3")


@pytest.mark.parametrize(
    ("values", "rails"),
    [
        ([2040, 2060], (0, 4095)),
        ([3, 1023], (0, 1023)),
        ([-128, 5], (-128, 127)),
        ([0.5], None),
        ([1 << 40], None),
    ],
)
def test_the_adcs_range_is_told_from_the_counts(values, rails):
    assert likely_rails([Block(np.array(values, float)[:, None])]) == rails


@pytest.fixture
def boxed(tmp_path):
    rig = Rehearsal(trained())
    with closing(BlackBox(rig.loop, tmp_path / "box")) as box:
        rig.loop.observers.append(box)
        yield rig, box, lambda: box.close() or sorted((tmp_path / "box").glob("*"))


def test_a_fault_saves_the_last_stretch_and_its_replay_agrees(
    monkeypatch, tmp_path, myoctl, model_file
):
    monkeypatch.setattr(blackbox, "KEPT_S", 5)
    rig = Rehearsal(trained())
    with closing(BlackBox(rig.loop, folder := tmp_path / "box")) as box:
        rig.loop.observers.append(box)
        for motion in ("hand_open", "hand_close", "pronation", "supination"):
            rig.get_moving(motion).play(None, 0.5)
        rig.inject("motor-fault", 0.3)
        rig.play(None, 1.5)
    (path,) = folder.iterdir()
    assert path.stat().st_mode & 0o777 == 0o600 and folder.stat().st_mode & 0o777 == 0o700
    entries = load_incident(path).entries
    assert 5 <= entries[-1].cycle.now - entries[0].cycle.now < 10 and any(entries[0].cycle.command)
    rows, log = replayed(myoctl, model_file, path)
    assert log.startswith("0 of") and any("motor fault" in row["fault"] for row in rows)
    (tmp_path / "slow.yaml").write_text("speed: {ramp_ms: 900}")
    _, log = replayed(myoctl, model_file, path, "--config", tmp_path / "slow.yaml")
    assert log.startswith("Samples") and "was sent at first" in log


def test_a_replay_tries_another_threshold_and_not_the_one_in_its_snapshot(myoctl, tmp_path):
    trained("two-site").save(model := tmp_path / "arm.npz")
    rig = Rehearsal(trained("two-site"))
    with closing(BlackBox(rig.loop, tmp_path / "box")) as box:
        rig.loop.observers.append(box)
        rig.play("rest", 2)
        rig.play("hand_close", 1, effort=0.4)
        box.request()
    (path,) = (tmp_path / "box").iterdir()
    (config := tmp_path / "firm.yaml").write_text("classifier: {thresholds: {hand_close: 0.95}}")
    for options, moves in (([], True), (["--config", config], False)):
        rows, _ = replayed(myoctl, model, path, *options)
        assert any(row["hand"] != "0" for row in rows) == moves


@pytest.mark.parametrize(("cause", "files"), [("stop", 1), ("request", 1), ("none", 0)])
def test_stop_and_a_request_save_it_and_starting_up_does_not(boxed, cause, files):
    rig, box, saved = boxed
    rig.play("rest", 2)
    {"stop": lambda: rig.loop.modes.send(Event.STOP), "request": box.request, "none": int}[cause]()
    rig.play(None, 0.2)
    assert len(saved()) == files


def test_the_oldest_files_make_room_and_nothing_else_is_touched(boxed, tmp_path, monkeypatch):
    rig, box, saved = boxed
    monkeypatch.setattr(blackbox, "QUOTA_BYTES", 1)
    (tmp_path / "box").mkdir()
    for name in ("black-box.20200101-000000.npz", "arm.npz"):
        (tmp_path / "box" / name).write_text("old")
    box.request()
    rig.play("rest", 1)
    assert [path.read_bytes()[:2] for path in saved()] == [b"ol", b"PK"]


def test_a_flapping_fault_writes_ever_fewer_files_and_pushes_out_none_of_a_stop(boxed, monkeypatch):
    rig, _, saved = boxed
    monkeypatch.setattr(blackbox, "QUOTA_BYTES", 1)
    written, write = [], blackbox._write
    monkeypatch.setattr(blackbox, "_write", lambda *what: written.append(write(*what)))
    for event in (Event.STOP, Event.RELEASE):
        rig.play("rest", 2)
        rig.loop.modes.send(event)
    for _ in range(40):
        rig.play(None, 1.9)
        rig.inject("motor-fault", 0.1)
    assert sorted(".fault." in path.name for path in saved()) == [False, True]
    assert len(written) == 1 + 4  # after 0, 10, 30 and 70 s


def test_a_folder_that_cannot_be_written_stops_only_the_black_box(boxed, tmp_path, caplog):
    rig, box, _ = boxed
    (tmp_path / "box").touch()
    box.request()
    assert moving(rig.get_moving().play(None, 0.2)) == 1
    box.close()
    assert "could not be saved" in caplog.text


def test_a_damaged_file_is_named(boxed, myoctl, model_file):
    rig, box, saved = boxed
    rig.play("rest", 1)
    box.request()
    (path,) = saved()
    with np.load(path) as file:
        np.savez(path, **dict(file) | {"samples": np.zeros((3, 4))})
    assert "damaged black box" in myoctl("replay", model_file, path, status=2).err
