"""The loop's end of the live page: a snapshot goes out after each DRIVE, and requests come back."""

from __future__ import annotations

import socket
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from controller.decoding.chain import cluster_plane
from controller.fitting.cue import Cue
from controller.fitting.tasks import Tasks
from controller.monitor.access import Access
from controller.monitor.layout import layout_of
from controller.monitor.messages import Grip, Order, Requests, Snapshot, WearerFiles
from controller.monitor.process import PageProcess
from controller.observers.blackbox import BlackBox
from controller.observers.diary import DiaryKeeper
from controller.observers.journal import Adviser, cause
from controller.observers.preferences_file import PreferencesFile
from controller.observers.stop_file import StopFile
from controller.runtime.loop import Cycle, Loop
from controller.runtime.mode import Event, Mode
from controller.settings.preferences import Preferences
from controller.solvers.discriminant import apply_layer

# There is none for a refit by the arm's cues: nothing on the page can move the arm.
_ALWAYS = {"stop": Event.STOP, "release": Event.RELEASE}
_WITH_TASKS = {"refit": Event.REFIT, "undo": Event.UNDO, "practise": Event.PRACTISE}


@dataclass
class Controls:
    """What the page can reach, besides the loop."""

    tasks: Tasks | None = None  # with it, the page can refit and calibrate
    black_box: BlackBox | None = None
    cue: Callable[[], Cue | None] = lambda: None
    stop_file: StopFile | None = None
    preferences_file: PreferencesFile | None = None
    diary: DiaryKeeper | None = None
    config: Path | None = None  # of the run, for the download

    def unsaved(self) -> list[str]:
        """What a restart would forget, in the wearer's words."""
        savers = [self.stop_file, self.preferences_file]
        subjects = [saver.subject for saver in savers if saver and saver.problem]
        if self.tasks and self.tasks.file.is_unsaved:
            subjects.append("the last refit")
        if self.tasks and self.tasks.is_score_unsaved:
            subjects.append("the last practice score")
        return [*subjects, "the diary"] if self.diary and self.diary.is_unsaved else subjects


class Feed:
    def __init__(
        self, loop: Loop, listener: socket.socket, access: Access, controls: Controls
    ) -> None:
        self._requests = Requests()
        files = WearerFiles(controls.tasks.file.path, controls.config) if controls.tasks else None
        self._model = loop.decoder.model
        self._layout = layout_of(self._model, 0)
        self.page = PageProcess(listener, access, self._layout, files)
        self._loop = loop
        self._controls = controls
        self._adviser = Adviser(loop)
        self._plane = cluster_plane(self._model)
        self._number = 0
        self._obeyed = 0

    def __call__(self, cycle: Cycle) -> None:
        if self._loop.decoder.model is not self._model:
            self._model = self._loop.decoder.model
            self._plane = cluster_plane(self._model)
            self._layout = layout_of(self._model, self._layout.revision + 1)
            cycle = cycle._replace(frame=None)  # which is the old model's
        for requests in self.page.exchange(cycle.now, self._snapshot(cycle), self._layout):
            self._requests = requests
            for number, order in requests.orders:
                if number > self._obeyed:
                    self._obeyed = number
                    self._obey(order)
        modes = self._loop.modes
        tasks = self._controls.tasks
        if self._requests.calibrating:
            modes.send(Event.CALIBRATE)
        elif modes.task is Mode.CALIBRATING and not (tasks and tasks.is_changing):
            modes.send(Event.ENDED)

    @property
    def cue(self) -> Cue | None:
        """What the page asks of the wearer."""
        tasks = self._controls.tasks
        return self._requests.cue or (tasks and tasks.cue) or self._controls.cue()

    @property
    def drawn(self) -> Loop:
        """The loop whose arm the page draws."""
        tasks = self._controls.tasks
        return tasks.practice.loop if tasks and tasks.practice else self._loop

    def close(self) -> None:
        self.page.close()

    def _obey(self, order: Order) -> None:
        modes = self._loop.modes
        tasks = self._controls.tasks
        loop = self._loop
        if isinstance(order, Preferences):
            loop.prefer(replace(order, grip=loop.preferences.grip))
        elif isinstance(order, Grip):
            if loop.joint_map.grips:
                loop.joint_map.grips.choose(order.name, loop.motors.angles_deg)
        elif order in _ALWAYS:
            modes.send(_ALWAYS[order])
        elif order == "save" and self._controls.black_box:
            self._controls.black_box.request()
        elif order in _WITH_TASKS and tasks:
            modes.send(_WITH_TASKS[order])
        elif order == "cancel" and tasks and not tasks.is_changing:
            modes.send(Event.ENDED)
        elif order == "learn" and tasks:
            tasks.learn()
        elif order == "load" and tasks:
            tasks.load()
        elif order == "erase" and self._controls.diary:
            self._controls.diary.erase()

    def _snapshot(self, cycle: Cycle) -> Snapshot:
        loop = self._loop
        tasks = self._controls.tasks
        drawn = self.drawn
        saver = self._controls.preferences_file
        frame = cycle.frame
        muscles = frame.muscles if frame else None
        grips = loop.joint_map.grips
        self._number += 1
        return Snapshot(
            number=self._number,
            obeyed=self._obeyed,
            arrivals=cycle.arrivals,
            info=loop.board.info,
            state=str(loop.safety.state),
            cause=cause(loop),
            faults=list(loop.safety.faults),
            decision=frame.decision if frame else None,
            confidence=frame.confidence.tolist() if frame else [],
            point=apply_layer(self._plane, frame.features).tolist() if frame else [],
            conditions=cycle.quality.channels,
            angles_deg=drawn.motors.angles_deg,
            summary=loop.summary(),
            cue=self.cue,
            placement=frame.placement if frame else None,
            advice=self._adviser.advice(cycle),
            refit_outcome=tasks.outcome if tasks else None,
            has_black_box=self._controls.black_box is not None,
            mode=str(loop.modes.mode),
            reason=cycle.reason,
            remark=tasks.remark if tasks else "",
            preferences=loop.preferences,
            is_tunable=loop.decoder.is_tunable,
            hand_is_open=bool(grips and grips.is_open(loop.motors.angles_deg)),
            efforts=[] if muscles is None else muscles["effort"].tolist(),
            joint=drawn.joint,
            unsaved=self._controls.unsaved(),
            are_preferences_saved=saver.is_saved if saver else None,
            hits=tasks.practice.hits if tasks and tasks.practice else [],
            can_learn=bool(tasks and tasks.can_learn),
            can_undo=bool(tasks and tasks.file.can_undo),
            outcome_detail=tasks.detail if tasks else "",
        )
