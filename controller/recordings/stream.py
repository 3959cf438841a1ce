"""What a recording looks like once it is open, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError

BLOCK_VALUES = 1 << 18  # about how many values a reader holds at once
MAX_LOADED_VALUES = 64_000_000  # for commands that need the whole recording in memory


@dataclass(frozen=True)
class Block:
    samples: Floats  # (time, channel)
    label: str | None = None
    repetition: int | None = None
    starts_segment: bool = False
    restart: bool = False  # the live stream broke just before this block
    progress: float = 0.0  # the share of the input read so far


@dataclass(frozen=True)
class Stream:
    name: str
    rate_hz: float | None
    channels: int
    blocks: Iterator[Block]


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of one label and one repetition."""

    samples: Floats
    label: str | None
    repetition: int


@dataclass(frozen=True)
class Recording:
    name: str
    rate_hz: float
    segments: list[Segment]

    @property
    def channels(self) -> int:
        return int(self.segments[0].samples.shape[1])

    def blocks(self) -> Iterator[Block]:
        return (Block(s.samples, s.label, s.repetition, True) for s in self.segments)


def gather(name: str, rate_hz: float, blocks: Iterable[Block]) -> Recording:
    """Read blocks into memory, joined into segments."""
    groups: list[list[Block]] = []
    values = 0
    for block in blocks:
        values += block.samples.size
        if values > MAX_LOADED_VALUES:
            raise InputError(
                f"{name}: has more than {MAX_LOADED_VALUES:,} values, the limit for this command; "
                "select fewer files or --repetitions"
            )
        if block.starts_segment or not groups:
            groups.append([])
        groups[-1].append(block)
    segments = []
    for group in groups:
        samples = np.concatenate([block.samples for block in group])
        segments.append(Segment(samples, group[0].label, group[0].repetition or 0))
        group.clear()
    return Recording(name, rate_hz, segments)


def require_finite(samples: Floats, first_row: int = 0) -> Floats:
    if not np.isfinite(samples).all():
        row, channel = np.argwhere(~np.isfinite(samples))[0]
        raise InputError(
            f"sample {first_row + row + 1}, channel {channel + 1} is {samples[row, channel]}; "
            "fill it in or cut it out"
        )
    return samples
