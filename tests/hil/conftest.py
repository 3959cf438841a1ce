"""The devices under test: real ones if the command line names them, and otherwise simulated."""

from contextlib import closing

import pytest

from controller.decoding.settings import load_settings
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.devices.serial_port import SerialPort
from controller.diagnosis import checkup
from firmware_sim.process import Simulator
from firmware_sim.workbench import Plan
from tests.clockwork import WiredBench


@pytest.fixture(scope="module")
def rig(pytestconfig):
    return load_settings(config=pytestconfig.getoption("rig"))


@pytest.fixture
def port_names(pytestconfig, rig, monkeypatch, tmp_path):
    """Simulated devices keep the samples' clock, unless one device is real."""
    board, motors = pytestconfig.getoption("board"), pytestconfig.getoption("motors")
    if board or motors:
        with Simulator(Plan.like(rig)) as simulator:
            yield board or simulator.board_port, motors or simulator.motor_port
    else:
        with WiredBench(monkeypatch, tmp_path, Plan.like(rig)) as bench:
            yield [str(port) for port in bench.ports[1::2]]


@pytest.fixture
def board(port_names, rig):
    with closing(Board(SerialPort(port_names[0]), rig)) as device:
        assert checkup.wait_for_samples(device), device.faults
        yield device


@pytest.fixture
def motors(port_names, rig):
    with closing(Motors(SerialPort(port_names[1]), rig)) as device:
        yield device
