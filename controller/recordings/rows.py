"""From lines of delimited text to blocks of samples."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError
from controller.labels import clean_label
from controller.recordings.columns import Column, Role, places
from controller.recordings.layout import Layout, is_comment, split
from controller.recordings.numbers import to_float
from controller.recordings.stream import Block

RESTART_LINE = "# restart"
_NEW_BLOCK = "interval="  # of LabChart

Tag = tuple[str | None, int | None]  # a row's label and repetition
Chunks = Iterator[tuple[list[str], float]]  # whole lines, and the share of the file read so far


@dataclass(frozen=True)
class RowFormat(Layout):
    """A layout, with the places of the columns to read."""

    signals: list[int]
    label: int | None
    repetition: int | None

    @classmethod
    def of(cls, layout: Layout, columns: list[Column]) -> RowFormat:
        label, repetition = (
            next(iter(places(columns, r)), None) for r in (Role.LABEL, Role.REPETITION)
        )
        signals = places(columns, Role.CHANNEL)
        return cls(**vars(layout), signals=signals, label=label, repetition=repetition)

    @property
    def width(self) -> int:
        return len(self.names)


def parse_blocks(layout: RowFormat, chunks: Chunks) -> Iterator[Block]:
    number = layout.skip + 1
    restart = False
    for lines, progress in chunks:
        try:
            runs: list[tuple[Floats, Tag] | None] = list(_parse_quickly(layout, lines))
        except (ValueError, UserWarning):
            runs = list(_parse_carefully(layout, lines, number))
        for run in runs:
            if run is not None:
                yield Block(run[0], *run[1], restart=restart, progress=progress)
            restart = run is None
        number += len(lines)


def _parse_quickly(layout: RowFormat, lines: list[str]) -> Iterator[tuple[Floats, Tag]]:
    """numpy's parser, for clean rows. Raises ValueError at anything else."""
    if layout.mark == "," and (layout.label is not None or layout.delimiter == ","):
        raise ValueError("commas cannot be swapped blindly")
    if layout.mark == ",":
        lines = [line.replace(".", "?").replace(",", ".") for line in lines]
    dtype = [(str(j), float if j in layout.signals else object) for j in range(layout.width)]
    with warnings.catch_warnings(action="error"):
        table = np.loadtxt(lines, dtype, None, layout.delimiter, quotechar='"', ndmin=1)
    samples = np.column_stack([table[str(j)] for j in layout.signals])
    if not np.isfinite(samples).all():
        raise ValueError("not finite")
    labels, repetitions = (
        np.full(len(table), "") if j is None else table[str(j)]
        for j in (layout.label, layout.repetition)
    )
    changes = (labels[1:] != labels[:-1]) | (repetitions[1:] != repetitions[:-1])
    for start, end in itertools.pairwise([0, *(np.flatnonzero(changes) + 1), len(table)]):
        if '"' in labels[start]:
            raise ValueError("a quote after a space")
        yield samples[start:end], _tag(labels[start], repetitions[start])


def _parse_carefully(
    layout: RowFormat, lines: list[str], first_number: int
) -> Iterator[tuple[Floats, Tag] | None]:
    """Row by row: forgives what is harmless, and names the place of the rest. None: a restart."""

    def rows() -> Iterator[tuple[Tag | None, list[float]]]:
        for number, line in enumerate(lines, first_number):
            try:
                fields = split(line, layout.delimiter)
                if line.lstrip('"').lower().startswith((RESTART_LINE, _NEW_BLOCK)):
                    yield None, []
                elif fields and not is_comment(fields) and fields != layout.header:
                    fields = _padded(layout, fields)
                    words = (
                        "" if j is None else fields[j] for j in (layout.label, layout.repetition)
                    )
                    yield _tag(*words), [_number(layout, fields, j) for j in layout.signals]
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None

    for tag, run in itertools.groupby(rows(), key=lambda row: row[0]):
        yield None if tag is None else (np.array([values for _, values in run]), tag)


def _padded(layout: RowFormat, fields: list[str]) -> list[str]:
    """All of a row's fields. Only one that leaves out its label may leave out what follows."""
    unlabelled = layout.label is None or len(fields) <= layout.label
    short = len(fields) <= max(layout.signals)
    if layout.repetition is not None and not unlabelled:
        short |= len(fields) <= layout.repetition
    if short or len(fields) > layout.width:
        raise InputError(
            f"has {len(fields)} values where {layout.width} are expected; "
            "complete the row or remove it"
        )
    return fields + [""] * (layout.width - len(fields))


def _number(layout: RowFormat, fields: list[str], column: int) -> float:
    try:
        return to_float(fields[column], layout.mark)
    except ValueError:
        name = layout.names[column] or str(column + 1)
        fault = (
            f"holds {fields[column][:40]!r}, not a finite number" if fields[column] else "is empty"
        )
        raise InputError(f"column {name} {fault}; fill it in or remove the row") from None


@functools.lru_cache(maxsize=1024)
def _tag(label: str, repetition: str) -> Tag:
    try:
        number = float(repetition.replace(",", ".")) if repetition.strip() else None
    except ValueError:
        number = 0.5
    if number is not None and not (number.is_integer() and 0 <= number < 1e9):
        raise InputError(f"the repetition {repetition[:40]!r} is not a whole number; correct it")
    return clean_label(label) or None, None if number is None else int(number)
