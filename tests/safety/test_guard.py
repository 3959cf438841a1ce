import pytest

from controller.control.guard import GripGuard
from controller.decoding.settings import load_settings

STEP_S = 1 / 32


def guard_for(**config):
    usual = {"joints": {"hand": {}, "wrist": {}}, "safety": {"grip_guard_ms": 150}}
    return GripGuard(load_settings(config=usual | config), STEP_S)


class Hand:
    def __init__(self, **config):
        self.guard, self.now = guard_for(**config), 0.0

    def ask(self, speed, frames=1):
        """What is let through of each frame. The wrist always is."""
        passed = []
        for _ in range(frames):
            self.now += STEP_S
            self.guard.restrain(self.now, speeds := [speed, 0.5])
            assert speeds[1] == 0.5 and self.guard.refused == (speeds[0] != speed)
            passed.append(speeds[0])
        return passed


@pytest.mark.parametrize(("speed", "withheld"), [(1, 4), (0.5, 9), (0.25, 19), (0.01, 19)])
def test_after_a_start_an_opening_waits_the_longer_the_fainter_it_is(speed, withheld):
    assert Hand().ask(speed, withheld + 2) == [0] * withheld + [speed] * 2


def test_closing_is_never_held_and_an_opened_hand_opens_further_at_once():
    hand = Hand()
    assert not hand.guard.refused and hand.ask(-0.1, 3) == [-0.1] * 3
    assert hand.ask(1, 5) == [0, 0, 0, 0, 1]
    hand.ask(0, 10)
    assert hand.ask(0.1) == [0.1]


@pytest.mark.parametrize("last", [-1, 1], ids=["closed", "loosened"])
@pytest.mark.parametrize(("frames", "guarded"), [(46, False), (47, True)])
def test_a_hand_is_guarded_once_it_has_been_still_for_a_while(last, frames, guarded):
    hand = Hand()
    for speed, count in ((1, 5), (last, 50), (0, frames)):
        hand.ask(speed, count)
    assert hand.ask(1, 5) == ([0, 0, 0, 0, 1] if guarded else [1] * 5)


def test_a_brace_that_first_closes_does_not_lift_the_guard():
    hand = Hand()
    hand.ask(-1, 3)
    assert hand.ask(1, 4) == [0] * 4


@pytest.mark.parametrize(("pause", "withheld"), [(16, 1), (40, 2), (500, 4)])
def test_taps_add_up_and_are_slowly_forgotten(pause, withheld):
    hand = Hand()
    hand.ask(1, 4)
    hand.ask(0, pause)
    assert hand.ask(1, 6).count(0) == withheld


def test_neither_a_gap_nor_a_repeated_decision_counts_as_opening():
    guard = guard_for()
    for at_s in (100, *[101] * 20):
        guard.restrain(at_s, speeds := [1, 0])
        assert speeds == [0, 0]


def test_it_guards_a_hand_that_opens_the_other_way_and_can_be_turned_off():
    reversed_hand = Hand(motions={"hand_open": {"hand": -1}, "hand_close": {"hand": 1}})
    assert reversed_hand.ask(1) == [1] and reversed_hand.ask(-1, 5) == [0, 0, 0, 0, -1]
    assert Hand(safety={"grip_guard_ms": 0}).ask(0.01) == [0.01]
