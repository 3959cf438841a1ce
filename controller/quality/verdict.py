"""What is found of the signal in one frame."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from controller.faults import Fault, Faults


class Condition(StrEnum):
    """Of one channel."""

    OK = "ok"
    RAILED = "railed"
    FLAT = "flat"
    HUM = "hum"  # a fault only once it gets past the filter
    NOISY = "noisy"
    HIGH = "high"  # at rest, in direct control
    LEFT_OUT = "left out"


FAULT_OF = {
    Condition.RAILED: Fault.RAILED,
    Condition.FLAT: Fault.FLAT,
    Condition.HUM: Fault.NOISY,
    Condition.NOISY: Fault.NOISY,
    Condition.HIGH: Fault.NOISY,
}


class Verdict(NamedTuple):
    channels: tuple[Condition, ...]  # those in use
    faults: Faults  # each with its channels, its cause and its remedy
    noisy: bool = False  # no fault yet, but reason enough to hold still
    off_arm: bool = False  # for so long that this is no wearer's signal
    unrest: str | None = None  # why the frame does not count as rest, if it does not
    advice: str = ""  # on what is wrong, and is no fault


def channels_with(fault: Fault, conditions: Sequence[Condition]) -> list[int]:
    return [c for c, condition in enumerate(conditions) if FAULT_OF.get(condition) is fault]
