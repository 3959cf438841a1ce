"""The workbench on a fake clock: waiting on a port is what moves time on."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from dataclasses import replace

import numpy as np

from controller.errors import InputError
from controller.recordings.stream import MAX_LOADED_VALUES, Recording, Segment
from firmware_sim.scenario import SIGNAL_FAULTS
from firmware_sim.workbench import Plan, Workbench

BUFFER_BYTES = 4095  # as Linux's terminal layer


class VirtualBench(Workbench):
    def __init__(self, plan: Plan) -> None:
        self.board_port = VirtualPort("board", self)
        self.motor_port = VirtualPort("motors", self)
        super().__init__(plan, self.board_port, self.motor_port)

    def sleep(self, seconds: float, until: VirtualPort | None = None) -> None:
        """Let time pass, or stop early when that port has something for the host."""
        end = self.now + seconds
        while self.now < end and not (until and until.to_host):
            self.tick(min(self.board.due, end))


class VirtualPort:
    """Both ends of one cable: a Port for the host, and a Cable for the device."""

    def __init__(self, name: str, bench: VirtualBench) -> None:
        self.name = name
        self.baud = 0
        self.openings = 0
        self.problem: str | None = None
        self.robbed_at = -math.inf
        self.to_host = b""
        self._dtr = False  # the host leaves it up as it closes, so only unplugging drops it
        self._reset = False
        self._to_device = b""
        self._plugged = True
        self._open = False
        self._bench = bench

    def now(self) -> float:
        return self._bench.now

    def sleep(self, seconds: float) -> None:
        self._bench.sleep(seconds)

    def read(self, timeout_s: float) -> bytes:
        if self._plugged and not self._open:
            self._open = True
            self.problem = None
            self.to_host = b""
            self.openings += 1
            self._reset = not self._dtr
            self._dtr = True
        self._bench.sleep(timeout_s, until=self)
        data = self.to_host
        self.to_host = b""
        return data

    def write(self, data: bytes) -> None:
        if self._open:
            self._to_device += data
            self._bench.tick(self._bench.now)

    def discard(self) -> None:
        self.to_host = b""

    def close(self) -> None:
        self._open = False

    def set_plugged(self, plugged: bool) -> None:
        self._plugged = plugged
        if not plugged:
            self.problem = "unplugged"
            self._open = self._dtr = False
            self.to_host = b""

    def take_reset(self) -> bool:
        reset, self._reset = self._reset, False
        return reset

    def host_baud(self) -> int:
        return self.baud

    def receive(self) -> bytes:
        data = self._to_device
        self._to_device = b""
        return data

    def transmit(self, data: bytes) -> None:
        if self._open:
            self.to_host = (self.to_host + data)[:BUFFER_BYTES]


def record_scenario(plan: Plan, seconds: float | None) -> Recording:
    """The board's counts, labelled by the script. By default, until it and each fault end."""
    scenario = plan.scenario
    for fault in scenario.faults:
        if fault.type not in SIGNAL_FAULTS:
            raise InputError(f"{fault.type} is no fault of the signal, so no file can hold it")
    ends_s = [fault.at_s + fault.for_s for fault in scenario.faults]
    seconds = seconds or max(sum(act.for_s for act in scenario.script), 0, *ends_s)
    bench = VirtualBench(replace(plan, seed=plan.seed + 1))  # not the noise that it plays live
    board = bench.board
    if seconds * board.source.rate_hz * board.source.channels > MAX_LOADED_VALUES:
        raise InputError(f"{seconds:g} s is too long to save; give fewer --seconds")
    blocks = []
    for _ in range(round(seconds * board.source.rate_hz / board.block)):
        bench.tick(board.due)
        blocks.append((scenario.act(bench.now).motion, board.counts))
    repetitions = Counter[str]()
    segments = []
    for label, run in itertools.groupby(blocks, key=lambda block: block[0]):
        repetitions[label] += 1
        samples = np.concatenate([counts for _, counts in run])
        segments.append(Segment(samples, label, repetitions[label]))
    return Recording("the simulated board", board.source.rate_hz, segments)
