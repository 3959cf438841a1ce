"""Fitting the states of a contraction: a space that parts them, and two clouds for each."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.chain import feature_sizes, linear_columns
from controller.decoding.features import Relations
from controller.decoding.model import Header
from controller.decoding.stage import Learned
from controller.kernels import contraction
from controller.kernels.contraction import CHANGES, JUMP, PHASES, REST, UNFAMILIAR, Phase
from controller.kernels.states import FREEDOM
from controller.solvers import discriminant
from controller.training.frames import UNKNOWN_RISE, Table

# These were chosen on half of the public subjects: see docs/results.md.
SHRINKAGE, RELATIONS_SHRINKAGE = 0.04, 0.25
LEAD_SHARE, LEAD_SLACK = 0.25, 1.0
OWN_SHARE = 0.5  # of a component's covariance, against the one that all share
# Log odds against a motion's gentler half, as one motion made gently can pass for another.
GENTLE_ODDS = 1.25
# And against an onset's being unfamiliar. With less, true onsets wait; with more, braces twitch.
ONSET_ODDS = 4.0
MAX_DIMENSIONS = 24  # which bounds the time of a frame
LEAST_CALM = 1e-3  # for a signal that never varies
GENTLE, FIRM = COMPONENTS = range(2)


def fit_states(header: Header, trial_frames: Table, logits: Floats) -> Learned:
    """`logits` are the classifier's for these frames, from repetitions that it has not seen."""
    motions = len(header.motions)
    count = PHASES * motions + 2
    states = np.where(trial_frames.classes == motions, count + REST, trial_frames.groups)
    seen = _observations(header, trial_frames, logits)
    space = _space(header, seen, states)
    points = discriminant.apply_layer(space, seen)
    dimensions = len(space)
    shared = discriminant.within_classes(points, states)[1] + 1e-4 * np.eye(dimensions)
    holding = (trial_frames.classes < motions) & (trial_frames.phases == Phase.HOLD)
    levels = np.linalg.norm(trial_frames.levels, axis=1)
    clouds = np.zeros((len(COMPONENTS), count, dimensions, dimensions + 1))
    peaks = np.full((len(COMPONENTS), count), -np.inf)
    for state in range(count):
        rows = np.flatnonzero(states == state)
        if not len(rows) and state % PHASES in (Phase.ONSET, Phase.RELEASE):  # no rest to fade into
            rows = np.flatnonzero(holding & (trial_frames.classes == state // PHASES))
        halves = np.array_split(rows[np.argsort(levels[rows])], len(COMPONENTS))
        for component, half in enumerate(halves):
            if len(half):
                cloud = _cloud(points[half], shared, OWN_SHARE)
                clouds[component, state], peaks[component, state] = cloud
    # Unfamiliar activity is the onset or the hold of any motion at all, or anything between them.
    starting = (trial_frames.classes < motions) & (trial_frames.phases == Phase.ONSET)
    for component, own in enumerate((starting if starting.any() else holding, holding)):
        cloud = _cloud(points[own], shared, 0.99)
        clouds[component, UNFAMILIAR], peaks[component, UNFAMILIAR] = cloud
    peaks[:, UNFAMILIAR] += _head_start(clouds, peaks, points[holding & trial_frames.real])
    peaks[0, UNFAMILIAR] -= ONSET_ODDS
    if not header.settings.filter.gives_envelope:  # which is taught no gentle trials
        peaks[GENTLE, :REST] -= GENTLE_ODDS
    calm = np.abs(trial_frames.changes[holding, JUMP]).mean() + LEAST_CALM
    return Learned(
        layer0=space, clouds=np.concatenate(clouds), peaks=peaks.ravel(), calm=np.array(calm)
    )


def _cloud(points: Floats, shared: Floats, own_share: float) -> tuple[Floats, float]:
    """The layer that whitens these points, and the log density at their centre."""
    gaps = points - points.mean(axis=0)
    covariance = (1 - own_share) * shared + own_share * gaps.T @ gaps / len(points)
    whitener = discriminant.whitening(covariance)
    return discriminant.layer(whitener.T, points.mean(axis=0)), np.log(np.diag(whitener)).sum()


def _head_start(clouds: Floats, peaks: Floats, holds: Floats) -> float:
    """The clearer a wearer's own holds are, the more is asked of a frame before it is familiar."""
    gaps = (discriminant.apply_layer(cloud, holds) for cloud in np.concatenate(clouds))
    squares = [(own**2).sum(axis=1) for own in gaps]
    spreads = np.log1p(np.transpose(squares) / FREEDOM).reshape(len(holds), *peaks.shape)
    logs = (peaks - (FREEDOM + holds.shape[1]) / 2 * spreads).max(axis=1)
    lead = np.median(logs[:, :REST].max(axis=1) - logs[:, UNFAMILIAR])
    return float(LEAD_SHARE * lead - LEAD_SLACK)


def _observations(header: Header, trial_frames: Table, logits: Floats) -> Floats:
    columns = linear_columns(header)
    seen = np.empty(
        (len(trial_frames), len(columns) + trial_frames.levels.shape[1] + logits.shape[1])
    )
    for row, features, levels, own in zip(
        seen, trial_frames.features, trial_frames.levels, logits, strict=True
    ):
        contraction.gather(features, columns, levels, own, row)
    return np.hstack([seen, trial_frames.changes])


def _space(header: Header, seen: Floats, states: Ints) -> Floats:
    """The directions that part the states best, and one more for each change in level."""
    stages = zip(header.settings.features, feature_sizes(header), strict=True)
    relations = np.array([isinstance(stage, Relations) for stage, n in stages for _ in range(n)])
    shrinkage = np.full(seen.shape[1] - CHANGES, SHRINKAGE)
    shrinkage[np.flatnonzero(relations[linear_columns(header)])] = RELATIONS_SHRINKAGE
    # Room for each motion's own direction, and for about half of them to change with the effort.
    dimensions = min(3 * len(header.motions) // 2 + 2, MAX_DIMENSIONS - CHANGES)
    layer = discriminant.lda(seen[:, :-CHANGES], states, dimensions, shrinkage)
    changes = np.zeros((CHANGES, seen.shape[1] + 1))
    changes[:, -1 - CHANGES : -1] = np.diag(1 / (seen[:, -CHANGES:].std(axis=0) + 1e-9))
    if (seen[:, -1] == UNKNOWN_RISE).any():  # a refit of a model from format 3
        changes = changes[:-1]
    return np.vstack([np.insert(layer, [-1] * CHANGES, 0.0, axis=1), changes])
