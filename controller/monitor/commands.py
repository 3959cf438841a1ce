"""What the page's process knows of the loop, and what it does with viewers' commands."""

from __future__ import annotations

import asyncio
from dataclasses import dataclass, field
from importlib import import_module
from time import monotonic, monotonic_ns
from typing import TYPE_CHECKING, Annotated, Any, Literal

from controller.errors import InputError, WearerError
from controller.faults import NO_SIGNAL, TASK_HOLDS, Fault
from controller.fitting.recorder import TrialId
from controller.fitting.trial_folder import Mode
from controller.labels import IGNORE, KNOWN_MOTIONS, clean_label
from controller.monitor.messages import Grip, Layout, Line, Order, Requests, Snapshot, WearerFiles
from controller.monitor.records import Records
from controller.monitor.view import View
from controller.runtime import mode
from controller.settings.preferences import Preferences
from controller.settings.schema import Range
from controller.wording import NO_SIGNAL_REFUSAL

if TYPE_CHECKING:
    from controller.monitor.session import Session

UNWATCHED_S = 1.5  # after which nobody is reading the prompts, so a calibration waits
ABANDONED_S = 30.0  # after which it pauses, and gives the arm back
FORSAKEN_S = 5.0  # after which a refit or a practice ends. A reload takes less
MAX_ORDERS = 32
_PROMPTED = (mode.Mode.REFITTING, mode.Mode.PRACTISING)  # by this page alone


@dataclass(frozen=True)
class Command:
    do: Literal[
        "stop", "release", "save", "refit", "undo", "practise", "learn", "grip", "prefer",
        "calibrate", "redo", "accept", "cancel", "proceed", "diary-on", "diary-off", "erase",
    ]  # fmt: skip
    motions: tuple[str, ...] = ()
    mode: Mode = "resume"
    label: str | None = None  # of the trial to redo, or the grip
    repetition: Annotated[int, Range(1, 1000)] = 1
    postures: bool = False
    preferences: Preferences = field(default_factory=Preferences)


class Monitor:
    def __init__(self, line: Line, layout: Layout, files: WearerFiles | None) -> None:
        self.records = Records(files) if files else None
        self._line = line
        self._model_path = files.model if files else None
        self._view = View(layout)
        self._orders: list[tuple[int, Order]] = []
        self._session: Session | None = None
        self._number = 0
        self._watched = 0.0
        self._skipped = False

    def take(self, message: Layout | Snapshot) -> None:
        if isinstance(message, Layout):
            self._view = View(message)
        else:
            self._follow(message)

    def _follow(self, snapshot: Snapshot) -> None:
        self._orders = [entry for entry in self._orders if entry[0] > snapshot.obeyed]
        self._skipped |= snapshot.number != self._number + 1
        self._number = snapshot.number
        self._view.take(snapshot)
        if self._session:
            self._lead(self._session, snapshot)
        elif snapshot.mode in _PROMPTED and snapshot.cue and snapshot.cue.progress:
            self._end_if_unwatched()

    def _end_if_unwatched(self) -> None:
        """Or it would hold the arm, and score prompts that nobody saw."""
        if self._watched and monotonic() - self._watched > FORSAKEN_S and not self._orders:
            self._order("cancel")

    def _lead(self, session: Session, snapshot: Snapshot) -> None:
        unwatched_s = monotonic() - self._watched
        session.is_paused |= unwatched_s > ABANDONED_S
        if session.is_paused and TASK_HOLDS.intersection(snapshot.faults) - {Fault.CALIBRATING}:
            self._session = None  # for another task. Its trials stay, and it can be resumed
        elif session.is_paused or unwatched_s > UNWATCHED_S:
            session.begin_trial_again()
        elif Fault.CALIBRATING in snapshot.faults:
            for arrival in snapshot.arrivals:
                session.push(arrival._replace(restart=arrival.restart or self._skipped))
                self._skipped = False
            return
        self._skipped = True

    def tell_loop(self) -> None:
        session = self._session
        cue = session.calibration.cue if session and not session.is_paused else None
        self._line.send(Requests(tuple(self._orders), cue is not None, cue))

    def layout(self) -> dict[str, Any]:
        layout = self._view.layout
        choices = list(dict.fromkeys([*layout.motions, *KNOWN_MOTIONS, IGNORE]))
        return layout.document | {
            "revision": layout.revision,
            "motions": choices if self._model_path else None,
        }

    def state(self) -> dict[str, Any]:
        self._watched = monotonic()
        snapshot = self._view.snapshot
        return self._view.state() | {
            "revision": self._view.layout.revision,
            "stopped": bool(snapshot and Fault.STOP_BUTTON in snapshot.faults),
            "calibration": self._session and self._session.state(),
            "practice": self.records and self.records.scores(),
        }

    async def prepare(self, command: Command) -> None:
        """Training takes three times the server's memory, and seconds to load. Stop cannot wait."""
        if command.do == "calibrate":
            await asyncio.to_thread(import_module, "controller.monitor.session")

    def obey(self, command: Command) -> None:
        self._watched = monotonic()
        match command.do:
            case "stop" | "release" | "save" | "refit" | "undo" | "practise" | "learn" as order:
                self._order(order)
            case "prefer":
                self._order(command.preferences)
            case "grip":
                self._order(Grip(self._free_grip(command.label)))
            case "calibrate":
                self._session = self._start(command)
            case "redo":
                trial = TrialId(command.label, command.repetition) if command.label else None
                self._calibration().redo(trial)
            case "proceed":
                self._calibration(or_paused=True).is_paused = False
            case "diary-on" | "diary-off" if self.records:
                self.records.diary.switch(command.do == "diary-on")
            case "erase" if self.records:
                self._order("erase")
                self.records.erase()
            case "accept":
                self._calibration().accept()
                self._order("load")
                self._session = None
            case "cancel" if self._session:
                self._session = None
            case "cancel":
                self._order("cancel")
        self.tell_loop()

    def _free_grip(self, name: str | None) -> str:
        if name not in self._view.layout.rig.grips:
            raise InputError(f"there is no grip {name}")
        if not (self._view.snapshot and self._view.snapshot.hand_is_open):
            raise WearerError("Open the hand first, so that nothing drops.")
        return name

    def _order(self, order: Order) -> None:
        """Numbered by the clock, which a server that is started again shares with this one."""
        if isinstance(order, Preferences):  # a slider sends many, which must not crowd out Stop
            self._orders = [e for e in self._orders if not isinstance(e[1], Preferences)]
        self._orders = [*self._orders[-MAX_ORDERS:], (monotonic_ns(), order)]

    def _calibration(self, or_paused: bool = False) -> Session:
        if self._session is None or (self._session.is_paused and not or_paused):
            raise WearerError("No calibration is under way.")
        return self._session

    def _start(self, command: Command) -> Session:
        from controller.monitor.session import Session

        snapshot = self._view.snapshot
        if self._session or not self._model_path or (snapshot and snapshot.cue):
            raise WearerError("Something else is under way. Let it finish, or end it.")
        if not (snapshot and snapshot.info and NO_SIGNAL.isdisjoint(snapshot.faults)):
            raise WearerError(NO_SIGNAL_REFUSAL)
        motions = [clean_label(motion) for motion in command.motions]
        return Session(snapshot.info, self._model_path, motions, command.mode, command.postures)
