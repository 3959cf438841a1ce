"""The page's server, in a process that is started again if it dies or hangs."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import socket
from concurrent.futures import Future
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from controller.monitor.access import Access
from controller.monitor.messages import Layout, Line, Requests, Snapshot, WearerFiles
from controller.observers.background import background_thread, leave_signals_to_the_loop

log = logging.getLogger(__name__)
HUNG_S = 10.0  # without a word from a server that has been running
STARTING_S = 120.0  # for its first word, from a slow card on a busy Pi
APART_S = 3.0  # between starts


def _serve(
    end: socket.socket,
    listener: socket.socket,
    access: Access,
    post: Connection,
    files: WearerFiles | None,
) -> None:
    leave_signals_to_the_loop()  # it ends when the loop's process does
    os.nice(5)  # below the loop, but not so far that Stop would wait on a busy host
    from controller.monitor.server import serve

    with post:
        layout = post.recv()
    serve(Line(end), listener, access, layout, files)


class PageProcess:
    def __init__(
        self, listener: socket.socket, access: Access, layout: Layout, files: WearerFiles | None
    ) -> None:
        self._listener = listener
        self._access = access
        self._files = files
        self._thread = background_thread()
        self._restart: Future[tuple[BaseProcess, Line]] | None = None
        self._began: float | None = None
        self._heard: float | None = None
        self._layout_sent = layout
        self.process, self._line = self._start(layout)

    def exchange(self, now: float, snapshot: Snapshot, layout: Layout) -> list[Requests]:
        """Send the snapshot, and return what has come back. A server's end cancels its requests."""
        if self._restart:
            self._finish_restart(self._restart)
            return []
        if self._began is None:
            self._began = now
        if layout is self._layout_sent or self._line.send(layout):
            self._layout_sent = layout
            self._line.send(snapshot)
        if requests := self._line.receive():
            self._heard = now
            return requests
        limit = self._began + STARTING_S if self._heard is None else self._heard + HUNG_S
        if (self._line.dead and now > self._began + APART_S) or now > limit:
            log.warning("the live page has died or hung; starting it again")
            self._layout_sent = layout
            self._restart = self._thread.submit(self._replace, layout)
            return [Requests()]
        return []

    def close(self) -> None:
        self._thread.shutdown()
        if self._restart:
            self._finish_restart(self._restart)
        self._line.socket.close()
        self.process.join(2)
        self.process.kill()

    def _finish_restart(self, restart: Future[tuple[BaseProcess, Line]]) -> None:
        if restart.done():
            if restart.exception() is None:  # otherwise the old line is dead, and it tries again
                self.process, self._line = restart.result()
            self._restart = self._began = self._heard = None

    def _replace(self, layout: Layout) -> tuple[BaseProcess, Line]:
        self.process.kill()
        self.process.join()
        self._line.socket.close()
        return self._start(layout)

    def _start(self, layout: Layout) -> tuple[BaseProcess, Line]:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        # As an argument, the layout would block `start` for good if the server died on its way up.
        receiver, sender = multiprocessing.Pipe(duplex=False)
        process = multiprocessing.get_context("spawn").Process(
            target=_serve,
            args=(theirs, self._listener, self._access, receiver, self._files),
            daemon=True,
        )
        with theirs, receiver:
            process.start()
        with sender, contextlib.suppress(BrokenPipeError):  # the line is then dead too
            sender.send(layout)
        return process, Line(ours)
