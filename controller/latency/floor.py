"""The least that any controller must do: wake for each frame, read both ports, and write one."""

from __future__ import annotations

import contextlib
import os
import sys
import time

import serial

from controller.devices.protocol import BAUD


def main(board_port: str, motor_port: str, step_s: str) -> None:
    with serial.Serial(board_port, BAUD) as board, serial.Serial(motor_port, BAUD) as motors:
        inputs = [board.fileno(), motors.fileno()]
        print("ready", flush=True)
        while True:
            time.sleep(float(step_s))
            for descriptor in inputs:
                with contextlib.suppress(BlockingIOError):
                    os.read(descriptor, 4096)
            os.write(inputs[1], bytes(12))


if __name__ == "__main__":
    main(*sys.argv[1:])
