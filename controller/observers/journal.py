"""A log line for each change in the loop's state, with its cause."""

from __future__ import annotations

import logging
import math

from controller.decoding.model import Model
from controller.faults import Fault, describe_faults
from controller.runtime.loop import Cycle, Loop
from controller.runtime.safety import State
from controller.wording import REFIT_ADVICE

log = logging.getLogger(__name__)
FIRST_REMINDER_S, LATER_REMINDERS_S = 1.5, 10.0
ADVICE_APART_S = 120.0
REFIT_ADVICE_S = 60.0  # for which the page shows it


def cause(loop: Loop) -> str:
    """Why the arm is not armed, in plain words."""
    if loop.safety.state is State.WAITING:
        return (loop.frame and loop.quality.verdict.unrest) or ""
    return describe_faults(loop.safety.faults)


class Adviser:
    """What the wearer should do, though the arm may be armed. A refit is suggested only once."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._told_of: Model | None = None
        self._until = 0.0

    def advice(self, cycle: Cycle) -> str:
        model = self._loop.decoder.model
        armed = self._loop.safety.state is State.ARMED
        if armed and cycle.frame and cycle.frame.fit_is_gone and model is not self._told_of:
            self._told_of = model
            self._until = cycle.now + REFIT_ADVICE_S
        if model is self._told_of and cycle.now < self._until:
            return REFIT_ADVICE
        return cycle.quality.advice


class Journal:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._state: State | None = None
        # Silence is no news at start-up. If it lasts, the reminder tells of it.
        self._faults = {Fault.NO_SAMPLES, Fault.NO_STATUS}
        self._exhaustions = [0] * len(loop.drivetrain.limiters)
        self._joint = 0
        self._remark: str | None = None
        self._remind_at = self._advise_at = 0.0
        self._adviser = Adviser(loop)
        self._advised_at: dict[str, float] = {}

    def __call__(self, cycle: Cycle) -> None:
        safety = self._loop.safety
        for fault, details in safety.faults.items():
            if fault not in self._faults:
                log.warning("holding still: %s: %s", fault, details)
        if safety.state is not self._state:
            self._remind_at = cycle.now + FIRST_REMINDER_S
            if safety.state is not State.FAULT:
                log.info("%s", safety.state)
        elif safety.state is not State.ARMED and cycle.now >= self._remind_at and cause(self._loop):
            self._remind_at = cycle.now + LATER_REMINDERS_S
            log.warning("not armed: %s", cause(self._loop))
        self._state = safety.state
        self._faults = set(safety.faults)
        self._note_joints()
        if cycle.now >= self._advise_at:
            self._advise_at = cycle.now + FIRST_REMINDER_S
            text = self._adviser.advice(cycle)
            if text and cycle.now >= self._advised_at.get(text, -math.inf) + ADVICE_APART_S:
                self._advised_at[text] = cycle.now
                log.warning("%s", text)

    def _note_joints(self) -> None:
        for i, limiter in enumerate(self._loop.drivetrain.limiters):
            if limiter.exhaustions != self._exhaustions[i]:
                self._exhaustions[i] = limiter.exhaustions
                name = list(self._loop.header.settings.joints)[i]
                log.warning("%s has driven for its max_drive_s; relax to move it on", name)
        if self._loop.joint != self._joint:
            self._joint = self._loop.joint
            log.info("switched to %s", " and ".join(self._loop.header.commands[self._joint]))
        status = self._loop.motors.status
        if status and status.remark != self._remark:
            self._remark = status.remark
            if status.remark:
                log.warning("%s", status.remark)
