"""What the simulated wearer does and what goes wrong, from a file or the command line."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import Annotated, Literal

from controller.errors import InputError, blaming
from controller.labels import REST, clean_label
from controller.settings import schema
from controller.settings.rig import MAX_CHANNELS
from controller.settings.schema import Range

Seconds = Annotated[float, Range(0, 1e7)]
FaultType = Literal[
    "lost-bytes",
    "flipped-bytes",
    "burst",
    "stall",
    "silence",
    "restart",
    "wrap",
    "drift",
    "unplug-board",
    "unplug-motors",
    "motor-silence",
    "motor-fault",
    "lead-off",
    "rail",
    "clipping",
    "gain",
    "hum",
    "artefact",
    "poor-contact",
    "lifted",
    "noise",
    "creep",
    "servo-noise",
    "frozen",
    "motor-restart",
    "button",
    "button-unlock",
    "button-refit",
    "taken-off",
    "turn",
    "host-stall",
]
HOST_STALL = "host-stall"  # which is no board's doing, so that only `myoctl test` can play it
CHANNEL_FAULTS = frozenset(
    {"lead-off", "rail", "clipping", "artefact", "poor-contact", "lifted", "noise", "creep"}
)
# Those that change the samples, and not their way to the host.
SIGNAL_FAULTS = CHANNEL_FAULTS | {"gain", "hum", "taken-off", "frozen", "turn"}
BUTTON_FAULTS = frozenset({"button", "button-unlock", "button-refit"})
MOTOR_FAULTS = BUTTON_FAULTS | {
    "unplug-motors",
    "motor-silence",
    "motor-fault",
    "motor-restart",
    "servo-noise",
}
# What `amount` means where it means anything, and its default.
AMOUNTS = {
    "lost-bytes": 0.0005,  # the chance for each byte
    "flipped-bytes": 0.0005,
    "burst": 16.0,  # milliseconds between lumps
    "drift": 0.05,  # how much faster the board's clock runs
    "clipping": 100.0,  # gain on one channel
    "gain": 8.0,  # gain on every channel
    "hum": 0.5,  # millivolts
    "artefact": 2.0,  # millivolts
    "poor-contact": 0.1,  # millivolts
    "lifted": 0.1,  # millivolts
    "taken-off": 0.05,  # millivolts
    "noise": 0.1,  # millivolts
    "creep": 0.15,  # millivolts of noise, which it has grown to by its end
    "servo-noise": 0.05,  # millivolts, on every channel while a motor runs
    "frozen": 256,  # samples in the buffer
    "turn": 45.0,  # degrees
}


@dataclass(frozen=True)
class Injection:
    type: FaultType
    at_s: Seconds = 0.0
    for_s: Seconds = 1.0
    amount: Annotated[float, Range(-0.9, 1e4)] | None = None
    channel: Annotated[int, Range(1, MAX_CHANNELS)] | None = None  # None: the first

    @property
    def size(self) -> float:
        return AMOUNTS.get(self.type, 0.0) if self.amount is None else self.amount

    def check(self, channels: int) -> None:
        """Refuse what would have no effect."""
        if self.amount is not None and self.type not in AMOUNTS:
            raise InputError(f"{self.type} takes no amount; leave it out")
        if self.channel not in (None, 1) and self.type not in CHANNEL_FAULTS:
            raise InputError(f"{self.type} is not on one channel; leave the channel out")
        if (self.channel or 1) > channels:
            raise InputError(f"there is no channel {self.channel} among {channels}")


@dataclass(frozen=True)
class Act:
    motion: str = REST
    for_s: Annotated[float, Range(0.01, 1e7)] = 2.0
    effort: Annotated[float, Range(0, 5)] = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "motion", clean_label(self.motion))  # so `Rest` is rest


@dataclass(frozen=True)
class Scenario:
    script: tuple[Act, ...] = ()  # played round and round
    faults: tuple[Injection, ...] = ()

    def act(self, now: float) -> Act:
        now %= sum(act.for_s for act in self.script)
        for act in self.script:
            if (now := now - act.for_s) < 0:
                break
        return act


@functools.cache  # the demo asks in every cycle, as a calibration can change its motions
def tour(motions: tuple[str, ...], hold_s: float = 1.2, rest_s: float = 1.3) -> tuple[Act, ...]:
    """Each motion in turn, with a rest before it."""
    return tuple(act for motion in motions for act in (Act(REST, rest_s), Act(motion, hold_s)))


def parse_injection(text: str) -> Injection:
    """TYPE[@AT][+FOR][:AMOUNT], such as `hum@5+2:0.3`."""
    match = re.fullmatch(
        r"(?P<type>[^@+:]+)(@(?P<at_s>[^+:]+))?(\+(?P<for_s>[^:]+))?(:(?P<amount>.+))?", text
    )
    with blaming(f"--fault {text}"):
        if not match:
            raise InputError("write it as TYPE@START+SECONDS:AMOUNT, such as hum@5+2:0.3")
        return schema.parse(Injection, {k: v for k, v in match.groupdict().items() if v})
