"""Viewers of the live page, good and bad, for the benchmark."""

from __future__ import annotations

import contextlib
import http.client
import multiprocessing
import socket
import time
from collections.abc import Iterator

PERIOD_S = 0.066  # as the page asks
UNREAD_REQUESTS = 200  # whose replies overfill the socket's buffers


def _watch(port: int, stuck: int) -> None:
    """Keep up with the page. Beside that, `stuck` viewers read a trickle, and as many nothing."""
    viewer = http.client.HTTPConnection("127.0.0.1", port)
    others = [socket.create_connection(("127.0.0.1", port)) for _ in range(2 * stuck)]
    for other in others:
        other.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * UNREAD_REQUESTS)
    with contextlib.suppress(OSError, http.client.HTTPException):  # when the page has gone
        while True:
            viewer.request("GET", "/state")
            viewer.getresponse().read()
            for slow in others[:stuck]:
                slow.recv(512)
            time.sleep(PERIOD_S)


@contextlib.contextmanager
def viewers(port: int, stuck: int) -> Iterator[None]:
    process = multiprocessing.get_context("spawn").Process(target=_watch, args=(port, stuck))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()
