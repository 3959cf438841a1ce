"""The common case of the wire protocol, compiled: an unbroken run of sound SAMPLES packets."""

from __future__ import annotations

from controller.arrays import Floats
from controller.kernels.jit import kernel

SAMPLES, HEAD_BYTES, CRC_BYTES = 0x02, 6, 2
MAX_PACKET = 253


@kernel
def _crc_step(crc: int, byte: int) -> int:
    """CRC-16/CCITT, a byte at a time with no table."""
    x = (crc >> 8) ^ byte
    x ^= x >> 4
    return ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xFFFF


@kernel
def _unpack(data: bytes, start: int, end: int, index: int, out: Floats) -> int:
    """Decode the packet in data[start:end] into `out`. Returns its instants, or 0 to refuse it."""
    channels = out.shape[1]
    size = end - start - 1 - CRC_BYTES  # of the payload
    count, odd = divmod(size - HEAD_BYTES, 2 * channels)
    if odd or not 0 < count <= len(out) or end - start > MAX_PACKET:
        return 0
    head = SAMPLES | index << 8 | channels << 40  # the bytes that it must start with
    crc = 0xFFFF
    zero_at = start + data[start]  # COBS: where the next zero was
    low = row = channel = 0
    for i in range(size + CRC_BYTES):
        byte = int(data[start + 1 + i])
        if start + 1 + i == zero_at:
            zero_at += byte
            byte = 0
        if i < size:
            crc = _crc_step(crc, byte)
        elif byte != (crc >> 8 * (i - size)) & 0xFF:
            return 0
        if i < HEAD_BYTES:
            if byte != (head >> 8 * i) & 0xFF:
                return 0
        elif i % 2 == 0:
            low = byte
        elif i < size:
            out[row, channel] = low | byte << 8
            channel += 1
            if channel == channels:
                channel = 0
                row += 1
    return count if zero_at == end else 0


@kernel
def take_samples(data: bytes, start: int, index: int, out: Floats) -> tuple[int, int]:
    """Fill `out` (time, channel) from the packets at `start` on, whose first has this `index`.

    It stops before any packet that is not whole, sound and the next of the run. Returns that
    packet's place, and the number of instants taken.
    """
    rows = 0
    for end in range(start, len(data)):
        if data[end] == 0:
            count = _unpack(data, start, end, (index + rows) & 0xFFFFFFFF, out[rows:])
            if not count:
                break
            rows += count
            start = end + 1
    return start, rows
