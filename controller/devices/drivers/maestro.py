"""Pololu Maestro servo controllers.

A Maestro takes positions, so speeds are integrated here. If the host dies, it holds the last
target for ever, or takes each channel's home action if its serial timeout has been set.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

from controller.devices.driver import MotorDriver, Status
from controller.errors import InputError
from controller.settings.rig import Joint, Rig

_SET_TARGET, _GET_POSITION, _GET_ERRORS = 0x84, 0x90, 0xA1
_ERRORS = ("signal", "overrun", "buffer full", "CRC", "protocol", "timeout", *["script"] * 3)
_TIMEOUT = 1 << 5
_TOP_INPUT = 1023  # an input reads 0 to this. As a pulse that is 256 µs, which no servo takes
_UNHEEDED = 10  # targets, after which a channel that still reads 0 is a grounded input
_QUARTERS = 4  # the wire unit is 0.25 µs


def crc7(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x91 if crc & 1 else crc) >> 1
    return crc


def _quarters(joint: Joint, angle_deg: float) -> int:
    share = (angle_deg - joint.min_deg) / (joint.max_deg - joint.min_deg)
    return round(_QUARTERS * (joint.min_us + share * (joint.max_us - joint.min_us)))


def _angle(joint: Joint, quarters: int) -> float:
    share = (quarters / _QUARTERS - joint.min_us) / (joint.max_us - joint.min_us)
    return joint.clamp(joint.min_deg + share * (joint.max_deg - joint.min_deg))


class Maestro(MotorDriver):
    name = "maestro"
    probe_order = 10  # it only asks questions
    probe_replies = 3  # no single one shows that a channel is an input
    baud = 115200

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self._joints = list(rig.joints.values())
        self._channels = [joint.outputs or (i,) for i, joint in enumerate(self._joints)]
        used = [channel for channels in self._channels for channel in channels]
        if len(set(used)) < len(used):
            raise InputError("joints: two joints share a Maestro channel; check their outputs")
        self._targets: list[float | None] = [None] * len(self._joints)  # None: not moving
        self._angles: Sequence[float | None] | None = None
        self._reply = b""
        self._inputs: set[int] = set()  # joints whose channel is one
        self._low: set[int] = set()  # that read like one last time. Once may be a slipped reply
        self._unheeded = [0] * len(self._joints)
        self._refused = False  # the newest command asked an input to move

    def command(self, code: int, *data: int) -> bytes:
        motors = self.rig.motors
        head = [code] if motors.device is None else [0xAA, motors.device, code & 0x7F]
        message = bytes([*head, *data])
        return message + bytes([crc7(message)]) if motors.crc else message

    def drive(self, command: Sequence[int], elapsed_s: float) -> bytes:
        messages = []
        self._refused = any(command[i] for i in self._inputs)
        for i, (joint, speed) in enumerate(zip(self._joints, command, strict=True)):
            if not speed or self._angles is None or self._refused:
                self._targets[i] = None
                continue
            # A movement starts from the pulse being sent; if that is off, from the last known.
            known = (self._targets[i], self._angles[i], self.last_angles_deg[i])
            start = next(angle for angle in known if angle is not None)
            target = self._targets[i] = self.last_angles_deg[i] = joint.moved(
                start, speed, elapsed_s
            )
            self._unheeded[i] += 1
            high, low = divmod(_quarters(joint, target), 128)
            messages += [self.command(_SET_TARGET, c, low, high) for c in self._channels[i]]
        messages += [self.command(_GET_POSITION, channels[0]) for channels in self._channels]
        return b"".join(messages) + self.command(_GET_ERRORS)

    def feed(self, data: bytes) -> Status | None:
        # Replies have no framing. Whatever does not come out even by the next quiet poll, or is
        # out of range, is dropped, and that brings the two ends back in step.
        size = 2 * len(self._joints) + 2
        replies = self._reply + data
        self._reply = b""
        if len(replies) % size:
            self._reply = replies if data == replies else b""
            return None
        rows = list(struct.iter_unpack(f"<{size // 2}H", replies))
        if not rows or any(
            errors >> len(_ERRORS) or max(positions) > 16320 for *positions, errors in rows
        ):
            return None
        errors = 0
        for row in rows:
            errors |= row[-1]
        positions = rows[-1][:-1]
        self._find_inputs(positions, errors)
        self._angles = [
            _angle(joint, p) if p > _TOP_INPUT else None
            for joint, p in zip(self._joints, positions, strict=True)
        ]
        names = [name for bit, name in enumerate(_ERRORS) if errors & ~_TIMEOUT & 1 << bit]
        fault = f"Maestro error: {', '.join(names)}" if names else None
        remark = self._describe_inputs()
        fault = fault or (remark if self._refused else None)
        return Status(self._angles, bool(errors & _TIMEOUT), fault, remark)

    def _find_inputs(self, positions: Sequence[int], errors: int) -> None:
        for i, position in enumerate(positions):
            if position > _TOP_INPUT or errors:  # each error switches the servos off
                self._unheeded[i] = 0
            if position > _TOP_INPUT:
                self._inputs.discard(i)
            elif self._unheeded[i] >= _UNHEEDED or (position and i in self._low):
                self._inputs.add(i)
        self._low = {i for i, position in enumerate(positions) if 0 < position <= _TOP_INPUT}

    def _describe_inputs(self) -> str | None:
        if not self._inputs:
            return None
        names = list(self.rig.joints)
        listed = ", ".join(f"{self._channels[i][0]} ({names[i]})" for i in sorted(self._inputs))
        return (
            f"set as an input on the Maestro: channel {listed}; give each joint a servo's channel "
            "in `outputs`, or change the channel's mode in the Maestro Control Center"
        )
