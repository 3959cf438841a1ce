"""What a recording looks like once it is open, whatever its format."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.arrays import Floats
from controller.errors import InputError, blaming, option
from controller.labels import clean_label
from controller.recordings.columns import Column, Role
from controller.recordings.rates import Rate
from controller.settings.rig import MAX_RATE_HZ, MIN_RATE_HZ

BLOCK_VALUES = 1 << 18  # about how many values a reader holds at once
PEEK_ROWS = 20_000  # that are looked at to tell what a column holds
MAX_COLUMNS = 1024
MAX_UNPACKED_BYTES = 512 << 20  # for formats that cannot be streamed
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
    rate: Rate
    columns: list[Column]  # the channels first, in their order
    blocks: Iterator[Block]

    @property
    def channels(self) -> list[Column]:
        return [column for column in self.columns if column.role is Role.CHANNEL]


@dataclass(frozen=True)
class Segment:
    """An unbroken stretch of one label and one repetition."""

    samples: Floats
    label: str | None
    repetition: int


@dataclass(frozen=True)
class Recording:
    """Samples in memory, in stretches of one label. See `from_arrays` and `myoctl.read`."""

    name: str
    rate_hz: float
    segments: list[Segment]

    @classmethod
    def from_arrays(
        cls,
        samples: ArrayLike,
        labels: ArrayLike | None = None,
        repetitions: ArrayLike | None = None,
        *,
        rate_hz: float,
    ) -> Recording:
        """A recording from an array of (time, channel), in any unit.

        `labels` and `repetitions` have an entry for each sample. A label is text or a number,
        and "rest" means no motion; None, NaN and "" mean no label. Without `repetitions`, a
        label's nth stretch is its nth repetition.
        """
        if not (isinstance(rate_hz, Real) and MIN_RATE_HZ <= float(rate_hz) <= MAX_RATE_HZ):
            raise InputError(f"rate_hz must be {MIN_RATE_HZ} to {MAX_RATE_HZ}, not {rate_hz!r}")
        with blaming("samples"):
            values = as_samples(samples)
        blocks = numbered(labelled_blocks(values, labels, repetitions))
        return gather("the recording", float(rate_hz), blocks)

    def __repr__(self) -> str:
        labels = dict.fromkeys(segment.label for segment in self.segments if segment.label)
        seconds = sum(len(segment.samples) for segment in self.segments) / self.rate_hz
        return (
            f"<myoctl recording: {seconds:.1f} s of {self.channels} channels at "
            f"{self.rate_hz:g} Hz; {', '.join(labels) or 'no labels'}>"
        )

    @property
    def channels(self) -> int:
        return int(self.segments[0].samples.shape[1])

    @property
    def samples(self) -> Floats:
        """A copy of them all, as (time, channel)."""
        return np.concatenate([segment.samples for segment in self.segments])

    @property
    def labels(self) -> NDArray[np.str_]:
        """One for each sample, with "" for none."""
        return self._for_each_sample([segment.label or "" for segment in self.segments])

    @property
    def repetitions(self) -> NDArray[np.int64]:
        """One for each sample."""
        return self._for_each_sample([segment.repetition for segment in self.segments])

    def split(self, repetitions: Iterable[int] | int) -> tuple[Recording, Recording]:
        """The other repetitions, to train on, and then these, to test on."""
        held_out = list(repetitions) if isinstance(repetitions, Iterable) else [repetitions]
        # An unlabelled margin stays with its trial: the labelled stretch before it.
        labelled = [segment for segment in self.segments if segment.label]
        present = sorted({segment.repetition for segment in labelled or self.segments})
        number = (labelled or self.segments)[0].repetition
        taught: list[Segment] = []
        tested: list[Segment] = []
        for segment in self.segments:
            if segment.label or not labelled:
                number = segment.repetition
            (tested if number in held_out else taught).append(segment)
        if not (taught and tested and all(wanted in present for wanted in held_out)):
            raise InputError(f"repetitions must be some of {present}, and not all of them")
        return replace(self, segments=taught), replace(self, segments=tested)

    def _for_each_sample(self, values: list[Any]) -> NDArray[Any]:
        return np.repeat(values, [len(segment.samples) for segment in self.segments])

    def blocks(self) -> Iterator[Block]:
        return (Block(s.samples, s.label, s.repetition, True) for s in self.segments)


def as_samples(array: ArrayLike) -> Floats:
    try:
        values = np.asarray(array)
        values = values.astype(
            np.float64, casting="same_kind" if values.dtype != object else "unsafe"
        )
    except (TypeError, ValueError):
        raise InputError("must be an array of real numbers, as (time, channel)") from None
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or not values.size:
        raise InputError(f"has the shape {values.shape}; give an array of (time, channel)")
    if values.shape[1] > len(values):
        raise InputError(f"has the shape {values.shape}; transpose it to (time, channel)")
    return require_finite(values)


def labelled_blocks(
    samples: Floats, labels: ArrayLike | None, repetitions: ArrayLike | None
) -> Iterator[Block]:
    """A block for each run of one label and one repetition."""
    names = _one_each(labels, len(samples), "labels")
    numbers = _one_each(repetitions, len(samples), "repetitions")
    changes = np.flatnonzero((names[1:] != names[:-1]) | (numbers[1:] != numbers[:-1])) + 1
    for start, end in itertools.pairwise([0, *changes, len(samples)]):
        with blaming("labels"):
            label = clean_label(str(names[start])) or None
        repetition = None if repetitions is None else _whole(numbers[start])
        yield Block(samples[start:end], label, repetition, True, progress=end / len(samples))


def _one_each(entries: ArrayLike | None, count: int, name: str) -> NDArray[Any]:
    """An entry for each sample, with "" for a missing one."""
    if entries is None:
        return np.full(count, "")
    column = np.array(entries, object)
    if column.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{name}: has the shape {column.shape}; give one for each of {count} samples"
        )
    column = column.ravel()
    column[[entry is None or entry != entry for entry in column]] = ""  # NaN is unequal to itself
    return column


def _whole(entry: Any) -> int:
    if not (isinstance(entry, Real) and float(entry).is_integer() and 0 <= float(entry) < 1e9):
        raise InputError(f"repetitions: {entry!r} is not a whole number from 0 up")
    return int(float(entry))


def numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Where no repetition is given, a label's nth segment is its nth."""
    counts = Counter[str | None]()
    for block in blocks:
        if block.starts_segment and not block.restart:
            counts[block.label] += 1
        if block.repetition is None:
            block = replace(block, repetition=max(counts[block.label], 1))
        yield block


def gather(name: str, rate_hz: float, blocks: Iterable[Block]) -> Recording:
    """Read blocks into memory, joined into segments."""
    segments = []
    group: list[Block] = []
    values = 0
    for block in blocks:
        values += block.samples.size
        if values > MAX_LOADED_VALUES:
            raise InputError(
                f"{name}: has more than {MAX_LOADED_VALUES:,} values, the limit for this command; "
                f"select fewer files, or give {option('repetitions')}"
            )
        if block.starts_segment and group:
            segments.append(_joined(group))
            group = []
        group.append(block)
    return Recording(name, rate_hz, [*segments, _joined(group)] if group else segments)


def _joined(blocks: list[Block]) -> Segment:
    samples = np.concatenate([block.samples for block in blocks])
    return Segment(samples, blocks[0].label, blocks[0].repetition or 0)


def require_finite(samples: Floats, first_row: int = 0) -> Floats:
    if not np.isfinite(samples).all():
        row, channel = np.argwhere(~np.isfinite(samples))[0]
        raise InputError(
            f"sample {first_row + row + 1}, channel {channel + 1} is {samples[row, channel]}; "
            "fill it in or cut it out"
        )
    return samples


def require_small(unpacked_bytes: int) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB, the limit for its format; "
            "split it, or export it as CSV"
        )
