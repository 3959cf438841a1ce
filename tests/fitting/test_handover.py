import datetime
import json
import zipfile

import pytest

from controller.decoding.model import Model
from controller.fitting import backups, handover, practice_scores
from controller.fitting.in_use import claiming
from controller.fitting.practice_scores import Run, Scores
from controller.observers.diary_files import Diary
from tests.support import BRIEFLY, ROOT, trained


def wearer(folder, preset="parcor-knn", day=2):
    folder.mkdir()
    for own in ("two-site", preset):
        backups.replace_model(trained(own), model := folder / "arm.npz")
    (folder / "arm.preferences.yaml").write_text("eagerness: 0.5")
    Diary(model).add(datetime.date(2026, 3, day), {("armed_s", ""): 60})
    practice_scores.add(model, Run("2026-03-02", 1, 6, 6, 99))
    return model


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def pack(myoctl, tmp_path):
    myoctl("pack", wearer(tmp_path / "old"), "-o", path := tmp_path / "wearer.zip")
    return path


def test_all_of_a_wearers_files_arrive_on_another_pi(myoctl, pack, tmp_path, monkeypatch):
    (new := tmp_path / "new").mkdir()
    monkeypatch.chdir(new)
    for _ in range(2):
        myoctl("restore", pack)
        assert contents(new) == contents(tmp_path / "old") and len(contents(new)) == 5
    myoctl("restore", pack, "-o", "left.v2.npz")
    myoctl("undo", "left.v2.npz")
    assert Model.load("left.v2.npz").header.settings == trained("two-site").header.settings
    assert handover.files_of(new / "left.v2.npz").keys() >= {"undone-1.npz", "practice.json"}
    assert "exists already" in myoctl("pack", "arm.npz", "-o", pack, status=2).err


def test_the_runs_config_goes_along(myoctl, tmp_path):
    rig = ROOT / "config/rigs/five-servo-hand.yaml"
    myoctl("pack", wearer(tmp_path / "old"), "-o", tmp_path / "a.zip", "--config", rig)
    assert "--config" in myoctl("restore", tmp_path / "a.zip", "-o", tmp_path / "arm.npz").err
    assert (tmp_path / "arm.config.yaml").read_bytes() == rig.read_bytes()


def test_nothing_is_overwritten_unasked_and_nothing_is_lost_when_asked(myoctl, pack, tmp_path):
    other = wearer(new := tmp_path / "new", "parcor-lda", day=9)
    before = contents(new)
    assert "--replace" in myoctl("restore", pack, "-o", other, status=2).err
    with claiming(other):  # as `run` does
        assert "stop that" in myoctl("restore", pack, "-o", other, "--replace", status=2).err
    assert contents(new) == before
    myoctl("restore", pack, "-o", other, "--replace")
    kept = next(new.glob("arm.replaced-*.zip")).rename(tmp_path / "kept.zip")
    assert contents(new) == contents(tmp_path / "old")
    (back := tmp_path / "back").mkdir()
    myoctl("restore", kept, "-o", back / "arm.npz")
    assert contents(back) == before


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"model.npz": b"cut off"}, "its model is truncated"),
        ({"model.npz": None}, "is damaged"),
        ({"pack.json": None}, "not from `myoctl pack`"),
        ({"pack.json": b'{"version": 2}'}, "upgrade myoctl"),
        ({f"{i}": b"" for i in range(handover.MAX_FILES)}, "the limits"),
        ({"../x": b"", "diary/../../x": b"", "pack.json": b'{"version": 1, "model": "../.."}'}, ""),
    ],
)
def test_a_bad_pack_changes_nothing(myoctl, pack, tmp_path, monkeypatch, changes, reason):
    with zipfile.ZipFile(pack) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()} | changes
    with zipfile.ZipFile(pack, "w") as archive:
        for name, data in entries.items():
            if data is not None:
                archive.writestr(name, data)
    (new := tmp_path / "new").mkdir()
    monkeypatch.chdir(new)
    assert reason in myoctl("restore", pack, status=2 if reason else 0).err
    assert contents(new) == ({} if reason else contents(tmp_path / "old"))
    assert {path.name for path in tmp_path.iterdir()} == {"new", "old", "wearer.zip"}


def test_inspect_says_what_a_model_is(myoctl, tmp_path):
    model, refitted = tmp_path / "arm.npz", tmp_path / "new.npz"
    words = ["--motions", "hand_open", *BRIEFLY]
    accuracy = myoctl("calibrate", "--sim", "-o", model, *words).out.split("accuracy: ")[1][:4]
    myoctl("adapt", model, tmp_path / "arm-takes", "-o", refitted)
    today = f"on {datetime.date.today()} by {myoctl('--version').out.strip()}"
    shown = myoctl("inspect", refitted).out
    assert f"Trained {today}. Cross-validated accuracy: {accuracy}" in shown
    assert f"Refitted {today}, with no test" in shown and "Motions: hand_open, rest." in shown
    myoctl("undo", refitted)
    facts = json.loads(myoctl("inspect", refitted, "--json").out)
    assert [entry["kind"] for entry in facts["history"]] == ["training"]
    assert "is a model" in myoctl("inspect", model, "--rate", 100, status=2).err
    old = myoctl("inspect", ROOT / "tests/released/v3/parcor-knn.npz").out
    assert "stored no date" in old and "Refits that it draws on: 1" in old


def test_the_best_score_outlasts_its_place_in_the_list_and_levels_go_both_ways(tmp_path):
    best = Run("2026-03-02", 5, 6, 6, 200)
    for run in [best, *[Run("2026-03-03", 3, 1, 6, 20)] * 70]:
        practice_scores.add(model := tmp_path / "arm.npz", run)
    scores = practice_scores.load(model)
    assert scores.best == best and best not in scores.runs
    assert (scores.level, best.next_level) == (2, 5)
    practice_scores.path_for(model).write_text("{")
    assert practice_scores.load(model) == Scores()
