"""A model as plain data, so that the page's process needs no decoder to draw it."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from controller import wording
from controller.decoding.chain import cluster_plane
from controller.decoding.classifiers.direct import EAGER_FACTOR, Direct
from controller.decoding.model import Header, Model
from controller.fitting.cue import TOLERANCE_DEG
from controller.labels import IGNORE, KNOWN_MOTIONS, REST
from controller.monitor.messages import COLUMNS, HISTORY_S, Layout
from controller.settings import preferences
from controller.settings.rig import Rig
from controller.solvers.discriminant import apply_layer

DOTS_PER_CLASS = 80
MAX_DOTS = 1600  # of all classes: a quarter of the largest message


def layout_of(model: Model, revision: int) -> Layout:
    header = model.header
    settings = header.settings
    labels = [*header.names, *header.movements, *settings.grips, *KNOWN_MOTIONS, IGNORE]
    document = {
        "labels": header.names,
        "names": {label: wording.spoken(label) for label in labels},
        "instructions": {label: wording.instruction(label) for label in labels},
        "reasons": wording.REASONS,
        "commands": header.commands,
        "shares": {motion: settings.shares(motion) for motion in header.movements},
        "channels": header.channel_names,
        "joints": _joints(header),
        "grips": list(settings.grips),
        "speed_range": [preferences.SLOWEST, preferences.FASTEST],
        "sites": _sites(model),
        "tolerance_deg": TOLERANCE_DEG,
        "history_s": HISTORY_S,
        "columns": COLUMNS,
        "clusters": _clusters(model),
    }
    rig = Rig(**{section.name: getattr(settings, section.name) for section in fields(Rig)})
    return Layout(revision, document, list(header.channels), header.rate_hz, header.motions, rig)


def _joints(header: Header) -> list[dict[str, Any]]:
    driven = np.any([header.settings.shares(m) for m in (*header.movements, REST)], axis=0)
    return [
        {
            "name": name,
            "spoken": wording.spoken_joint(name),
            "min": joint.min_deg,
            "max": joint.max_deg,
            "driven": bool(driven[i]),
        }
        for i, (name, joint) in enumerate(header.settings.joints.items())
    ]


def _sites(model: Model) -> dict[str, Any] | None:
    """For direct control: the muscles' thresholds."""
    control = model.header.settings.classifier
    if not isinstance(control, Direct):
        return None
    fitted = control.fitted_thresholds(model.stages["classifier"], model.header.motions)
    return {
        "thresholds": fitted.tolist(),
        "eager_factor": EAGER_FACTOR,
        "range": [preferences.LOWEST_THRESHOLD, preferences.HIGHEST_THRESHOLD],
    }


def _clusters(model: Model) -> list[list[list[float]]]:
    """Some of each class's training frames, as points in a plane."""
    plane = cluster_plane(model)
    memory = model.stages["memory"]
    features = memory.take("features", None, plane.shape[1] - 1)
    classes = memory.take("classes", len(features), dtype=np.int64)
    count = len(model.header.names)
    most = min(DOTS_PER_CLASS, MAX_DOTS // count)
    members = [np.flatnonzero(classes == label) for label in range(count)]
    drawn = [features[rows[:: len(rows) // most + 1]] for rows in members]
    return [apply_layer(plane, frames).round(3).tolist() for frames in drawn]
