"""The judging, on DRIVEs that are made up."""

import numpy as np
import pytest

from controller.decoding.settings import load_settings
from controller.faults import Fault
from controller.runtime.safety import State
from controller.verification.expectations import Expectation, SentDrive, judge
from tests.support import ROOT

RIG = load_settings()
CLOSING = [-50, 0, 0, 0, 0]


def drives(count=20, **columns):
    """One every 100 ms. Each column is a function of the DRIVE's number."""
    usual = SentDrive(0, 0.03, [0] * 5, [0.0] * 5, State.ARMED, {}, "rest", np.zeros((2, 4)))
    return [
        usual._replace(at_s=i / 10, **{name: column(i) for name, column in columns.items()})
        for i in range(count)
    ]


def holds(sent, rig=RIG, **expectation):
    return judge(Expectation(**{"until_s": 1.9} | expectation), sent, rig).failure is None


def test_only_the_span_counts_and_all_of_it():
    sent = drives(command=lambda i: CLOSING if 5 <= i <= 10 else [0] * 5)
    assert holds(sent, motors="hand_close", from_s=0.2, within_ms=250, until_s=1.05)
    assert not holds(sent, motors="hand_close", from_s=0.2, within_ms=150, until_s=1.05)
    assert not holds(sent, motors="hand_close", from_s=0.2, within_ms=250, until_s=1.1)


def test_a_failure_says_what_was_expected_what_came_and_when():
    sent = drives(command=lambda i: CLOSING if i < 8 else [0] * 5)
    verdict = judge(Expectation(1.5, 0.5, 150, motors="still"), sent, RIG)
    assert verdict.failure == (
        "expected motors still from 0.65 s until 1.5 s, but at 0.700 s got the command hand -50. "
        "1 of 9 DRIVEs broke it, and it held from 0.800 s on"
    )
    assert verdict.response_ms == 300


def test_a_span_with_no_drive_in_it_fails():
    assert not holds(drives(), motors="still", from_s=0.51, until_s=0.59)


@pytest.mark.parametrize(
    ("command", "motions"),
    [
        ([0, 0, 0, 0, 0], ["still"]),
        ([-1, 0, 0, 0, 0], ["hand_close"]),
        ([1, 0, 0, 0, 0], ["Hand Open"]),
        ([-9, 0, 9, 0, 0], ["hand_close+pronation"]),
        ([-9, 0, -9, 0, 0], []),
    ],
)
def test_a_motion_is_driven_with_no_other(command, motions):
    sent = drives(command=lambda _: command)
    names = ["still", "hand_close", "Hand Open", "pronation", "hand_close+pronation"]
    assert [name for name in names if holds(sent, motors=name)] == motions


def test_the_fingers_of_a_hand_need_not_all_move():
    hand = load_settings(config=ROOT / "config/rigs/five-servo-hand.yaml")
    assert holds(drives(command=lambda _: [-9, -9, 0, 0, 0]), hand, motors="hand_close")
    assert not holds(drives(command=lambda _: [-9, 9, 0, 0, 0]), hand, motors="hand_close")


def test_a_fault_is_matched_by_its_name_and_its_details():
    sent = drives(state=lambda _: State.FAULT, faults=lambda _: {Fault.FLAT: "ch2; check it"})
    names = ["channel flat", "Channel Flat: CH2", "channel flat: ch1", "channel railed"]
    assert [holds(sent, fault=name) for name in names] == [True, True, False, False]
    assert holds(sent, state="fault") and not holds(sent, state="armed")


def test_angles_travel_and_gaps():
    sent = drives(angles_deg=lambda i: [0, -i, 0, 0, 0], gap_s=lambda i: 0.06 if i == 3 else 0.03)
    assert holds(sent, joint="wrist", min_deg=-19, max_deg=0)
    assert not holds(sent, joint="wrist", min_deg=-18)
    assert not holds(sent, joint="wrist", max_deg=-1)
    assert holds(sent, max_travel_deg=9, from_s=1) and holds(sent, joint="hand", max_travel_deg=0)
    assert not holds(sent, max_travel_deg=8, from_s=1)
    assert holds(sent, max_gap_ms=50, from_s=0.35) and not holds(sent, max_gap_ms=50)
