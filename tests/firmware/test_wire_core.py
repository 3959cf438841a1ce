import ctypes
import random

import pytest

from controller.devices import protocol
from tests.support import wire_vectors

pytestmark = pytest.mark.firmware


def c_encode(wire, payload):
    packet = ctypes.create_string_buffer(256)
    return packet[: wire.wire_encode(payload, len(payload), packet) & 0xFF]


def c_decode(wire, data):
    reader, payloads = ctypes.create_string_buffer(256), []
    for byte in data:
        if size := wire.wire_feed(reader, byte) & 0xFF:
            payloads.append(reader[2 : 2 + size])
    return payloads


@pytest.mark.parametrize(("payload", "packet"), wire_vectors())
def test_the_shared_vectors(wire, payload, packet):
    assert c_decode(wire, packet) == ([payload] if payload else [])
    if payload:
        assert c_encode(wire, payload) == packet


def test_c_and_python_agree_on_a_damaged_stream(wire):
    chance, stream = random.Random(0), bytearray()
    for _ in range(500):
        payload = bytes(
            chance.choices([0, 1, 255, chance.randrange(256)], k=chance.randint(1, 250))
        )
        assert c_encode(wire, payload) == protocol.encode(payload)
        stream += protocol.encode(payload)
    for _ in range(200):
        stream[chance.randrange(len(stream))] = chance.randrange(256)
    expected = protocol.PacketReader().feed(bytes(stream))
    assert 200 < len(expected) < 450
    assert c_decode(wire, stream) == expected
