"""The top of the page: what the arm is doing and what to do about it, in the wearer's words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from controller import wording
from controller.faults import TASK_HOLDS, Fault
from controller.monitor.messages import Snapshot
from controller.quality.verdict import channels_with
from controller.runtime.mode import Mode
from controller.runtime.safety import State
from controller.wording import FAULTS, REFIT_ADVICE, Message

_TASKS = {
    Mode.CALIBRATING: ("Calibrating", FAULTS[Fault.CALIBRATING]),
    Mode.REFITTING: ("Refitting", FAULTS[Fault.REFITTING]),
    Mode.CUEING: ("Refitting", Message("The arm shows each motion.", "Copy what it does.")),
    Mode.UNDOING: ("Undoing", Message("The arm is going back to how it was.", "Wait a moment.")),
    Mode.PRACTISING: ("Practising", FAULTS[Fault.PRACTISING]),
}
_INTERFERENCE = (
    "An electrode picks up some interference. Press them on, and keep away from chargers and cords."
)
TURNED_DEG = 15  # a third of the gap between eight electrodes; less is within the estimate's error


class Status(NamedTuple):
    look: str
    title: str
    what: str = ""  # empty while it is armed: the page then gives each reason for holding still
    remedy: str = ""


def status(snapshot: Snapshot, channel_names: Sequence[str]) -> Status:
    standing = [fault for fault in FAULTS if fault in snapshot.faults and fault not in TASK_HOLDS]
    title, message = _TASKS.get(Mode(snapshot.mode), ("", None))
    if problems := [fault for fault in standing if fault is not Fault.STOP_BUTTON]:
        channels = [channel_names[c] for c in channels_with(problems[0], snapshot.conditions)]
        title = title or ("Stopped" if Fault.STOP_BUTTON in standing else "Holding still")
        return Status("fault", title, *wording.fault_message(problems[0], channels))
    if message:
        return Status("prompting", title, *message)
    if standing:
        return Status("fault", "Stopped", *FAULTS[Fault.STOP_BUTTON])
    if snapshot.state == State.ARMED:
        return Status("armed", "Ready")
    return Status("waiting", "Relax your arm", *wording.WAITING)


def notices(snapshot: Snapshot) -> list[str]:
    """What else the wearer should know, the gravest first."""
    lines = [snapshot.refit_outcome or ""]
    if snapshot.unsaved:
        subjects = " and ".join(snapshot.unsaved)
        lines.insert(
            0,
            f"Not saved: {subjects}. The arm will forget that when it is switched off, so "
            f"{wording.ASK_FITTER}.",
        )
    if snapshot.advice and not snapshot.refit_outcome:
        lines.append(REFIT_ADVICE if snapshot.advice == REFIT_ADVICE else _INTERFERENCE)
    return [line for line in lines if line]


def band(snapshot: Snapshot, channel_names: Sequence[str]) -> str:
    """How a ring sits. Only its numbers can say which way: myoctl cannot know where they point."""
    placement = snapshot.placement
    if placement is None:
        return ""
    first = wording.spoken_channels(channel_names[:1])
    now = wording.spoken_channels([channel_names[placement.channel_at(0)]])
    if placement.reversed:
        return f"The band is the other way up, with {now} where {first} was. The arm allows for it."
    if abs(placement.angle_deg) < TURNED_DEG:
        return ""  # which is also its guess while it does not know
    # The muscles have moved to higher channels if the band has turned to the lower ones.
    towards = wording.spoken_channels([channel_names[-1 if placement.angle_deg > 0 else 1]])
    return (
        f"The band has turned by about {5 * round(abs(placement.angle_deg) / 5)}°: {first} has "
        f"moved towards where {towards} was. The arm allows for it."
    )
