"""The grip guard: a hand that may be holding something opens only when that is clearly meant."""

from __future__ import annotations

from controller.settings.rig import Rig

SETTLED_S = 1.5  # of a still hand. A wearer who is placing it makes the next correction sooner
LEAST_SPEED = 0.25  # at which an opening counts, so that the faintest gets through in the end
FORGETTING = 0.05  # of the time without an opening, so that a few taps in a row still add up


class GripGuard:
    """It withholds the start of the first opening, as the start of a brace often looks like one.

    Time counts in proportion to speed, so a faint opening has to last longer than a firm one.
    """

    def __init__(self, rig: Rig, step_s: float) -> None:
        self.is_set = True  # nobody knows what the hand held before this start
        self.refused = False  # the newest decision
        self._signs = {i: sign for i, sign in enumerate(rig.opening_signs) if sign}
        self._needed_s = rig.safety.grip_guard_ms / 1000
        self._step_s = step_s
        self._asked_s = 0.0
        self._moved_at_s = self._seen_at_s = 0.0

    def restrain(self, at_s: float, speeds: list[float]) -> None:
        """Take any opening that it refuses out of `speeds`."""
        elapsed_s, self._seen_at_s = at_s - self._seen_at_s, at_s
        self.is_set = self.is_set or at_s - self._moved_at_s >= SETTLED_S
        opening = [i for i, sign in self._signs.items() if sign * speeds[i] > 0]
        if any(speeds[i] for i in self._signs):
            self._moved_at_s = at_s
        if not opening:
            self._asked_s = max(self._asked_s - FORGETTING * elapsed_s, 0.0)
        elif self.is_set:
            speed = max(LEAST_SPEED, *(abs(speeds[i]) for i in opening))
            self._asked_s += speed * min(elapsed_s, self._step_s)
            if self._asked_s >= self._needed_s:
                self.is_set = False
                self._asked_s = 0.0
        self.refused = self.is_set and bool(opening)
        if self.refused:
            for i in opening:
                speeds[i] = 0.0
