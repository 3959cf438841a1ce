"""Drivers for boards that speak myoctl's own protocol."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Sequence

import numpy as np

from controller.devices import protocol
from controller.devices.driver import RESTARTED, BoardDriver, BoardInfo, Chunk, MotorDriver, Status
from controller.kernels import packets
from controller.kernels.jit import bind
from controller.settings.rig import BoardSettings, Rig

RECENT_DRIVES = 16  # a STATUS for an older one proves nothing about the link now
_COUNTS = np.dtype("<u2")


@functools.cache
def _take_samples() -> Callable[..., tuple[int, int]]:
    return bind(packets.take_samples, like=(b"", 0, 0, np.zeros((1, 1))))


class NativeBoard(BoardDriver):
    name = "myoctl"
    probe_order = 10
    bauds = (protocol.BAUD,)

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._pending = b""
        self.next_index = 0
        self._following = False  # whether `next_index` is known
        _take_samples()  # compiled now, and not in the loop

    def feed(self, data: bytes) -> list[Chunk]:
        """The kernel takes each run of samples. Any other packet is dealt with here."""
        data = self._pending + data
        chunks: list[Chunk] = []
        place = 0
        while True:
            if self.info and self._following:
                out = np.empty((len(data) // (2 * self.info.channels), self.info.channels))
                place, count = _take_samples()(data, place, self.next_index, out)
                if count:
                    self.next_index = (self.next_index + count) % 2**32
                    chunks.append(Chunk(out[:count], 0))
            if (end := data.find(0, place)) < 0:
                self._pending = data[place : place + protocol.MAX_PACKET + 1]  # stays too long
                return chunks
            self._take_other(data[place:end], chunks)
            place = end + 1

    def _take_other(self, packet: bytes, chunks: list[Chunk]) -> None:
        payload = protocol.decode(packet)
        if payload is None:
            if packet and self.info:  # a port opened in mid-packet is no damage
                self.damaged += 1
        elif payload[0] == protocol.INFO and len(payload) >= protocol.INFO_BODY.size:
            before = self.info
            self._describe(*protocol.INFO_BODY.unpack_from(payload)[1:])
            if self.info != before:
                chunks.clear()
        elif payload[0] == protocol.SAMPLES and self.info:
            if (skipped := self._follow(payload, self.info.channels)) is None:
                self.damaged += 1
            else:
                counts = np.frombuffer(payload, _COUNTS, offset=protocol.SAMPLES_HEAD.size)
                chunks.append(Chunk(counts.reshape(-1, self.info.channels).astype(float), skipped))

    def _describe(self, version: int, channels: int, bits: int, millihertz: int) -> None:
        if version == protocol.VERSION and channels and 1 <= bits <= 16 and millihertz:
            low, high = self.settings.rails or (0.0, 2.0**bits - 1)
            self.info = BoardInfo(channels, low, high, millihertz / 1000)
        else:
            self.info = None
            self.hint = (
                f"its INFO makes no sense as protocol version {protocol.VERSION}; reflash it"
            )

    def _follow(self, payload: bytes, channels: int) -> int | None:
        """How many samples were lost before this packet, or None if it is malformed."""
        head = protocol.SAMPLES_HEAD
        count, odd = divmod(len(payload) - head.size, 2 * channels)
        if odd or count < 1 or payload[head.size - 1] != channels:
            return None
        index = head.unpack_from(payload)[1]
        skipped = (index - self.next_index) % 2**32 if self._following else 0
        self.next_index = (index + count) % 2**32
        self._following = True
        return skipped if skipped < 2**24 else RESTARTED


class NativeMotors(MotorDriver):
    name = "myoctl"
    probe_order = 30  # a DRIVE could be a command to a Maestro
    probe_s = 2.25  # an Uno restarts as its port opens
    baud = protocol.BAUD

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.sequence = 0  # of the latest DRIVE
        self._reader = protocol.PacketReader()

    def drive(self, command: Sequence[int], elapsed_s: float) -> bytes:
        self.sequence = (self.sequence + 1) % 2**16
        head = protocol.DRIVE_HEAD.pack(protocol.DRIVE, self.sequence)
        return protocol.encode(head + struct.pack(f"{len(command)}b", *command))

    def announce(self, selected: int) -> bytes:
        return protocol.encode(bytes([protocol.SELECTED, selected]))

    def feed(self, data: bytes) -> Status | None:
        head = protocol.STATUS_HEAD
        newest = None
        flags = 0
        for payload in self._reader.feed(data):
            if payload[0] == protocol.STATUS and len(payload) >= head.size:
                _, sequence, own_flags = head.unpack_from(payload)
                if (self.sequence - sequence) % 2**16 < RECENT_DRIVES:
                    newest = payload
                    flags = flags | own_flags
        if newest is None:
            return None
        tenths = struct.unpack_from(f"<{(len(newest) - head.size) // 2}h", newest, head.size)
        return Status(
            [None if angle == protocol.UNKNOWN_ANGLE else angle / 10 for angle in tenths],
            bool(flags & protocol.WATCHDOG_TRIPPED),
            self._fault(flags, tenths),
            button=bool(flags & protocol.BUTTON),
            presses=head.unpack_from(newest)[2] >> protocol.PRESSES_SHIFT & protocol.PRESSES_MASK,
        )

    def _fault(self, flags: int, tenths: Sequence[int]) -> str | None:
        if flags & protocol.MOTOR_FAULT:
            return "reported by the motor board"
        # On the arm's firmware, the fingers' commands would drive the wrist and the elbow.
        servos = len(tenths) - tenths.count(protocol.UNKNOWN_ANGLE)
        if self.rig.motors.build == "five-servo-hand" and servos != 5:
            return f"the board has {servos} servos, not five; run make -C firmware flash-hand"
        return None
