"""Show each channel live, with no model, to place the electrodes by. Ctrl-C ends it."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
from rich.console import Console
from rich.live import Live

from controller.arrays import Floats
from controller.cli import live, options
from controller.decoding.settings import load_settings
from controller.devices.board import Board
from controller.devices.driver import BoardInfo
from controller.devices.serial_port import SerialPort
from controller.faults import describe_faults
from controller.fitting import board_input
from controller.quality.recorded import judge_activity

STEP_S = 0.1
HISTORY = 40  # steps
BARS = "▁▂▃▄▅▆▇█"
DECADES = 2.5  # that the bars span, up to a quarter of the ADC's range


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--board", required=True, metavar="PORT", help="the acquisition board's serial port"
    )
    parser.add_argument(
        "--seconds", type=options.between(0.1, 1e9), default=math.inf, metavar="N", help="then stop"
    )
    options.add_preset(parser)
    options.add_config(parser)
    options.add_device_types(parser, "board")


def main(arguments: Namespace) -> None:
    rig = options.with_device_types(load_settings(arguments.preset, arguments.config), arguments)
    console = Console(markup=False, highlight=False)
    with closing(Board(SerialPort(arguments.board), rig)) as board:
        info, rate_hz = board_input.wait_for_board(board)
        print(f"{info.channels} channels at {rate_hz:.0f} Hz. Relax, contract, and compare.")
        end = board.now() + arguments.seconds
        with live.stop_on_signals() as stop, Live(console=console, auto_refresh=False) as screen:
            for i, text in enumerate(_pictures(board, envelope=rig.filter.gives_envelope)):
                if console.is_terminal:
                    screen.update(text, refresh=True)
                elif i % 10 == 9:
                    print(text, flush=True)
                if stop.requested or board.now() >= end:
                    break


def _pictures(board: Board, envelope: bool) -> Iterator[str]:
    blocks: deque[Floats] = deque(maxlen=HISTORY)
    while True:
        end = board.now() + STEP_S
        fresh = []
        while board.now() < end:
            fresh += [arrival.samples for arrival in board.read(0.02, gather_s=0.015)]
        if board.faults or not (fresh and board.info and board.rate_hz):
            blocks.clear()
            yield describe_faults(board.faults)
            continue
        if blocks and blocks[-1].shape[1] != board.info.channels:
            blocks.clear()
        blocks.append(np.concatenate([x for x in fresh if x.shape[1] == board.info.channels]))
        yield "\n".join(draw(blocks, board.info, board.rate_hz, envelope))


def draw(blocks: Sequence[Floats], info: BoardInfo, rate_hz: float, envelope: bool) -> list[str]:
    """For each channel: its level over time, its level now, and how far it has risen lately."""
    span = info.high - info.low
    levels = np.array([x.mean(axis=0) - info.low if envelope else x.std(axis=0) for x in blocks])
    levels = np.maximum(np.nan_to_num(levels), 1e-6 * span)
    heights = len(BARS) * (1 + np.log10(4 * levels / span) / DECADES)
    recent = np.concatenate(list(blocks)[-10:])
    faults = judge_activity(blocks[-1], recent, rate_hz, info, envelope)
    lines = []
    for c, fault in enumerate(faults):
        remark = fault.upper() or f"peak {levels[:, c].max() / levels[:, c].min():.0f}× rest"
        bars = "".join(BARS[int(h)] for h in heights[:, c].clip(0, len(BARS) - 1))
        lines.append(f"ch{c + 1:<3}{bars:>{HISTORY}} {levels[-1, c]:>8.1f}  {remark}")
    return lines
