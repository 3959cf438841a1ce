"""The one way from belief to DRIVE. Nothing else delays, vetoes or scales a motion.

    belief, effort → read-out → veto → joints → grip guard → limits → slew → DRIVE

The decoder calls the read-out as its last step. The loop calls the rest, for each DRIVE.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.control.mapping import SLOW_SPEED, JointMap, Source
from controller.decision import Decision
from controller.kernels.jit import kernel
from controller.settings.rig import Joint, Rig

READ_OUT = np.dtype([("start", np.float64), ("keep", np.float64), ("min_speed", np.float64)])
# At the effort of a firm hold in the calibration. It leaves room for an onset, which is stronger.
# From 0.85 to 1 did as well on half of the public subjects.
FIRM_SPEED = 0.9
BREAK_S = 0.3  # how long a joint must be left alone for its drive time to start again
BRAKING_S = 0.15  # a joint slows as if to reach the end of its range in this time
AT_LIMIT_DEG = 0.5
MAX_DRIVE_GAP_S = 0.050  # safety rule 2. A longer one is a stall, which earns no extra speed


@kernel
def _speed(belief: float, threshold: float, effort: float, min_speed: float) -> float:
    """The root halves what a wearer's effort varies from trial to trial, and within a hold."""
    wanted = min(max(FIRM_SPEED * math.sqrt(max(effort, 0.0)), min_speed), 1.0)
    confidence = min((belief - threshold) / (1 - threshold), 1.0)
    return min_speed + confidence * (wanted - min_speed)


@kernel
def read_out(
    beliefs: Floats,
    efforts: Floats,
    within: Mask,
    sizes: Ints,
    rules: Records,
    ring: Records,
    verdict: Records,
) -> None:
    """A motion runs while the belief in it passes a threshold, and the faster the further it does.

    Doubt between `a` and `a+b` counts as belief in `a`, so both may pass. Then the one with more
    parts (`sizes`) runs, as fast as any that lies `within` it, so a new part never brakes the old.
    """
    now = verdict[0]
    rule = rules[0]
    rest = len(beliefs)
    before = now["motion"]
    chosen = rest
    for motion in range(rest):
        if motion == before:
            passes = beliefs[motion] > rule["keep"]
        else:  # nothing starts while it is unknown how the band sits
            passes = beliefs[motion] > rule["start"] and not ring[0]["lost"]
        if passes and sizes[motion] > sizes[chosen]:
            chosen = motion
    now["motion"] = chosen
    now["speed"] = 0.0
    for part in range(rest):
        if within[part, chosen]:
            speed = _speed(beliefs[part], rule["keep"], efforts[part], rule["min_speed"])
            now["speed"] = max(now["speed"], speed)


def wanted_speeds(
    joint_map: JointMap,
    decision: Decision | None,
    vetoed: bool,
    cue_deg: Sequence[float] | None,
    angles_deg: Sequence[float],
) -> tuple[Sequence[float], Source]:
    """Each joint's, from -1 to 1. `decision` is None if there is no fresh one.

    One that is `vetoed` changes nothing, not even the grip.
    """
    if decision and cue_deg is not None:
        return joint_map.showing(cue_deg, angles_deg), Source.CUE
    if decision is None or vetoed:
        return joint_map.still, Source.WEARER
    return joint_map.speeds(decision, angles_deg)


class Drivetrain:
    """From wanted speeds to a command for each joint, of -100 to 100."""

    def __init__(self, rig: Rig, ramp_s: float = 0.0) -> None:
        self.limiters = [JointLimiter(joint, ramp_s) for joint in rig.joints.values()]
        self._sent_at = -math.inf

    def command(
        self,
        now: float,
        speeds: Sequence[float],
        source: Source,
        allowed: bool,
        angles_deg: Sequence[float | None],
    ) -> list[int]:
        """`allowed` is the safety machine's word on this source. None is an unknown angle."""
        elapsed_s = min(now - self._sent_at, MAX_DRIVE_GAP_S)
        self._sent_at = now
        return [
            limiter.command(now, elapsed_s, speed if allowed else 0.0, angle_deg, source)
            for limiter, speed, angle_deg in zip(self.limiters, speeds, angles_deg, strict=True)
        ]

    def resume(self, now: float, command: Sequence[int]) -> None:
        """Go on as if this command had been sent, for a replay that starts in mid-motion."""
        self._sent_at = now
        for limiter, own in zip(self.limiters, command, strict=True):
            limiter.speed = own / 100


class JointLimiter:
    """Keeps a joint within its speed and its range, its rate of rise, and its time of driving."""

    def __init__(self, joint: Joint, ramp_s: float) -> None:
        """`ramp_s` is the least time from still to full speed."""
        self.speed = 0.0  # as last commanded
        self.exhaustions = 0  # how often it has run out of time
        self._joint = joint
        self._ramp_s = ramp_s
        # How long each push has driven, and when it was last asked for. Each direction and each
        # source has its own, so that running out of time never refuses the way back.
        self._pushes: dict[tuple[int, Source], tuple[float, float]] = {}

    def command(
        self, now: float, elapsed_s: float, speed: float, angle_deg: float | None, source: Source
    ) -> int:
        if not (speed and math.isfinite(speed)):
            self.speed = 0.0
            return 0
        direction = int(math.copysign(1, speed))
        before = max(direction * self.speed, 0.0)  # a reversal stops at once, and starts afresh
        size = min(abs(speed), self._top_speed(direction, angle_deg, source))
        if self._ramp_s:  # only a rise is slowed
            size = min(size, before + elapsed_s / self._ramp_s)
        if size and self._out_of_time(now, (direction, source), size * elapsed_s):
            size = 0.0
        self.speed = direction * size
        return direction * max(round(100 * size), 1) if size else 0

    def _top_speed(self, direction: int, angle_deg: float | None, source: Source) -> float:
        joint = self._joint
        top = joint.max_speed
        if source in (Source.CUE, Source.KEYS):
            top = min(top, SLOW_SPEED)
        if angle_deg is None:
            return top
        room_deg = direction * ((joint.max_deg if direction == 1 else joint.min_deg) - angle_deg)
        if room_deg < AT_LIMIT_DEG:
            return 0.0
        return min(top, room_deg / (joint.full_speed_dps * BRAKING_S))

    def _out_of_time(self, now: float, push: tuple[int, Source], full_speed_s: float) -> bool:
        """Time counts in proportion to speed, so a slow push gets as far as a fast one."""
        driven_s, asked_at = self._pushes.get(push, (0.0, now))
        if now - asked_at >= BREAK_S:
            driven_s = 0.0
        limit_s = self._joint.drive_limit_s
        self._pushes[push] = (driven_s + full_speed_s, now)
        if driven_s <= limit_s < driven_s + full_speed_s:
            self.exhaustions += 1
        return driven_s + full_speed_s > limit_s
