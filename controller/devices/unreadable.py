"""What a board sent that no driver could read, and the likely reason."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

from controller.devices import catalogue
from controller.devices.serial_port import SerialPort
from controller.settings.rig import BoardSettings

KEPT_BYTES = 1 << 14
SHOWN_BYTES = 32
# The Arduino IDE's menu from 4800 up, less the rates that every search tries.
RARE_BAUDS = (4800, 19200, 38400, 74880, 250000, 460800, 921600, 1000000, 2000000)
RARE_BAUD_S = 0.6  # two of our protocol's INFO packets
PAUSE_S = 0.25  # a bootloader takes longer, and no usable stream pauses so long
TEXT_SHARE = 0.9  # of bytes that are printable; of random bytes, 38 % are
_UNPRINTABLE = re.compile(rb"[^\t\r\n -~]")
_GREETING = re.compile(rb"[A-Za-z]{3}[ -~]*")
_NAMED_VALUE = re.compile(rb"[:=] *-?[\d.]+$")  # a slow sketch's sample, and no greeting
_ESP_RESET = re.compile(rb"rst(?::0x| cause)[ -~]*")  # these chips restart with hardly a pause


@dataclass
class CapturedBytes:
    """The bytes from one opening of the port."""

    baud: int
    data: bytes = b""
    resumptions: list[int] = field(default_factory=list)  # where it spoke unasked after a pause

    @property
    def text_share(self) -> float:
        return 1 - len(_UNPRINTABLE.findall(self.data)) / len(self.data)

    def repeated_greeting(self) -> bytes | None:
        """Words that keep following a pause. Opening the port may itself cause one restart."""
        found = (_GREETING.search(self.data, at, at + 2 * SHOWN_BYTES) for at in self.resumptions)
        after_pauses = [match[0] for match in found if match and not _NAMED_VALUE.search(match[0])]
        for greetings in (_ESP_RESET.findall(self.data), after_pauses):
            for greeting, count in Counter(greetings).most_common(1):
                if count > 1:
                    return bytes(greeting)
        return None

    def describe(self) -> str:
        head = self.data[:SHOWN_BYTES]
        shown = repr(head)[1:] if self.text_share >= TEXT_SHARE else head.hex(" ")
        return f"at {self.baud} baud it sends {shown}"


class CapturingPort(SerialPort):
    """A port that keeps the first bytes of each opening."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.captures: dict[int, CapturedBytes] = {}
        self._heard_at = 0.0
        self._asked_in = 0  # the latest opening in which the host has spoken

    def write(self, data: bytes) -> None:
        super().write(data)
        if data:
            self._asked_in = self.openings

    def read(self, timeout_s: float) -> bytes:
        if data := super().read(timeout_s):
            captured = self.captures.setdefault(self.openings, CapturedBytes(self.baud))
            paused = not captured.data or self.now() - self._heard_at > PAUSE_S
            if paused and self._asked_in != self.openings:
                captured.resumptions.append(len(captured.data))
            captured.data = (captured.data + data)[:KEPT_BYTES]
            self._heard_at = self.now()
        return data


def find_reboots(port: CapturingPort) -> tuple[str, str] | None:
    """What it sends and what to do, if the board keeps starting again."""
    for captured in port.captures.values():
        if greeting := captured.repeated_greeting():
            return captured.describe(), (
                f"it says {repr(greeting)[1:]} again and again, so it probably keeps rebooting; "
                "give any servos their own supply, and try another USB cable"
            )
    return None


def explain(port: CapturingPort) -> tuple[str, str] | None:
    """What it sent and what to do, after every driver has failed. None if it sent nothing."""
    if not port.captures:
        return None
    if reboots := find_reboots(port):
        return reboots
    if readable := _try_rare_bauds(port):
        return readable
    clearest = max(
        port.captures.values(),
        key=lambda h: (h.text_share >= TEXT_SHARE, h.baud == 115200, len(h.data)),
    )
    if clearest.text_share < TEXT_SHARE:
        remedy = (
            "that is binary data in no format that myoctl knows, or else a rare baud rate; print "
            "with Serial.println in place of Serial.write, or flash our firmware"
        )
    elif b"\n" not in clearest.data:
        remedy = "it has no line ends; end each sample with Serial.println()"
    else:
        remedy = (
            "that is text, but no steady lines of numbers; print each sample on a line, with "
            "commas between the channels and no units, at least 50 times a second"
        )
    return clearest.describe(), remedy


def _try_rare_bauds(port: CapturingPort) -> tuple[str, str] | None:
    for baud in RARE_BAUDS:
        port.close()
        port.baud = baud
        end = port.now() + RARE_BAUD_S
        while port.now() < end:
            port.read(0.02)
        if captured := port.captures.get(port.openings):
            for kind, driver_type in catalogue.boards().items():
                if driver_type(BoardSettings(kind)).feed(captured.data):
                    settings = f"board: {{type: {kind}, baud: {baud}}}"
                    return captured.describe(), f"that is another baud rate; set `{settings}`"
    return None
