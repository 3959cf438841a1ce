"""Getting a board to talk: prompting it, and trying its baud rates in turn."""

from __future__ import annotations

import logging
import math

from controller.devices.driver import BoardDriver
from controller.devices.memory import recall, remember
from controller.devices.port import Port

log = logging.getLogger(__name__)
PROMPT_S = 1.5  # an Arduino restarts when its port opens, and some act on a command after 1 s


class Search:
    """The baud rate that worked last time on this port comes first."""

    def __init__(self, port: Port, driver: BoardDriver) -> None:
        self._port = port
        self._key = f"{driver.name} on {port.name}"
        self._bauds = [driver.settings.baud] if driver.settings.baud else list(driver.bauds)
        self._known = recall("bauds").get(self._key) if self._bauds[1:] else None
        self._bauds.sort(key=lambda baud: baud != self._known)
        self._each_s = driver.probe_s + PROMPT_S / 2
        self._tried = 0
        self._prompt_at = self._give_up_at = math.inf
        self.whole_s = self._each_s * len(self._bauds)
        port.baud = self._bauds[0]

    def begin(self, now: float) -> None:
        """The port has just opened."""
        self._prompt_at = now + PROMPT_S / 2
        self._give_up_at = now + self._each_s

    def try_again(self, now: float, driver: BoardDriver) -> None:
        """Ask the board to start, or try its next baud rate if it has made no sense at this one."""
        if driver.info or driver.promising:
            self._give_up_at = now + self._each_s
        if now >= self._give_up_at and self._bauds[1:]:
            self._tried += 1
            self._give_up_at = math.inf
            self._port.close()
            self._port.baud = self._bauds[self._tried % len(self._bauds)]
            if self._tried < len(self._bauds):
                place = f"{self._tried + 1} of {len(self._bauds)}"
                log.info("Trying %s at %d baud (%s).", self._key, self._port.baud, place)
        elif now >= self._prompt_at:
            self._prompt_at = now + PROMPT_S
            self._port.write(driver.prompt())

    def succeed(self) -> None:
        """It writes a small file, so call it only while the arm is held still."""
        if self._tried and self._port.baud != self._known:
            self._known = self._port.baud
            remember("bauds", self._key, self._known)
