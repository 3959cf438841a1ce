"""Dense layers, their training by back-propagation, and a self-organising map's look-up."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel

LINEAR, LOGISTIC, BIPOLAR = range(3)


@kernel
def dense(x: Floats, weights: Floats, activation: int, out: Floats) -> None:
    """out = f(weights[:, :-1] @ x + weights[:, -1])."""
    for unit in range(len(out)):
        row = weights[unit]
        total = row[len(x)]
        for i in range(len(x)):
            total += row[i] * x[i]
        if activation != LINEAR:
            total = 1.0 / (1.0 + math.exp(-total))
        out[unit] = 2.0 * total - 1.0 if activation == BIPOLAR else total


@kernel
def _slope(y: float, activation: int) -> float:
    return y * (1.0 - y) if activation == LOGISTIC else 0.5 * (1.0 - y * y)


@kernel
def backpropagate(
    inputs: Floats,
    targets: Floats,
    order: Ints,
    weights: tuple[Floats, ...],
    changes: tuple[Floats, ...],
    outputs: tuple[Floats, ...],
    deltas: tuple[Floats, ...],
    activation: int,
    rate: float,
    momentum: float,
) -> float:
    """One pattern-wise pass of the generalised delta rule. Returns the mean squared error.

    Each tuple has an item for each layer; `changes` carries the momentum between patterns.
    """
    last = len(weights) - 1
    total = 0.0
    for pattern in order:
        for layer in range(last + 1):
            x = outputs[layer - 1] if layer else inputs[pattern]
            dense(x, weights[layer], activation, outputs[layer])
        for unit in range(len(outputs[last])):
            deltas[last][unit] = targets[pattern, unit] - outputs[last][unit]
            total += deltas[last][unit] ** 2
        for layer in range(last, -1, -1):
            x = outputs[layer - 1] if layer else inputs[pattern]
            below = deltas[max(layer - 1, 0)]
            if layer:
                below[:] = 0.0
            for unit in range(len(outputs[layer])):
                delta = deltas[layer][unit] * _slope(outputs[layer][unit], activation)
                row = weights[layer][unit]
                change = changes[layer][unit]
                for i in range(len(x) if layer else 0):
                    below[i] += delta * row[i]
                for i in range(len(x)):
                    change[i] = rate * delta * x[i] + momentum * change[i]
                    row[i] += change[i]
                change[-1] = rate * delta + momentum * change[-1]
                row[-1] += change[-1]
    return total / len(order)


@kernel
def winning_neuron(x: Floats, neurons: Floats, out: Floats) -> None:
    """out = the row and column of the neuron nearest to x, in a lattice (row, column, feature)."""
    best = math.inf
    for row in range(neurons.shape[0]):
        for column in range(neurons.shape[1]):
            neuron = neurons[row, column]
            total = 0.0
            for i in range(len(x)):
                total += (neuron[i] - x[i]) ** 2
            if total < best:
                best = total
                out[0] = row
                out[1] = column
