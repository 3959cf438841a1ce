"""Leading a calibration on a board, from its first sample to the last take."""

from __future__ import annotations

from collections.abc import Iterator

from controller.devices.board import Board
from controller.devices.causes import too_slow
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.diagnosis import checkup
from controller.errors import InputError
from controller.faults import describe_faults
from controller.fitting.calibration import Calibration
from controller.settings.rig import MIN_RATE_HZ

PATIENCE_S = 20.0  # for a board to come back


def wait_for_board(board: Board) -> tuple[BoardInfo, float]:
    """What the board is, and its rate, once it sends samples."""
    if not (checkup.wait_for_samples(board) and board.info and board.rate_hz):
        raise _silence(board)
    if round(board.rate_hz) < MIN_RATE_HZ:
        raise InputError(describe_faults(too_slow(board.rate_hz)))
    return board.info, max(board.rate_hz, MIN_RATE_HZ)


def listen(board: Board) -> Iterator[tuple[float, list[Arrival]]]:
    """The time and the new samples, as often as prompts may change."""
    heard = board.port.now()
    while True:
        if arrivals := board.read(0.02, gather_s=0.015):
            heard = board.port.now()
        if board.port.now() - heard > PATIENCE_S:
            raise _silence(board)
        yield board.port.now(), arrivals


def lead(calibration: Calibration, board: Board) -> Iterator[float]:
    """Feed the calibration until it is done. Yields the time, whenever prompts may change."""
    heard = listen(board)
    while not calibration.done:
        now, arrivals = next(heard)
        for arrival in arrivals:
            calibration.push(arrival)
        yield now


def _silence(board: Board) -> InputError:
    if board.faults.keys() & checkup.HOPELESS:
        return InputError(describe_faults(board.faults))
    why = "; ".join(board.faults.values())
    if board.port.problem:
        return InputError(why)
    return InputError(f"{why}; ask `myoctl doctor --board {board.port.name}`")
