"""Keeps the loop's last minute, and saves it after a fault, after Stop, and on request."""

from __future__ import annotations

import logging
import math
from collections import deque
from concurrent.futures import Future
from pathlib import Path

from controller.errors import InputError
from controller.faults import TASK_HOLDS, Fault
from controller.files import dated
from controller.observers.background import background_thread
from controller.observers.incident import Entry, Incident
from controller.runtime.loop import Cycle, Loop
from controller.runtime.safety import State

log = logging.getLogger(__name__)
KEPT_S = 60.0
PAGE_S = 5.0  # each page starts with a snapshot of the decoder, from which a replay can begin
AFTERMATH_S = 1.0  # that a file goes on for, past its cause
# Between the files for a fault that keeps coming back. It doubles with each, to spare an SD card.
APART_S, MOST_APART_S = 10.0, 3600.0
QUOTA_BYTES = 100_000_000  # for the files of faults, and as much again for those a person caused
FAULT_ENDING = ".fault"
NAME = "black-box"


class BlackBox:
    def __init__(self, loop: Loop, folder: Path) -> None:
        self._loop = loop
        self._folder = folder
        self._pages: deque[list[Entry]] = deque(maxlen=round(KEPT_S / PAGE_S) + 1)
        self._thread = background_thread()
        self._saving: Future[None] | None = None
        self._page_ends = -math.inf
        self._save_at = math.inf
        self._by_person = False  # whether Stop or a request is among the causes of the next file
        self._pauses: dict[Fault, tuple[float, float]] = {}  # until when for each, and how long
        self._rails = (-math.inf, math.inf)
        self._armed = False
        self._stopped = loop.modes.stopped

    def request(self, *_: object) -> None:
        """Save at the next DRIVE. Safe in a signal handler."""
        self._by_person = True
        self._save_at = -math.inf

    def __call__(self, cycle: Cycle) -> None:
        loop = self._loop
        safety = loop.safety
        entry = Entry(
            cycle._replace(frame=None),  # a replay gives it again, and a minute of them is large
            safety.state,
            safety.faults,
            loop.motors.known_angles_deg,
            loop.preferences,
            loop.joint_map.guard.is_set,
        )
        if cycle.arrivals and (info := loop.board.info):
            self._rails = (info.low, info.high)
        if cycle.now >= self._page_ends:
            self._page_ends = cycle.now + PAGE_S
            self._pages.append([entry._replace(snapshot=loop.decoder.snapshot())])
        else:
            self._pages[-1].append(entry)
        stopped = Fault.STOP_BUTTON in safety.faults
        if stopped and not self._stopped:
            self._by_person = True
            self._save_at = min(self._save_at, cycle.now + AFTERMATH_S)
        elif self._armed:
            for fault in safety.faults.keys() - TASK_HOLDS:
                self._note(fault, cycle.now)
        self._armed = safety.state is State.ARMED
        self._stopped = stopped
        if cycle.now >= self._save_at and (self._saving is None or self._saving.done()):
            self._save()

    def close(self) -> None:
        if self._save_at < math.inf and self._pages:
            self._save()
        self._thread.shutdown()

    def _note(self, fault: Fault, now: float) -> None:
        """Plan a file for this fault, unless it has had one lately."""
        until, pause_s = self._pauses.get(fault, (-math.inf, 0.0))
        if now >= until:
            pause_s = min(2 * pause_s, MOST_APART_S) if now < until + MOST_APART_S else APART_S
            self._pauses[fault] = (now + pause_s, pause_s)
            self._save_at = min(self._save_at, now + AFTERMATH_S)

    def _save(self) -> None:
        ending = "" if self._by_person else FAULT_ENDING
        self._save_at = math.inf
        self._by_person = False
        header = self._loop.header
        entries = [entry for page in self._pages for entry in page]
        incident = Incident(header.rate_hz, header.input_channels, self._rails, entries)
        self._saving = self._thread.submit(_write, incident, self._folder, ending)


def _write(incident: Incident, folder: Path, ending: str) -> None:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        incident.save(path := dated(folder / f"{NAME}.npz", ending=ending))
        _keep_quota(folder, path)
        log.info("saved the last minute as %s", path)
    except (OSError, InputError) as error:
        log.warning("the black box could not be saved: %s. The arm carries on.", error)


def _keep_quota(folder: Path, newest: Path) -> None:
    """The oldest of its kind go first. A Pi has no clock, so it stays whatever its date."""
    total = newest.stat().st_size
    others = set(folder.glob(f"{NAME}.[0-9]*.npz")) - {newest}
    others = {other for other in others if _is_for_fault(other) == _is_for_fault(newest)}
    for path in sorted(others, key=lambda other: other.stat().st_mtime_ns, reverse=True):
        total += path.stat().st_size
        if total > QUOTA_BYTES:
            path.unlink()


def _is_for_fault(path: Path) -> bool:
    return path.stem.endswith(FAULT_ENDING)
