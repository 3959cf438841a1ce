"""Files as each released format version wrote them, from simulated EMG. Never write them anew."""

from pathlib import Path

import pytest
import yaml

from controller import Decoder
from controller.decoding.settings import load_settings
from controller.fitting.takes import Takes
from controller.settings import documents, schema
from controller.training.adaptation import adapt
from tests.support import joined, read

HERE = Path(__file__).parent
EVERY_VERSION = pytest.mark.parametrize("folder", sorted(HERE.glob("v*")), ids=lambda p: p.name)


@pytest.mark.parametrize("path", sorted(HERE.glob("v*/*.npz")), ids=lambda p: p.stem)
def test_a_stored_model_decides_as_it_did_and_can_be_adapted(myoctl, path):
    recording = path.with_name("recording.csv")
    assert myoctl("decode", path, recording).out == path.with_suffix(".csv").read_text()
    adapted = Decoder(adapt(Decoder.load(path).model, read(recording), 0.4))
    assert len({decision.motion for decision in adapted.push(joined(read(recording)))}) > 1


@EVERY_VERSION
def test_every_key_of_a_stored_config_keeps_its_value(folder):
    now = schema.dump(load_settings(config=folder / "config.yaml"))
    assert documents.overlay(now, yaml.safe_load((folder / "config.yaml").read_text())) == now


@EVERY_VERSION
def test_a_stored_calibration_plan_resumes(folder):
    assert len(Takes(folder).missing) == 21
