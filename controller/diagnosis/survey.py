"""Which device is on which port, and whether each is fit for use."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

from controller.devices import causes
from controller.devices.board import Board
from controller.devices.driver import Status
from controller.devices.serial_port import SerialPort
from controller.devices.unreadable import CapturingPort, explain, find_reboots
from controller.diagnosis import checkup
from controller.diagnosis.checkup import Finding
from controller.faults import describe_faults
from controller.quality.recorded import rests_low
from controller.settings.documents import rig_option
from controller.settings.rig import BoardSettings, Rig

log = logging.getLogger(__name__)
HAND_ADVICE = f"it has five servos; for a hand, add {rig_option('five-servo-hand')}"
APPEAR_S = 8.0  # for a board that was just plugged in, or a simulator that was just started


def _awaited(name: str) -> CapturingPort:
    port = CapturingPort(name)
    end = port.now() + APPEAR_S
    if not os.path.exists(name):
        log.info("Waiting for %s to appear.", name)
    while not os.path.exists(name) and port.now() < end:
        port.sleep(0.1)
    return port


class Survey:
    """`found` gathers the port and the type of the `board` and of the `motors`."""

    def __init__(self, rig: Rig, envelope: bool = False) -> None:
        """`envelope`: the sensors are known to give one."""
        self.low_channels = 0  # that rest as an envelope does, if all do
        self._envelope = envelope
        self.found: dict[str, tuple[str, str]] = {}
        self._rig = rig
        self._is_unconfigured_hand = False  # on which only the thumb would open and close

    def identify(self, name: str, expected: bool = True) -> Iterator[Finding]:
        """Motors first, as a board's commands would be errors to a motor controller.

        A silent port is a problem only if a device is `expected` there.
        """
        with closing(_awaited(name)) as port:
            role, kind = self._recognise(port)
            if port.problem:
                yield Finding("port", f"{name} will not open", port.problem)
            elif not role:
                heard, remedy = explain(port) or (
                    "it is silent",
                    causes.silent(name) if expected else None,
                )
                yield Finding("port", f"{name} is no device that myoctl knows; {heard}", remedy)
            else:
                yield Finding("port", f"{name} is the {role}, of the type {kind}")
        if role == "motors" and self._is_unconfigured_hand:
            yield Finding("motors", HAND_ADVICE)
        if role == "board":
            yield from self.check_board(name, replace(self._rig.board, type=kind))

    def check_board(self, name: str, settings: BoardSettings | None = None) -> Iterator[Finding]:
        rig = replace(self._rig, board=settings or self._rig.board)
        with closing(_awaited(name)) as port:
            board = Board(port, rig)
            if not checkup.wait_for_samples(board):
                yield self._diagnose_silence(port, board)
                return
            self.found["board"] = name, rig.board.type
            taken = checkup.capture(board, checkup.LISTEN_S)
            board.close()
        if not taken.restarts and (reboots := find_reboots(port)):
            yield Finding("board", *reboots)
        info, rate_hz = board.info, board.rate_hz
        if info:
            span = f"{info.low:g} to {info.high:g}"
            yield Finding("board", f"{rig.board.type}, {info.channels} channels, {span}")
        yield from checkup.check_link(board, taken)
        if info and rate_hz and len(taken.samples) >= rate_hz / 2:
            rest = checkup.quietest(taken.samples, rate_hz)
            self.low_channels = info.channels * all(rests_low(own, info) for own in rest.T)
            yield from checkup.check_channels(rest, rate_hz, info, self._envelope)

    def check_motors(self, name: str) -> Iterator[Finding]:
        with closing(_awaited(name)) as port:
            answer = self._find_motors(port)
            if answer is None:
                yield self._diagnose_no_reply(port)
                return
        kind, status = answer
        self.found["motors"] = name, kind
        if kind != self._rig.motors.type:
            yield Finding("motors", f"it speaks {kind}", f"use --motors-type {kind}")
        else:
            remedy = status.fault and f"clear its fault ({status.fault})"
            yield Finding("motors", f"{kind} replies", remedy or status.remark)
        if self._is_unconfigured_hand:
            yield Finding("motors", HAND_ADVICE)

    def _find_motors(self, port: SerialPort) -> tuple[str, Status] | None:
        if answer := checkup.recognise_motors(port, self._rig):
            kind, status = answer
            servos = sum(angle is not None for angle in status.angles_deg)
            unconfigured = self._rig.joints == Rig().joints
            self._is_unconfigured_hand = kind == "myoctl" and servos == 5 and unconfigured
        return answer

    def _recognise(self, port: SerialPort) -> tuple[str, str]:
        if answer := self._find_motors(port):
            role, kind = "motors", answer[0]
        elif port.problem is None and (board := checkup.recognise_board(port, self._rig)):
            role, kind = "board", board[0]
        else:
            return "", ""
        self.found.setdefault(role, (port.name, kind))
        return role, kind

    def _diagnose_silence(self, port: CapturingPort, board: Board) -> Finding:
        if port.problem:
            return Finding("board", f"{port.name} will not open", port.problem)
        wanted = board.driver.name
        measured = f"no {wanted} samples on {port.name}"
        if reboots := find_reboots(port):
            return Finding("board", f"{measured}; {reboots[0]}", reboots[1])
        if board.faults.keys() & checkup.HOPELESS or board.driver.hint:
            return Finding("board", measured, describe_faults(board.faults))
        role, kind = self._recognise(port)
        if role == "motors":
            remedy = "that is the motor controller; the ports may be swapped"
        elif not role:
            heard, remedy = explain(port) or ("it is silent", causes.silent(port.name))
            measured += f"; {heard}"
        elif kind != wanted:
            remedy = f"it speaks {kind} at {port.baud} baud; use --board-type {kind}"
        elif self._rig.board.baud not in (None, port.baud):
            remedy = f"it runs at {port.baud} baud; set board.baud to that, or leave it out"
        else:
            remedy = describe_faults(board.faults)
        return Finding("board", measured, remedy)

    def _diagnose_no_reply(self, port: SerialPort) -> Finding:
        measured = f"no reply on {port.name}"
        if port.problem:
            return Finding("motors", measured, port.problem)
        if "board" not in self.found and (board := checkup.recognise_board(port, self._rig)):
            self.found["board"] = port.name, board[0]
            return Finding(
                "motors", measured, "that is the acquisition board; the ports are swapped"
            )
        return Finding("motors", measured, "check the port's name, its power and its firmware")
