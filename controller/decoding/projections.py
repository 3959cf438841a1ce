"""Projection stages: from the feature vector to a shorter one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from controller.arrays import Floats
from controller.decoding.stage import Bound, Learned
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError
from controller.kernels import network
from controller.kernels.jit import bind
from controller.settings.schema import Family, Range
from controller.solvers import discriminant, networks

Dimensions = Annotated[int, Range(1, 256)]
Units = Annotated[int, Range(1, 1024)]
Shrinkage = Annotated[float, Range(1e-6, 1)]
MAX_MAP_WEIGHTS = 50_000_000


def bind_layers(learned: Learned, x: Floats, activations: list[int]) -> Bound:
    """Dense layers in a row, from the arrays `layer0`, `layer1` and so on."""
    steps = []
    for i, activation in enumerate(activations):
        weights = learned.take(f"layer{i}", None, len(x) + 1)
        out = np.zeros(len(weights))
        steps.append(bind(network.dense, x, weights, activation, out))
        x = out
    return steps, x


def store_layers(*weights: Floats) -> Learned:
    if not all(len(layer) for layer in weights):
        raise InputError("the features are the same for every motion; check the signal")
    return Learned({f"layer{i}": layer for i, layer in enumerate(weights)})


class Projection(Family, ABC):
    @abstractmethod
    def fit(self, examples: TrainingSet) -> Learned: ...

    def bind(self, learned: Learned, x: Floats) -> Bound:
        """One linear layer, unless a stage says otherwise."""
        return bind_layers(learned, x, [network.LINEAR])


@dataclass(frozen=True)
class NoProjection(Projection):
    kind: ClassVar = "none"

    def fit(self, examples: TrainingSet) -> Learned:
        return Learned()

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return [], x


@dataclass(frozen=True)
class Pca(Projection):
    kind: ClassVar = "pca"
    dimensions: Dimensions = 8
    standardize: bool = True

    def fit(self, examples: TrainingSet) -> Learned:
        return store_layers(discriminant.pca(examples.x, self.dimensions, self.standardize))


@dataclass(frozen=True)
class LdaProjection(Projection):
    kind: ClassVar = "lda"
    dimensions: Dimensions = 8
    scatter: Literal["between", "total"] = "between"
    shrinkage: Shrinkage = 0.05

    def fit(self, examples: TrainingSet) -> Learned:
        total = self.scatter == "total"
        return store_layers(
            discriminant.lda(examples.x, examples.classes, self.dimensions, self.shrinkage, total)
        )


@dataclass(frozen=True)
class Ulda(Projection):
    kind: ClassVar = "ulda"

    def fit(self, examples: TrainingSet) -> Learned:
        return store_layers(discriminant.ulda(examples.x, examples.classes))


@dataclass(frozen=True)
class Nlda(Projection, networks.Backpropagation):
    """The first half of a perceptron with a bottleneck."""

    kind: ClassVar = "nlda"
    dimensions: Dimensions = 8
    hidden: Units = 256
    rate: Annotated[float, Range(1e-6, 10)] = 0.02
    max_patterns: Annotated[int, Range(1, 1e8)] = 15_000

    def fit(self, examples: TrainingSet) -> Learned:
        hidden = (self.hidden, self.dimensions, self.hidden)
        weights = networks.fit_perceptron(
            examples.x, examples.classes, hidden, network.BIPOLAR, self, examples.random
        )
        return store_layers(*weights[:2])

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return bind_layers(learned, x, [network.BIPOLAR, network.LINEAR])


@dataclass(frozen=True)
class SelfOrganisingMap(Projection):
    kind: ClassVar = "som"
    side: Annotated[int, Range(2, 100)] = 20
    passes: networks.Passes = 15

    def fit(self, examples: TrainingSet) -> Learned:
        if self.side**2 * examples.x.shape[1] > MAX_MAP_WEIGHTS:
            raise InputError(f"the map would pass {MAX_MAP_WEIGHTS:,} weights; lower its side")
        return Learned(
            neurons=networks.fit_map(examples.x, self.side, self.passes, examples.random)
        )

    def bind(self, learned: Learned, x: Floats) -> Bound:
        neurons = learned.take("neurons", self.side, self.side, len(x))
        out = np.zeros(2)
        return [bind(network.winning_neuron, x, neurons, out)], out
