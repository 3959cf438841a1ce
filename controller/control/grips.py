"""Named shapes of a hand with several fingers, which opening and closing move along."""

from __future__ import annotations

import math
from collections.abc import Sequence

from controller.labels import CLOSE, OPEN, parts
from controller.settings.rig import Rig

NEARLY_DEG = 5.0  # from its place, at which a finger counts as there
ARRIVED_DEG = 1.0
SLOWING_DEG = 10.0  # before its place; about what a finger covers in a tenth of a second
HOLD_OPEN_S = 1.0  # on a hand that was open already, which picks the next grip
STALL_S, STALLED_DEG = 0.4, 0.5  # a free finger goes further in that time, even at 2 % of its speed


class Grips:
    """A grip changes only while the hand is open, so nothing that it holds can drop."""

    def __init__(self, rig: Rig) -> None:
        self.names = list(rig.grips)
        self.current = self.names[0]
        self.refused = False  # the newest motion asked for another grip, and could not have it
        # For each grip and each joint's number, its angles with the grip ready and closed.
        self._shapes = {
            grip: {
                i: [joint.max_deg - share * (joint.max_deg - joint.min_deg) for share in ends[name]]
                for i, (name, joint) in enumerate(rig.joints.items())
                if name in ends
            }
            for grip, ends in rig.grips.items()
        }
        self._open_deg = [joint.max_deg for joint in rig.joints.values()]
        self._reach_deg = list(self._open_deg)  # less, where the hardware ends before `max_deg`
        self._pushed: dict[int, tuple[float, float]] = {}  # each one's angle, and since when
        self._opening_since_s: float | None = None  # infinite, if this opening picks no grip

    @property
    def spans_deg(self) -> dict[int, tuple[float, float]]:
        """For each of the grip's joints, by number: its angle when closed, and when ready."""
        return {i: (closed, ready) for i, (ready, closed) in self._shapes[self.current].items()}

    def is_open(self, angles_deg: Sequence[float]) -> bool:
        return all(
            angles_deg[i] >= self._reach_deg[i] - NEARLY_DEG for i in self._shapes[self.current]
        )

    def choose(self, grip: str, angles_deg: Sequence[float]) -> bool:
        """Whether the hand has that grip now. Choosing moves nothing."""
        if grip in self._shapes and self.is_open(angles_deg):
            self.current = grip
        return self.current == grip

    def follow(self, motion: str, at_s: float, angles_deg: Sequence[float]) -> None:
        """Let the wearer choose: by a grip's own motion, or by holding `open` on an open hand."""
        asked = [grip for grip in self.names if grip in parts(motion)]
        self.refused = bool(asked) and not self.choose(asked[0], angles_deg)
        if motion != OPEN:
            self._opening_since_s = None
        elif self._opening_since_s is None:
            self._opening_since_s = at_s if self.is_open(angles_deg) else math.inf
        elif at_s - self._opening_since_s >= HOLD_OPEN_S:
            self._opening_since_s = math.inf
            after = self.names[(self.names.index(self.current) + 1) % len(self.names)]
            self.choose(after, angles_deg)

    def shape(
        self, motion: str, at_s: float, speeds: list[float], angles_deg: Sequence[float]
    ) -> None:
        """Change the fingers' `speeds`. Opening never closes one, and closing never opens one."""
        if parts(motion) & {OPEN, CLOSE, *self.names}:
            self._share_out(speeds, angles_deg)
        self._find_reach(at_s, speeds, angles_deg)

    def _share_out(self, speeds: list[float], angles_deg: Sequence[float]) -> None:
        shape = self._shapes[self.current]
        fastest = 0.0 if self.refused else max((speeds[i] for i in shape), key=abs, default=0.0)
        # The path has two legs: from the open hand to the ready grip, and from there to closed.
        if fastest > 0:
            goals_deg = {i: min(ready, self._reach_deg[i]) for i, (ready, _) in shape.items()}
            first = {i for i, goal in goals_deg.items() if angles_deg[i] < goal - NEARLY_DEG}
        else:
            first = {i for i, (ready, _) in shape.items() if angles_deg[i] > ready + NEARLY_DEG}
        for i, (ready, closed) in shape.items():
            early = ready < self._open_deg[i]  # as the fingers of a key grip are, for the thumb
            waits = bool(first) and i not in first and early == (fastest > 0)
            room_deg = self._open_deg[i] - angles_deg[i] if fastest > 0 else angles_deg[i] - closed
            share = 0.0 if waits or room_deg < ARRIVED_DEG else min(room_deg / SLOWING_DEG, 1.0)
            speeds[i] = fastest * share

    def _find_reach(self, at_s: float, speeds: list[float], angles_deg: Sequence[float]) -> None:
        """A finger that is past neutral and will open no further is as open as it gets."""
        for i in self._shapes[self.current]:
            angle = angles_deg[i]
            if angle > self._reach_deg[i] + ARRIVED_DEG:  # something was in its way
                self._reach_deg[i] = self._open_deg[i]
            before, since_s = self._pushed.get(i, (math.inf, at_s))
            if speeds[i] <= 0 or abs(angle - before) > STALLED_DEG:
                self._pushed[i] = (angle, at_s)
            elif angle > 0 and at_s - since_s >= STALL_S:
                self._reach_deg[i] = angle
