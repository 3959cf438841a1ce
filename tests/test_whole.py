"""Every shipped preset and rig, from the first command to the last. New ones are found by name."""

import asyncio
import csv
import json
import shutil
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from controller.decoding.settings import load_settings, preset_names
from controller.errors import InputError
from controller.fitting.tasks import Tasks
from controller.monitor.commands import Command
from controller.runtime.mode import Mode
from firmware_sim.workbench import Plan
from tests.clockwork import run_wired
from tests.monitor.page_process import Page
from tests.support import BRIEFLY, ROOT, trained

RIGS = sorted((ROOT / "config/rigs").glob("*.yaml"))


def calibrate(myoctl, path, settings, *options):
    motions = getattr(settings.classifier, "usual_motions", ("hand_open", "hand_close"))
    myoctl("calibrate", "--sim", "-o", path, "--motions", ",".join(motions), *BRIEFLY, *options)
    return motions


def assert_run_closes_the_hand(myoctl, folder, settings, *words):
    script = ("rest", 5), ("hand_close", 1.5), ("rest", 0.5)
    output, angles = run_wired(myoctl, folder, Plan.like(settings, seed=7), script, *words)
    assert "hand_close" in output.err and " 0 lost samples" in output.out, output
    assert "failed" not in output.err
    assert np.abs(angles[-1] - angles[0]).max() > 15


def low_gain(settings):
    """So low that the calibration no longer serves."""
    return 100 if settings.filter.gives_envelope else 250


async def fit_on_the_page(page, motions):
    def is_worn(state):
        return state["mode"] == Mode.WEARING

    start = Command("calibrate", motions, "fresh")
    state = await page.follow(start, lambda state: state["calibration"]["review"])
    assert state["calibration"]["review"]["accuracy"] > 80
    for order, outcome in (("accept", "is in use"), ("refit", "helped"), ("undo", "was undone")):
        if order == "refit":
            settings = page.rig.loop.header.settings
            weak = Plan.like(settings, seed=9, gain=low_gain(settings)).make_board()
            page.rig.bench.board.source, page.rig.bench.board.adc = weak.source, weak.adc
        assert outcome in (await page.follow(Command(order), is_worn))["refit_outcome"]


@pytest.mark.parametrize("preset", preset_names())
def test_a_preset_works_in_every_command_and_on_the_page(myoctl, monkeypatch, tmp_path, preset):
    settings, model, trials = load_settings(preset), tmp_path / "arm.npz", tmp_path / "other-takes"
    motions = calibrate(myoctl, model, settings, "--preset", preset)
    calibrated = model.read_bytes()
    shutil.copytree(tmp_path / "arm-takes", trials)
    again = ["--redo", ",".join(["rest", *motions])]  # with other noise than the model has had
    calibrate(myoctl, tmp_path / "other.npz", settings, "--preset", preset, *again)

    figures = json.loads(myoctl("evaluate", model, trials, "--json").out)
    assert figures["accuracy"] > 80 and figures["useful"] > 60

    myoctl("adapt", model, trials, "--check", "-o", adapted := tmp_path / "adapted.npz")
    myoctl("undo", adapted)
    myoctl("undo", adapted, status=2)
    with monkeypatch.context() as patch:
        patch.setattr(Plan, "like", partial(Plan.like, gain=low_gain(settings)))
        myoctl("calibrate", "--sim", "--quick", "-o", model)
    assert model.read_bytes() != calibrated
    myoctl("undo", model)
    assert model.read_bytes() == calibrated

    drives = list(csv.DictReader(myoctl("replay", model, trials).out.splitlines()))
    assert min(int(drive["hand"]) for drive in drives) < -30
    assert_run_closes_the_hand(myoctl, tmp_path, settings, model)
    with closing(Page(monkeypatch, model)) as page:
        asyncio.run(fit_on_the_page(page, motions))


@pytest.mark.parametrize("rig", RIGS, ids=lambda path: path.stem)
def test_a_rig_calibrates_and_runs(myoctl, tmp_path, rig):
    settings = load_settings(config=rig)
    calibrate(myoctl, model := tmp_path / "arm.npz", settings, "--config", rig)
    assert_run_closes_the_hand(myoctl, tmp_path, settings, model)
    assert_run_closes_the_hand(myoctl, tmp_path, settings, model, "--config", rig)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--preset two-site --motions hand_close", "two motions"),
        ("--preset two-site --electrodes 1", "use the preset one-site"),
        ("--preset two-site --ignore", "takes only hand_close and hand_open; leave out"),
        ("--preset two-site --layout ring --electrodes 8", "follows no ring"),
        ("--preset one-site --motions hand_open,hand_close", "leave out hand_open"),
        ("--preset dening-1983 --board-type myo", "too high for 200 Hz"),
        ("--layout ring --electrodes 4", "6 or more electrodes"),
        (
            "--config {features:spectra,frame:{length_ms:10,step_ms:10}}",
            "too short",
        ),
        ("--preset two-site --config {classifier:{thresholds:{pinch:0.5}}}", "no motion pinch"),
    ],
)
def test_a_pair_that_makes_no_sense_is_refused_before_any_prompt(myoctl, tmp_path, options, reason):
    options, _, config = options.partition("--config ")
    (tmp_path / "config.yaml").write_text(config.replace(":", ": "))
    words = [*options.split(), "--config", tmp_path / "config.yaml"]
    refusal = myoctl("calibrate", "--sim", "-o", tmp_path / "arm.npz", *words, status=2).err
    assert reason in refusal and "Relax" not in refusal and "Hold" not in refusal


def test_the_page_refuses_motions_that_its_preset_cannot_use(monkeypatch, tmp_path):
    trained("two-site").save(path := tmp_path / "arm.npz")
    with closing(Page(monkeypatch, path)) as page, pytest.raises(InputError, match="two motions"):
        page.monitor.obey(Command("calibrate", ("hand_open",), "fresh"))


@pytest.mark.parametrize("preset", ["one-site", "two-site"])
def test_direct_control_trains_on_the_trials_of_more_motions(myoctl, tmp_path, preset):
    words = ["calibrate", "--sim", "-o", tmp_path / "arm.npz", *BRIEFLY]
    myoctl(*words, "--motions", "hand_open,hand_close,pronation")
    assert "ch1 drives hand_close" in myoctl(*words, "--preset", preset).err


def test_the_page_passes_on_the_offer_to_learn_from_a_practice(monkeypatch, tmp_path):
    trained().save(path := tmp_path / "arm.npz")
    taught = []
    monkeypatch.setattr(Tasks, "can_learn", True)
    monkeypatch.setattr(Tasks, "learn", lambda tasks: taught.append(tasks))
    with closing(Page(monkeypatch, path)) as page:
        asyncio.run(page.follow(Command("learn"), lambda state: state["can_learn"]))
    assert taught == [page.tasks]
