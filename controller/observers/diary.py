"""Counts how the arm is used, and adds that to the diary once a minute."""

from __future__ import annotations

import datetime
import logging
import math
from collections import defaultdict
from concurrent.futures import Future

from controller.errors import InputError
from controller.faults import CHANNEL_FAULTS, TASK_HOLDS, Fault
from controller.observers.background import background_thread
from controller.observers.diary_files import Diary, Totals, summed
from controller.quality.verdict import channels_with
from controller.runtime.loop import Cycle, Loop
from controller.runtime.safety import State
from controller.wording import FAULTS

log = logging.getLogger(__name__)
SAVE_S = 60.0  # the most that a power cut loses. More often would wear an SD card
BREAK_S = 0.3  # a shorter pause is a dip in one contraction, and no new movement
MAX_STEP_S = 1.0  # a longer gap between two DRIVEs is a host that was suspended


class DiaryKeeper:
    def __init__(self, loop: Loop, diary: Diary) -> None:
        self.is_unsaved = False
        self._loop = loop
        self._diary = diary
        self._thread = background_thread()
        self._saving: Future[None] | None = None
        self._totals: Totals = defaultdict(float)
        self._waiting: dict[datetime.date, Totals] = {}  # to be saved. Only the thread has it
        self._save_at: float | None = None
        self._seen_at = math.inf
        self._was_armed = False  # since the start, at which the boards are still waking up
        self._faults: set[Fault] = set()
        self._moved_at: dict[tuple[str, str, bool], float] = {}

    def note(self, measure: str, item: str) -> None:
        """Count something rare, and save at once."""
        self._totals[measure, item] += 1
        self._save_at = -math.inf

    def erase(self) -> None:
        """Drop what has not been saved yet."""
        self._totals.clear()
        self._thread.submit(self._waiting.clear)

    def __call__(self, cycle: Cycle) -> None:
        self._count_time(cycle, min(max(cycle.now - self._seen_at, 0.0), MAX_STEP_S))
        self._seen_at = cycle.now
        if self._faults or self._loop.safety.faults:
            self._count_faults(cycle)
        if not cycle.reason and self._loop.safety.state is State.ARMED:
            self._count_movements(cycle)
        if self._save_at is None:
            self._save_at = cycle.now + SAVE_S
        if cycle.now >= self._save_at and (self._saving is None or self._saving.done()):
            self._save_at = cycle.now + SAVE_S
            self._saving = self._thread.submit(self._save, self._totals)
            self._totals = defaultdict(float)

    def close(self) -> None:
        self._thread.shutdown()
        self._save(self._totals)

    def _count_time(self, cycle: Cycle, elapsed_s: float) -> None:
        safety = self._loop.safety
        if safety.state is State.ARMED:
            self._was_armed = True
            self._totals["armed_s", ""] += elapsed_s
            if cycle.reason not in ("", "rest"):
                self._totals["held_s", cycle.reason] += elapsed_s
        else:
            cause = next((fault for fault in FAULTS if fault in safety.faults), safety.state)
            self._totals["held_s", cause] += elapsed_s

    def _count_faults(self, cycle: Cycle) -> None:
        """One that brings others with it counts once."""
        before, self._faults = self._faults, set(self._loop.safety.faults)
        self._faults -= TASK_HOLDS | {Fault.STOP_BUTTON}
        if before or not self._faults:
            return
        fault = next(fault for fault in FAULTS if fault in self._faults)
        if self._was_armed or fault in CHANNEL_FAULTS:
            self._totals["faults", fault] += 1
        for channel in channels_with(fault, cycle.quality.channels):
            self._totals["channel_faults", self._loop.header.channel_names[channel]] += 1

    def _count_movements(self, cycle: Cycle) -> None:
        grips = self._loop.joint_map.grips
        joints = self._loop.header.settings.joints
        for i, (name, speed) in enumerate(zip(joints, cycle.command, strict=True)):
            if speed:
                self._count_movement("movements", name, speed > 0, cycle.now)
            if speed < 0 and grips and i in grips.spans_deg:
                self._count_movement("grips", grips.current, False, cycle.now)

    def _count_movement(self, measure: str, item: str, is_positive: bool, now: float) -> None:
        if now - self._moved_at.get((measure, item, is_positive), -math.inf) > BREAK_S:
            self._totals[measure, item] += 1
        self._moved_at[measure, item, is_positive] = now

    def _save(self, totals: Totals) -> None:
        today = datetime.date.today()
        self._waiting[today] = summed([self._waiting.get(today, {}), totals])
        try:
            for date in list(self._waiting):
                self._diary.add(date, self._waiting[date])
                del self._waiting[date]
        except InputError as error:
            if not self.is_unsaved:
                log.warning("%s. The diary will try again each minute.", error)
        self.is_unsaved = bool(self._waiting)
