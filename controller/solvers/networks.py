"""Training perceptrons and self-organising maps."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from controller.arrays import Floats, Ints
from controller.kernels import network
from controller.settings.schema import Range
from controller.solvers.discriminant import spread

PATIENCE = 50  # passes without a gain of one per cent before training stops


Passes = Annotated[int, Range(1, 100_000)]


@dataclass(frozen=True)
class Backpropagation:
    """How a perceptron learns. It stops at either limit, or when the error has ceased to fall."""

    rate: Annotated[float, Range(1e-6, 10)] = 0.05
    momentum: Annotated[float, Range(0, 0.99)] = 0.1
    passes: Passes = 300
    max_patterns: Annotated[int, Range(1, 1e8)] = 500_000  # over all passes
    input_scale: Annotated[float, Range(0.001, 10)] = 1.0  # each input's standard deviation


def fit_perceptron(
    x: Floats,
    classes: Ints,
    hidden: tuple[int, ...],
    activation: int,
    learning: Backpropagation,
    random: np.random.Generator,
) -> list[Floats]:
    """The layers' weights. The first takes the features as they are, standardising included.

    After each pattern, every weight changes by dw = -rate dE/dw + momentum dw, where E is half
    the squared gap to targets just inside the units' range (Rumelhart and others, 1986).
    """
    centre = x.mean(axis=0)
    scale = spread(x) / learning.input_scale
    inputs = np.ascontiguousarray((x - centre) / scale)
    off = 0.1 if activation == network.LOGISTIC else -0.9
    targets = np.where(classes[:, None] == np.arange(classes.max() + 1), 0.9, off)
    sizes = [x.shape[1], *hidden, targets.shape[1]]
    weights = tuple(
        random.uniform(-1, 1, (units, fan_in + 1)) * np.sqrt(3 / fan_in)
        for fan_in, units in itertools.pairwise(sizes)
    )
    changes = tuple(np.zeros_like(layer) for layer in weights)
    outputs, deltas = (tuple(np.zeros(units) for units in sizes[1:]) for _ in range(2))
    best = np.inf
    stale = 0
    for _ in range(min(learning.passes, max(learning.max_patterns // len(x), 1))):
        error = network.backpropagate(
            inputs,
            targets,
            random.permutation(len(x)),
            weights,
            changes,
            outputs,
            deltas,
            activation,
            learning.rate,
            learning.momentum,
        )
        best, stale = (error, 0) if error < 0.99 * best else (best, stale + 1)
        if stale >= PATIENCE:
            break
    weights[0][:, :-1] /= scale
    weights[0][:, -1] -= weights[0][:, :-1] @ centre
    return list(weights)


def fit_map(x: Floats, side: int, passes: int, random: np.random.Generator) -> Floats:
    """Kohonen's batch rule, with a Gaussian neighbourhood that shrinks exponentially.

    neuron j = sum of h(j, winner(x)) x / sum of h(j, winner(x)),   h = exp(-gap² / 2 width²)
    """
    neurons = x[random.integers(len(x), size=side * side)]
    gaps = (np.arange(side)[:, None] - np.arange(side)) ** 2
    for width in np.geomspace(side / 2, max(side / 40, 0.5), passes):
        lengths = np.einsum("ij,ij->i", neurons, neurons)
        chunks = np.array_split(x, len(x) // 1000 + 1)
        winners = np.concatenate(
            [(lengths - 2 * rows @ neurons.T).argmin(axis=1) for rows in chunks]
        )
        sums = np.zeros((side * side, x.shape[1] + 1))
        np.add.at(sums, winners, np.column_stack([x, np.ones(len(x))]))
        nearness = np.exp(-gaps / (2 * width**2)) + 1e-100
        sums = (nearness @ sums.reshape(side, -1)).reshape(side, side, -1)
        sums = (nearness @ sums).reshape(side * side, -1)
        neurons = sums[:, :-1] / sums[:, -1:]
    return np.asarray(neurons.reshape(side, side, -1))
