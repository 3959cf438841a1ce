import csv
import json
import math
from functools import partial

import pytest

from controller.decoding.decoder import Decision
from controller.fitting.assessment import MotionTest, TargetTest
from controller.fitting.cue import Cue
from controller.fitting.targets import TargetSettings
from controller.runtime.loop import Cycle
from controller.runtime.safety import State
from firmware_sim.wearer import REACTION_S, Wearer
from tests.support import Rehearsal, trained

STEP_S = 1 / 32


def results(kind, behave):
    """Plays a test to `behave(cue, seconds since it, loop)`, which returns the motion."""
    loop = Rehearsal(trained()).loop
    test, now, began = kind(loop, 1), 0.0, 0.0
    loop.safety.state = State.ARMED
    while not test.done:
        now += STEP_S
        began = began if test.cue.seconds_left else now
        motion = (test.cue.seconds_left and behave(test.cue, now - began, loop)) or "rest"
        loop.frame = loop.decoder.record(Decision(0, motion, motion, 1.0))
        test(Cycle(now, [], [loop.decision], []))
    return test.results()


def test_the_motion_test_times_a_scripted_wearer():
    def behave(cue, seconds, loop):
        return cue.motion if seconds >= 0.5 and cue.motion != "pronation" else None

    expected = {
        "trials": 6,
        "completion_rate": 500 / 6,
        "selection_s": 0.5,
        "completion_s": 1.5,
        "wrong_s": 0,
    }
    assert results(MotionTest, behave) == pytest.approx(expected, abs=2 * STEP_S)


def test_a_trial_that_a_fault_cuts_into_is_given_again():
    loop = Rehearsal(trained()).loop
    test, loop.frame = MotionTest(loop, 1), loop.decoder.record(Decision(0, "rest", "rest", 0.0))
    cues = []
    for now, state in enumerate([State.ARMED] * 5 + [State.FAULT] + [State.ARMED] * 4):
        loop.safety.state = state
        test(Cycle(now, [], [], []))
        cues.append(test.cue)
    assert cues[4].motion == cues[9].motion != cues[5].motion == "rest" and test.trials == []


def test_a_trial_in_which_the_wearer_disarms_the_arm_runs_out_and_is_missed():
    loop = Rehearsal(trained()).loop
    test, loop.frame = MotionTest(loop, 1), loop.decoder.record(Decision(0, "rest", "rest", 0.0))
    for now, state in enumerate([State.ARMED] * 5 + [State.WAITING] * 5):
        loop.safety.state = state
        test(Cycle(now, [], [], []))
    assert [trial["completion_s"] for trial in test.trials] == [None]


def test_the_tac_test_charges_for_an_overshoot():
    def behave(cue, seconds, loop):
        share = 1.5 if seconds < 1 else 1.0  # out to one and a half times the target, and back
        loop.motors.angles_deg = [share * target for target in cue.target_deg]

    expected = {"trials": 9, "completion_rate": 100, "completion_s": 1, "path_efficiency": 50}
    bits = (6 * math.log2(40 / 10 + 1) + 3 * math.log2(80 / 10 + 1)) / 9
    expected |= {"difficulty_bits": bits, "throughput_bps": bits / (1 + STEP_S)}
    assert results(TargetTest, behave) == pytest.approx(expected, abs=2 * STEP_S)
    missed = results(TargetTest, lambda *_: None)
    assert missed["completion_rate"] == missed["throughput_bps"] == 0


def test_the_simulated_wearer_reacts_after_a_delay():
    intentions = []
    wearer = Wearer(lambda motion, effort: intentions.append((now, motion)))
    for step in range(64):
        now = step * STEP_S
        wearer.see(now, Cue("", "hand_open" if now >= 1 else "rest"))
    assert intentions == [(1 + REACTION_S, "hand_open")]


def test_assess_runs_both_tests_in_closed_loop(myoctl, model_file):
    found = json.loads(myoctl("assess", model_file, "--sim", "--repetitions", 1, "--json").out)
    (tests,) = found["results"].values()
    assert found["wearer"] == "simulated"
    assert tests["motion"]["completion_rate"] == 100 and tests["tac"]["completion_rate"] > 85
    assert REACTION_S < tests["motion"]["selection_s"] < 0.6


def test_a_longer_vote_shows_as_a_slower_selection(myoctl):
    sweep = ["--preset", "alfaiz-2013", "--sweep", "smoothing.vote_ms=0,640", "--test", "motion"]
    found = json.loads(myoctl("assess", "--sim", *sweep, "--repetitions", 1, "--json").out)
    quick, slow = (tests["motion"]["selection_s"] for tests in found["results"].values())
    assert slow - quick == pytest.approx(0.32, abs=0.08)


def test_a_model_of_another_arm_is_refused_with_the_simulated_wearer(myoctl, tmp_path):
    myoctl("sim", "--gain", 10_000, "--save", tmp_path / "loud.csv")
    myoctl("train", tmp_path / "loud.csv", "-o", tmp_path / "loud.npz")
    assert "does not suit" in myoctl("assess", tmp_path / "loud.npz", "--sim", status=2).err


def test_a_study_sets_its_targets_and_gets_a_row_for_each_trial(myoctl, model_file, tmp_path):
    (targets := tmp_path / "targets.yaml").write_text(
        "tolerance_deg: 10\ndwell_s: 0.3\ntargets:\n- {hand: -60}\n- {Wrist: 20, forearm: -40}"
    )
    words = ["assess", model_file, "--sim", "--test", "tac", "--targets", targets, "--json"]
    words += ["--repetitions", 1, "--trials", tmp_path / "trials.csv"]
    (tests,) = json.loads(myoctl(*words).out)["results"].values()
    rows = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))
    prompts = {"Reach: hand -60°", "Reach: wrist +20°, forearm -40°"}
    assert {row["prompt"] for row in rows} == prompts and len(rows) == 2
    rates = [2 / float(row["completion_s"]) for row in rows]  # log2(60 / 20 + 1) bits
    assert [float(row["throughput_bps"]) for row in rows] == pytest.approx(rates, abs=0.01)
    assert tests["tac"]["throughput_bps"] == pytest.approx(sum(rates) / 2, abs=0.01)
    assert "has earlier trials" in myoctl(*words, status=2).err


def test_the_dwell_and_the_tolerance_are_the_studys():
    def passing_by(cue, seconds, loop):
        loop.motors.angles_deg = [22.0 * (1 <= seconds < 1.5), 0, 0, 0, 0]

    def completed(**settings):
        targets = TargetSettings(({"hand": 30},), limit_s=3, **settings)
        return results(partial(TargetTest, targets=targets), passing_by)["completion_rate"]

    assert completed(tolerance_deg=10, dwell_s=0.4) == 100
    assert completed(tolerance_deg=10, dwell_s=0.6) == completed(tolerance_deg=7, dwell_s=0.4) == 0


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("{hnad: 30}", "did you mean hand"),
        ("{hand: 80}", "only from -70° to 70°"),
        ("{elbow: 30}", "none of the model's motions"),
        ("{hand: 4}", "starts within"),
    ],
)
def test_a_bad_target_is_refused_with_its_line(myoctl, model_file, tmp_path, target, message):
    (path := tmp_path / "t.yaml").write_text(f"targets:\n- {{hand: 30}}\n- {target}")
    error = myoctl("assess", model_file, "--sim", "--targets", path, status=2).err
    assert "t.yaml: line 3: " in error and message in error
