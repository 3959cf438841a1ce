"""A simulated person, who follows cues and steers by eye, both after a human delay."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from controller.arrays import Floats
from controller.fitting.cue import Cue
from controller.labels import JOINT_MOTIONS, REST

REACTION_S = 0.25
FIRST_LEAD_S = REACTION_S + 0.15  # how far ahead they let go of a moving joint, until they learn
SETTLE_S = REACTION_S + 0.35  # the least that they watch before the next move
NEAR_DEG = 20.0  # within which they always give timed taps
FIRST_TAP_S, TAP_STEP_S, LONGEST_MOVE_S = 0.2, 0.03, 3.0


class Wearer:
    def __init__(
        self,
        intend: Callable[[str, float], None],
        shares: Mapping[str, Sequence[float]] | None = None,
        seed: int = 0,
    ) -> None:
        """`shares` are the joint speeds that each motion gives, which steering needs."""
        self._intend = intend
        self._chance = random.Random(seed)
        self._shares = {m: np.array(s) for m, s in (shares or {}).items() if any(s)}
        self._sights: deque[tuple[float, Cue, Floats]] = deque()
        self.motion = REST
        self._until = 0.0
        self._tap_s = FIRST_TAP_S
        self._lead_s = FIRST_LEAD_S
        self._move: tuple[str, float, bool] | None = None  # the latest: motion, gap, and if a tap
        self._speed = 0.0  # as they let go

    def see(self, now: float, cue: Cue, angles_deg: Sequence[float] = ()) -> None:
        sights = self._sights
        sights.append((now, cue, np.array(angles_deg)))
        if sights[0][0] > now - REACTION_S:
            return
        while sights[1][0] <= now - REACTION_S - 0.1:
            sights.popleft()
        seen_at, cue, angles = [sight for sight in sights if sight[0] <= now - REACTION_S][-1]
        if cue.target_deg is None:
            self._move = None
            self._do(cue.motion, self._chance.uniform(0.7, 1.2))
        else:
            speeds = (angles - sights[0][2]) / max(seen_at - sights[0][0], 1e-9)
            self._steer(now, cue.target_deg - angles, speeds, cue.tolerance_deg)

    def _steer(self, now: float, gaps: Floats, speeds: Floats, tolerance_deg: float) -> None:
        if self.motion != REST:
            if now >= self._until or self._along(self.motion, gaps - self._lead_s * speeds) <= 0:
                self._speed = self._along(self.motion, speeds) or self._speed
                self._do(REST, 0.0)
                self._until = now + SETTLE_S
        elif now >= self._until and not speeds.any() and np.abs(gaps).max() > tolerance_deg:
            self._learn(gaps, tolerance_deg)
            motion = max(self._shares, key=lambda name: self._along(name, gaps))
            gap = self._along(motion, gaps)
            if gap > 0:
                # Steering by eye needs room: the joint moves on for a lead after it is first seen.
                blind = gap <= max(NEAR_DEG, self._speed * self._lead_s)
                tap_s = self._tap_s + max(gap - NEAR_DEG, 0) / max(self._speed, NEAR_DEG)
                self._move = motion, gap, blind
                self._until = now + (tap_s if blind else LONGEST_MOVE_S)
                self._do(motion, 0.7 if blind else 0.9)

    def _learn(self, gaps: Floats, tolerance_deg: float) -> None:
        """Let go sooner after a move that overshot, and later after one that fell short."""
        if self._move is None:
            return
        (motion, before, blind) = self._move
        self._move = None
        after = self._along(motion, gaps)
        if not blind:
            late_s = -after / max(self._speed, NEAR_DEG)
            self._lead_s = float(np.clip(self._lead_s + late_s / 2, 0, 1))
        elif after < -tolerance_deg:
            self._tap_s = max(self._tap_s - TAP_STEP_S, TAP_STEP_S)
        elif before - after < tolerance_deg:
            self._tap_s = min(self._tap_s + TAP_STEP_S, 1.0)

    def _along(self, motion: str, gaps: Floats) -> float:
        return float(self._shares[motion] @ gaps / np.linalg.norm(self._shares[motion]))

    def _do(self, motion: str, effort: float) -> None:
        if motion != self.motion:
            self.motion = motion
            self._intend(motion, effort)


class ArmFollower:
    """Copies each movement of the arm, and keeps it up until the arm moves again."""

    PATIENCE_S = 30.0  # with a still arm, after which they take the refit to be over
    HOLD_S = 2.2  # after which they relax, if nothing has moved
    NOTICED_DEG = 2.5

    def __init__(self, intend: Callable[[str, float], None], now: float) -> None:
        self._wearer = Wearer(intend)
        self._seen: Floats | None = None
        self._motion = REST
        self._moved_at = now
        intend(REST, 0.0)

    def see(self, now: float, angles_deg: Sequence[float]) -> bool:
        """Whether they are still following."""
        angles = np.array(angles_deg[: len(JOINT_MOTIONS)])
        gaps = angles - (angles if self._seen is None else self._seen)
        joint = int(np.abs(gaps).argmax())
        if abs(gaps[joint]) >= self.NOTICED_DEG:
            self._motion = list(JOINT_MOTIONS.values())[joint][int(gaps[joint] < 0)]
            self._moved_at = now
        if self._seen is None or self._moved_at == now:
            self._seen = angles
        if now - self._moved_at >= self.HOLD_S:
            self._motion = REST
        self._wearer.see(now, Cue("", self._motion))
        return now - self._moved_at < self.PATIENCE_S


class DirectWearer(Wearer):
    """Has only one or two motions, and squeezes all briefly to get to the other commands."""

    SQUEEZE_S = 0.3
    PAUSE_S, LONGEST_PAUSE_S = 0.45, 1.3  # after it: at least, and if no switch is signalled

    def __init__(
        self,
        intend: Callable[[str, float], None],
        shares: Mapping[str, Sequence[float]],
        motions: Sequence[str],
        commands: Sequence[Sequence[str]],
        shown_joint: Callable[[], int],
        seed: int = 0,
    ) -> None:
        """`commands` are what the `motions` do after each switch. The page shows which is on."""
        super().__init__(intend, shares, seed)
        self._motions = motions
        self._commands = commands
        self._shown_joint = shown_joint
        self._now = 0.0
        self._squeezed_at = -math.inf
        self._squeezed_on = 0

    def see(self, now: float, cue: Cue, angles_deg: Sequence[float] = ()) -> None:
        self._now = now
        if self._shown_joint() != self._squeezed_on:
            self._squeezed_on = -1
        pause_s = self.PAUSE_S if self._squeezed_on < 0 else self.LONGEST_PAUSE_S
        if now - self._squeezed_at > self.SQUEEZE_S + pause_s:
            super().see(now, cue, angles_deg)
        elif now - self._squeezed_at > self.SQUEEZE_S:
            self._intend(REST, 0.0)

    def _do(self, motion: str, effort: float) -> None:
        on = self._commands[self._shown_joint()]
        if motion == self.motion:
            return
        if motion == REST or motion in on:
            self.motion = motion
            self._intend(self._motions[on.index(motion)] if motion in on else REST, effort)
        else:
            self.motion = REST
            self._move = None
            self._until = self._squeezed_at = self._now
            self._squeezed_on = self._shown_joint()
            self._intend("+".join(self._motions), 1.0)


def wearer_of(
    intend: Callable[[str, float], None],
    shares: Mapping[str, Sequence[float]],
    motions: Sequence[str],
    commands: Sequence[Sequence[str]],
    shown_joint: Callable[[], int],
    seed: int = 0,
) -> Wearer:
    """One who can work this arm, whether or not it has joints to switch between."""
    if len(commands) > 1:
        return DirectWearer(intend, shares, motions, commands, shown_joint, seed)
    return Wearer(intend, shares, seed)
