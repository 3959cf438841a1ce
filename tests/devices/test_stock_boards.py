"""Boards as they are sold, and as beginners program them, on real pseudo-terminals."""

import os
import subprocess
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from controller.devices.board import Board
from controller.devices.serial_port import SerialPort
from controller.errors import InputError
from controller.faults import Fault, describe_faults
from controller.fitting import board_input
from controller.settings.rig import BoardSettings, Rig
from firmware_sim.process import Simulator
from firmware_sim.scenario import Injection
from firmware_sim.terminal import PseudoTerminal
from firmware_sim.workbench import Plan
from tests.support import BOARDS, Rehearsal, moving, stop_time_s, trained_for

NOISE = np.random.default_rng(0).integers(-40, 40, 100_000)


def opened(port, kind="text"):
    return closing(Board(SerialPort(str(port)), Rig(BoardSettings(kind))))


@contextmanager
def sketch(folder, line, rate_hz=500, lump=1, baud=115200):
    """A board that prints `line(i)` for its ith sample. Yields its port."""
    cable, done = PseudoTerminal(folder / "board"), threading.Event()

    def run():
        began, sent = time.monotonic(), 0
        while not done.wait(max(began + (sent + lump) / rate_hz - time.monotonic(), 0)):
            cable.receive()
            text = "".join(line(sent + i) + "\r\n" for i in range(lump)).encode()
            cable.transmit(text if cable.host_baud() == baud else b"\xf8\x80" * lump)
            sent += lump

    (thread := threading.Thread(target=run)).start()
    try:
        yield cable.link
    finally:
        done.set()
        thread.join()
        cable.set_plugged(False)


def fault_on(board, fault):
    def seen():
        board.read(0.02)
        return fault in board.faults

    assert any(seen() for _ in range(20_000))
    return describe_faults(board.faults)


@pytest.mark.parametrize(
    ("line", "info"),
    [
        (lambda i: f"EMG = {512 + NOISE[i]}", (1, 0, 1023)),
        (lambda i: f"Squared Data: {NOISE[i] ** 2 // 2}", (1, 0, 1023)),
        (lambda i: f"{5000 + 2 * i},{512 + NOISE[i]},{500 - NOISE[i]}", (2, 0, 1023)),
        (lambda i: f"Sensor 1: {NOISE[i]} Sensor 2: {NOISE[i + 9]} t:{2 * i}", (2, -1024, 1023)),
        (lambda i: f"{2048 + NOISE[i]}", (1, 0, 4095)),
    ],
    ids=["words", "squared", "millis", "signed", "12 bits"],
)
def test_a_stock_sketchs_lines_are_understood(tmp_path, line, info):
    with sketch(tmp_path, line) as port, opened(port) as board:
        assert board_input.wait_for_board(board)[0][:3] == info


def test_damaged_lines_neither_widen_the_range_nor_let_the_clock_in():
    driver = BOARDS["text"](BoardSettings())
    lines = [f"{2 * i},{512 + NOISE[i]},{500 - NOISE[i]}" for i in range(2000)]
    lines[300::50] = ["900,51234,500", "901,512"] * 17
    samples = np.vstack([c.samples for c in driver.feed("\n".join(lines).encode())])
    assert driver.info[:3] == (2, 0, 1023) and np.abs(samples - 506).max() < 50


@pytest.mark.parametrize(
    ("rate_hz", "lump", "message"),
    [(10, 1, "too slow.*Serial.begin"), (20, 1, "too slow"), (500, 50, r"lumps.*\d ms apart")],
)
def test_a_sketch_that_cannot_work_is_refused_with_its_cause(tmp_path, rate_hz, lump, message):
    with (
        sketch(tmp_path, lambda i: f"{512 + NOISE[i]}", rate_hz, lump) as port,
        opened(port) as board,
        pytest.raises(InputError, match=message),
    ):
        board_input.wait_for_board(board)


def test_the_search_reaches_a_third_baud_rate_and_remembers_it(tmp_path, caplog):
    caplog.set_level("INFO")
    with sketch(tmp_path, lambda i: f"{512 + NOISE[i]}", baud=500000) as port:
        for _ in range(2):
            with opened(port) as board:
                assert board_input.wait_for_board(board)[0].channels == 1
    assert caplog.text.count("Trying") == 2 and "500000 baud (3 of 5)" in caplog.text


@pytest.mark.parametrize(
    ("make", "high", "rate_hz"),
    [("chords/uno", 1023, 250), ("spikershield/human", 16383, 2500), ("myo", 127, 200)],
)
def test_a_makers_board_is_met(make, high, rate_hz):
    with (
        Simulator(Plan(make, channels=2)) as boards,
        opened(boards.board_port, make.partition("/")[0]) as board,
    ):
        info, measured_hz = board_input.wait_for_board(board)
    assert info.high == high and measured_hz == pytest.approx(rate_hz, rel=0.1)


@pytest.mark.parametrize("name", [b"NRNSBPRO", b"UNIBOX"])
def test_these_spikerboxes_have_14_bits(name):
    driver = BOARDS["spikershield"](BoardSettings())
    driver.feed(b"\xff\xff\1\1\x80\xffHWT:%s;\xff\xff\1\1\x81\xff" % name + b"\xc0\0" * 12)
    assert driver.info.high == 16383


def test_a_rate_that_drops_is_named(simulator):
    with opened(simulator.board_port, "myoctl") as board:
        board_input.wait_for_board(board)
        simulator.inject(Injection("drift", for_s=99, amount=-0.14))
        assert "its rate has dropped by" in fault_on(board, Fault.MISMATCH)


def test_a_port_that_another_program_reads_is_named(simulator):
    with opened(simulator.board_port, "myoctl") as board:
        board_input.wait_for_board(board)
        thief = "while :; do cat; done"
        with (
            open(os.open(simulator.board_port, os.O_RDONLY | os.O_NOCTTY), "rb") as port,
            subprocess.Popen(["sh", "-c", thief], stdin=port, stdout=subprocess.DEVNULL) as other,
        ):
            try:
                assert "another program" in fault_on(board, Fault.PORT_SHARED)
            finally:
                other.kill()


def test_the_myo_stays_awake_bears_its_bursts_and_comes_back_into_range(caplog):
    rig = Rehearsal(trained_for("myo"))
    rig.play("rest", 3)
    caplog.clear()
    rig.play("rest", 32)
    assert "holding still" not in caplog.text
    rig.get_moving().inject("silence", 2)
    drives = rig.play(None, 4)
    assert stop_time_s(drives) <= 0.15 and moving(drives, 0.15) == 0
    rig.get_moving("wrist_extension")
