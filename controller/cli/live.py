"""Running the loop as a program: signals, real-time set-up, a status line, and the report."""

from __future__ import annotations

import logging
import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol, TextIO, TypeVar

from controller.cli import streams
from controller.labels import REST
from controller.observers.journal import Journal, cause
from controller.observers.outlet import Outlet
from controller.runtime.loop import Cycle, Loop
from controller.runtime.realtime import realtime

log = logging.getLogger(__name__)
REFRESH_S = 0.1
ERASE = "\r\x1b[K"


class Closable(Protocol):
    def __call__(self, cycle: Cycle, /) -> None: ...
    def close(self) -> None: ...


C = TypeVar("C", bound=Closable)


def observe(stack: ExitStack, loop: Loop, observer: C) -> C:
    """Have it watch the loop until the stack ends. If it fails to close, the others still do."""

    def close() -> None:
        try:
            observer.close()
        except Exception as error:
            log.error("%s failed to close (%r)", type(observer).__name__, error)

    stack.callback(close)
    loop.observers.append(observer)
    return observer


class Stop:
    """Set by SIGINT, SIGTERM or a dropped SSH session."""

    requested = False

    def request(self, *_: object) -> None:
        self.requested = True


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    stop = Stop()
    wanted = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # respect nohup
        wanted.append(signal.SIGHUP)
    before = {number: signal.signal(number, stop.request) for number in wanted}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def dying_on_ctrl_c() -> Iterator[None]:
    """For compiling, with nothing to tidy up. numba can swallow a KeyboardInterrupt."""
    before = signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def describe(loop: Loop) -> str:
    decision = loop.decision
    motion = f"{decision.motion} {decision.speed:.0%}" if decision and decision.speed else REST
    joints = zip(loop.header.settings.joints, loop.motors.angles_deg, strict=True)
    angles = " ".join(f"{name} {angle:+.0f}°" for name, angle in joints if abs(angle) >= 0.5)
    return f"{loop.safety.state:<5} | {motion:<20} | {cause(loop) or angles}"


class Screen(logging.Handler):
    """Log lines on stderr and, on a terminal, a status line below them. Drops what would block."""

    def __init__(self, loop: Loop, status: Callable[[], str]) -> None:
        super().__init__()
        self.setFormatter(logging.Formatter("%(asctime)s.%(msecs)03d %(message)s", "%H:%M:%S"))
        self._loop = loop
        self._status = status
        self._terminal = sys.stderr.isatty()
        self._outlet = Outlet(2, capacity=256)
        self._refresh_at = 0.0
        self._motion = REST

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(Exception):  # a line that cannot be formatted is lost, and nothing else
            self._write(self.format(record) + "\n")

    def __call__(self, cycle: Cycle) -> None:
        if self._terminal and cycle.now >= self._refresh_at:
            self._refresh_at = cycle.now + REFRESH_S
            self._write(self._status()[: shutil.get_terminal_size().columns - 1])
        motion = self._loop.decision.motion if self._loop.decision else REST
        if not self._terminal and motion != self._motion:
            self._motion = motion
            log.info("%s", self._status().rstrip(" |"))

    def _write(self, text: str) -> None:
        if self._terminal:
            text = ERASE + text
        self._outlet.put(text.encode(errors="replace"))

    def finish(self) -> None:
        self._write("")
        self._outlet.close()


def drive(
    loop: Loop, stopping: Callable[[], bool], status: Callable[[], str] | None = None
) -> None:
    """Run the loop until `stopping`, with all logging taken off its path."""
    screen = Screen(loop, status or (lambda: describe(loop)))
    root = logging.getLogger()
    handlers = root.handlers
    root.handlers = [screen]
    loop.observers += [Journal(loop), screen]
    try:
        with realtime(loop.header.settings.realtime) as refused:
            if refused:
                log.warning(
                    "running without %s, so latency may suffer under load; docs/raspberry-pi.md "
                    "says how to allow it",
                    " or ".join(refused),
                )
            loop.run(stopping)
    finally:
        root.handlers = handlers
        screen.finish()


def print_summary(loop: Loop, stream: TextIO) -> None:
    """Nobody may be reading by now, which is no failure of the run."""
    counts = (
        "{frames} frames, {lost_samples} lost samples, {damaged_packets} damaged packets, "
        "{deadline_misses} deadline misses"
    )
    latency = (
        "p50 {latency_p50_ms:.2f} ms, p99 {latency_p99_ms:.2f} ms, max {latency_max_ms:.2f} ms"
    )
    if not loop.frames:
        latency = "not measured, as no frame was decoded"
    summary = f"{counts}\nlatency from read to DRIVE: {latency}".format(**loop.summary())
    try:
        print(summary, file=stream, flush=True)
    except OSError:
        streams.discard(stream.fileno())
