import ctypes
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.firmware.emulator import Chip
from tests.support import ROOT, missing_tool

FIRMWARE = ROOT / "firmware"
BOOT_S = 0.02  # in which the motor firmware reads its EEPROM


def shared_library(target, *arguments):
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", target, *arguments], check=True)
    return ctypes.CDLL(str(target))


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    if (
        not all(map(shutil.which, ("avr-gcc", "cc", "make")))
        or not Path("/usr/include/simavr").is_dir()
    ):
        missing_tool(
            "the firmware tests need gcc, make, gcc-avr, avr-libc, libsimavr-dev, libelf-dev"
        )
    return tmp_path_factory.mktemp("firmware")


@pytest.fixture(scope="session")
def emulator(build):
    sources = [Path(__file__).with_name(name) for name in ("emulator.c", "mcp3208.c")]
    return shared_library(
        build / "emulator.so", *sources, "-I/usr/include/simavr", "-lsimavr", "-lelf"
    )


@pytest.fixture(scope="session")
def boot(build, emulator):
    """Builds an image with the project's Makefile, and starts it in the emulator."""

    def start(name, flags=""):
        image = build / (flags or "plain").replace("=", "").replace(" ", "") / f"{name}.elf"
        make = ["make", "-sC", FIRMWARE, f"BUILD={image.parent}", f"EXTRA_CFLAGS={flags}", image]
        subprocess.run(make, check=True)
        chip = Chip(emulator, image)
        if name in ("motors", "hand"):
            chip.run(BOOT_S)
        return chip

    return start


@pytest.fixture(scope="session")
def wire(build):
    """The C core, compiled for this machine."""
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    return shared_library(build / "wire.so", *flags, FIRMWARE / "core" / "wire.c")
