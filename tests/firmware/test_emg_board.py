"""The sketch for 32-bit boards, on this machine, against a fake Arduino."""

import functools
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from controller.devices import protocol
from controller.devices.drivers.native import NativeBoard
from controller.settings.rig import BoardSettings
from tests.firmware.conftest import FIRMWARE
from tests.support import missing_tool

pytestmark = pytest.mark.firmware


@functools.cache
def compiled(build, channels, core="SAMD"):
    """From a copy of its folder, as the Arduino IDE builds it, with channels.h edited."""
    if not shutil.which("c++"):
        missing_tool("needs g++")
    folder = shutil.copytree(FIRMWARE / "emg_board", build / f"emg_board-{channels}-{core}")
    pins = ", ".join(map(str, range(channels)))
    (folder / "channels.h").write_text(
        f"#define CHANNELS {channels}\n#define CHANNEL_PINS {{{pins}}}\n"
    )
    flags = [
        "-O1",
        "-DARDUINO=10819",
        f"-DARDUINO_ARCH_{core}",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-I.",
    ]
    fake = Path(__file__).with_name("fake_arduino.cpp")
    subprocess.run(["cc", *flags, "-c", "wire.c", "acquisition.c"], cwd=folder, check=True)
    subprocess.run(["c++", *flags, fake, "wire.o", "acquisition.o"], cwd=folder, check=True)
    return folder / "a.out"


@pytest.mark.parametrize(
    ("channels", "read_us", "buffered", "port_stall_us", "read_stall_us", "lost"),
    [
        pytest.param(8, 20, 128, 0, 0, (0, 0), id="eight quick reads"),
        pytest.param(4, 85, 128, 0, 0, (0, 0), id="four slow reads"),
        pytest.param(4, 25, 0, 0, 0, (0, 0), id="every write blocks"),
        pytest.param(4, 25, 128, 50_000, 0, (400, 420), id="the port stalls"),
        pytest.param(4, 25, 128, 0, 300, (4, 4), id="a read stalls"),
        pytest.param(8, 85, 128, 0, 0, (2000, 2100), id="too many slow reads"),
        pytest.param(8, 40, 0, 0, 0, (400, 3000), id="too much for a port that blocks"),
    ],
)
def test_a_sample_is_on_time_or_counted_as_lost(
    build, channels, read_us, buffered, port_stall_us, read_stall_us, lost
):
    habits = map(str, (read_us, buffered, port_stall_us, read_stall_us))
    sent = subprocess.check_output([compiled(build, channels), *habits])
    driver = NativeBoard(BoardSettings())
    chunks = driver.feed(sent)
    assert driver.info == (channels, 0, 4095, 2048) and driver.damaged == 0
    assert lost[0] <= sum(chunk.skipped for chunk in chunks) <= lost[1]
    assert 4096 - 64 < driver.next_index <= 4096 + 16  # two seconds, less what is on its way

    for payload in protocol.PacketReader().feed(sent):
        if payload[0] == protocol.SAMPLES:
            first = protocol.SAMPLES_HEAD.unpack_from(payload)[1]
            read_at = np.frombuffer(payload, "<u2", offset=6).reshape(-1, channels) / 16
            due = first + np.arange(len(read_at))[:, None] + np.arange(channels) * read_us * 2048e-6
            assert np.abs((read_at - due + 128) % 256 - 128).max() < 0.3  # of a sample


def test_nothing_is_lost_on_a_pico_whose_usb_writes_wait_for_each_other(build):
    sent = subprocess.check_output([compiled(build, 3, "MBED"), "20", "0", "0", "0"])
    chunks = NativeBoard(BoardSettings()).feed(sent)
    assert sum(chunk.skipped for chunk in chunks) == 0
    assert sum(len(chunk.samples) for chunk in chunks) > 4096 - 64
