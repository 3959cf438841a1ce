"""Each DRIVE as a line of JSON, for a game or a virtual arm. A slow reader misses whole lines."""

from __future__ import annotations

import json
import logging
import os
import socket
import stat
from contextlib import suppress

from controller.errors import InputError
from controller.observers.outlet import Outlet
from controller.runtime.loop import Cycle, Loop
from controller.runtime.offline import Drive

log = logging.getLogger(__name__)
STDOUT = "-"
MAX_READERS = 8
WAITING_LINES = 32  # a second's worth; older ones are of no use to a game
BUFFER_BYTES = 4096  # likewise, in the kernel


class DriveStream:
    def __init__(self, loop: Loop, where: str) -> None:
        """`where` is `-` for stdout, a TCP port on loopback, or the path of a Unix socket."""
        self._loop = loop
        self._out = _Stdout() if where == STDOUT else _Server(where)
        self._began: float | None = None

    def __call__(self, cycle: Cycle) -> None:
        loop = self._loop
        if self._began is None:
            self._began = cycle.now
        angles = zip(loop.header.settings.joints, loop.motors.angles_deg, strict=True)
        line = {
            "time_s": round(cycle.now - self._began, 4),
            **Drive.of(loop, loop.decoder.consumed, cycle.command)._asdict(),
            "angles_deg": {name: round(angle, 1) for name, angle in angles},
        }
        self._out.send(json.dumps(line).encode() + b"\n")

    def close(self) -> None:
        self._out.close()


class _Stdout:
    def __init__(self) -> None:
        self._outlet = Outlet(1, WAITING_LINES)

    def send(self, line: bytes) -> None:
        self._outlet.put(line)

    def close(self) -> None:
        self._outlet.close()


class _Server:
    """Readers may come and go. It never reads from them, so none can affect the arm."""

    def __init__(self, where: str) -> None:
        self._path = None if where.isdecimal() else where
        self._listener = _listen(where)
        self._listener.setblocking(False)
        self._unsent: dict[socket.socket, bytes] = {}  # the rest of a line that each has begun

    def send(self, line: bytes) -> None:
        with suppress(OSError):  # mostly, that nobody is knocking
            self._admit(self._listener.accept()[0])
        for reader, unsent in list(self._unsent.items()):
            data = unsent or line
            try:
                self._unsent[reader] = data[reader.send(data) :]
            except BlockingIOError:
                pass
            except OSError:
                del self._unsent[reader]
                reader.close()

    def _admit(self, reader: socket.socket) -> None:
        if len(self._unsent) >= MAX_READERS:
            reader.close()
            return
        reader.setblocking(False)
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER_BYTES)
        if not self._path:
            reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unsent[reader] = b""

    def close(self) -> None:
        for each in (self._listener, *self._unsent):
            each.close()
        if self._path:
            with suppress(OSError):
                os.unlink(self._path)


def _listen(where: str) -> socket.socket:
    try:
        if where.isdecimal():
            listener = socket.create_server(("127.0.0.1", int(where)))
            log.info("Streaming to readers of 127.0.0.1:%d.", listener.getsockname()[1])
            return listener
        if ":" in where:
            raise InputError(f"--stream {where}: give only the port; it is always on 127.0.0.1")
        _remove_if_dead(where)
        return socket.create_server(where, family=socket.AF_UNIX)
    except OverflowError:
        raise InputError(f"--stream {where}: a port is at most 65535") from None
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        raise InputError(f"--stream {where}: {why}; choose another port or path") from None


def _remove_if_dead(path: str) -> None:
    """The socket of a run that was killed. Any other file stays."""
    if os.path.exists(path) and stat.S_ISSOCK(os.stat(path).st_mode):
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            try:
                probe.connect(path)
            except ConnectionRefusedError:
                os.unlink(path)
