"""What Linux knows of the link behind a serial port's name."""

from __future__ import annotations

import os
from pathlib import Path

USB_SERIAL = Path("/sys/bus/usb-serial/devices")


def _device(port_name: str) -> str:
    return os.path.basename(os.path.realpath(port_name))


def is_usb(port_name: str) -> bool:
    return _device(port_name).startswith(("ttyUSB", "ttyACM"))


def is_bluetooth(port_name: str) -> bool:
    return _device(port_name).startswith("rfcomm")


def passes_baud_on(port_name: str) -> bool:
    """A bridge such as Bluetooth does not: the board behind it may have any baud rate."""
    return _device(port_name).startswith("tty")


def latency_timer_ms(port_name: str) -> int:
    """For how long an FTDI adapter holds data back. 0 for any other."""
    try:
        return int((USB_SERIAL / _device(port_name) / "latency_timer").read_text())
    except (OSError, ValueError):
        return 0
