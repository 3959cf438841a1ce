"""What a driver is: a translator between bytes and meaning, with no I/O and no clock.

A new one is made each time that its port opens, so it never has to recover from unplugging. A
motor driver is also made anew after a silence, so no old target outlives a restart of the device.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.settings.rig import BoardSettings, Rig

RESTARTED = -1


class BoardInfo(NamedTuple):
    channels: int
    low: float  # the ADC's rails
    high: float
    rate_hz: float | None  # None: it has to be measured


class Chunk(NamedTuple):
    samples: Floats  # (time, channel)
    skipped: int  # samples lost just before these, or RESTARTED


class BoardDriver(ABC):
    """Turns a board's bytes into samples. It sets `info` once it knows the board."""

    name: ClassVar[str]  # for --board-type and board.type, in lower case
    probe_order: ClassVar[int] = 50  # `doctor` tries the lowest first
    probe_s: ClassVar[float] = 2.25  # from opening the port until it must have set `info`
    bauds: ClassVar[tuple[int, ...]]  # tried in turn while the board says nothing of use
    is_ring: ClassVar[bool] = False  # its electrodes lie evenly around the limb
    has_radio: ClassVar[bool] = False  # so its samples come in bursts
    prints_lines: ClassVar[bool] = False  # whose length changes with the signal
    counter_period: ClassVar[int] = 0  # in samples, if a short loss can wrap its counter unseen
    farewell: ClassVar[bytes] = b""  # sent as the port closes

    def __init__(self, settings: BoardSettings) -> None:
        self.settings = settings
        self.info: BoardInfo | None = None
        self.address = settings.address  # of a radio device: the only one that it may obey
        self.damaged = 0
        self.hint = ""  # why there may be no samples
        self.promising = False  # the baud rate is right, though `info` is not known yet
        self.outbox = b""  # what `feed` leaves here is sent to the board at once

    @property
    def remark(self) -> str:
        """What the user should know of how the board is read."""
        return ""

    @property
    def columns(self) -> tuple[str, ...]:
        """The names that the board gives its channels, if it gives any."""
        return ()

    @abstractmethod
    def feed(self, data: bytes) -> list[Chunk]:
        """The samples that these bytes complete. Bytes come in any pieces, junk included."""

    def prompt(self) -> bytes:
        """What to tell the board. Asked at intervals, and only while it is not streaming."""
        return b""


class UncheckedDriver(BoardDriver):
    """For formats with no checksum: trusts frames only after a run of good ones."""

    LOCK_FRAMES = 8
    FIRST_RAILS = (0.0, 1023.0)

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self.rails = self.FIRST_RAILS
        self.ceiling = math.inf  # where the signal clips, if that is found to be lower
        self._runs: list[tuple[list[Sequence[float]], int]] = []
        self._width = 0
        self._streak = 0
        self._skipped = 0

    @abstractmethod
    def parse(self, data: bytes) -> None:
        """Call `accept` or `reject` for each frame that these bytes complete."""

    def feed(self, data: bytes) -> list[Chunk]:
        self.parse(data)
        runs = self._runs
        self._runs = []
        width = self.info.channels if self.info else 0
        return [Chunk(np.array(rows, float), gap) for rows, gap in runs if len(rows[0]) == width]

    def accept(self, values: Sequence[float], skipped: int | None = None) -> None:
        """`skipped` comes from a frame counter; without one, each rejected frame is one lost."""
        low, high = self.settings.rails or self.rails
        if min(values) < low or max(values) > high:
            self.hint = (
                f"values fall outside {low:g} to {high:g}; if that is right, set board.rails"
            )
            self.reject()
            return
        high = min(high, self.ceiling)
        self._streak = self._streak + 1 if len(values) == self._width and not skipped else 1
        self._width = len(values)
        self.promising = self._streak >= 3
        if self.info is None or len(values) != self.info.channels:
            if self._streak < self.LOCK_FRAMES:
                self._count_loss()
                return
            self._skipped = RESTARTED if self.info else 0
            skipped = None
            self.info = BoardInfo(len(values), low, high, None)
            self.hint = ""
        elif (low, high) != (self.info.low, self.info.high):
            self.info = self.info._replace(low=low, high=high)
        gap = self._skipped if skipped is None else skipped
        self._skipped = 0
        if gap or not self._runs:
            self._runs.append(([], gap))
        self._runs[-1][0].append(values)

    def reject(self) -> None:
        self._streak = 0
        self.promising = False
        self._count_loss()

    def _count_loss(self) -> None:
        if self.info:
            self.damaged += 1
            self._skipped += 1


class Status(NamedTuple):
    angles_deg: Sequence[float | None]  # None, or left out: unknown
    tripped: bool = False  # the controller had stopped for want of commands
    fault: str | None = None
    remark: str | None = None  # for the log, though no reason to stop
    button: bool = False  # the wearer holds it down
    presses: int = 0  # changes with each press of it; 0 if there has been none


class MotorDriver(ABC):
    """Turns commands into a controller's bytes, and its replies into a `Status`."""

    name: ClassVar[str]  # for --motors-type and motors.type, in lower case
    # `doctor` sends each driver's command to hold still, the lowest first. One whose bytes could
    # be another controller's command to move must come after that one.
    probe_order: ClassVar[int] = 50
    probe_s: ClassVar[float] = 0.5  # from opening the port until it must have replied
    probe_replies: ClassVar[int] = 1  # that `doctor` waits for
    baud: ClassVar[int]

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.last_angles_deg = [0.0] * len(rig.joints)  # as known before this driver was made

    @abstractmethod
    def drive(self, command: Sequence[int], elapsed_s: float) -> bytes:
        """The bytes for a speed of -100 to 100 for each joint, `elapsed_s` after the last."""

    @abstractmethod
    def feed(self, data: bytes) -> Status | None:
        """The newest status that these bytes complete."""

    def announce(self, selected: int) -> bytes:
        """The bytes that tell the wearer what direct control has switched to, if it can."""
        return b""
