"""Leading a calibration on a board, from its first sample to the last trial."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from controller.devices import causes
from controller.devices.board import Board
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.diagnosis import checkup
from controller.errors import InputError
from controller.faults import describe_faults
from controller.fitting.calibration import Calibration
from controller.settings.rig import MIN_RATE_HZ

log = logging.getLogger(__name__)
PATIENCE_S = 20.0  # for a board to come back


def wait_for_board(board: Board) -> tuple[BoardInfo, float]:
    """What the board is, and its rate, once it sends samples."""
    if not (checkup.wait_for_samples(board) and board.info and board.rate_hz):
        raise _silence(board)
    if round(board.rate_hz) < MIN_RATE_HZ:
        raise InputError(describe_faults(causes.too_slow(board.rate_hz, board.rhythm)))
    return board.info, max(board.rate_hz, MIN_RATE_HZ)


def require_sound_link(board: Board) -> float:
    """Refuse what `doctor` would. Gives the true rate, for which the mains notch must be made."""
    for finding in checkup.check_link(board, checkup.capture(board, checkup.LISTEN_S)):
        if finding.needs_fixing:
            raise InputError(f"{finding.topic}: {finding.measured}: {finding.remedy}")
        if finding.remedy:
            log.warning("%s: %s: %s.", *finding[:3])
    return max(board.true_hz or 0.0, MIN_RATE_HZ)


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
    if not (board.has_spoken or board.driver.hint):
        return InputError(f"{board.port.name} is silent; {causes.silent(board.port.name)}")
    return InputError(f"{why}; ask `myoctl doctor --board {board.port.name}`")
