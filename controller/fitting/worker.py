"""A process for jobs that would hold up the loop, and double its memory."""

from __future__ import annotations

import contextlib
import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import Executor, Future
from multiprocessing.connection import Connection
from typing import Any


class Worker(Executor):
    """`submit` waits for the job, in the caller's own thread.

    ProcessPoolExecutor starts threads, which have no real-time priority. One that is pre-empted
    while it has the interpreter's lock stalls the loop, and for 140 ms on a busy machine.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        context.Process(target=_serve, args=(theirs,), daemon=True).start()
        theirs.close()

    def submit(self, job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            self._pipe.send((job, args, kwargs))
            result, error = self._pipe.recv()
        except (EOFError, OSError):
            result, error = None, RuntimeError("the process for slow jobs has died")
        done = Future[Any]()
        if error:
            done.set_exception(error)
        else:
            done.set_result(result)
        return done

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pipe.close()


def _serve(pipe: Connection) -> None:
    for number in (signal.SIGINT, signal.SIGUSR1):  # which are meant for the loop
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(EOFError, OSError):
        while True:
            job, args, kwargs = pipe.recv()
            reply: tuple[Any, Exception | None]
            try:
                reply = job(*args, **kwargs), None
            except Exception as error:  # the caller decides what it means
                reply = None, error
            pipe.send(reply)
