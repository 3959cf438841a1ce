"""Checks of the link, the signal and the host, each with what to do about it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.devices import catalogue, causes
from controller.devices.board import Board
from controller.devices.driver import BoardInfo, Status
from controller.devices.port import Port
from controller.faults import Fault, describe_faults
from controller.quality.recorded import judge_rest
from controller.settings.rig import MIN_RATE_HZ, BoardSettings, Rig

log = logging.getLogger(__name__)
SETTLING_S = 4.5  # for a board to be told its channels, and for its rate to be measured
HOPELESS = frozenset({Fault.TOO_SLOW, Fault.LUMPS, Fault.PORT_SHARED})
QUIET_S = 0.8
LISTEN_S = 3.5  # for two measurements of the rate
MAX_LOSS, MOST_LOSS = (
    0.005,
    0.05,
)  # shares of the samples: worth mending, and too many to learn from
MAX_LUMP_S = 0.012


class Finding(NamedTuple):
    topic: str
    measured: str
    remedy: str | None = None  # None: all is well
    is_note: bool = False  # it works without the remedy, though less well

    @property
    def needs_fixing(self) -> bool:
        return bool(self.remedy) and not self.is_note


@dataclass(frozen=True)
class Capture:
    samples: Floats
    gaps_s: Floats  # between arrivals
    lost: int
    damaged: int
    restarts: int = 0


def wait_for_samples(board: Board) -> bool:
    """For the whole search of baud rates, unless it is plain that no good stream will come."""
    end = board.port.now() + board.search.whole_s + SETTLING_S
    while board.port.now() < end and not board.faults.keys() & HOPELESS:
        if board.read(0.02):
            return True
    return False


def capture(board: Board, seconds: float) -> Capture:
    lost = board.lost
    damaged = board.damaged
    end = board.port.now() + seconds
    blocks = []
    times = []
    restarts = 0
    while board.port.now() < end:
        if arrivals := board.read(0.02):
            blocks += [arrival.samples for arrival in arrivals]
            times.append(board.port.now())
        restarts += Fault.BOARD_RESTARTED in board.faults
    samples = np.concatenate(
        [b for b in blocks if b.shape[1] == blocks[-1].shape[1]] or [np.empty(0)]
    )
    gaps_s = np.diff([*times, end])
    return Capture(samples, gaps_s, board.lost - lost, board.damaged - damaged, restarts)


def check_link(board: Board, taken: Capture) -> Iterator[Finding]:
    """`doctor` prints these, and a calibration refuses any that needs fixing."""
    if taken.restarts:
        remedy = "it keeps rebooting; give any servos their own supply, and try another cable"
        yield Finding("board", f"restarts: {taken.restarts}", remedy)
    rate_hz = board.rate_hz or 0.0
    if not (rate_hz and board.info) or len(taken.samples) < rate_hz / 2:
        remedy = describe_faults(board.faults) or "check the cable and the board's supply"
        yield Finding("board", "the stream broke off", remedy)
        return
    yield _check_rate(board, taken.samples)
    lossy = taken.lost > MAX_LOSS * len(taken.samples)
    yield Finding(
        "loss",
        f"{taken.lost} samples lost, {taken.damaged} packets damaged",
        "use a shorter, shielded cable, away from the motors" if lossy else None,
        is_note=taken.lost < MOST_LOSS * len(taken.samples),
    )
    lump_s = float(np.quantile(taken.gaps_s, 0.95))
    # Nobody can cure a radio's bursts.
    is_lumpy = lump_s > MAX_LUMP_S + 1 / rate_hz and not board.driver.has_radio
    remedy = f"that adds to the delay: {causes.lumps(board.port.name, lump_s)}"
    yield Finding(
        "bursts", f"up to {1000 * lump_s:.1f} ms apart", remedy if is_lumpy else None, True
    )


def _check_rate(board: Board, samples: Floats) -> Finding:
    assert board.info and board.rate_hz
    measured_hz = board.measured_hz
    if measured_hz is None:
        return Finding(
            "rate", "could not be measured", "the stream keeps breaking; check the cable"
        )
    measured = f"{measured_hz:.1f} Hz"
    if round(measured_hz) < MIN_RATE_HZ:
        return Finding(
            "rate", measured, describe_faults(causes.too_slow(measured_hz, board.rhythm))
        )
    if abs(measured_hz / board.rate_hz - 1) > BoardSettings.rate_tolerance:
        remedy = (
            f"the board claims {board.rate_hz:g} Hz; check its clock, and that the line keeps up"
        )
        return Finding("rate", measured, remedy)
    if board.true_hz != board.rate_hz:
        remedy = f"the board claims {board.rate_hz:g} Hz; `calibrate` goes by what it measures"
        return Finding("rate", measured, remedy, is_note=True)
    if board.driver.prints_lines:
        # Numbers that rest about the middle of the range keep their length in a contraction.
        are_steady = np.median(samples, axis=0).min() > board.info.high / 4
        return Finding(
            "rate", measured, causes.full_line(board.port, measured_hz, board.rhythm), are_steady
        )
    return Finding("rate", measured)


def quietest(samples: Floats, rate_hz: float) -> Floats:
    """The stretch in which the arm came nearest to rest."""
    length = round(QUIET_S * rate_hz)
    starts = range(0, max(len(samples) - length, 1), max(length // 8, 1))
    return min((samples[i : i + length] for i in starts), key=lambda x: x.var(axis=0).sum())


def check_channels(
    samples: Floats, rate_hz: float, info: BoardInfo, envelope: bool = False
) -> Iterator[Finding]:
    """Of a stretch of rest."""
    info = info._replace(low=-np.inf) if envelope else info
    for c, report in enumerate(judge_rest(samples, rate_hz, info)):
        yield Finding(f"ch{c + 1}", *report)


def recognise_board(port: Port, rig: Rig) -> tuple[str, int] | None:
    """The type and baud rate under which the port makes sense, trying the usual rates first."""
    log.info("Trying each type of board on %s, for up to half a minute.", port.name)
    drivers = catalogue.boards()
    trials = [(kind, baud) for kind, driver in drivers.items() for baud in driver.bauds]
    for kind, baud in sorted(trials, key=lambda trial: drivers[trial[0]].bauds.index(trial[1])):
        port.close()
        settings = replace(rig.board, type=kind, baud=baud, rails=(-1e9, 1e9))
        board = Board(port, replace(rig, board=settings))
        end = port.now() + drivers[kind].probe_s
        while board.info is None and port.now() < end:
            board.read(0.02)
        board.close()
        if board.info:
            return kind, baud
    return None


def recognise_motors(port: Port, rig: Rig) -> tuple[str, Status] | None:
    """The type that answers, and its answer. Nothing sent here asks for a movement."""
    for kind, driver_type in catalogue.motors().items():
        chosen = kind == rig.motors.type
        driver = driver_type(rig if chosen else Rig())
        port.close()
        port.baud = (chosen and rig.motors.baud) or driver.baud
        end = port.now() + driver.probe_s
        replies = 0
        while port.now() < end:
            reply = b""
            quiet_at = port.now() + 0.05
            port.write(driver.drive([0] * len(driver.rig.joints), 0.0))
            while port.now() < quiet_at:
                reply += port.read(0.01)
            replies += bool(status := driver.feed(reply))
            if status and replies == driver.probe_replies:
                port.close()
                return kind, status
    return None
