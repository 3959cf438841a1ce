import struct

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from controller.devices import protocol
from controller.kernels.packets import take_samples
from firmware_sim import wire

INDICES = st.integers(0, 2**32 - 1) | st.integers(2**32 - 20, 2**32 - 1)


def packets(counts, index):
    heads = (struct.pack("<BIB", 2, (index + t) % 2**32, counts.shape[1]) for t in range(0, 12, 4))
    return [
        wire.pack(h + x.astype("<u2").tobytes())
        for h, x in zip(heads, np.split(counts, 3), strict=True)
    ]


@given(st.integers(1, 16), INDICES, st.sampled_from([2, 4096, 65536]))
def test_a_run_is_taken_up_to_its_last_whole_packet(channels, index, top):
    counts = np.random.default_rng(index).integers(0, top, (12, channels))
    data, out = b"".join(packets(counts, index)), np.zeros((20, channels))
    assert take_samples(b"?" + data + data[:9], 1, index, out) == (1 + len(data), 12)
    assert np.array_equal(out[:12], counts)
    assert take_samples(data, 0, (index + 1) % 2**32, out) == (0, 0)
    assert take_samples(data, 0, index, np.zeros((7, channels)))[1] == 4


@given(INDICES, st.integers(0, 24), st.integers(1, 255))
def test_it_stops_at_any_packet_that_the_plain_decoder_refuses(index, place, flip):
    first, second, third = packets(np.random.default_rng(index).integers(0, 300, (12, 2)), index)
    damaged = bytearray(second)
    damaged[place] ^= flip
    assert protocol.decode(bytes(damaged[:-1])) is None
    assert take_samples(first + damaged + third, 0, index, np.zeros((20, 2))) == (len(first), 4)
