"""Fitting the projection and the classifier to a table of frames."""

from __future__ import annotations

from typing import assert_never

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding import classifiers, projections
from controller.decoding.chain import feature_sizes
from controller.decoding.features import Relations
from controller.decoding.model import Header, Stages
from controller.decoding.stage import Learned
from controller.dsp import network
from controller.errors import InputError
from controller.training import discriminant, libraries, networks
from controller.training.frames import Table

MAX_LDA_FEATURES = 10_000  # the scatter matrix grows with the square
MAX_MAP_WEIGHTS = 50_000_000


def fit_scoring(header: Header, table: Table) -> Stages:
    settings = header.settings
    random = np.random.default_rng(settings.training.seed)
    if table.features.shape[1] > MAX_LDA_FEATURES:
        raise InputError(
            f"{table.features.shape[1]} features pass the limit of {MAX_LDA_FEATURES}; "
            "shorten the frame or use fewer channels"
        )
    projection = _fit_projection(settings.projection, table.features, table.classes, random)
    projected = transform(settings.projection, projection, table.features)
    classifier = _fit_classifier(header, projected, table, random)
    return Stages(projection=projection, classifier=classifier)


def score(header: Header, stages: Stages, features: Floats) -> Floats:
    projected = transform(header.settings.projection, stages["projection"], features)
    return transform(header.settings.classifier, stages["classifier"], projected)


def transform(
    stage: projections.Projection | classifiers.Classifier, learned: Learned, rows: Floats
) -> Floats:
    """Run a stage's compiled steps on each row."""
    x = np.zeros(rows.shape[1])
    steps, out = stage.bind(learned, x)
    if not steps:
        return rows
    result = np.empty((len(rows), len(out)))
    for i, row in enumerate(rows):
        x[:] = row
        for step in steps:
            step()
        result[i] = out
    return result


def _layers(*weights: Floats) -> Learned:
    if not all(len(layer) for layer in weights):
        raise InputError("the features are the same for every motion; check the signal")
    return Learned({f"layer{i}": layer for i, layer in enumerate(weights)})


def _fit_projection(
    stage: projections.Projection, x: Floats, classes: Ints, random: np.random.Generator
) -> Learned:
    match stage:
        case projections.NoProjection():
            return Learned()
        case projections.Pca():
            return _layers(discriminant.pca(x, stage.dimensions, stage.standardize))
        case projections.LdaProjection():
            total = stage.scatter == "total"
            return _layers(discriminant.lda(x, classes, stage.dimensions, stage.shrinkage, total))
        case projections.Ulda():
            return _layers(discriminant.ulda(x, classes))
        case projections.Nlda():
            hidden = (stage.hidden, stage.dimensions, stage.hidden)
            weights = networks.fit_perceptron(x, classes, hidden, network.BIPOLAR, stage, random)
            return _layers(*weights[:2])
        case projections.SelfOrganisingMap():
            if stage.side**2 * x.shape[1] > MAX_MAP_WEIGHTS:
                raise InputError(f"the map would pass {MAX_MAP_WEIGHTS:,} weights; lower its side")
            return Learned(neurons=networks.fit_map(x, stage.side, stage.passes, random))
    assert_never(stage)


def _fit_classifier(
    header: Header, x: Floats, table: Table, random: np.random.Generator
) -> Learned:
    stage, classes = header.settings.classifier, table.classes
    match stage:
        case classifiers.ItakuraSaito():
            metric = libraries.Spectral(header, libraries.fit_coupling(header, x, classes))
            return libraries.fit_library(stage, metric, x, classes, random)
        case classifiers.Knn():
            weights = discriminant.spread(x) ** -2 if stage.standardize else np.ones(x.shape[1])
            return libraries.fit_library(stage, libraries.Euclidean(weights), x, classes, random)
        case classifiers.Lda():
            return _fit_lda(stage, header, x, table)
        case classifiers.Perceptron():
            shape = stage.hidden, stage.activation
            return _layers(*networks.fit_perceptron(x, classes, *shape, stage, random))
    assert_never(stage)


def _fit_lda(stage: classifiers.Lda, header: Header, x: Floats, table: Table) -> Learned:
    halves = 2 if stage.effort_slack else 1  # of each class: its weaker frames, and its stronger
    groups = halves * table.classes
    for label in np.unique(table.classes):
        rows = np.flatnonzero(table.classes == label)
        rank = np.argsort(np.argsort(np.log(table.levels[rows] + 1e-12).mean(axis=1)))
        groups[rows] += rank * halves // len(rows)
    shrinkage = np.full(x.shape[1], stage.shrinkage)
    if isinstance(header.settings.projection, projections.NoProjection):
        relations = [isinstance(feature, Relations) for feature in header.settings.features]
        shrinkage[np.repeat(relations, feature_sizes(header))] = stage.relations_shrinkage
    weights = _layers(discriminant.lda(x, groups, x.shape[1], shrinkage))["layer0"]
    y, shapes = discriminant.apply_layer(weights, x), []
    for label in range(header.scored_classes):
        own = y[table.classes == label]
        ends = discriminant.class_means(own, groups[table.classes == label])[0]
        line, gaps = (ends[-1] - ends[0]) / 2, own - own.mean(axis=0)
        covariance = (
            (1 - stage.own_covariance) * np.eye(len(weights))
            + stage.own_covariance * gaps.T @ gaps / len(own)
            + stage.effort_slack * np.outer(line, line)
        )
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        shapes.append(discriminant.layer(whitener.T, own.mean(axis=0)))
    return Learned(layer0=weights, shapes=np.vstack(shapes).T)
