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


@pytest.fixture(scope="module")
def rig(pytestconfig):
    return load_settings(config=pytestconfig.getoption("rig"))


@pytest.fixture(scope="module")
def port_names(pytestconfig, rig):
    with Simulator(Plan.like(rig)) as simulator:
        yield (
            pytestconfig.getoption("board") or simulator.board_port,
            pytestconfig.getoption("motors") or simulator.motor_port,
        )


@pytest.fixture
def board(port_names, rig):
    with closing(Board(SerialPort(port_names[0]), rig)) as device:
        assert checkup.wait_for_samples(device), device.faults
        yield device


@pytest.fixture
def motors(port_names, rig):
    with closing(Motors(SerialPort(port_names[1]), rig)) as device:
        yield device
