"""A serial cable made of a real pseudo-terminal, behind a name that survives unplugging."""

from __future__ import annotations

import contextlib
import os
import time
import tty
from pathlib import Path


class PseudoTerminal:
    def __init__(self, link: Path) -> None:
        self.link = link
        self.descriptor: int | None = None
        self.sent_at = self.received_at = 0.0  # before the last write, and after the last read
        self.set_plugged(True)

    def set_plugged(self, plugged: bool) -> None:
        if plugged and self.descriptor is None:
            # The far end stays open here too, or reads would fail until a host came.
            self.descriptor, self._far_end = os.openpty()
            tty.setraw(self._far_end)
            os.set_blocking(self.descriptor, False)
            self.link.symlink_to(os.ttyname(self._far_end))
        elif not plugged and self.descriptor is not None:
            self.link.unlink(missing_ok=True)
            os.close(self.descriptor)
            os.close(self._far_end)
            self.descriptor = None

    def receive(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            if self.descriptor is not None:
                data = os.read(self.descriptor, 4096)
                self.received_at = time.monotonic()
                return data
        return b""

    def transmit(self, data: bytes) -> None:
        # Like a real board, this one does not wait for a host that is not reading.
        with contextlib.suppress(BlockingIOError):
            if data and self.descriptor is not None:
                self.sent_at = time.monotonic()
                os.write(self.descriptor, data)
