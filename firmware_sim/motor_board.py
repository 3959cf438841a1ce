"""Simulated motor controllers: myoctl's own board, a Pololu Maestro and an Ability Hand."""

from __future__ import annotations

import math
import struct
from abc import ABC, abstractmethod
from typing import ClassVar

from firmware_sim import wire


class MotorController(ABC):
    baud: ClassVar[int | None]  # None: any, as over native USB
    resets_on_open: ClassVar[bool] = False
    boot_s: ClassVar[float] = 0.5  # deaf and dumb, after a reset
    positions: list[float]  # in the controller's own unit

    def __init__(self) -> None:
        self.faulty = False
        self.button = False
        self._was_down = False
        self._presses = 0
        self._now = 0.0
        self._heard = -math.inf
        self._booted = 0.0
        self._pending = b""

    def exchange(self, now: float, data: bytes) -> bytes:
        """Move on to `now`, then take bytes from the host and return the reply."""
        self._advance(now - self._now)
        self._now = now
        if self.button and not self._was_down and now >= self._booted:
            self._presses = self._presses % 7 + 1
        self._was_down = self.button
        return self._hear(data) if data and now >= self._booted else b""

    def restart(self) -> None:
        self._booted = self._now + self.boot_s
        self._presses = 0
        self._heard = -math.inf
        self._pending = b""

    @abstractmethod
    def _advance(self, seconds: float) -> None: ...

    @abstractmethod
    def _hear(self, data: bytes) -> bytes: ...


class MotorBoard(MotorController):
    """Our firmware on an Uno, wired as `firmware/avr/joints.h` says. Positions are degrees.

    Three servos report their angles. Two geared motors report none, and run into limit switches.
    It keeps the servos' angles through a reset, but they are limp while the bootloader runs.
    """

    baud = 500_000
    resets_on_open = True
    TIMEOUT_S = 0.150
    SERVOS = 3
    SPEEDS_DPS = (90, 90, 90, 80, 80)
    ENDS_DEG = (70, 70, 70, 85, 85)

    def __init__(self) -> None:
        super().__init__()
        self.positions = [0.0] * 5
        self.command = [0] * 5
        self.drives = 0
        self.sequence = 0
        self.resets = 0
        self.signals: list[int] = []  # how many pulses each had
        self._selected = 0

    def restart(self) -> None:
        super().restart()
        self.resets += 1
        self._selected = 0

    def _advance(self, seconds: float) -> None:
        left_s = self._heard + self.TIMEOUT_S - self._now
        driven_s = 0.0 if self.faulty else max(min(seconds, left_s), 0.0)
        for i, end in enumerate(self.ENDS_DEG):
            if self.command[i]:
                travel = self.command[i] / 100 * self.SPEEDS_DPS[i] * driven_s
                self.positions[i] = min(max(self.positions[i] + travel, -end), end)
        if left_s <= seconds:
            self.command = [0] * 5

    def _hear(self, data: bytes) -> bytes:
        *packets, self._pending = (self._pending[:256] + data).split(b"\0")
        replies = b""
        for payload in map(wire.unpack, packets):
            if len(payload) == 2 and payload[0] == 0x12 and payload[1] != self._selected:
                self._selected = payload[1]
                self.signals.append(payload[1] + 1)
            speeds = list(memoryview(payload[3:]).cast("b"))
            if not speeds or payload[0] != 0x10 or max(map(abs, speeds)) > 100:
                continue
            tripped = self._now - self._heard > self.TIMEOUT_S
            self._heard = self._now
            self.sequence = int.from_bytes(payload[1:3], "little")
            self.command = [*speeds, 0, 0, 0, 0][:5]
            self.drives += 1
            flags = tripped | self.faulty << 1 | self.button << 2 | self._presses << 3
            tenths = [round(10 * angle) for angle in self.positions[: self.SERVOS]]
            tenths += [-32768] * (5 - self.SERVOS)
            replies += wire.pack(struct.pack("<BHB5h", 0x11, self.sequence, flags, *tenths))
        return replies


class FiveServoHand(MotorBoard):
    """The same firmware, built for a hand: a servo for each finger, from the thumb on."""

    SERVOS = 5
    SPEEDS_DPS = (90, 90, 90, 90, 90)
    ENDS_DEG = (70, 70, 70, 70, 70)


class Maestro(MotorController):
    """The compact protocol, with factory settings: no timeout. Positions are microseconds."""

    _LENGTHS = {0x84: 4, 0x90: 2, 0xA1: 1}  # noqa: RUF012

    baud = None

    def __init__(self) -> None:
        super().__init__()
        self.positions = [0.0] * 24
        self._errors = 0

    def restart(self) -> None:
        super().restart()
        self.positions = [0.0] * 24  # every channel starts off

    def _advance(self, seconds: float) -> None:
        self._errors |= self.faulty << 1

    def _hear(self, data: bytes) -> bytes:
        data = self._pending + data
        replies = b""
        while data and len(data) >= (length := self._LENGTHS.get(data[0], 1)):
            (code, *arguments) = data[:length]
            data = data[length:]
            if code not in self._LENGTHS or any(byte > 127 for byte in arguments):
                self._errors |= 1 << 4
                self.positions = [0.0] * 24  # every error sends the channels home, which is off
            elif code == 0x84:
                self.positions[arguments[0] % 24] = min(
                    max((arguments[1] | arguments[2] << 7) / 4, 992), 2000
                )
            elif code == 0x90:
                replies += struct.pack("<H", round(4 * self.positions[arguments[0] % 24]))
            else:
                replies = replies + struct.pack("<H", self._errors)
                self._errors = 0
        self._pending = data
        return replies


class AbilityHand(MotorController):
    """Position mode with byte stuffing. Positions are degrees from open."""

    baud = 460_800

    def __init__(self) -> None:
        super().__init__()
        self.positions = [40.0] * 5 + [-40.0]
        self._targets = list(self.positions)

    def restart(self) -> None:
        """Out of the host's control its fingers may move, and here they open."""
        super().restart()
        self.positions = [5.0] * 5 + [-5.0]
        self._targets = list(self.positions)

    def _advance(self, seconds: float) -> None:
        reach = 300 * seconds if self._now - self._heard < 0.3 and not self.faulty else 0.0
        for i, target in enumerate(self._targets):
            self.positions[i] += min(max(target - self.positions[i], -reach), reach)

    def _hear(self, data: bytes) -> bytes:
        *frames, self._pending = (self._pending[:64] + data).split(b"~")
        replies = b""
        for frame in (f.replace(b"}^", b"~").replace(b"}]", b"}") for f in frames):
            if len(frame) not in (3, 15) or frame[0] != 0x50 or sum(frame) % 256:
                continue
            self._heard = self._now
            if frame[1] == 0x12 and len(frame) == 15:
                self._targets = [n * 150 / 32767 for n in struct.unpack_from("<6h", frame, 2)]
            pairs = (value for angle in self.positions for value in (round(angle * 32767 / 150), 0))
            limited = 0b111111 if self.faulty else 0
            reply = struct.pack("<B12h12xB", frame[1], *pairs, limited)
            reply += bytes([-sum(reply) % 256])
            replies += b"~" + reply.replace(b"}", b"}]").replace(b"~", b"}^") + b"~"
        return replies


# By the type of controller, and for ours its build.
CONTROLLERS: dict[str, type[MotorController]] = {
    "myoctl": MotorBoard,
    "myoctl/five-servo-hand": FiveServoHand,
    "maestro": Maestro,
    "ability-hand": AbilityHand,
}
