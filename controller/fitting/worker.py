"""A process for jobs that would hold up the loop, and double its memory."""

from __future__ import annotations

import contextlib
import multiprocessing
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from controller.observers.background import leave_signals_to_the_loop

Result = TypeVar("Result")


class Worker:
    """`call` waits for the job, in the caller's own thread.

    ProcessPoolExecutor starts threads, which have no real-time priority. One that is pre-empted
    while it has the interpreter's lock stalls the loop, and for 140 ms on a busy machine.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        context.Process(target=_serve, args=(theirs,), daemon=True).start()
        theirs.close()

    def call(self, job: Callable[..., Result], *args: Any) -> Result:
        result: Result
        try:
            self._pipe.send((job, args))
            result, error = self._pipe.recv()
        except (EOFError, OSError):
            raise RuntimeError("the process for slow jobs has died") from None
        if error:
            raise error
        return result

    def close(self) -> None:
        self._pipe.close()


def _serve(pipe: Connection) -> None:
    leave_signals_to_the_loop()
    with contextlib.suppress(EOFError, OSError):
        while True:
            job, args = pipe.recv()
            reply: tuple[Any, Exception | None]
            try:
                reply = job(*args), None
            except Exception as error:  # the caller decides what it means
                reply = None, error
            pipe.send(reply)
