"""How the arm shows each motion of a refit, with no screen, and with a cup in its hand."""

from __future__ import annotations

from collections.abc import Sequence

from controller.fitting.recorder import Part, TrialRecorder
from controller.settings.rig import Rig

TRAVEL_DEG = 9.0  # half a second at the speed of a cue
VISIBLE_DEG = 4.0


class ArmCues:
    """A cue ends TRAVEL_DEG further in its motion's direction than it begins.

    Where the joint has no room for that, it first backs away. A joint that grips has no room to
    open, wherever it is: its cue to open only takes back a closing.
    """

    def __init__(self, rig: Rig, home_deg: Sequence[float]) -> None:
        self._rig = rig
        self._home_deg = list(home_deg)
        self._ranges = []
        places = zip(rig.joints.values(), self._home_deg, rig.opening_signs, strict=True)
        for joint, home, opens in places:
            low, high = min(joint.min_deg, home), max(joint.max_deg, home)
            self._ranges.append((home if opens < 0 else low, home if opens > 0 else high))

    def can_show(self, motion: str) -> bool:
        return any(abs(end - start) >= VISIBLE_DEG for start, end in self._travels(motion))

    def posture_deg(self, trials: TrialRecorder | None) -> list[float]:
        if trials is None or trials.part is Part.RELAX:
            return self._home_deg
        travels = self._travels(trials.queue[0].label)
        return [end if trials.part is Part.HOLD else start for start, end in travels]

    def _travels(self, motion: str) -> list[tuple[float, float]]:
        travels = []
        shares = self._rig.shares(motion)
        for share, home, (low, high) in zip(shares, self._home_deg, self._ranges, strict=True):
            end = min(max(home + share * TRAVEL_DEG, low), high)
            travels.append((min(max(end - share * TRAVEL_DEG, low), high), end))
        return travels
