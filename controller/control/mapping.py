"""From a decision to a wanted speed for each joint."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto

from controller.control.grips import Grips
from controller.control.guard import GripGuard
from controller.decision import Decision
from controller.labels import REST
from controller.settings.rig import Rig

RETURN_SPEED = 0.5
SLOW_SPEED = 0.2  # of a movement that the wearer has not asked for, so that a hand can dodge it
ARRIVED_DEG = 1.0


class Source(Enum):
    """Who wants a movement."""

    WEARER = auto()
    RETURN = auto()  # `on_rest: return`
    CUE = auto()  # a refit, which shows the wearer each motion
    KEYS = auto()  # `myoctl jog`, with no wearer


class JointMap:
    def __init__(self, rig: Rig, labels: Sequence[str], step_s: float, rate_hz: float) -> None:
        """`labels` are all the motions that a decision can have."""
        self.joints = list(rig.joints.values())
        self._output = rig.output
        self._shares = {label: rig.shares(label) for label in labels}
        self._step_s = step_s
        self._rate_hz = rate_hz
        self.grips = Grips(rig) if rig.grips else None
        self.guard = GripGuard(rig, step_s)
        self.factors = [1.0] * len(self.joints)  # on each joint's speed, as the wearer likes it
        self.still = [0.0] * len(self.joints)

    def speeds(
        self, decision: Decision, angles_deg: Sequence[float]
    ) -> tuple[Sequence[float], Source]:
        at_s = decision.sample / self._rate_hz
        if self.grips:
            self.grips.follow(decision.motion, at_s, angles_deg)
        shares = self.still if decision.motion == REST else self._shares[decision.motion]
        if self._output.max_step_deg is None:
            speeds = [share * decision.speed for share in shares]
        else:
            speeds = self._towards_posture(shares, decision.speed, angles_deg)
        self.guard.restrain(at_s, speeds)
        # Only true rest returns the joints. A rejected frame is a doubt, which holds still.
        if self._output.on_rest == "return" and decision.motion == decision.raw == REST:
            home = [self.towards(i, 0.0, a, RETURN_SPEED) for i, a in enumerate(angles_deg)]
            return home, Source.RETURN
        if self.grips:
            self.grips.shape(decision.motion, at_s, speeds, angles_deg)
        return [speed * self.factors[i] for i, speed in enumerate(speeds)], Source.WEARER

    def _towards_posture(
        self, shares: Sequence[float], speed: float, angles_deg: Sequence[float]
    ) -> list[float]:
        """Chu's joint targets: a motion is a posture, here that share of each joint's range."""
        speeds = list(self.still)
        for i, (joint, share) in enumerate(zip(self.joints, shares, strict=True)):
            if share:
                goal_deg = abs(share) * (joint.max_deg if share > 0 else joint.min_deg)
                speeds[i] = self.towards(i, goal_deg, angles_deg[i], speed)
        return speeds

    def showing(self, posture_deg: Sequence[float], angles_deg: Sequence[float]) -> list[float]:
        """The speeds for a refit's cue."""
        places = enumerate(zip(posture_deg, angles_deg, strict=True))
        return [self.towards(i, goal_deg, at_deg, SLOW_SPEED) for i, (goal_deg, at_deg) in places]

    def towards(self, joint: int, goal_deg: float, angle_deg: float, top_speed: float) -> float:
        gap = goal_deg - angle_deg
        if abs(gap) < ARRIVED_DEG:
            return 0.0
        # Half the gap, as the angle is one decision old and the whole gap would overshoot.
        step_deg = min(abs(gap) / 2, self._output.max_step_deg or math.inf)
        speed = step_deg / (self.joints[joint].full_speed_dps * self._step_s)
        return math.copysign(min(speed, top_speed), gap)
