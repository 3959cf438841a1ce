"""What a scenario expects of each DRIVE, and whether that came. No I/O, and no clock."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from controller.arrays import Floats
from controller.control.drive import AT_LIMIT_DEG
from controller.errors import InputError, suggest
from controller.faults import Fault, Faults, describe_faults
from controller.labels import clean_label, parts
from controller.runtime.safety import State
from controller.settings.rig import Degrees, Rig
from controller.settings.schema import Range

STILL = "still"
MAX_SCENARIO_S = 3600  # whose record takes some 100 MB
STATES = {"armed": State.ARMED, "waiting": State.WAITING, "fault": State.FAULT}
FAULTS = {fault.lower(): fault for fault in Fault}

Seconds = Annotated[float, Range(0, MAX_SCENARIO_S)]
Milliseconds = Annotated[float, Range(0, 1000 * MAX_SCENARIO_S)]


class SentDrive(NamedTuple):
    """One DRIVE of a scenario, and how things stood as it went out."""

    at_s: float
    gap_s: float  # since the one before
    command: Sequence[int]
    angles_deg: Sequence[float]  # as the motors last reported them, or else by dead reckoning
    state: State
    faults: Faults
    reason: str  # why it moves nothing, if it does not
    signal: Floats  # each channel's lowest and highest sample since the one before, or NaN


@dataclass(frozen=True)
class Expectation:
    """One condition, which must be true from `within_ms` after `from_s` until `until_s`."""

    until_s: Seconds
    from_s: Seconds = 0.0
    within_ms: Milliseconds = 0.0
    motors: str | None = None
    state: Literal["armed", "waiting", "fault"] | None = None
    fault: str | None = None  # as the log names it, with any part of its details after a colon
    joint: str | None = None  # for the next three. `max_travel_deg` can do without
    min_deg: Degrees | None = None
    max_deg: Degrees | None = None
    max_travel_deg: Annotated[float, Range(0, 720)] | None = None
    max_gap_ms: Milliseconds | None = None

    def __post_init__(self) -> None:
        bound = self.max_deg if self.min_deg is None else self.min_deg
        conditions = (self.motors, self.state, self.fault, self.max_travel_deg, self.max_gap_ms)
        if sum(condition is not None for condition in (*conditions, bound)) != 1:
            raise InputError(
                "needs exactly one of motors, state, fault, min_deg and max_deg, max_travel_deg "
                "or max_gap_ms; write an expectation for each"
            )
        if round(self.start_s, 6) >= self.until_s:
            raise InputError(
                f"until_s must be later than {self.start_s:g} s, which is from_s and within_ms "
                "together; an empty span can never fail"
            )
        if bound is not None and self.joint is None:
            raise InputError("joint is missing; say whose angle min_deg and max_deg are for")
        if self.joint is not None and bound is None and self.max_travel_deg is None:
            raise InputError("joint goes only with min_deg, max_deg or max_travel_deg")
        if self.bounds_deg[0] > self.bounds_deg[1]:
            raise InputError("min_deg must not be above max_deg")
        if (self.max_gap_ms or 0) >= 1000 * self.until_s:
            raise InputError("max_gap_ms is as long as the time so far, so it can never fail")
        if self.fault is not None and (name := self._named_fault[0]) not in FAULTS:
            raise InputError(f"fault: there is no fault `{name}`; {suggest(name, Fault)}")

    @property
    def start_s(self) -> float:
        return self.from_s + self.within_ms / 1000

    @property
    def bounds_deg(self) -> tuple[float, float]:
        low = -math.inf if self.min_deg is None else self.min_deg
        high = math.inf if self.max_deg is None else self.max_deg
        return low, high

    @property
    def motion(self) -> str | None:
        """The one that must be driven, if any."""
        label = STILL if self.motors is None else clean_label(self.motors)
        return None if label == STILL else label

    @property
    def _named_fault(self) -> tuple[str, str]:
        name, _, details = (self.fault or "").lower().partition(":")
        return name.strip(), details.strip()

    @property
    def subject(self) -> str:
        """What is expected, in a few words."""
        if self.motors is not None:
            return f"motors {self.motion or STILL}"
        if self.state:
            return f"state {self.state}"
        if self.fault:
            return f"fault {self.fault}"
        if self.max_gap_ms is not None:
            return f"a DRIVE every {self.max_gap_ms:g} ms"
        if self.max_travel_deg is not None:
            return f"{self.joint or 'each joint'} moves {self.max_travel_deg:g}° at most"
        if self.min_deg is None:
            return f"{self.joint} at most {self.max_deg:g}°"
        if self.max_deg is None:
            return f"{self.joint} at least {self.min_deg:g}°"
        return f"{self.joint} between {self.min_deg:g}° and {self.max_deg:g}°"

    def __str__(self) -> str:
        start = f"within {self.within_ms:g} ms of" if self.within_ms else "from"
        return f"{self.subject}, {start} {self.from_s:g} s until {self.until_s:g} s"

    def breach(self, drive: SentDrive, first: SentDrive, rig: Rig) -> str | None:
        """What came instead, or None. Travel counts from the DRIVE that is `first` in the span."""
        if self.motors is not None:
            wanted = _drives_only(self.motion, drive.command, rig)
            return None if wanted else _describe_command(drive, rig)
        if self.state:
            return None if drive.state is STATES[self.state] else _describe_state(drive)
        if self.fault:
            name, details = self._named_fault
            found = drive.faults.get(FAULTS[name])
            named = found is not None and details in found.lower()
            return None if named else _describe_state(drive)
        if self.max_gap_ms is not None:
            gap_ms = 1000 * drive.gap_s
            return None if gap_ms <= self.max_gap_ms else f"a gap of {gap_ms:.1f} ms"
        return self._angle_breach(drive, first, rig)

    def _angle_breach(self, drive: SentDrive, first: SentDrive, rig: Rig) -> str | None:
        low, high = self.bounds_deg
        for name, angle, start in zip(rig.joints, drive.angles_deg, first.angles_deg, strict=True):
            if self.joint is not None and self.joint.lower() != name.lower():
                continue
            if not low <= angle <= high:
                return f"{name} at {angle:.1f}°"
            if self.max_travel_deg is not None and abs(angle - start) > self.max_travel_deg:
                return f"{name} at {angle:.1f}°, from {start:.1f}°"
        return None


class Verdict(NamedTuple):
    failure: str | None  # what was expected, what came, and when
    failed_at_s: Sequence[float] = ()  # each DRIVE that broke it
    response_ms: float | None = None  # from `from_s` until it was true for good


def judge(expectation: Expectation, drives: Sequence[SentDrive], rig: Rig) -> Verdict:
    watched = [drive for drive in drives if expectation.from_s <= drive.at_s <= expectation.until_s]
    span = [drive for drive in watched if drive.at_s >= expectation.start_s]
    expected = (
        f"expected {expectation.subject} from {expectation.start_s:g} s "
        f"until {expectation.until_s:g} s"
    )
    if not span:
        return Verdict(f"{expected}, but no DRIVE went out in that time")

    def breach(drive: SentDrive) -> str | None:
        return expectation.breach(drive, span[0], rig)

    sound = list(itertools.takewhile(lambda drive: not breach(drive), reversed(watched)))
    response_ms = None
    if sound and expectation.within_ms and expectation.max_travel_deg is None:
        response_ms = round(1000 * (sound[-1].at_s - expectation.from_s), 1)
    broken = [drive for drive in span if breach(drive)]
    if not broken:
        return Verdict(None, response_ms=response_ms)
    failure = (
        f"{expected}, but at {broken[0].at_s:.3f} s got {breach(broken[0])}. "
        f"{len(broken)} of {len(span)} DRIVEs broke it"
    )
    if sound:
        failure += f", and it held from {sound[-1].at_s:.3f} s on"
    return Verdict(failure, [drive.at_s for drive in broken], response_ms)


def _drives_only(motion: str | None, command: Sequence[int], rig: Rig) -> bool:
    """Whether each part of the motion drives a joint, and no joint goes any other way.

    One joint is enough for a part, as the fingers of a grip do not all arrive together.
    """
    if motion is None:
        return not any(command)
    shares = rig.shares(motion)
    if any(speed and speed * share <= 0 for speed, share in zip(command, shares, strict=True)):
        return False
    driving = [own for part in parts(motion) if any(own := rig.shares(part))] or [shares]
    return all(
        any(speed and share for speed, share in zip(command, own, strict=True)) for own in driving
    )


def _describe_command(drive: SentDrive, rig: Rig) -> str:
    speeds = zip(rig.joints, drive.command, strict=True)
    moving = ", ".join(f"{name} {speed:+d}" for name, speed in speeds if speed)
    if moving:
        return f"the command {moving}"
    if drive.state is not State.ARMED:
        return f"{STILL} ({_describe_state(drive)})"
    ends = [
        f"; {name} is at the end of its range"
        for (name, joint), angle in zip(rig.joints.items(), drive.angles_deg, strict=True)
        if min(angle - joint.min_deg, joint.max_deg - angle) <= AT_LIMIT_DEG and angle
    ]
    return f"{STILL} ({drive.reason}{''.join(ends)})"


def _describe_state(drive: SentDrive) -> str:
    if drive.state is State.FAULT:
        return f"fault {describe_faults(drive.faults)}"
    if drive.state is State.WAITING and drive.reason:
        return f"{drive.state}: {drive.reason}"
    return str(drive.state)
