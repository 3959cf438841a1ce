"""Wire protocol version 1: COBS(payload + CRC), then a zero byte. See docs/protocol.md."""

from __future__ import annotations

import struct
from binascii import crc_hqx

VERSION = 1
BAUD = 500_000
MAX_PAYLOAD = 250
MAX_PACKET = MAX_PAYLOAD + 3  # the CRC and COBS's one byte, without the zero

INFO, SAMPLES, DRIVE, STATUS, SELECTED = 0x01, 0x02, 0x10, 0x11, 0x12
INFO_BODY = struct.Struct("<BBBBI")  # type, version, channels, ADC bits, millihertz
SAMPLES_HEAD = struct.Struct("<BIB")  # type, first index, channels; then u16 counts
DRIVE_HEAD = struct.Struct("<BH")  # type, sequence; then an i8 a joint
STATUS_HEAD = struct.Struct("<BHB")  # type, sequence, flags; then an i16 a joint
WATCHDOG_TRIPPED, MOTOR_FAULT, BUTTON = 1, 2, 4
PRESSES_SHIFT, PRESSES_MASK = 3, 7  # the count of presses, among those flags
UNKNOWN_ANGLE = -32768


def encode(payload: bytes) -> bytes:
    if not 1 <= len(payload) <= MAX_PAYLOAD:
        raise ValueError(f"a payload has 1 to {MAX_PAYLOAD} bytes, not {len(payload)}")
    body = payload + crc_hqx(payload, 0xFFFF).to_bytes(2, "little")
    # No run can reach 254 bytes, so COBS's rule for long runs never applies.
    return b"".join([bytes([len(run) + 1]) + run for run in body.split(b"\0")]) + b"\0"


def decode(packet: bytes) -> bytes | None:
    """The payload of a packet given without its zero byte, or None if it is damaged."""
    size = len(packet)
    if not 4 <= size <= MAX_PACKET:
        return None
    body = bytearray(packet)
    place = 0
    while place < size:
        body[place] = 0
        place += packet[place]
    payload = bytes(body[1:-2])
    intact = place == size and crc_hqx(payload, 0xFFFF) == body[-2] | body[-1] << 8
    return payload if intact else None


class PacketReader:
    """Takes any bytes in any pieces, in bounded memory, and finds its way back at each zero."""

    def __init__(self) -> None:
        self.damaged = 0
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        *packets, pending = (self._pending + data).split(b"\0")
        self._pending = pending[: MAX_PACKET + 1]  # enough to stay too long
        payloads = []
        for packet in packets:
            if payload := decode(packet):
                payloads.append(payload)
            elif packet:
                self.damaged += 1
        return payloads
