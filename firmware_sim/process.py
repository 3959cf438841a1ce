"""The workbench in real time, on pseudo-terminals, and in a process of its own."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import select
import signal
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from firmware_sim.dialects import DIALECTS
from firmware_sim.motor_board import CONTROLLERS, MotorBoard
from firmware_sim.scenario import Injection
from firmware_sim.terminal import PseudoTerminal
from firmware_sim.workbench import Plan, Workbench


@dataclass
class WireLog:
    """What crossed the cables, timed by time.monotonic, which all processes share."""

    began: float = 0.0
    first_heard: float | None = None  # on the motors' cable, even by a bootloader
    sent: list[tuple[float, int]] = field(default_factory=list)  # time, samples so far
    drives: list[tuple[float, int, bool]] = field(default_factory=list)  # time, sequence, moving


class LiveBench:
    def __init__(self, plan: Plan, folder: Path) -> None:
        self.cables = (
            PseudoTerminal(folder / "board", DIALECTS[plan.board].baud or 9600),
            PseudoTerminal(folder / "motors", CONTROLLERS[plan.motors].baud or 9600),
        )
        self.bench = Workbench(plan, *self.cables)
        self.log: WireLog | None = None
        self.began = time.monotonic()  # the scenario's time zero

    def step(self, also: tuple[int, ...] = ()) -> None:
        """Sleep until samples are due or the host speaks, or one of `also` is readable."""
        inputs = [
            *also,
            *(c.descriptor for c in self.cables if c.attached and c.descriptor is not None),
        ]
        select.select(inputs, [], [], max(self.began + self.bench.board.due - time.monotonic(), 0))
        now = time.monotonic()
        motors = self.bench.motors
        drives = getattr(motors, "drives", 0)
        sent_at = self.cables[0].sent_at
        self.bench.tick(now - self.began)
        if self.log and not self.log.first_heard and self.cables[1].received_at > now:
            self.log.first_heard = self.cables[1].received_at
        if self.log and self.cables[0].sent_at != sent_at:
            self.log.sent.append((self.cables[0].sent_at, self.bench.board.dialect.index))
        if self.log and isinstance(motors, MotorBoard) and motors.drives != drives:
            self.log.drives.append(
                (self.cables[1].received_at, motors.sequence, any(motors.command))
            )

    def close(self) -> None:
        for cable in self.cables:
            cable.set_plugged(False)

    def take_log(self) -> WireLog | None:
        """Return the log so far, and start a new one."""
        log = self.log
        self.log = WireLog(self.began)
        return log


def _serve(plan: Plan, folder: Path, pipe: Connection, priority: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    with contextlib.suppress(OSError, AttributeError):  # a real board does not wait for a core
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    with (
        contextlib.closing(LiveBench(plan, folder)) as live,
        contextlib.suppress(EOFError, OSError),
    ):
        orders: dict[str, Callable[..., Any]] = {
            "intend": live.bench.intend,
            "inject": live.bench.inject,
        }
        questions: dict[str, Callable[[], Any]] = {
            "motors": lambda: live.bench.motors,
            "log": live.take_log,
        }
        pipe.send("ready")
        live.began = pipe.recv()
        while True:
            live.step(also=(pipe.fileno(),))
            while select.select([pipe], [], [], 0)[0]:
                name, *arguments = pipe.recv()
                if name in orders:
                    orders[name](*arguments)
                else:
                    pipe.send(questions[name]())


class Simulator:
    """Starts the boards in another process. They stop when this one closes them or dies."""

    def __init__(self, plan: Plan, priority: int = 30, paused: bool = False) -> None:
        """`paused`: the ports exist, but time stands still until `start`."""
        self._folder = tempfile.TemporaryDirectory(prefix="myoctl-")
        folder = Path(self._folder.name)
        self.board_port = str(folder / "board")
        self.motor_port = str(folder / "motors")
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__])  # so that only the first one waits for imports
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(plan, folder, theirs, priority), daemon=True
        )
        self._process.start()
        theirs.close()
        self._pipe.recv()
        if not paused:
            self.start()

    def start(self) -> float:
        """Returns the scenario's time zero, by time.monotonic."""
        self._pipe.send(began := time.monotonic())
        return began

    def intend(self, label: str, effort: float = 1.0) -> None:
        self._pipe.send(("intend", label, effort))

    def inject(self, fault: Injection) -> None:
        self._pipe.send(("inject", fault))

    def motors(self) -> Any:
        """A copy of the motor controller as it stands."""
        self._pipe.send(("motors",))
        return self._pipe.recv()

    def take_log(self) -> WireLog:
        """What crossed the cables since the last call. The first call starts the logging."""
        self._pipe.send(("log",))
        return self._pipe.recv() or WireLog()

    def close(self) -> None:
        self._pipe.close()
        self._process.join(2)
        self._process.kill()
        self._folder.cleanup()

    def __enter__(self) -> Simulator:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
