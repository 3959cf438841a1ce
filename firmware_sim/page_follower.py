"""A simulated wearer who has the live page open, and follows its prompts."""

from __future__ import annotations

import http.client
import json
import os
import threading
import time
from contextlib import closing
from typing import Any, NamedTuple

from controller.fitting.cue import Cue
from firmware_sim.wearer import Wearer, wearer_of
from firmware_sim.workbench import Workbench

GLANCE_S = 0.1


class Sight(NamedTuple):
    """What the page shows during a prompt."""

    cue: Cue
    angles_deg: list[float]
    joint: int
    layout: dict[str, Any]


class PageFollower:
    def __init__(self, port: int, bench: Workbench) -> None:
        """The page is on this machine. It may come and go."""
        self._port = port
        self._bench = bench
        self._wearer: Wearer | None = None
        self._sight: Sight | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    def act(self) -> None:
        sight = self._sight
        self._bench.prompted = bool(sight)
        if sight is None:
            self._wearer = None
            return
        if self._wearer is None:
            self._bench.intend("rest")
            layout = sight.layout
            motions, commands = layout["labels"][:-1], layout["commands"]
            self._wearer = wearer_of(
                self._bench.intend, layout["shares"], motions, commands, self._shown_joint
            )
        self._wearer.see(self._bench.now, sight.cue, sight.angles_deg)

    def _shown_joint(self) -> int:
        sight = self._sight
        return sight.joint if sight else 0

    def _watch(self) -> None:
        while True:
            try:
                self._sight = self._glance()
            except (OSError, ValueError, KeyError, AttributeError, http.client.HTTPException):
                self._sight = None
            time.sleep(GLANCE_S)

    def _glance(self) -> Sight | None:
        state = self._read("state")
        cue = (state.get("calibration") or state).get("cue") if state.get("prompting") else None
        if not cue:
            return None
        layout = self._sight.layout if self._sight else self._read("layout")
        return Sight(Cue(**cue), state["angles"], state["joint"], layout)

    def _read(self, route: str) -> dict[str, Any]:
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=2)) as page:
            page.request("GET", f"/{route}?token={os.environ.get('MYOCTL_TOKEN', '')}")
            return json.load(page.getresponse())
