"""The serial links' share of the delay, on any ports. Nothing here asks for a movement."""

from __future__ import annotations

from contextlib import closing
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.decoding.model import Model
from controller.devices.board import Board
from controller.devices.motors import BOOT_S, Motors
from controller.devices.serial_port import SerialPort
from controller.errors import InputError
from controller.faults import describe_faults
from controller.fitting.board_input import wait_for_board
from controller.runtime.assembly import rig_of
from controller.settings.rig import Rig

BITS_PER_BYTE = 10  # 8N1
LEAST_ARRIVALS = 20  # without a break, for a line to be fitted through them
DRIVE_GAP_S, POLL_S = 0.03, 0.0001


class BoardLink(NamedTuple):
    packet_ms: Floats  # how long a sample waits for the others that it arrives with
    line_ms: Floats  # how long their bytes take at the baud rate
    late_ms: Floats  # how much later they arrive than the promptest did
    baud: int


class _CountingPort(SerialPort):
    received = 0

    def read(self, timeout_s: float) -> bytes:
        data = super().read(timeout_s)
        self.received += len(data)
        return data


def time_board(name: str, model: Model, seconds: float) -> BoardLink:
    port = _CountingPort(name)
    with closing(Board(port, rig_of(model))) as board:
        info, rate_hz = wait_for_board(board)
        model.header.require_match(name, info.channels, rate_hz)
        stretches: list[list[tuple[float, int, int]]] = [[]]
        end = port.now() + seconds
        while port.now() < end:
            if arrivals := board.read(0.02):
                if any(arrival.restart for arrival in arrivals):
                    stretches.append([])
                count = sum(len(arrival.samples) for arrival in arrivals)
                stretches[-1].append((board.read_at, count, port.received))
    longest = max(stretches, key=len)
    if len(longest) < LEAST_ARRIVALS:
        raise InputError(f"{name}: the stream keeps breaking; ask `myoctl doctor --board {name}`")
    times_s, counts, received = np.array(longest).T
    return split_delay(times_s[1:], counts[1:], np.diff(received), rate_hz, port.baud)


def split_delay(
    times_s: Floats, counts: Floats, sizes: Floats, rate_hz: float, baud: int
) -> BoardLink:
    """From the time of each arrival, its samples and its bytes.

    The two clocks share no zero, so a delay that every packet has cannot be seen.
    """
    taken = np.cumsum(counts)
    late_s = times_s - np.polyval(np.polyfit(taken, times_s - times_s[0], 1), taken)
    waits = np.concatenate([np.arange(count) for count in counts])
    return BoardLink(
        1000 * waits / rate_hz,
        1000 * sizes * BITS_PER_BYTE / baud,
        1000 * (late_s - late_s.min()),
        baud,
    )


def time_motors(name: str, rig: Rig, seconds: float) -> Floats:
    """Milliseconds from each DRIVE, which holds still, to its reply."""
    port = SerialPort(name)
    replies_ms: list[float] = []
    with closing(Motors(port, rig)) as motors:
        end = port.now() + BOOT_S
        while (sent := port.now()) < end:
            motors.poll(sent)
            before = motors.status
            motors.send([0] * len(rig.joints), sent)
            while motors.status is before and port.now() < sent + 5 * DRIVE_GAP_S:
                port.sleep(POLL_S)
                motors.poll(port.now())
            if motors.status is not before:
                end = end if replies_ms else sent + seconds
                replies_ms.append(1000 * (port.now() - sent))
            port.sleep(DRIVE_GAP_S)
    if not replies_ms:
        raise InputError(f"{describe_faults(motors.faults)}; ask `myoctl doctor --motors {name}`")
    return np.array(replies_ms)
