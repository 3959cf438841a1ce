"""A calibration's prompts: a live panel with keys on a terminal, and plain lines elsewhere."""

from __future__ import annotations

import math
import os
import sys
import time
from contextlib import ExitStack

from rich.console import Console, Group
from rich.live import Live
from rich.panel import Panel
from rich.text import Text

from controller.cli import keyboard
from controller.fitting.calibration import Calibration
from controller.labels import REST

REFRESH_S = 0.1
WIDTH, BAR = 60, 48


class Prompter(ExitStack):
    def __init__(self, calibration: Calibration, speed: float | None) -> None:
        """`speed` slows a simulation, which would otherwise flash past, to that of real time."""
        super().__init__()
        self._calibration = calibration
        self._speed = speed
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._live: Live | None = None
        self._refresh_at = 0.0
        self._remarks = 0
        self._line = ""
        self._keyboard = self._console.is_terminal and os.isatty(0)

    def __enter__(self) -> Prompter:
        if self._console.is_terminal:
            live = Live(console=self._console, auto_refresh=False, transient=True)
            self._live = self.enter_context(live)
        if self._keyboard:
            self.enter_context(keyboard.unbuffered())
        return self

    def update(self, now: float, problem: str) -> None:
        calibration = self._calibration
        cue = self._calibration.cue
        for remark in calibration.remarks[self._remarks :]:
            self._console.print(remark, soft_wrap=True)
        self._remarks = len(calibration.remarks)
        if self._live is None:
            line = problem or (f"{cue.text} ({cue.progress})" if cue.progress else cue.text)
            if line != self._line:
                print(line, file=sys.stderr)
            self._line = line
        elif now >= self._refresh_at:
            self._refresh_at = now + REFRESH_S
            self._live.update(self._panel(problem), refresh=True)
            if self._keyboard and "r" in keyboard.pressed():
                calibration.redo()
            time.sleep(REFRESH_S / self._speed if self._speed else 0)

    def _panel(self, problem: str) -> Panel:
        calibration = self._calibration
        cue = self._calibration.cue
        colour = "red" if problem else "blue" if cue.motion == REST else "green"
        countdown = f"   {math.ceil(cue.seconds_left)}" if cue.seconds_left else ""
        bars = (
            Text(f"ch{channel + 1:<3}").append(f"{'█' * round(BAR * effort):·<{BAR}}", colour)
            for channel, effort in zip(calibration.channels, calibration.efforts, strict=True)
        )
        heading = Text(problem or cue.text + countdown, f"bold {colour}")
        return Panel(
            Group(heading, Text(), *bars),
            title=cue.progress or None,
            width=WIDTH,
            subtitle="r: redo the last trial   Ctrl-C: stop for now",
            border_style=colour,
        )
