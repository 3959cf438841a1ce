"""The model and the loop's newest snapshot, as plain data for the page to draw."""

from __future__ import annotations

from typing import Any

import numpy as np

from controller.decoding.chain import cluster_plane
from controller.decoding.classifiers.direct import EAGER_FACTOR, Direct
from controller.decoding.model import Model
from controller.faults import TASK_HOLDS
from controller.fitting.cue import TOLERANCE_DEG, Cue
from controller.labels import REST
from controller.learning.discriminant import apply_layer
from controller.monitor.messages import Snapshot
from controller.quality.verdict import Condition
from controller.settings import preferences, schema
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
        self.snapshot: Snapshot | None = None

    def take(self, snapshot: Snapshot) -> None:
        channels = list(self.model.header.channels)
        self.snapshot = snapshot
        blocks = [arrival.samples[:, channels] for arrival in snapshot.arrivals]
        self._count += sum(map(len, blocks))
        self._samples = np.concatenate([self._samples, *blocks])[-(COLUMNS + 1) * self._width :]

    def layout(self) -> dict[str, Any]:
        """What changes only with the model."""
        header = self.model.header
        table = recall(self.model)
        points = apply_layer(cluster_plane(self.model), table.features).round(3)
        groups = [points[table.classes == label] for label in range(len(header.names))]
        driven = np.any([header.settings.shares(m) for m in (*header.movements, REST)], axis=0)
        return {
            "labels": header.names,
            "channels": header.channel_names,
            "joints": [
                {
                    "name": name,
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
        decision = snapshot.decision
        info = snapshot.info
        return {
            "number": snapshot.number,
            "state": snapshot.state,
            "cause": snapshot.cause,
            "motion": decision and decision.motion,
            "speed": decision and decision.speed,
            "confidence": np.round(snapshot.confidence, 3).tolist() if decision else None,
            "point": snapshot.point if decision and np.isfinite(snapshot.point).all() else None,
            "health": [
                "no signal" if condition is Condition.OK and not decision else condition
                for condition in snapshot.conditions
            ],
            "angles": snapshot.angles_deg,
            "summary": snapshot.summary,
            "cue": snapshot.cue and snapshot.cue._asdict(),
            "shown_deg": snapshot.cue and self._posture(snapshot.cue),
            "prompting": not TASK_HOLDS.isdisjoint(snapshot.faults),
            "faults": snapshot.faults,
            "mode": snapshot.mode,
            "reason": snapshot.reason,
            "remark": snapshot.remark,
            "preferences": schema.dump(snapshot.preferences),
            "is_tunable": snapshot.is_tunable,
            "hand_is_open": snapshot.hand_is_open,
            "efforts": np.nan_to_num(snapshot.efforts, posinf=0, neginf=0).round(3).tolist(),
            "joint": snapshot.joint,
            "unsaved": snapshot.unsaved,
            "scores": snapshot.scores,
            "can_learn": snapshot.can_learn,
            "ring_reversed": snapshot.ring_reversed,
            "ring_deg": snapshot.ring_deg,
            "advice": snapshot.advice,
            "refit_outcome": snapshot.refit_outcome,
            "has_black_box": snapshot.has_black_box,
            "span": info and info.high - info.low,
            "signals": self._signals(),
        }

    def _sites(self) -> dict[str, Any] | None:
        """For direct control: what the muscles command after each switch, and their thresholds."""
        header = self.model.header
        control = header.settings.classifier
        if not isinstance(control, Direct):
            return None
        fitted = control.fitted_thresholds(self.model.stages["classifier"], header.motions)
        return {
            "commands": header.commands,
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
