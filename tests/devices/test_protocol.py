import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.devices import protocol
from tests.support import wire_vectors

PAYLOADS = st.binary(min_size=1, max_size=protocol.MAX_PAYLOAD)


@pytest.mark.parametrize(("payload", "packet"), wire_vectors())
def test_the_shared_vectors(payload, packet):
    reader = protocol.PacketReader()
    assert (reader.feed(packet), reader.damaged) == (([payload], 0) if payload else ([], 1))
    if payload:
        assert protocol.encode(payload) == packet


@given(st.binary(max_size=600), st.lists(PAYLOADS, max_size=5), st.integers(1, 300))
def test_the_reader_finds_its_way_back_after_any_junk_in_any_pieces(junk, payloads, size):
    stream, reader = (
        junk + b"\0" + b"".join(map(protocol.encode, payloads)),
        protocol.PacketReader(),
    )
    pieces = (stream[i : i + size] for i in range(0, len(stream), size))
    assert [payload for piece in pieces for payload in reader.feed(piece)] == payloads


@given(st.binary(min_size=1, max_size=40))
def test_no_single_flipped_bit_gets_through(payload):
    packet = protocol.encode(payload)
    for bit in range(8 * len(packet) - 8):
        damaged = (int.from_bytes(packet, "little") ^ 1 << bit).to_bytes(len(packet), "little")
        assert protocol.PacketReader().feed(damaged) == []


def test_a_stream_with_no_zero_takes_no_memory():
    reader = protocol.PacketReader()
    tracemalloc.start()
    for _ in range(2000):
        reader.feed(b"\x01" * 4096)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000
    assert reader.feed(b"\0" + protocol.encode(b"ok")) == [b"ok"]
