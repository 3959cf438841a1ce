"""Files as each released format version wrote them, from simulated EMG. Never write them anew."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from controller import Decoder
from controller.decoding.model import FORMAT_VERSION
from controller.decoding.settings import load_settings
from controller.fitting import practice_scores
from controller.fitting.trial_folder import TrialFolder
from controller.observers.incident import load_incident
from controller.settings import documents, schema
from controller.settings.preferences import Preferences
from controller.training.adaptation import adapt
from controller.training.donnings import recall_donnings
from tests.support import joined, read

HERE = Path(__file__).parent
EVERY_VERSION = pytest.mark.parametrize("folder", sorted(HERE.glob("v*")), ids=lambda p: p.name)


def assert_served_by_a_newer_read_out(now, then):
    """Each frame has its class still. What ran mostly runs, and little else does."""
    now, then = (np.array(list(csv.reader(text.splitlines()))[1:]) for text in (now, then))
    assert (now[:, :2] == then[:, :2]).all()
    ran = then[:, 2] != "rest"
    assert np.mean(now[ran, 2] == then[ran, 2]) > 0.9
    assert np.mean((now[:, 2] != "rest") & (now[:, 2] != now[:, 1])) < 0.1


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.npz")), ids=lambda p: p.stem)
def test_a_stored_model_decides_as_it_did_and_can_be_adapted(myoctl, path):
    recording = path.with_name("recording.csv")
    now, then = myoctl("decode", path, recording).out, path.with_suffix(".csv").read_text()
    if Decoder.load(path).model.header.settings.contraction and path.parent.name == "v3":
        assert_served_by_a_newer_read_out(now, then)
    else:
        assert now == then
    adapted = Decoder(adapt(Decoder.load(path).model, read(recording), 0.4))
    assert len({decision.motion for decision in adapted.push(joined(read(recording)))}) > 1


@EVERY_VERSION
def test_every_key_of_a_stored_config_keeps_its_value(folder):
    now = schema.dump(load_settings(config=folder / "config.yaml"))
    stored = (folder / "config.yaml").read_text()
    for former, name in schema.FORMER_KEYS.items():
        stored = stored.replace(f" {former}:", f" {name}:")
    assert documents.overlay(now, yaml.safe_load(stored)) == now


@EVERY_VERSION
def test_a_stored_calibration_plan_resumes(folder):
    assert len(TrialFolder(folder).missing) == 21


def test_the_newest_format_is_pinned():
    assert (HERE / f"v{FORMAT_VERSION}").is_dir()


def test_a_config_that_leant_on_a_presets_first_values_still_loads():
    settings = load_settings(config={"smoothing": {"fall_ms": 50}, "classifier": {"k": 20}})
    assert (settings.smoothing.fall_ms, settings.classifier.k) == (50, 20)


@pytest.mark.parametrize("folder", sorted(HERE.glob("v*/black-box")), ids=lambda p: p.parent.name)
def test_a_stored_black_box_file_replays_and_says_where_it_differs(myoctl, folder, tmp_path):
    incident = load_incident(folder / "incident.npz")
    first, *entries = incident.entries
    as_it_ran = tmp_path / "config.yaml"
    as_it_ran.write_text("safety: {grip_guard_ms: 0}" if incident.version < 3 else "")
    model = folder.parent / "parcor-knn.npz"
    output = myoctl("replay", model, folder / "incident.npz", "--config", as_it_ran)
    rows = list(csv.reader(output.out.splitlines()))[1:]
    assert rows[0][1] == first.state and [row[1] for row in rows] == [e.state for e in entries]
    sent = np.array([entry.cycle.command for entry in entries])
    replayed = np.array([row[3:] for row in rows], int)
    differing = (replayed != sent).any(axis=1).sum()
    assert f"{differing} of {len(sent)} commands differ" in output.err
    assert bool(re.search(r"Samples \d+ to \d+: ", output.err)) == bool(differing)
    assert sent.any() and np.mean(np.sign(replayed[sent != 0]) == np.sign(sent[sent != 0])) > 0.9
    assert not (differing and incident.version >= 2)


def test_a_snapshot_of_the_third_format_is_restored():
    first, *_ = load_incident(HERE / "v3/black-box/incident.npz").entries
    decoder = Decoder.load(HERE / "v3/parcor-knn.npz")
    assert not decoder.restore(first.snapshot)
    assert decoder.restore(first.snapshot, from_version_1=True)
    belief_bytes = 8 * (5 * len(decoder.model.header.motions) + 2)
    assert decoder.snapshot()[-belief_bytes:] == first.snapshot[-belief_bytes:]


def test_a_two_site_snapshot_from_before_the_fifth_format_is_restored():
    decoder = Decoder.load(HERE / "v3/two-site.npz")
    shared = len(decoder.snapshot()) - sum(memory.nbytes for memory in decoder._decider.memories)
    assert decoder.restore(decoder.snapshot()[:shared] + bytes(48))
    assert not decoder.restore(decoder.snapshot()[:shared] + bytes(40))


def test_stored_preferences_and_refits_open_whole():
    document = documents.read_document(HERE / "v3/parcor-knn.preferences.yaml")
    assert schema.parse(Preferences, document) == Preferences({"hand": 0.5}, 0.5, (0.2, 0.4), "key")
    assert len(recall_donnings(Decoder.load(HERE / "v3/parcor-knn.npz").model)) == 2


def test_a_stored_pack_restores_with_its_history_diary_and_scores(myoctl, tmp_path):
    myoctl("restore", HERE / "pack-1/arm.zip", "-o", model := tmp_path / "arm.npz")
    assert "Trained on 2026-12-25 by myoctl 0.1.0. Cross-validated" in myoctl("inspect", model).out
    assert myoctl("diary", model, "--csv").out == (HERE / "pack-1/diary.csv").read_text()
    assert practice_scores.load(model).best == practice_scores.Run("2026-12-25", 2, 5, 6, 120)


def test_a_keys_former_name_overrules_a_preset():
    settings = load_settings(config={"contraction": {"suspicion": -2}})
    assert settings.assigned({"contraction.wariness": 7}).contraction.restless_rejection == 7
    assert settings.contraction.rejection_bias == -2
