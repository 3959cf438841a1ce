"""Labels that stand in a file of their own, with a row for each change."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from controller.errors import InputError, blaming
from controller.files import read_small
from controller.recordings.events import Event, label_changes
from controller.recordings.layout import split
from controller.recordings.names import Kind, kind_of, seconds_per_tick
from controller.recordings.numbers import to_float
from controller.recordings.stream import Block

MAX_BYTES = 1 << 20
MAX_NEIGHBOURS = 20  # that are looked at. Among more, none is the obvious one


def read_events(path: Path) -> list[Event]:
    with blaming(path):
        lines = read_small(path, MAX_BYTES, "a file of labels").splitlines()
        for (i, line), delimiter in itertools.product(enumerate(lines[:20], 1), "\t;,"):
            names = split(line, delimiter)
            kinds = [kind_of(name) for name in names]
            labels = [j for j, kind in enumerate(kinds) if kind in (Kind.LABEL, Kind.PERHAPS_LABEL)]
            if Kind.TIME in kinds and labels:
                time = kinds.index(Kind.TIME)
                tick_s = seconds_per_tick(names[time]) or 1.0
                rows = [split(text, delimiter) for text in lines[i:]]
                return [
                    _event(number, row, time, labels[0], tick_s)
                    for number, row in enumerate(rows, i + 1)
                    if row
                ]
        raise InputError("needs a header such as time,label, with the time in seconds")


def _event(number: int, row: list[str], time: int, label: int, tick_s: float) -> Event:
    try:
        at_s = tick_s * to_float(row[time], "," if "," in row[time] else ".")
    except (ValueError, IndexError):
        raise InputError(f"line {number}: has no time; fill it in or remove the row") from None
    return Event(at_s, 0, "".join(row[label : label + 1]))


def find_beside(path: Path) -> Path | None:
    """A much smaller file that reads as labels."""
    with contextlib.suppress(OSError):
        for other in itertools.islice(path.parent.glob(f"*{path.suffix}"), MAX_NEIGHBOURS):
            with contextlib.suppress(InputError):
                is_small = other.is_file() and other.stat().st_size < path.stat().st_size / 10
                if is_small and read_events(other):
                    return other
    return None


def labelled(blocks: Iterator[Block], path: Path, rate_hz: float) -> Iterator[Block]:
    events = read_events(path)
    if not any(event.label.strip() for event in events):
        raise InputError(f"{path} has no label under its header")
    changes = sorted(label_changes(events, rate_hz, 1 << 62).items(), reverse=True)
    row, label = 0, None
    for block in blocks:
        first, end = row, row + len(block.samples)
        while row < end:
            while changes and changes[-1][0] <= row:
                label = changes.pop()[1]
            until = min(changes[-1][0], end) if changes else end
            samples = block.samples[row - first : until - first]
            yield replace(
                block, samples=samples, label=label, restart=block.restart and row == first
            )
            row = until
    if changes and changes[0][0] > row:
        raise InputError(
            f"ends at {row / rate_hz:g} s, but {path} goes on to {changes[0][0] / rate_hz:g} s; "
            "count its times in seconds from the first sample"
        )
