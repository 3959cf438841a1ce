import numpy as np
import pytest

from controller.kernels.jit import kernel
from controller.kernels.vectors import BYTES, load, padded, store, total, zero_like


@kernel
def mix(a, b, lanes, out):
    """Uses every operation."""
    sums = zero_like(a)
    for i in range(0, len(a), lanes):
        value = 2 * load(a, i) - load(b, i) * load(a, i) + 0.5
        value -= 1 - load(b, i) / 4
        store(out, i, value)
        sums += value
    return total(sums)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_vectors_reckon_as_numpy_does_and_need_no_alignment(dtype):
    a, b = np.random.default_rng(0).normal(size=(2, 25)).astype(dtype)[:, 1:]
    room = np.zeros(26, dtype)
    expected = 2 * a - b * a + 0.5 - (1 - b / 4)
    assert mix(a, b, BYTES // a.itemsize, room[1:-1]) == pytest.approx(expected.sum(), abs=1e-4)
    assert room == pytest.approx([0, *expected, 0], abs=1e-5)


def test_padding_fills_the_last_axis():
    assert padded(np.ones((1, 5)), 7).tolist() == [[1, 1, 1, 1, 1, 7, 7, 7]]
    assert [len(padded(np.ones(n, np.float32))) for n in (1, 8, 9)] == [8, 8, 16]
