import os
from contextlib import closing

import pytest
import serial

from controller.devices.serial_port import SerialPort
from firmware_sim.terminal import PseudoTerminal


@pytest.fixture
def link(tmp_path):
    cable = PseudoTerminal(tmp_path / "port")
    with closing(SerialPort(str(cable.link))) as port:
        port.read(0)
        cable.receive()
        yield cable, port
    cable.set_plugged(False)


def test_every_byte_value_crosses_unchanged(link):
    cable, port = link
    cable.transmit(bytes(range(256)))
    assert port.read(5) == bytes(range(256))


@pytest.mark.parametrize("first", ["read", "write", "discard"])
def test_no_call_raises_on_an_unplugged_port_and_it_reopens_without_a_leak(link, first):
    (cable, port), descriptors = link, len(os.listdir("/proc/self/fd"))
    cable.set_plugged(False)
    {"read": lambda: port.read(0), "write": lambda: port.write(b"x"), "discard": port.discard}[
        first
    ]()
    assert port.read(0) == b"" and "unplugged" in port.problem
    cable.set_plugged(True)
    for _ in range(20):
        port.read(0.02 * bool(port.problem))
    cable.receive()
    cable.transmit(b"back")
    assert (port.read(5), port.openings) == (b"back", 2)
    assert len(os.listdir("/proc/self/fd")) == descriptors


def test_writing_to_a_device_that_does_not_read_drops_what_is_stale(link):
    cable, port = link
    for _ in range(1000):
        port.write(b"x" * 1000)
    assert port.problem is None
    assert len(b"".join(iter(cable.receive, b""))) < 100_000


def test_a_refusal_of_low_latency_is_said_once(link, monkeypatch, caplog):
    def refuse(*_):
        raise ValueError from PermissionError()

    assert caplog.get_records("setup") == []  # a pseudo-terminal has no such mode to refuse
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", refuse)
    link[1].close()
    port = SerialPort(link[1].name)
    for _ in range(3):
        port.read(0)
        port.close()
    assert port.openings == 3 and caplog.text.count("refuses low-latency mode") == 1


def test_a_port_that_cannot_be_had_says_why(link, tmp_path):
    for name, why in ((link[1].name, "in use"), (tmp_path / "none", "no such port")):
        other = SerialPort(str(name))
        assert other.read(0) == b"" and why in other.problem


def test_closing_drops_what_a_stuck_device_will_not_take(link, monkeypatch):
    dropped = []
    monkeypatch.setattr(serial.Serial, "out_waiting", 12)
    monkeypatch.setattr(serial.Serial, "reset_output_buffer", lambda port: dropped.append(port))
    link[1].close()
    assert len(dropped) == 1


def test_our_port_resets_an_uno_only_at_its_first_opening(tmp_path):
    def resets_by(opening):
        with closing(opening):
            opening.read(0)
            cable.receive()
            was_reset = cable.take_reset()
        cable.receive()
        return was_reset

    cable = PseudoTerminal(tmp_path / "port")
    assert [resets_by(serial.Serial(str(cable.link))) for _ in range(2)] == [True, True]
    assert [resets_by(SerialPort(str(cable.link))) for _ in range(3)] == [True, False, False]
    cable.set_plugged(False)
