"""A serial port that never blocks, never raises, and reopens for as long as it takes."""

from __future__ import annotations

import contextlib
import errno
import logging
import math
import os
import select
import termios
import time

import serial

log = logging.getLogger(__name__)

RETRY_S = 0.1
DRAIN_S = 0.01
READ_BYTES = 1 << 12  # all that the terminal layer holds
_FAILURES = (OSError, termios.error)  # pyserial lets both through
_ADVICE = {
    errno.ENOENT: "no such port; check the cable, and the name with `myoctl doctor`",
    errno.EACCES: "permission denied; join the `dialout` group and log in again",
    errno.EAGAIN: "in use by another program; stop that one",
    errno.EBUSY: "in use by another program; stop that one",
}


def _keep_dtr_on_close(port: serial.Serial) -> None:
    """An Uno restarts whenever DTR rises, so a DTR that stays up spares it at the next opening."""
    attributes = termios.tcgetattr(port.fileno())
    attributes[2] &= ~termios.HUPCL  # among the control flags
    termios.tcsetattr(port.fileno(), termios.TCSANOW, attributes)


class SerialPort:
    def __init__(self, name: str) -> None:
        self.name = name
        self.baud = 9600
        self.openings = 0
        self.problem: str | None = None
        self.robbed_at = -math.inf
        self._serial: serial.Serial | None = None
        self._descriptor = -1
        self._retry_at = 0.0

    now = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)

    def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting at most `timeout_s` for the first byte."""
        if self._serial is None and not self._open():
            time.sleep(timeout_s)
            return b""
        try:
            data = self._read_now()
            if (
                data is None
                and timeout_s > 0
                and select.select([self._descriptor], [], [], timeout_s)[0]
            ):
                data = self._read_now()
                if data is None:  # it was readable a moment ago
                    self.robbed_at = self.now()
        except OSError as error:
            self._lose(f"unplugged ({error.strerror})")
            return b""
        return data or b""

    def _read_now(self) -> bytes | None:
        try:
            data = os.read(self._descriptor, READ_BYTES)
        except BlockingIOError:
            return None
        if not data and not os.isatty(self._descriptor):  # a device that hangs up is none
            raise OSError(errno.EIO, "it hung up")
        return data or None

    def write(self, data: bytes) -> None:
        if self._serial is None:
            return
        try:
            with contextlib.suppress(BlockingIOError):
                if os.write(self._descriptor, data) == len(data):
                    return
            termios.tcflush(self._descriptor, termios.TCOFLUSH)  # what is stuck there is stale
        except _FAILURES:
            self._lose("unplugged")

    def discard(self) -> None:
        with contextlib.suppress(*_FAILURES):
            if self._serial:
                termios.tcflush(self._descriptor, termios.TCIFLUSH)

    def close(self) -> None:
        with contextlib.suppress(*_FAILURES):
            if self._serial:
                self._drain(self._serial)
        with contextlib.suppress(*_FAILURES):
            if self._serial:
                self._serial.close()
        self._serial = None

    def _drain(self, port: serial.Serial) -> None:
        """Give the last bytes a moment, and then drop them: close() would wait for 30 s."""
        end = self.now() + DRAIN_S
        while port.out_waiting and self.now() < end:
            self.sleep(0.001)
        if port.out_waiting:
            port.reset_output_buffer()

    def _lose(self, problem: str) -> None:
        self.close()  # first, or the device comes back under another name
        self.problem = problem
        self._retry_at = self.now() + RETRY_S

    def _open(self) -> bool:
        if self.now() < self._retry_at:
            return False
        try:
            port = serial.Serial(self.name, self.baud, timeout=0, exclusive=True)
            _keep_dtr_on_close(port)
        except (*_FAILURES, ValueError) as error:
            self._lose(
                _ADVICE.get(getattr(error, "errno", 0), f"not a usable serial port ({error})")
            )
            return False
        self._ask_for_low_latency(port)
        self._serial = port
        self._descriptor = port.fileno()
        self.problem = None
        self.openings += 1
        return True

    def _ask_for_low_latency(self, port: serial.Serial) -> None:
        """FTDI adapters otherwise hold data back for 16 ms."""
        try:
            port.set_low_latency_mode(True)
        except (ValueError, NotImplementedError, *_FAILURES) as error:
            has_no_such_mode = getattr(error.__context__, "errno", None) == errno.ENOTTY
            if not (has_no_such_mode or self.openings):
                log.warning(
                    "%s refuses low-latency mode, so data may come in lumps; install the udev "
                    "rule (docs/raspberry-pi.md)",
                    self.name,
                )
