"""What the page's process knows of the loop, and what it does with viewers' commands."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from time import monotonic, monotonic_ns
from typing import Annotated, Any, Literal

from controller.decoding.model import Model
from controller.errors import InputError, WearerError
from controller.faults import NO_SIGNAL, TASK_HOLDS, Fault
from controller.fitting.recorder import TrialId
from controller.fitting.tasks import NO_SIGNAL_REFUSAL
from controller.fitting.trial_folder import Mode
from controller.labels import IGNORE, KNOWN_MOTIONS, clean_label
from controller.monitor.messages import Grip, Line, Order, Requests, Snapshot, WearerFiles
from controller.monitor.records import Records
from controller.monitor.session import Session
from controller.monitor.view import View
from controller.runtime import mode
from controller.settings.preferences import Preferences
from controller.settings.rig import Rig
from controller.settings.schema import Range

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
    def __init__(self, line: Line, model: Model, files: WearerFiles | None) -> None:
        self.records = Records(files) if files else None
        self._line = line
        self._model_path = files.model if files else None
        self._view = View(model)
        self._orders: list[tuple[int, Order]] = []
        self._session: Session | None = None
        self._revision: int | None = None
        self._number = 0
        self._watched = 0.0
        self._skipped = False

    def take(self, snapshot: Snapshot) -> None:
        if self._revision not in (None, snapshot.revision) and self._model_path:
            self._view = View(self._as_run(Model.load(self._model_path)))
        self._revision = snapshot.revision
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
        choices = list(dict.fromkeys([*self._view.model.header.motions, *KNOWN_MOTIONS, IGNORE]))
        return self._view.layout() | {
            "revision": self._revision or 0,
            "motions": choices if self._model_path else None,
        }

    def state(self) -> dict[str, Any]:
        self._watched = monotonic()
        snapshot = self._view.snapshot
        return self._view.state() | {
            "revision": self._revision or 0,
            "stopped": bool(snapshot and Fault.STOP_BUTTON in snapshot.faults),
            "calibration": self._session and self._session.state(),
            "practice": self.records and self.records.scores(),
        }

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
        grips = self._view.model.header.settings.grips
        if name not in grips:
            raise InputError(f"there is no grip {name}")
        if not (self._view.snapshot and self._view.snapshot.hand_is_open):
            raise WearerError("Open the hand first, so that nothing drops.")
        return name

    def _as_run(self, model: Model) -> Model:
        """With the joints and the rest of the rig that this run has."""
        run = self._view.model.header.settings
        rig = {section.name: getattr(run, section.name) for section in fields(Rig)}
        return model.with_settings(replace(model.header.settings, **rig))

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
        snapshot = self._view.snapshot
        if self._session or not self._model_path or (snapshot and snapshot.cue):
            raise WearerError("Something else is under way. Let it finish, or end it.")
        if not (snapshot and snapshot.info and NO_SIGNAL.isdisjoint(snapshot.faults)):
            raise WearerError(NO_SIGNAL_REFUSAL)
        motions = [clean_label(motion) for motion in command.motions]
        header = Model.load(self._model_path).header  # which has none of this run's own settings
        return Session(
            header, snapshot.info, self._model_path, motions, command.mode, command.postures
        )
