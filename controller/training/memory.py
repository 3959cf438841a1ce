"""A sample of the training frames that stays in the model, to adapt from and to draw."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.chain import cluster_plane, feature_sizes
from controller.decoding.classifiers.nearest import stored_references
from controller.decoding.features import Spectra
from controller.decoding.model import Header, Model
from controller.decoding.projections import NoProjection
from controller.decoding.stage import Learned, each_row
from controller.kernels.contraction import CHANGES, Phase
from controller.solvers import discriminant
from controller.training.frames import UNKNOWN_RISE, Table

# With 200 and 100, a refit lost a tenth of its throughput on half of the public subjects.
FRAMES_PER_CLASS, FRAMES_PER_PHASE = 400, 300
MAX_VALUES = 2_000_000


def remember(header: Header, table: Table) -> Learned:
    """Evenly spaced frames of each class, and a layer that maps any frame to a plane."""
    kept = thinned(table, FRAMES_PER_CLASS)
    return Learned(stored(kept), plane=_plane(header, kept.features, kept.classes))


def remember_trials(trial_frames: Table) -> Learned:
    return stored(thinned(trial_frames, FRAMES_PER_PHASE), np.float32)


def thinned(table: Table, most: int) -> Table:
    """Evenly spaced frames of each class's every phase."""
    groups = np.unique(table.groups)
    count = min(most, max(MAX_VALUES // (len(groups) * table.features.shape[1]), 20))
    members = (np.flatnonzero(table.groups == group) for group in groups)
    picks = [
        rows[np.linspace(0, len(rows) - 1, min(count, len(rows)), dtype=int)] for rows in members
    ]
    return table[np.concatenate(picks)]


def stored(table: Table, precision: type = np.float64) -> Learned:
    features: Floats = table.features.astype(precision, copy=False)
    return Learned(vars(table), features=features, real=table.real.astype(np.int64))


def recall(model: Model, stage: str = "memory") -> Table:
    learned = model.stages[stage]
    header = model.header
    features = learned.take("features", None, sum(feature_sizes(header)))
    count = len(features)
    classes = learned.take("classes", count, dtype=np.int64)
    repetitions = learned.take("repetitions", count, dtype=np.int64)
    levels = learned.take("levels", count, len(header.channels))
    plain = Table.of_holds(features, classes, repetitions, levels, np.ones(count, bool))
    if "jumps" in learned:  # format 3, which knew no rise
        changes = np.column_stack([learned.take("jumps", count), np.full(count, UNKNOWN_RISE)])
        learned = Learned(learned, changes=changes)
    learned = Learned(stored(plain) | learned)  # earlier formats have fewer columns
    phases = learned.take("phases", count, dtype=np.int64)
    labels = set(range(len(model.labels)))
    whole = stage != "memory" or set(classes) == labels
    if not (whole and set(classes) <= labels and set(phases) <= set(Phase)):
        raise learned.damaged("classes")
    real = learned.take("real", count) == 1
    changes = learned.take("changes", count, CHANGES)
    return replace(plain, real=real, phases=phases, changes=changes)


def cluster_map(model: Model) -> tuple[dict[int, Floats], dict[int, Floats]]:
    """Each class's remembered frames and its references, if any, as points in a plane."""
    header = model.header
    table = recall(model)
    x = table.features
    plane = cluster_plane(model)
    references = x[:0]
    owners = table.classes[:0]
    if "references" in model.stages["classifier"]:
        references, owners = stored_references(model.stages["classifier"])
        if not isinstance(header.settings.projection, NoProjection):  # they live beyond it
            x = each_row(header.settings.projection.bind, model.stages["projection"], x)
            plane = _plane(header, x, table.classes)

    def by_class(rows: Floats, classes: Ints) -> dict[int, Floats]:
        points = discriminant.apply_layer(plane, rows)
        return {int(label): points[classes == label] for label in np.unique(classes)}

    return by_class(x, table.classes), by_class(references, owners)


def _plane(header: Header, x: Floats, classes: Ints) -> Floats:
    """The two directions that part the classes best."""
    first = header.settings.features[0]
    # Moments are for distances only; the gains and reflection coefficients say the same, tamely.
    skipped = (
        len(header.channels) * first.moment_count(header.length)
        if isinstance(first, Spectra)
        else 0
    )
    shrinkage = float(np.clip((x.shape[1] - skipped) / len(x), 0.05, 0.9))
    weights = discriminant.lda(x[:, skipped:], classes, 2, shrinkage, total=True)
    return np.pad(weights, ((0, 2 - len(weights)), (skipped, 0)))
