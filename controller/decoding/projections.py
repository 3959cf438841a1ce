"""Projection stages: from the feature vector to a shorter one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from controller.arrays import Floats
from controller.decoding.stage import Bound, Learned
from controller.dsp import network
from controller.dsp.jit import bind
from controller.settings.schema import Range

Dimensions = Annotated[int, Range(1, 256)]
Units = Annotated[int, Range(1, 1024)]
Passes = Annotated[int, Range(1, 100_000)]
Shrinkage = Annotated[float, Range(1e-6, 1)]


@dataclass(frozen=True)
class Backpropagation:
    """How a perceptron learns. It stops at either limit, or when the error has ceased to fall."""

    rate: Annotated[float, Range(1e-6, 10)] = 0.05
    momentum: Annotated[float, Range(0, 0.99)] = 0.1
    passes: Passes = 300
    max_patterns: Annotated[int, Range(1, 1e8)] = 500_000  # over all passes
    input_scale: Annotated[float, Range(0.001, 10)] = 1.0  # each input's standard deviation


def bind_layers(learned: Learned, x: Floats, activations: list[int]) -> Bound:
    """Dense layers in a row, from the arrays `layer0`, `layer1` and so on."""
    steps = []
    for i, activation in enumerate(activations):
        weights = learned.take(f"layer{i}", None, len(x) + 1)
        out = np.zeros(len(weights))
        steps.append(bind(network.dense, x, weights, activation, out))
        x = out
    return steps, x


@dataclass(frozen=True)
class NoProjection:
    kind: ClassVar = "none"

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return [], x


class _Linear:
    def bind(self, learned: Learned, x: Floats) -> Bound:
        return bind_layers(learned, x, [network.LINEAR])


@dataclass(frozen=True)
class Pca(_Linear):
    kind: ClassVar = "pca"
    dimensions: Dimensions = 8
    standardize: bool = True


@dataclass(frozen=True)
class LdaProjection(_Linear):
    kind: ClassVar = "lda"
    dimensions: Dimensions = 8
    scatter: Literal["between", "total"] = "between"
    shrinkage: Shrinkage = 0.05


@dataclass(frozen=True)
class Ulda(_Linear):
    kind: ClassVar = "ulda"


@dataclass(frozen=True)
class Nlda(Backpropagation):
    """The first half of a perceptron with a bottleneck."""

    kind: ClassVar = "nlda"
    dimensions: Dimensions = 8
    hidden: Units = 256
    rate: Annotated[float, Range(1e-6, 10)] = 0.02
    max_patterns: Annotated[int, Range(1, 1e8)] = 15_000

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return bind_layers(learned, x, [network.BIPOLAR, network.LINEAR])


@dataclass(frozen=True)
class SelfOrganisingMap:
    kind: ClassVar = "som"
    side: Annotated[int, Range(2, 100)] = 20
    passes: Passes = 15

    def bind(self, learned: Learned, x: Floats) -> Bound:
        neurons, out = learned.take("neurons", self.side, self.side, len(x)), np.zeros(2)
        return [bind(network.winning_neuron, x, neurons, out)], out


Projection = NoProjection | Pca | LdaProjection | Ulda | Nlda | SelfOrganisingMap
