"""What the wearer is asked to do, whether a terminal, the live page or a simulation shows it."""

from __future__ import annotations

from typing import NamedTuple

from controller.labels import REST

TOLERANCE_DEG = 5.0  # as Simon and others (2011) have it


class Cue(NamedTuple):
    text: str
    motion: str = REST
    target_deg: tuple[float, ...] | None = None  # a posture to reach, by any motions
    seconds_left: float | None = None
    progress: str = ""
    coming: str | None = None  # the motion that will be asked for next
    tolerance_deg: float = TOLERANCE_DEG  # either side of the target
