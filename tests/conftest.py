import gc
import logging
import os
import random
from pathlib import Path

import pytest
from hypothesis import settings

import controller.extras  # noqa: F401  (it turns telemetry off before any test imports onnxruntime)
from controller.cli import main
from controller.recordings.writer import save_recording
from firmware_sim.process import Simulator
from firmware_sim.workbench import Plan
from tests.support import simulated, trained

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    group = parser.getgroup("hardware in the loop")
    group.addoption("--board", metavar="PORT", help="a real acquisition board for the hil tests")
    group.addoption("--motors", metavar="PORT", help="a real motor controller")
    group.addoption("--rig", metavar="FILE", type=Path, help="the config for those devices")


@pytest.fixture(scope="module", autouse=True)
def frozen_heap():
    """Each loop starts with a collection, which would walk every library that any test imports."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """No test's Stop or black box may reach the user's, or another test's."""
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(home := tmp_path_factory.mktemp("state")))
    return home / "myoctl"


@pytest.fixture(autouse=True)
def seeded_random():
    """Each practice shuffles its trials anew, and a test must be the same on every run."""
    random.seed(0)


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("MYOCTL_DATA"):
        pytest.skip("set MYOCTL_DATA to the folder of public recordings (docs/results.md)")
    return Path(os.environ["MYOCTL_DATA"])


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    trained().save(path := tmp_path_factory.mktemp("model") / "arm.npz")
    return path


@pytest.fixture(scope="session")
def recording_file(tmp_path_factory):
    """Other noise than `model_file` was trained on."""
    save_recording(path := tmp_path_factory.mktemp("recording") / "arm.csv", simulated(seed=2))
    return path


@pytest.fixture
def simulator():
    with Simulator(Plan()) as boards:
        yield boards


@pytest.fixture
def myoctl(capfd, monkeypatch):
    """Runs a command in this process, checks its exit status, and returns its output."""

    monkeypatch.setattr(logging.root, "handlers", [])  # each command sets up its own

    def run(*words, status=0):
        try:
            actual = main([str(word) for word in words])
        except SystemExit as refusal:
            actual = refusal.code
        output = capfd.readouterr()
        assert actual == status, output
        return output

    return run
