"""Settings for the hardware around the decoder. None of them needs a model to be retrained."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Annotated, Literal

from controller.errors import InputError, suggest
from controller.labels import CLOSE, JOINT_MOTIONS, OPEN, REST, clean_label, parts
from controller.settings.schema import Range, Share

MAX_CHANNELS = 16
MAX_JOINTS = 16
MIN_RATE_HZ, MAX_RATE_HZ = 50, 50_000
LOADED_SLOWING = 1.25  # assumed: how much longer a joint takes under load than its rated speed says
ADDRESS = "([0-9a-fA-F]{2}:){5}[0-9a-fA-F]{2}"

Baud = Annotated[int, Range(300, 4_000_000)]
Degrees = Annotated[float, Range(-360, 360)]
Microseconds = Annotated[int, Range(500, 2500)]


@dataclass(frozen=True)
class BoardSettings:
    type: str = "myoctl"  # a driver's name
    baud: Baud | None = None  # None: the driver's own
    rails: tuple[Annotated[float, Range(-1e9, 1e9)], ...] | None = None  # where its signal clips
    channels: Annotated[int, Range(1, MAX_CHANNELS)] | None = None  # for boards that must be told
    rate_tolerance: Annotated[float, Range(0.001, 0.05)] = 0.02
    address: str | None = None  # of an armband; None: the one that this port had before
    # Of a text board: the columns with EMG, by name or number; and what makes it start sending.
    columns: tuple[str | int, ...] | None = field(default=None, kw_only=True)
    start: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.rails is not None and not (len(self.rails) == 2 and self.rails[0] < self.rails[1]):
            raise InputError("rails must be the lowest and the highest value, such as [0, 4095]")
        if self.address is not None and not re.fullmatch(ADDRESS, self.address):
            raise InputError('address must be six bytes in quotes, such as "f6:e5:d4:c3:b2:a1"')


@dataclass(frozen=True)
class MotorSettings:
    type: str = "myoctl"
    baud: Baud | None = None
    device: Annotated[int, Range(0, 127)] | None = None  # Maestro: use the Pololu form
    crc: bool = False  # Maestro: append CRC-7
    build: Literal["arm", "five-servo-hand"] = "arm"  # of our own motor firmware


@dataclass(frozen=True)
class Joint:
    min_deg: Degrees = -70.0
    max_deg: Degrees = 70.0
    full_speed_dps: Annotated[float, Range(1, 1000)] = 90.0  # at a command of 100
    max_speed: Annotated[float, Range(0.01, 1)] = 1.0
    max_drive_s: Annotated[float, Range(0.1, 60)] = 5.0  # one way, at a command of 100
    outputs: tuple[Annotated[int, Range(0, 23)], ...] | None = None  # servo channels or fingers
    min_us: Microseconds = 1000
    max_us: Microseconds = 2000

    def __post_init__(self) -> None:
        if not self.min_deg <= 0 <= self.max_deg or self.min_deg == self.max_deg:
            raise InputError("min_deg and max_deg must lie either side of 0, the neutral angle")
        if self.min_us == self.max_us:
            raise InputError("min_us and max_us must differ")

    @property
    def has_own_range(self) -> bool:
        return (self.min_deg, self.max_deg) != (Joint.min_deg, Joint.max_deg)

    @property
    def drive_limit_s(self) -> float:
        """`max_drive_s`. Left at its default, it always lets a slow joint cross its range."""
        if self.max_drive_s != Joint.max_drive_s:
            return self.max_drive_s
        crossing_s = (self.max_deg - self.min_deg) / self.full_speed_dps
        return max(self.max_drive_s, LOADED_SLOWING * crossing_s)

    def clamp(self, angle_deg: float) -> float:
        return min(max(angle_deg, self.min_deg), self.max_deg)

    def moved(self, angle_deg: float, command: int, seconds: float) -> float:
        """Where the joint gets to under a DRIVE command of -100 to 100."""
        return self.clamp(angle_deg + command / 100 * self.full_speed_dps * seconds)


@dataclass(frozen=True)
class Output:
    on_rest: Literal["hold", "return"] = "hold"
    max_step_deg: Annotated[float, Range(0.1, 90)] | None = None  # set: Chu's joint targets


@dataclass(frozen=True)
class SafetySettings:
    """The ranges let a user tighten the safety rules, but not break them."""

    rest_s: Annotated[float, Range(0.5, 10)] = 0.5
    rest_tolerance: Annotated[float, Range(1.2, 10)] = 3.0
    silence_ms: Annotated[float, Range(40, 100)] = 90.0
    bridge_ms: Annotated[float, Range(0, 20)] = 12.0
    grip_guard_ms: Annotated[float, Range(0, 1000)] = 100.0  # 150 cost 5 % of the throughput


@dataclass(frozen=True)
class Realtime:
    priority: Annotated[int, Range(0, 99)] = 40  # SCHED_FIFO; 0 leaves the scheduler alone
    cpu: Annotated[int, Range(-1, 1023)] | None = -1  # -1: the last core; None: any
    lock_memory: bool = True


@dataclass(frozen=True)
class Rig:
    board: BoardSettings = field(default_factory=BoardSettings)
    motors: MotorSettings = field(default_factory=MotorSettings)
    joints: dict[str, Joint] = field(default_factory=lambda: dict.fromkeys(JOINT_MOTIONS, Joint()))
    motions: dict[str, dict[str, Annotated[float, Range(-1, 1)]]] = field(default_factory=dict)
    # For each finger, how closed it is with the grip ready and with it closed, from 0 to 1.
    grips: dict[str, dict[str, tuple[Share, ...]]] = field(default_factory=dict)
    output: Output = field(default_factory=Output)
    safety: SafetySettings = field(default_factory=SafetySettings)
    realtime: Realtime = field(default_factory=Realtime)

    def __post_init__(self) -> None:
        if not 1 <= len(self.joints) <= MAX_JOINTS:
            raise InputError(f"joints must name 1 to {MAX_JOINTS} joints")
        for label, shares in self.motions.items():
            if clean_label(label) == REST:
                raise InputError("motions.rest cannot drive a joint; see output.on_rest")
            for name in shares.keys() - self.joints.keys():
                raise InputError(f"motions.{label}: no joint {name}; {suggest(name, self.joints)}")
        for grip, fingers in self.grips.items():
            for name, ends in fingers.items():
                if name not in self.joints:
                    raise InputError(f"grips.{grip}: no joint {name}; {suggest(name, self.joints)}")
                if len(ends) != 2 or ends[0] > ends[1]:
                    raise InputError(
                        f"grips.{grip}.{name} must be [ready, closed], such as [0, 0.6]"
                    )
            if fingers.keys() != next(iter(self.grips.values())).keys():
                raise InputError(f"grips.{grip} must name the same joints as the other grips")

    @property
    def opening_signs(self) -> list[float]:
        """The way in which each joint opens the hand; 0 for one that is no part of it."""
        joints = zip(self.joints, self.shares(OPEN), self.shares(CLOSE), strict=True)
        return [opens or -closes or float(name == "hand") for name, opens, closes in joints]

    def shares(self, label: str) -> tuple[float, ...]:
        """How fast a motion drives each joint, from -1 to 1.

        `a+b` combines two motions. A joint that they drive both ways stays still.
        """
        mapped = {clean_label(name): shares for name, shares in self.motions.items()}
        if label in mapped:
            return tuple(mapped[label].get(name, 0.0) for name in self.joints)
        if len(parts(label)) > 1:
            each = zip(*(self.shares(part) for part in parts(label)), strict=True)
            return tuple(0.0 if min(s) < 0 < max(s) else max(s, key=abs) for s in each)
        if label in self.grips:
            return tuple(-float(self.grips[label].get(name, (0, 0))[1] > 0) for name in self.joints)
        for joint, pair in JOINT_MOTIONS.items():
            if label in pair:
                fingers = next(iter(self.grips.values()), ()) if joint == "hand" else ()
                sign = 1.0 if label == pair[0] else -1.0
                return tuple(
                    sign if name == joint or name in fingers else 0.0 for name in self.joints
                )
        return (0.0,) * len(self.joints)
