"""Fitting the projection and the classifier to a table of frames."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.decoding.chain import feature_sizes
from controller.decoding.model import Header, Stages
from controller.decoding.stage import Learned, each_row
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError
from controller.training.frames import Table

MAX_FEATURES = 10_000  # a scatter matrix grows with the square


def scored_frames(header: Header, table: Table) -> Table:
    scored = table.classes < header.scored_classes
    return table if scored.all() else table[scored]


def make_training_set(header: Header, table: Table) -> TrainingSet:
    sizes = zip(header.settings.features, feature_sizes(header), strict=True)
    return TrainingSet(
        table.features,
        table.classes,
        table.levels,
        names=header.names[: header.scored_classes],
        sources=[stage for stage, size in sizes for _ in range(size)],
        length=header.length,
        random=np.random.default_rng(header.settings.training.seed),
    )


def projected(header: Header, projection: Learned, examples: TrainingSet) -> TrainingSet:
    x = each_row(header.settings.projection.bind, projection, examples.x)
    if x is examples.x:
        return examples
    return replace(examples, x=x, sources=[None] * x.shape[1])


def fit_scoring(header: Header, table: Table) -> Stages:
    if table.features.shape[1] > MAX_FEATURES:
        raise InputError(
            f"{table.features.shape[1]} features pass the limit of {MAX_FEATURES}; "
            "shorten the frame or use fewer channels"
        )
    examples = make_training_set(header, table)
    projection = header.settings.projection.fit(examples)
    classifier = header.settings.classifier.fit(projected(header, projection, examples))
    return Stages(projection=projection, classifier=classifier)


def score(header: Header, stages: Stages, features: Floats) -> Floats:
    x = each_row(header.settings.projection.bind, stages["projection"], features)
    return each_row(header.settings.classifier.bind, stages["classifier"], x)
