"""What the wearer sets on their page. It needs no training, and belongs to no one model."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated

from controller.errors import InputError
from controller.settings.schema import Range

SLOWEST, FASTEST = 0.25, 2.0  # times the usual speed. A joint's `max_speed` still holds
LOWEST_THRESHOLD, HIGHEST_THRESHOLD = 0.05, 0.95  # of a usual contraction
Threshold = Annotated[float, Range(LOWEST_THRESHOLD, HIGHEST_THRESHOLD)]


@dataclass(frozen=True)
class Preferences:
    speeds: dict[str, Annotated[float, Range(SLOWEST, FASTEST)]] = field(default_factory=dict)
    eagerness: Annotated[float, Range(-1, 1)] = 0.0  # from careful to eager
    thresholds: tuple[Threshold, ...] = ()  # of direct control, in place of the fitted ones
    grip: str | None = None

    def __post_init__(self) -> None:
        if len(self.thresholds) > 2:
            raise InputError("thresholds must list one for each muscle, of one or two")
