"""What the loop and the page's process tell each other, over a private socket pair."""

from __future__ import annotations

import pickle
import socket
from pathlib import Path
from typing import Any, Literal, NamedTuple

from controller.decision import Decision, Placement
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.faults import Fault
from controller.fitting.cue import Cue
from controller.quality.verdict import Condition
from controller.settings.preferences import Preferences
from controller.settings.rig import Rig

MAX_BYTES = 1 << 17
HISTORY_S, COLUMNS = 4.0, 300  # each column is drawn from its lowest to its highest sample


class WearerFiles(NamedTuple):
    """The model's file, with the rest of the wearer's beside it, and the run's config."""

    model: Path
    config: Path | None = None


class Grip(NamedTuple):
    name: str


Action = Literal[
    "stop", "release", "save", "refit", "undo", "practise", "learn", "cancel", "load", "erase"
]
Order = Action | Grip | Preferences


class Layout(NamedTuple):
    """All that the page needs of the model. It goes ahead of that model's first snapshot."""

    revision: int  # how many models the run has had before it
    document: dict[str, Any]  # what the browser builds the page from
    channels: list[int]  # of the board's, those in use
    rate_hz: float
    motions: tuple[str, ...]
    rig: Rig


class Snapshot(NamedTuple):
    """The loop, after one DRIVE."""

    number: int  # a jump shows that some were dropped
    obeyed: int  # the number of the latest order
    arrivals: list[Arrival]
    info: BoardInfo | None
    state: str
    cause: str
    faults: list[Fault]
    decision: Decision | None
    confidence: list[float]
    point: list[float]  # the frame, among the clusters
    conditions: tuple[Condition, ...]  # of the channels
    angles_deg: list[float]
    summary: dict[str, float]
    cue: Cue | None
    placement: Placement | None  # of a ring
    advice: str
    refit_outcome: str | None  # None: this loop cannot refit
    has_black_box: bool
    mode: str
    reason: str
    remark: str  # of a refit under way
    preferences: Preferences
    is_tunable: bool
    hand_is_open: bool
    efforts: list[float]  # of each muscle, in direct control
    joint: int  # that it has switched to
    unsaved: list[str]  # what a restart would forget
    are_preferences_saved: bool | None  # None: this loop keeps none
    hits: list[bool | None]  # of a practice under way
    can_learn: bool  # from the latest
    can_undo: bool
    outcome_detail: str


class Requests(NamedTuple):
    """All that the page wants of the loop. Each replaces the last, so a lost one does no harm."""

    orders: tuple[tuple[int, Order], ...] = ()  # numbered, and sent until they are obeyed
    calibrating: bool = False
    cue: Cue | None = None  # of the calibration, for a simulated wearer to follow


class Line:
    """One end of the pair. It never waits: a message that finds no room is dropped."""

    def __init__(self, end: socket.socket) -> None:
        self.socket = end
        self.dead = False
        self._buffer = memoryview(bytearray(MAX_BYTES))
        end.setblocking(False)

    def send(self, message: Layout | Snapshot | Requests) -> bool:
        """Whether it went."""
        data = pickle.dumps(message)
        try:
            return len(data) <= MAX_BYTES and self.socket.send(data) > 0
        except OSError:
            return False

    def receive(self) -> list[Any]:
        messages = []
        try:
            while size := self.socket.recv_into(self._buffer):
                messages.append(pickle.loads(self._buffer[:size]))
            self.dead = True
        except OSError as error:
            self.dead = not isinstance(error, BlockingIOError)
        return messages
