"""The mode and the button, on random events, faults and restarts, against the safety rules."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.control.mapping import Source
from controller.faults import CHANNEL_FAULTS, Fault
from controller.runtime.button import Button
from controller.runtime.mode import Event, Mode, ModeMachine
from controller.runtime.safety import Safety

TASKS = {
    Event.CALIBRATE: (Mode.CALIBRATING, Fault.CALIBRATING),
    Event.REFIT: (Mode.REFITTING, Fault.REFITTING),
    Event.REFIT_BY_CUES: (Mode.CUEING, Fault.REFITTING),
    Event.UNDO: (Mode.UNDOING, Fault.REFITTING),
    Event.PRACTISE: (Mode.PRACTISING, Fault.PRACTISING),
}
HAPPENINGS = st.sampled_from([*Event, Fault.FLAT, Fault.NO_SAMPLES, "restart", "show", "nothing"])


@settings(max_examples=500)
@given(st.lists(HAPPENINGS, max_size=25))
def test_who_may_move_the_arm(happenings):
    modes, safety, now = ModeMachine(), Safety(0.5), 0.0
    locked, task, shown = False, None, False  # what the rules say
    for happening in happenings:
        cueing = task is Event.REFIT_BY_CUES
        faults = {happening: ""} if isinstance(happening, Fault) else {}
        if isinstance(happening, Event):
            assert modes.send(happening) == (not (task and happening in TASKS))
        if happening in TASKS and not task:
            task = happening
            locked |= happening is Event.REFIT_BY_CUES
        elif happening in (Event.STOP, Event.RELEASE):
            locked = happening is Event.STOP
            task = None if cueing or (locked and task is Event.PRACTISE) else task
        elif happening in (Event.SUCCEEDED, Event.ENDED):
            locked, task = locked and not (cueing and happening is Event.SUCCEEDED), None
        elif happening == "restart":
            modes, safety, task = ModeMachine(modes.stopped), Safety(0.5), None
        elif happening == "show":
            modes.show([9.0])
            shown = True
        elif cueing and faults.keys() - CHANNEL_FAULTS:
            task = None
        shown &= task is Event.REFIT_BY_CUES
        modes.report(faults)
        safety.report(faults | modes.holds)
        for now in (now + 1, now + 2):  # noqa: B020
            safety.observe(now, resting=True)
        moved = {source: safety.allows(source) for source in Source}
        assert moved[Source.WEARER] == (not (locked or task or faults))
        assert (
            (modes.cue_deg == [9.0] and moved[Source.CUE]) == shown == (modes.cue_deg is not None)
        )
        assert modes.stopped == locked
        assert modes.mode is (TASKS[task][0] if task else Mode.LOCKED if locked else Mode.WEARING)
        held = {TASKS[task][1]} if task else set()
        stop = {Fault.STOP_BUTTON} if locked and task is not Event.REFIT_BY_CUES else set()
        assert modes.holds.keys() == held | stop and all(modes.holds.values())


def test_a_stop_from_before_the_start_says_so_for_as_long_as_it_lasts():
    modes = ModeMachine(stopped=True)
    modes.send(Event.STOP)
    assert "before this start" in modes.holds[Fault.STOP_BUTTON]


def pressed(*seconds, locked=True, then_s=3.0):
    """The events of a button that is up, down, up and so on for these times, in 1/64 s steps."""
    button, modes, events = Button(), ModeMachine(locked), []
    edges = list(itertools.accumulate(seconds))
    for tick in range(round(64 * (edges[-1] + then_s))):
        down = sum(tick / 64 >= edge for edge in edges) % 2 == 1
        if event := button.watch(tick / 64, down, modes.mode is Mode.LOCKED):
            modes.send(event)
            events.append((event, tick / 64))
    return events


def meaning(*seconds, **more):
    return [event for event, _ in pressed(*seconds, **more) if event is not Event.STOP]


def test_every_press_stops_as_it_goes_down_and_a_rhythm_counts_a_second_after_its_end():
    assert pressed(2, 0.25, 0.25, 0.25) == [
        (Event.STOP, 2),
        (Event.STOP, 2.5),
        (Event.RELEASE, 3.75),
    ]
    assert meaning(2, 2, 0.5, 0.25, 0.25, 0.25) == [Event.REFIT_BY_CUES]
    assert meaning(2, 1.5, 0.5, 0.125, 0.25, 0.6875) == meaning(2, 5, 0.5, 0.25, 0.25, 0.25) != []


@pytest.mark.parametrize(
    "seconds",
    [
        (2, 0.25), (2, 0.05, 0.25, 0.05), (2, 2), (2, 9), (2, 0.25, 1.25, 0.25), (2, 1, 0.25, 0.25),
        (2, 0.25, 0.25, 0.25, 0.25, 0.25), (2, 0.25, 0.25, 0.25, 0.25, 3), (2, *[0.25] * 15),
        (2, 6, 0.25, 0.25, 0.25, 0.25), (2, 1, 0.25, 0.25, 0.25, 0.25), (0.5, 0.25, 0.25, 0.25),
        (2, 2, 0.5, 0.25, 0.25, 0.25, 0.25, 0.25), (0, 0.25, 0.25, 0.25),
    ],
)  # fmt: skip
def test_no_bump_lean_or_panic_means_anything_more(seconds):
    assert meaning(*seconds) == []


@given(st.floats(0, 3), st.lists(st.floats(0.02, 0.95), min_size=1, max_size=9))
def test_no_burst_of_presses_on_a_moving_arm_leaves_it_unlocked(first_s, burst):
    assert meaning(first_s, *burst, locked=False) == []


def test_a_button_that_is_stuck_or_unheard_locks_nobody_out_but_a_new_press_stops():
    button = Button()
    assert [
        button.watch(t, down, False) for t, down in enumerate([None, True, True, None, True])
    ] == [None] * 5
    assert [button.watch(t, down, False) for t, down in enumerate([False, None, True], 5)] == [
        None,
        None,
        Event.STOP,
    ]


def test_a_rhythm_with_a_gap_in_what_was_heard_does_not_count():
    button = Button()
    states = [
        (0, False),
        (2, False),
        (3, True),
        (3.25, False),
        (3.3, None),
        (3.4, False),
        (3.5, True),
        (3.75, False),
        (5, False),
    ]
    assert Event.RELEASE not in [button.watch(now, down, True) for now, down in states]
