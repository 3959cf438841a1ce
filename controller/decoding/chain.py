"""From samples to the feature vector. Training uses this too, so both share every kernel."""

from __future__ import annotations

import itertools

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.features import Term
from controller.decoding.framing import Framer
from controller.decoding.model import Header, Model
from controller.decoding.stage import Bound


def make_framer(model: Model, step: int | None = None) -> Framer:
    header = model.header
    filters = model.stages["filter"]
    return Framer(
        header.settings.filter, filters, header.channels, header.length, step or header.step
    )


def feature_sizes(header: Header) -> list[int]:
    return [len(terms) for terms in feature_terms(header)]


def feature_names(header: Header) -> list[str]:
    """Such as `ch1.log_power`, or `ch1.low:ch3.high` for a value that relates two channels."""
    channels = header.channel_names
    return [
        ":".join(f"{channels[channel]}.{name}" for channel, name in term)
        for terms in feature_terms(header)
        for term in terms
    ]


def cluster_plane(model: Model) -> Floats:
    """The layer that maps a feature vector to a point among the trained clusters."""
    return model.stages["memory"].take("plane", 2, sum(feature_sizes(model.header)) + 1)


def bind_features(model: Model, frame: Floats) -> Bound:
    sizes = feature_sizes(model.header)
    vector = np.zeros(sum(sizes))
    parts = zip(model.header.settings.features, np.split(vector, np.cumsum(sizes)), strict=False)
    steps = [
        stage.bind(model.stages[f"features{i}"], frame, out) for i, (stage, out) in enumerate(parts)
    ]
    return steps, vector


def feature_terms(header: Header) -> list[list[Term]]:
    return [stage.terms(len(header.channels), header.length) for stage in header.settings.features]


def linear_columns(header: Header) -> Ints:
    """The features that a straight line can part. Moments are only for the spectral distance."""
    terms = itertools.chain(*feature_terms(header))
    return np.flatnonzero([not term[0][1].startswith("moment") for term in terms])


def drifting_columns(header: Header) -> Ints:
    stages = zip(header.settings.features, feature_terms(header), strict=True)
    return np.flatnonzero([stage.can_shift(term) for stage, terms in stages for term in terms])
