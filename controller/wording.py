"""Motions, joints, faults and doubts in the wearer's words, for the page and the diary."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from controller.faults import Fault
from controller.labels import IGNORE


class Message(NamedTuple):
    """One sentence on what is happening, and one on what to do."""

    what: str
    remedy: str


# Each motion's name, and how to make it.
MOTIONS = {
    "hand_open": ("hand open", "Spread your fingers wide."),
    "hand_close": ("hand close", "Make a fist."),
    "wrist_flexion": ("wrist in", "Bend your wrist towards the palm."),
    "wrist_extension": ("wrist back", "Bend your wrist away from the palm."),
    "pronation": ("palm down", "Turn your palm to the floor."),
    "supination": ("palm up", "Turn your palm to the ceiling."),
    "radial_deviation": ("tilt to thumb", "Tilt your hand towards the thumb."),
    "ulnar_deviation": ("tilt to little finger", "Tilt your hand towards the little finger."),
    "elbow_flexion": ("elbow bend", "Bend your elbow."),
    "elbow_extension": ("elbow straight", "Straighten your elbow."),
    IGNORE: ("ordinary movement", "Type, write or reach, as you do all day."),
}
_JOINTS = {"forearm": "palm turn", "deviation": "wrist tilt"}

ASK_FITTER = "tell whoever fitted the arm"
_CHECK_SENSORS = "Check the cable to the electrodes, and the battery."
_CHECK_MOTORS = "Check the cable to the motors, their switch and the battery."
_WAIT = f"Relax for a moment, and if it keeps happening, {ASK_FITTER}."
_RESTART = f"Switch the arm off and on, and if that does not help, {ASK_FITTER}."
_PRESS = "Relax and press it on, and if that does not help, refit."
# Causes come before their symptoms, as the page gives only the first that stands.
FAULTS = {
    Fault.BOARD_GONE: Message("The electrodes are not connected.", _CHECK_SENSORS),
    Fault.MOTORS_GONE: Message("The motors are not connected.", _CHECK_MOTORS),
    Fault.MISMATCH: Message(
        "These are not the electrodes that the arm was fitted with.",
        f"Connect the right ones, or {ASK_FITTER}.",
    ),
    Fault.PORT_SHARED: Message("Another program is reading the electrodes.", _RESTART),
    Fault.TOO_SLOW: Message("The signal from the electrodes is too slow.", _RESTART),
    Fault.LUMPS: Message("The signal from the electrodes comes in bursts.", _RESTART),
    Fault.BOARD_RESTARTED: Message("The electrodes lost power for a moment.", _CHECK_SENSORS),
    Fault.NO_SAMPLES: Message("No signal comes from the electrodes.", _CHECK_SENSORS),
    Fault.LOSS: Message("Part of the signal is getting lost.", _CHECK_SENSORS),
    Fault.STALE: Message("The signal is arriving late.", _WAIT),
    Fault.NOT_FINITE: Message("The electrodes are sending nonsense.", _RESTART),
    Fault.FROZEN: Message("The signal from the electrodes is stuck.", _RESTART),
    Fault.NO_STATUS: Message("The motors do not answer.", _CHECK_MOTORS),
    Fault.MOTOR_FAULT: Message(
        "A motor has a problem.", "Check that nothing jams the arm, then switch it off and on."
    ),
    Fault.MOTOR_WATCHDOG: Message("The motors lost contact for a moment.", _WAIT),
    Fault.RAILED: Message("The signal from {electrodes} is far too strong.", _PRESS),
    Fault.FLAT: Message("Nothing comes from {electrodes}.", _PRESS),
    Fault.NOISY: Message("There is interference on {electrodes}.", _PRESS),
    Fault.STOP_BUTTON: Message("The arm is locked.", "Tap Release when you want it to move."),
    Fault.CALIBRATING: Message("The arm is still while it is fitted.", "Follow the prompts."),
    Fault.REFITTING: Message("The arm is still while it refits.", "Follow the prompts."),
    Fault.PRACTISING: Message("The arm is still while you practise.", "Move the drawn arm."),
}
NO_SIGNAL_REFUSAL = " ".join(FAULTS[Fault.NO_SAMPLES])
REFIT_ADVICE = (
    "Your signal has changed since the arm was fitted. A refit may help, when it suits you."
)
WAITING = Message(
    "The arm is waiting for you to relax.",
    "Let your arm go loose, and if nothing changes, press the electrodes on or refit.",
)
# Why an armed arm holds still, by `Cycle.reason`.
REASONS = {
    "rest": Message("The arm is still, as you are relaxed.", "Make a motion to move it."),
    "unsure": Message("It cannot tell which motion you mean.", "Make the motion more firmly."),
    "unfamiliar": Message(
        "That is not a motion it knows.", "Relax, and try again as when you were fitted."
    ),
    "ignored": Message("That looks like ordinary movement.", "Make one clear motion."),
    "ring angle unknown": Message("It is finding how the band sits.", "Try another motion first."),
    "both muscles": Message("Both muscles are working.", "Relax one, or let go to switch."),
    "noise": Message(
        "The signal is not as it was when you were fitted.",
        "Use your usual effort, or press the electrodes on.",
    ),
    "hand not open": Message("The grip cannot change in a closed hand.", "Open the hand first."),
    "grip guarded": Message("The hand is keeping hold.", "Keep opening, and it will let go."),
    "no joint can follow": Message("The arm can go no further that way.", "Move it back."),
}


def spoken(label: str) -> str:
    """A motion or a grip."""
    names = [MOTIONS[part][0] if part in MOTIONS else part for part in label.split("+")]
    return " and ".join(names).replace("_", " ")


def instruction(label: str) -> str:
    """How to make a motion. Empty for one of the user's own."""
    return " ".join(MOTIONS[part][1] for part in label.split("+") if part in MOTIONS)


def spoken_joint(name: str) -> str:
    return _JOINTS.get(name, name.replace("_", " "))


def spoken_channels(names: Sequence[str]) -> str:
    """`ch2` is electrode 2."""
    numbers = [name.removeprefix("ch") for name in names]
    if len(numbers) > 1:
        return f"electrodes {', '.join(numbers[:-1])} and {numbers[-1]}"
    return f"electrode {numbers[0]}" if numbers else "an electrode"


def fault_message(fault: Fault, channels: Sequence[str] = ()) -> Message:
    what, remedy = FAULTS[fault]
    remedy = remedy.replace("press it", "press them") if len(channels) > 1 else remedy
    return Message(what.format(electrodes=spoken_channels(channels)), remedy)
