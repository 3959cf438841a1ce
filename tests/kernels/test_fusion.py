import numpy as np
import pytest

from controller.decoding.decoder import Decoder
from controller.kernels import amplitude, fusion, network
from controller.kernels.jit import bind, kernel
from tests.support import performed, ring_model


def test_fused_kernels_get_their_arrays_numbers_and_flags_and_other_steps_keep_their_place():
    frame, shares, out = np.array([[1.0, -3, 8], [2, 2, 2]]), np.zeros(2), np.zeros(1)
    seen = []
    steps = [
        bind(amplitude.direction_cosines, frame, False, shares),
        bind(network.dense, shares, np.array([[2.0, 1, 0.5]]), network.LINEAR, out),
        lambda: seen.append(out[0]),
        bind(amplitude.hudgins, frame, 5.0, counts := np.zeros((2, 4))),
    ]
    fused = fusion.fuse(steps)
    for step in fused:
        step()
    assert len(fused) == 3 and np.allclose(seen, 3 / 2**0.5 + 0.5) and counts[0, 1] == 1


def test_a_whole_frame_is_one_call_and_decides_as_its_steps_do(monkeypatch):
    samples = performed(("rest", 0.5), ("hand_open", 1), ("pronation", 1), channels=8)
    fused = Decoder(ring_model())
    monkeypatch.setattr(fusion, "_instruction", lambda step: None)
    apart = Decoder(ring_model())
    assert len(fused._steps) == 1 < len(apart._steps) and fused.push(samples) == apart.push(samples)


@kernel
def count_while_positive(allowed, count):
    if allowed[0] <= 0:
        raise ValueError
    count[0] += 1


def test_a_kernel_that_raises_is_not_passed_over_and_ends_the_frame():
    first, second, count = np.ones(1), np.ones(1), np.zeros(1)
    [frame] = fusion.fuse([bind(count_while_positive, a, count) for a in (first, second)])
    count[0] = 0
    frame()
    first[0] = 0
    with pytest.raises(RuntimeError, match="a kernel raised"):
        frame()
    assert count[0] == 2
