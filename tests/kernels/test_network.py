import numpy as np
import pytest
from scipy import optimize, special

from controller.kernels import network

SQUASH = {network.LOGISTIC: special.expit, network.BIPOLAR: lambda x: np.tanh(x / 2)}


@pytest.mark.parametrize("activation", SQUASH)
def test_back_propagation_steps_down_the_numerical_gradient(activation):
    random = np.random.default_rng(0)
    x, target, start = random.normal(size=3), np.array([0.9, 0.1]), random.normal(size=26)

    def layers(flat):
        return flat[:16].reshape(4, 4).copy(), flat[16:].reshape(2, 5).copy()

    def loss(flat):
        y = x
        for weights in layers(flat):
            y = SQUASH[activation](weights @ np.r_[y, 1])
        return ((target - y) ** 2).sum() / 2

    weights, before = layers(start), random.normal(size=26)
    outputs, deltas = ((np.zeros(4), np.zeros(2)) for _ in range(2))
    error = network.backpropagate(
        x[None], target[None], np.array([0]), weights, layers(before), outputs, deltas,
        activation, 0.5, 0.1,
    )  # fmt: skip
    step = np.concatenate([layer.ravel() for layer in weights]) - start
    assert error == pytest.approx(2 * loss(start))
    assert step == pytest.approx(0.1 * before - 0.5 * optimize.approx_fprime(start, loss), abs=1e-6)


def test_the_winning_neuron_is_the_nearest():
    random, out = np.random.default_rng(0), np.zeros(2)
    neurons = random.normal(size=(6, 6, 5))
    for x in random.normal(size=(20, 5)):
        network.winning_neuron(x, neurons, out)
        assert tuple(out) == divmod(np.linalg.norm(neurons - x, axis=2).argmin(), 6)
