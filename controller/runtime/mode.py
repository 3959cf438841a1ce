"""Who has the arm: the one owner of its mode. No I/O, and no clock.

The button, the page and the terminal only send it events. Stop is kept apart from the task under
way, so that a stopped arm can be refitted, and is still stopped afterwards.

    wearing <--STOP, RELEASE--> locked
    either --a task's event--> that task --SUCCEEDED, ENDED--> whichever Stop says
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, StrEnum, auto

from controller.faults import CHANNEL_FAULTS, Fault, Faults

RELEASING = "release it on the live page or with two short presses, or start once with --release"


class Mode(StrEnum):
    WEARING = "wearing"
    LOCKED = "locked"
    CALIBRATING = "calibrating"
    REFITTING = "refitting"
    CUEING = "refitting by the arm's cues"
    UNDOING = "undoing"
    PRACTISING = "practising"


class Event(Enum):
    STOP = auto()
    RELEASE = auto()
    CALIBRATE = auto()
    REFIT = auto()
    REFIT_BY_CUES = auto()
    UNDO = auto()
    PRACTISE = auto()
    SUCCEEDED = auto()
    ENDED = auto()  # cancelled, or failed


_TASKS = {
    Event.CALIBRATE: Mode.CALIBRATING,
    Event.REFIT: Mode.REFITTING,
    Event.REFIT_BY_CUES: Mode.CUEING,
    Event.UNDO: Mode.UNDOING,
    Event.PRACTISE: Mode.PRACTISING,
}
_HOLDS = {
    Mode.CALIBRATING: {Fault.CALIBRATING: "from the live page"},
    Mode.REFITTING: {Fault.REFITTING: "follow the prompts"},
    Mode.CUEING: {Fault.REFITTING: "follow the arm"},
    Mode.UNDOING: {Fault.REFITTING: "going back to the model before"},
    Mode.PRACTISING: {Fault.PRACTISING: "only the drawn arm moves"},
}
# Cues move the arm, so a press must end them. Practice could hold it for minutes with nobody there.
_INTERRUPTIONS = {
    (Mode.CUEING, Event.STOP),
    (Mode.CUEING, Event.RELEASE),
    (Mode.PRACTISING, Event.STOP),
}


class ModeMachine:
    def __init__(self, stopped: bool = False) -> None:
        """`stopped`: by a Stop from before this start."""
        self.task: Mode | None = None
        self.cue_deg: Sequence[float] | None = None  # the posture that a refit is showing
        self._stop = f"from before this start; {RELEASING}" if stopped else None
        self.holds = self._holds()  # the faults that keep the wearer from moving the arm

    @property
    def stopped(self) -> bool:
        """Whether a restart must find the arm locked."""
        return self._stop is not None

    @property
    def mode(self) -> Mode:
        return self.task or (Mode.LOCKED if self.stopped else Mode.WEARING)

    def send(self, event: Event) -> bool:
        """False, with nothing changed, for a task while another is under way."""
        if event in _TASKS:
            if self.task:
                return False
            self.task = _TASKS[event]
        if event in (Event.STOP, Event.REFIT_BY_CUES):  # which only its success unlocks
            self._stop = self._stop or RELEASING
        if event is Event.RELEASE or (self.task is Mode.CUEING and event is Event.SUCCEEDED):
            self._stop = None
        if event in (Event.SUCCEEDED, Event.ENDED) or (self.task, event) in _INTERRUPTIONS:
            self.task = None
            self.cue_deg = None
        self.holds = self._holds()
        return True

    def report(self, faults: Faults) -> None:
        """Say what else is wrong. It ends cues, unless it is a bad channel: refits are for that."""
        if self.task is Mode.CUEING and faults.keys() - CHANNEL_FAULTS:
            self.send(Event.ENDED)

    def show(self, posture_deg: Sequence[float] | None) -> None:
        """Ask for a cue. Only a refit by cues gets one."""
        if self.task is Mode.CUEING:
            self.cue_deg = posture_deg

    def _holds(self) -> Faults:
        holds = dict(_HOLDS[self.task]) if self.task else {}
        if self._stop and self.task is not Mode.CUEING:
            holds[Fault.STOP_BUTTON] = self._stop
        return holds
