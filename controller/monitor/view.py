"""The model and the loop's newest snapshot, as plain data for the page to draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from controller import wording
from controller.decoding.chain import cluster_plane
from controller.decoding.classifiers.direct import EAGER_FACTOR, Direct
from controller.decoding.model import Model
from controller.faults import NO_SIGNAL, TASK_HOLDS
from controller.fitting.cue import TOLERANCE_DEG, Cue
from controller.labels import IGNORE, KNOWN_MOTIONS, REST
from controller.monitor import status
from controller.monitor.messages import Snapshot
from controller.quality.verdict import Condition
from controller.settings import preferences, schema
from controller.solvers.discriminant import apply_layer
from controller.training.memory import recall

HISTORY_S, COLUMNS = 4.0, 300  # each column is drawn from its lowest to its highest sample
DOTS_PER_CLASS = 80
SHOWN_DEG = 55


class View:
    def __init__(self, model: Model) -> None:
        self.model = model
        header = model.header
        self._width = max(round(HISTORY_S * header.rate_hz / COLUMNS), 1)
        self._samples = np.empty((0, len(header.channels)))
        self._count = 0
        self._shares = {motion: header.settings.shares(motion) for motion in header.movements}
        self.snapshot: Snapshot | None = None

    def take(self, snapshot: Snapshot) -> None:
        channels = list(self.model.header.channels)
        self.snapshot = snapshot
        blocks = [arrival.samples[:, channels] for arrival in snapshot.arrivals]
        self._count += sum(map(len, blocks))
        self._samples = np.concatenate([self._samples, *blocks])[-(COLUMNS + 1) * self._width :]
        if not NO_SIGNAL.isdisjoint(snapshot.faults):  # an old trace would pass for a live one
            self._samples = self._samples[:0]
            self._count = 0

    def layout(self) -> dict[str, Any]:
        """What changes only with the model."""
        header = self.model.header
        table = recall(self.model)
        points = apply_layer(cluster_plane(self.model), table.features).round(3)
        groups = [points[table.classes == label] for label in range(len(header.names))]
        driven = np.any([header.settings.shares(m) for m in (*header.movements, REST)], axis=0)
        labels = [*header.names, *header.movements, *header.settings.grips, *KNOWN_MOTIONS, IGNORE]
        return {
            "labels": header.names,
            "names": {label: wording.spoken(label) for label in labels},
            "instructions": {label: wording.instruction(label) for label in labels},
            "reasons": wording.REASONS,
            "commands": header.commands,
            "shares": self._shares,
            "channels": header.channel_names,
            "joints": [
                {
                    "name": name,
                    "spoken": wording.spoken_joint(name),
                    "min": joint.min_deg,
                    "max": joint.max_deg,
                    "driven": bool(driven[i]),
                }
                for i, (name, joint) in enumerate(header.settings.joints.items())
            ],
            "grips": list(header.settings.grips),
            "speed_range": [preferences.SLOWEST, preferences.FASTEST],
            "sites": self._sites(),
            "tolerance_deg": TOLERANCE_DEG,
            "history_s": HISTORY_S,
            "columns": COLUMNS,
            "clusters": [g[:: len(g) // DOTS_PER_CLASS + 1].tolist() for g in groups],
        }

    def state(self) -> dict[str, Any]:
        if (snapshot := self.snapshot) is None:
            return {}
        has_signal = NO_SIGNAL.isdisjoint(snapshot.faults)
        decision = snapshot.decision if has_signal else None
        efforts = snapshot.efforts if has_signal else []
        info = snapshot.info
        channels = self.model.header.channel_names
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

    def _sites(self) -> dict[str, Any] | None:
        """For direct control: the muscles' thresholds."""
        header = self.model.header
        control = header.settings.classifier
        if not isinstance(control, Direct):
            return None
        fitted = control.fitted_thresholds(self.model.stages["classifier"], header.motions)
        return {
            "thresholds": fitted.tolist(),
            "eager_factor": EAGER_FACTOR,
            "range": [preferences.LOWEST_THRESHOLD, preferences.HIGHEST_THRESHOLD],
        }

    def _posture(self, cue: Cue) -> list[float] | None:
        """The drawn arm's way of asking for a motion, or of showing the one that is coming."""
        settings = self.model.header.settings
        shares = settings.shares(cue.coming or REST if cue.motion == REST else cue.motion)
        joints = zip(settings.joints.values(), shares, strict=True)
        return [joint.clamp(SHOWN_DEG * share) for joint, share in joints] if any(shares) else None

    def _steer(self, cue: Cue, angles_deg: list[float]) -> str | None:
        """The motion that does most to bring the arm to a target. None once it is there."""
        if cue.target_deg is None:
            return None
        gaps = np.subtract(cue.target_deg, angles_deg)
        gaps[np.abs(gaps) <= cue.tolerance_deg] = 0
        moving = {motion: own for motion, own in self._shares.items() if any(own)}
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
