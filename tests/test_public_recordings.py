"""On real EMG, found through MYOCTL_DATA."""

import collections
import itertools
import json

import pytest

from bench import braces
from controller.decoding.settings import load_settings
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.replay import Replay, record
from tests.support import Rehearsal, read

LAYOUTS = [
    ("biopatrec/1.mat", None, 2000, "1,2", "3"),
    ("multiday", "S0_D{repetition}_C{label}.csv", 2048, "1-3", "8"),
    ("3dc/Participant1/train/EMG", "3dc_EMG_gesture_{repetition}_{label}.txt", 1000, "0-2", "3"),
    ("intensity/S1", "S1_50P_C{label}_R{repetition}.csv", 1000, "1-3", "4"),
]


@pytest.mark.parametrize(("name", "pattern", "rate_hz", "taught", "tested"), LAYOUTS)
def test_each_publishers_layout_trains_and_evaluates(
    public_data, myoctl, tmp_path, name, pattern, rate_hz, taught, tested
):
    source = [public_data / name, "--rate", rate_hz, *["--pattern", pattern] * bool(pattern)]
    myoctl("train", *source, "--repetitions", taught, "-o", model := tmp_path / "m.npz")
    figures = json.loads(myoctl("evaluate", model, *source, "--repetitions", tested, "--json").out)
    assert figures["accuracy"] > 75


def test_a_session_in_volts_at_another_rate(public_data):
    recording = read(min(public_data.glob("biopatrec-1khz/*.mat")))
    assert (recording.rate_hz, recording.channels) == (1000, 4)
    assert len(train(recording, load_settings()).header.motions) == 6


def test_a_replay_goes_through_the_adc_the_link_and_the_loop(public_data):
    replay = Replay(read(public_data / "biopatrec/1.mat"), 2048, 12)
    rig = Rehearsal(train(record(replay, Adc()), load_settings()), source=replay)
    rig.play(None, 19)
    motions = {decision.motion for cycle in rig.cycles for decision in cycle.decisions}
    assert {"hand_open", "hand_close", "pronation", "supination", "rest"} <= motions
    assert rig.loop.board.lost == 0 and any(any(cycle.command) for cycle in rig.cycles)


def test_real_braces_open_no_hand_and_real_contractions_are_followed(public_data):
    found = collections.defaultdict(list)
    for training, test in itertools.islice(braces.subjects(public_data), 4):
        for case, happened in braces.Wearer(
            train(training, load_settings("two-site")), test
        ).cases():
            found[case].append(happened)
    assert not any(found["a brace opens the hand"] + found["a creeping electrode moves the hand"])
    assert all(found["hand_open of 1.5 s moves the hand"]) and not any(
        found["a tap switches joint"]
    )
