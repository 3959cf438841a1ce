"""The loop's newest snapshot, as plain data for the page to draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from controller.faults import NO_SIGNAL, TASK_HOLDS
from controller.fitting.cue import Cue
from controller.labels import REST
from controller.monitor import status
from controller.monitor.messages import COLUMNS, HISTORY_S, Layout, Snapshot
from controller.quality.verdict import Condition
from controller.settings import schema

SHOWN_DEG = 55


class View:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._width = max(round(HISTORY_S * layout.rate_hz / COLUMNS), 1)
        self._samples = np.empty((0, len(layout.channels)))
        self._count = 0
        self.snapshot: Snapshot | None = None

    def take(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        blocks = [arrival.samples[:, self.layout.channels] for arrival in snapshot.arrivals]
        self._count += sum(map(len, blocks))
        self._samples = np.concatenate([self._samples, *blocks])[-(COLUMNS + 1) * self._width :]
        if not NO_SIGNAL.isdisjoint(snapshot.faults):  # an old trace would pass for a live one
            self._samples = self._samples[:0]
            self._count = 0

    def state(self) -> dict[str, Any]:
        if (snapshot := self.snapshot) is None:
            return {}
        has_signal = NO_SIGNAL.isdisjoint(snapshot.faults)
        decision = snapshot.decision if has_signal else None
        efforts = snapshot.efforts if has_signal else []
        info = snapshot.info
        channels = self.layout.document["channels"]
        details = (snapshot.cause, snapshot.outcome_detail, snapshot.advice)
        return {
            "status": status.status(snapshot, channels)._asdict(),
            "notices": status.notices(snapshot),
            "details": [line for line in details if line],
            "band": status.band(snapshot, channels) if decision else "",
            "has_signal": has_signal,
            "number": snapshot.number,
            "state": snapshot.state,
            "cause": snapshot.cause,
            "motion": decision and decision.motion,
            "speed": decision and decision.speed,
            "confidence": np.round(snapshot.confidence, 3).tolist() if decision else None,
            "point": snapshot.point if decision and np.isfinite(snapshot.point).all() else None,
            "health": [
                "no signal" if not has_signal or (own is Condition.OK and not decision) else own
                for own in snapshot.conditions
            ],
            "angles": snapshot.angles_deg,
            "summary": snapshot.summary,
            "cue": snapshot.cue and snapshot.cue._asdict(),
            "shown_deg": snapshot.cue and self._posture(snapshot.cue),
            "steer": snapshot.cue and self._steer(snapshot.cue, snapshot.angles_deg),
            "prompting": not TASK_HOLDS.isdisjoint(snapshot.faults),
            "faults": snapshot.faults,
            "mode": snapshot.mode,
            "reason": snapshot.reason,
            "remark": snapshot.remark,
            "preferences": schema.dump(snapshot.preferences),
            "is_tunable": snapshot.is_tunable,
            "hand_is_open": snapshot.hand_is_open,
            "efforts": np.nan_to_num(efforts, posinf=0, neginf=0).round(3).tolist(),
            "joint": snapshot.joint,
            "unsaved": snapshot.unsaved,
            "are_preferences_saved": snapshot.are_preferences_saved,
            "hits": snapshot.hits,
            "can_undo": snapshot.can_undo,
            "can_learn": snapshot.can_learn,
            "refit_outcome": snapshot.refit_outcome,
            "has_black_box": snapshot.has_black_box,
            "span": info and info.high - info.low,
            "signals": self._signals(),
        }

    def _posture(self, cue: Cue) -> list[float] | None:
        """The drawn arm's way of asking for a motion, or of showing the one that is coming."""
        rig = self.layout.rig
        shares = rig.shares(cue.coming or REST if cue.motion == REST else cue.motion)
        joints = zip(rig.joints.values(), shares, strict=True)
        return [joint.clamp(SHOWN_DEG * share) for joint, share in joints] if any(shares) else None

    def _steer(self, cue: Cue, angles_deg: list[float]) -> str | None:
        """The motion that does most to bring the arm to a target. None once it is there."""
        if cue.target_deg is None:
            return None
        gaps = np.subtract(cue.target_deg, angles_deg)
        gaps[np.abs(gaps) <= cue.tolerance_deg] = 0
        shares = self.layout.document["shares"]
        moving = {motion: own for motion, own in shares.items() if any(own)}
        best = max(moving, key=lambda m: gaps @ moving[m] / np.linalg.norm(moving[m]))
        return best if gaps.any() else None

    def _signals(self) -> list[list[list[float]]]:
        """Each channel's highs and lows."""
        # Columns are cut at fixed sample counts, or the trace would shimmer as it scrolls.
        end = len(self._samples) - self._count % self._width
        whole = np.nan_to_num(self._samples[end % self._width : end], posinf=0, neginf=0)
        columns = whole.reshape(-1, self._width, whole.shape[1])
        return (
            np.stack([columns.max(axis=1), columns.min(axis=1)])
            .transpose(2, 0, 1)
            .round(4)
            .tolist()
        )
