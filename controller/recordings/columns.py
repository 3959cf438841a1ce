"""Deciding what each column of a recording is, whatever the format. In doubt, it refuses."""

from __future__ import annotations

import fnmatch
import itertools
import logging
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError, option, suggest
from controller.recordings.names import Kind, are_axes, channel_number, folded, kind_of, words
from controller.recordings.shapes import Shape, is_envelope_of, is_gravity, is_sibling, shape_of

log = logging.getLogger(__name__)
NONE = "none"  # as a choice of the label or the time
MAX_CLASS = 255  # a constant beyond it can only be an electrode at its rail or its offset
SIGNAL_KINDS = (Kind.NUMBERED, Kind.EMG, Kind.PLAIN, Kind.OTHER_BODY_SIGNAL)  # the likeliest first

NO_NUMBERS = (Shape.TEXT, Shape.WORDS, Shape.EMPTY)
LIKE_CLASSES = (Shape.WORDS, Shape.STEPS)
LIKE_MUSCLES = (Shape.SIGNAL, Shape.ENVELOPE, Shape.GRAVITY, Shape.AXIS)

Peek = Callable[[int], NDArray[Any]]  # a column's first values: floats, or else text


class Role(StrEnum):
    CHANNEL = "channel"
    LABEL = "label"
    REPETITION = "repetition"
    TIME = "time"
    IGNORED = "ignored"


class Column(NamedTuple):
    place: int  # in the file, from 0
    name: str  # empty if it has none
    role: Role
    why: str

    @property
    def title(self) -> str:
        return self.name or f"column {self.place + 1}"


@dataclass(frozen=True)
class Choices:
    """What the user has settled, each by a name or by a number from 1."""

    channels: Sequence[str] = ()  # also ranges such as 2-9, and names with a *
    label: str | None = None
    time: str | None = None
    decimal: str | None = None  # `point` or `comma`
    like: Sequence[Column] = ()  # the first file's, so that a folder is read in one way
    interleaved: int | None = None  # how many channels take turns in a bare .dat


def places(columns: Sequence[Column], role: Role) -> list[int]:
    return [column.place for column in columns if column.role is role]


def assign(
    names: Sequence[str],
    rates_hz: Sequence[float | None],
    peek: Peek,
    choices: Choices,
    stated_channels: int | None = None,
    matrix_ends: Collection[int] = (),
    warn: Callable[..., None] = log.warning,
) -> list[Column]:
    """Every column with its role. The channels come first, in their order.

    Whatever could be a muscle or a label, and is left out, is said, unless the user chose.
    `matrix_ends` are the first and last columns of arrays, which share their array's name.
    """
    if [column.name for column in sorted(choices.like)] == list(names):
        return list(choices.like)
    sorter = _Sorter(names, rates_hz, peek, warn)
    sorter.take_choices(choices)
    if not choices.channels:
        sorter.find_channels(stated_channels)
        sorter.doubt_matrix_ends(matrix_ends)
    if choices.label is None:
        sorter.find_label()
    sorter.find_repetition()
    if choices.time is None:
        sorter.find_time()
    if not choices.channels:
        sorter.mention_other_signals()
    if choices.label is None:
        sorter.mention_other_labels()
    return sorter.finish()


class _Sorter:
    def __init__(
        self,
        names: Sequence[str],
        rates_hz: Sequence[float | None],
        peek: Peek,
        warn: Callable[..., None],
    ) -> None:
        self._warn = warn
        self._rates_hz = rates_hz
        self._names = list(names)
        self._kinds = [kind_of(name) for name in names]
        if any(names) and not names[0]:  # the index that pandas writes
            self._kinds[0] = Kind.BOOKKEEPING
        self._peek = peek
        self._shapes: dict[int, Shape] = {}
        self._settled: dict[int, Column] = {}

    def take_choices(self, choices: Choices) -> None:
        for text in choices.channels:
            for j in self._find(text, "columns"):
                self._settle(j, Role.CHANNEL, "chosen")
        for role, choice in ((Role.LABEL, choices.label), (Role.TIME, choices.time)):
            if choice is not None and choice.lower() != NONE:
                name = f"{role}_column"
                first, *others = self._find(choice, name)
                if others or first in self._settled:
                    raise InputError(f"{option(name, choice)}: give the number of one other column")
                self._settle(first, role, "chosen")

    def find_channels(self, stated: int | None) -> None:
        self._mark_envelopes()
        for kind in SIGNAL_KINDS:
            found = self._open(kind)
            if kind is Kind.NUMBERED:
                found = self._in_order(found)
            elif kind is Kind.PLAIN:
                found = self._by_content(found, stated)
            else:
                found = [j for j in found if self._shape(j) not in NO_NUMBERS]
            if kind is Kind.EMG:
                self._doubt_siblings(found)
            for j in found:
                self._settle(j, Role.CHANNEL, self._reason(j))
            if found:
                return
        if len(self._names) > 1 or self._settled:
            signals = [j for j in self._unsettled() if self._shape(j) in LIKE_MUSCLES]
            raise InputError(
                f"has no column that looks like EMG among {self._list()}; choose with "
                + columns_option(signals)
            )
        self._settle(0, Role.CHANNEL, "the only column")

    def doubt_matrix_ends(self, ends: Collection[int]) -> None:
        """A class is often stored as one more row of the samples. Zeros are a dead electrode."""
        channels = self._settled_as(Role.CHANNEL)
        live = [j for j in channels if self._shape(j) is Shape.SIGNAL] if ends else []
        for j in channels:
            still = j in ends and self._shape(j) in (Shape.STEPS, Shape.CONSTANT)
            if live and still and not self._could_be_electrode(j) and self._peek(j).any():
                self._doubt([j], [other for other in channels if other != j])

    def find_label(self) -> None:
        found = (
            self._open(Kind.CORRECTED_LABEL)
            or self._open(Kind.LABEL)
            or self._perhaps_labels()
            or [j for j in self._unnamed() if self._is_text(j)]
        )
        worded = [j for j in self._open(Kind.PLAIN) if self._shape(j) is Shape.WORDS]
        rivals = [j for j in self._perhaps_labels() + worded if j not in found]
        rivals = [j for j in rivals if self._shape(j) in LIKE_CLASSES]
        if not found and len(worded) == 1:
            found = worded
            self._warn(
                "Column %s is taken for the label. If it is not, give %s.",
                self._list(found),
                option("label_column", NONE),
            )
        elif rivals and len(found) == 1 and self._shape(found[0]) in (Shape.CONSTANT, Shape.EMPTY):
            found = rivals + found  # the one with the name may be unused
        if len(found) > 1:
            raise InputError(
                f"{self._list(found)} could each be the label; choose one, as in "
                + option("label_column", found[0] + 1)
            )
        for j in found:
            self._settle(j, Role.LABEL, self._reason(j))

    def find_repetition(self) -> None:
        found = self._open(Kind.CORRECTED_REPETITION) or self._open(Kind.REPETITION)
        if len(found) > 1:
            self._warn("Of %s, the first is taken for the repetition.", self._list(found))
        for j in found[:1]:
            self._settle(j, Role.REPETITION, self._kinds[j].value)

    def find_time(self) -> None:
        """Where each sensor has its own, it stands just before that sensor's columns."""
        first = min(self._settled_as(Role.CHANNEL))
        named = [j for j in self._open(Kind.TIME) if self._shape(j) not in NO_NUMBERS]
        found = named or [j for j in self._open(Kind.PLAIN) if self._shape(j) is Shape.CLOCK]
        moving = [j for j in found if self._shape(j) is not Shape.CONSTANT] or found
        if moving:
            j = first - 1 if first - 1 in moving else moving[0]
            self._settle(j, Role.TIME, self._reason(j))

    def mention_other_signals(self) -> None:
        channels = self._settled_as(Role.CHANNEL)
        for j in channels:
            if self._kinds[j] is Kind.PLAIN and self._shape(j) is not Shape.SIGNAL:
                dead = self._shape(j) is Shape.CONSTANT
                taken_for = "a dead electrode" if dead else "EMG"
                self._warn(
                    "Column %s %s; it is taken for %s.",
                    self._list([j]),
                    self._shape(j).value,
                    taken_for,
                )
        kinds = (*SIGNAL_KINDS, Kind.BOOKKEEPING, Kind.PERHAPS_LABEL)  # the index finger's muscle
        others = [
            j
            for j in self._unsettled()
            if self._kinds[j] in kinds and self._shape(j) in LIKE_MUSCLES
        ]
        if others:
            joining = [j for j in others if self._can_join(j, channels[0])]
            remedy = f" If it is EMG, give {columns_option(channels + joining)}." if joining else ""
            self._warn(
                "Column %s is left out, but varies like a signal.%s", self._list(others), remedy
            )

    def mention_other_labels(self) -> None:
        label = self._settled_as(Role.LABEL)
        if label and self._kinds[label[0]] is Kind.CORRECTED_LABEL:
            return
        # Without a label, any text may be one that changes only after the rows that were seen.
        shapes = LIKE_CLASSES if label else (*LIKE_CLASSES, Shape.TEXT)
        others = self._perhaps_labels()
        others += [j for j in self._open(Kind.PLAIN) if self._shape(j) in shapes]
        others += [j for j in self._open(Kind.BOOKKEEPING) if self._shape(j) in LIKE_CLASSES]
        if others:
            self._warn(
                "Column %s is left out. If it is the label, give %s.",
                self._list(others),
                option("label_column", others[0] + 1),
            )

    def finish(self) -> list[Column]:
        for j in range(len(self._names)):
            if j not in self._settled:
                like_signal = self._kinds[j] is Kind.PLAIN and self._shape(j) is Shape.SIGNAL
                why = "other columns are the channels" if like_signal else self._reason(j)
                self._settle(j, Role.IGNORED, why)
        return sorted(self._settled.values(), key=lambda column: column.role is not Role.CHANNEL)

    def _by_content(self, candidates: list[int], stated: int | None) -> list[int]:
        """The channels among columns whose names say nothing."""
        last = len(self._names) - 1
        if self._unnamed()[-2:] == [last - 1, last] and self._is_text(last - 1):
            self._kinds[last] = Kind.REPETITION  # our own layout, without its header
            candidates = candidates[:-1]
        self._mark_motion_sensors(candidates)
        numeric = [j for j in candidates if self._shape(j) not in NO_NUMBERS]
        live = [j for j in numeric if self._shape(j) is Shape.SIGNAL]
        if not live:  # such as a test pattern, or a dead board
            shapes = {self._shape(j) for j in numeric}
            if len(shapes) > 1 or Shape.CLOCK in shapes:
                self._doubt(numeric)
            return numeric
        if stated and len(after_index := [j for j in numeric if j > 0]) >= stated:
            return after_index[:stated]
        if self._is_device_dump(candidates):
            if not self._could_be_electrode(numeric[1]):
                self._doubt(live)
            return list(itertools.takewhile(self._could_be_electrode, numeric[1:]))
        found = []
        for j in numeric:
            shape = self._shape(j)
            if shape is Shape.CONSTANT and self._is_dead_electrode(j, live):
                found.append(j)
            elif shape is Shape.CONSTANT and words(self._names[j]):
                self._warn("Column %s never changes, and is left out.", self._list([j]))
            elif shape in (Shape.CONSTANT, Shape.STEPS):
                self._doubt([j], live)
            elif shape is Shape.SIGNAL:
                found.append(j)
        sensors = [j for j in numeric if self._shape(j) is Shape.GRAVITY]
        if sensors and not any(self._names):  # what follows may be a gyroscope, or a muscle
            self._doubt([j for j in found if j > sensors[0]], [j for j in found if j < sensors[0]])
        return found

    def _is_device_dump(self, candidates: list[int]) -> bool:
        """A packet counter, the electrodes, anything else that a board sends, and a clock."""
        shapes = [self._shape(j) for j in candidates]
        return not any(self._names) and shapes[0] is Shape.COUNTER and Shape.CLOCK in shapes[2:]

    def _could_be_electrode(self, j: int) -> bool:
        if self._shape(j) is Shape.CONSTANT:
            return bool(np.nanmax(np.abs(self._peek(j))) > MAX_CLASS)
        return self._shape(j) is Shape.SIGNAL

    def _is_dead_electrode(self, j: int, live: list[int]) -> bool:
        if stem := words(self._names[j]):
            return any(words(self._names[other]) == stem for other in live)
        return live[0] < j < live[-1] or self._could_be_electrode(j)

    def _mark_envelopes(self) -> None:
        for raw, j in itertools.pairwise(self._open(Kind.PLAIN)):
            is_pair = self._shape(raw) is Shape.SIGNAL and self._shape(j) not in NO_NUMBERS
            if is_pair and is_envelope_of(self._peek(j), self._peek(raw)):
                self._shapes[j] = Shape.ENVELOPE

    def _mark_motion_sensors(self, candidates: list[int]) -> None:
        usable = {
            j: self._peek(j) for j in candidates if self._shape(j) in (Shape.SIGNAL, Shape.CONSTANT)
        }
        for size, first in itertools.product((3, 4), sorted(usable)):
            axes = range(first, first + size)
            if len(usable) <= size or not usable.keys() >= set(axes):
                continue
            gravity = is_gravity([usable[j] for j in axes])
            if gravity or are_axes([self._names[j] for j in axes]):
                self._shapes.update(dict.fromkeys(axes, Shape.GRAVITY if gravity else Shape.AXIS))
                usable = {j: values for j, values in usable.items() if j not in axes}

    def _doubt(self, doubtful: list[int], likely: Sequence[int] = ()) -> None:
        """Refuses, unless there is nothing to doubt."""
        if not doubtful:
            return
        j = doubtful[0]
        remedy = f"name the channels with {columns_option(likely)}"
        if likely and self._shape(j) in (Shape.STEPS, Shape.CONSTANT):
            remedy = f"if it is the label, give {option('label_column', j + 1)}; otherwise {remedy}"
        raise InputError(
            f"column {self._list([j])} {self._shape(j).value}, and may not be EMG; {remedy}"
        )

    def _doubt_siblings(self, named: list[int]) -> None:
        """EMG in some names does not say that the other muscles are none."""
        siblings = [
            j
            for j in (self._open(Kind.PLAIN) if named else ())
            if self._shape(j) is Shape.SIGNAL
            and self._can_join(j, named[0])
            and any(is_sibling(self._peek(j), self._peek(channel)) for channel in named)
        ]
        if siblings:
            raise InputError(
                f"column {self._list(siblings)} looks like the EMG in {self._list(named)}; give "
                f"{columns_option(sorted(named + siblings))} to read it too, or else "
                + columns_option(named)
            )

    def _can_join(self, j: int, channel: int) -> bool:
        """Whether the two could be read together: at one rate, and with no gaps."""
        rates = {self._rates_hz[j], self._rates_hz[channel]} - {None}
        return len(rates) < 2 and bool(np.isfinite(self._peek(j)).all())

    def _in_order(self, numbered: list[int]) -> list[int]:
        """By their numbers, unless each sensor counts its own, as in `EMG 1 (mV), EMG 1 (mV)`."""
        spellings: dict[int, list[str]] = {}
        for j in numbered:
            spellings.setdefault(channel_number(self._names[j])[0], []).append(self._names[j])
        if len(spellings) == len(numbered):
            return sorted(numbered, key=lambda j: channel_number(self._names[j]))
        for first, *others in spellings.values():
            if others and (set(others) != {first} or not channel_number(first)[1]):
                raise InputError(
                    f"the header names a channel twice, among {self._list(numbered)}; choose "
                    f"with {columns_option(numbered)}, or fewer"
                )
        return numbered

    def _find(self, text: str, name: str) -> list[int]:
        count = len(self._names)
        if match := re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", text):
            first, last = int(match[1]), int(match[2] or match[1])
            if not 1 <= first <= last <= count:
                raise InputError(
                    f"{option(name, text)}: the columns are numbered from 1 to {count}"
                )
            return list(range(first - 1, last))
        pattern = "*".join(folded(part) for part in text.split("*"))
        for name_of in (folded, lambda name: folded(re.sub(r"[(\[].*|\s\d+$", "", name))):
            names = [name_of(name) for name in self._names]
            if found := [j for j in range(count) if fnmatch.fnmatchcase(names[j], pattern)]:
                return found
        known = [name for name in self._names if name] or ["a number"]
        raise InputError(f"{option(name, text)}: there is no column {text}; {suggest(text, known)}")

    def _shape(self, j: int) -> Shape:
        if j not in self._shapes:
            self._shapes[j] = shape_of(self._peek(j))
        return self._shapes[j]

    def _is_text(self, j: int) -> bool:
        return self._shape(j) in (Shape.TEXT, Shape.WORDS)

    def _perhaps_labels(self) -> list[int]:
        shapes = (*LIKE_CLASSES, Shape.TEXT, Shape.CONSTANT, Shape.COUNTER)
        return [j for j in self._open(Kind.PERHAPS_LABEL) if self._shape(j) in shapes]

    def _settled_as(self, role: Role) -> list[int]:
        return places(list(self._settled.values()), role)

    def _unsettled(self) -> list[int]:
        return [j for j in range(len(self._names)) if j not in self._settled]

    def _open(self, kind: Kind) -> list[int]:
        return [j for j, own in enumerate(self._kinds) if own is kind and j not in self._settled]

    def _unnamed(self) -> list[int]:
        return [] if any(self._names) else self._open(Kind.PLAIN)

    def _reason(self, j: int) -> str:
        return (self._shape(j) if self._kinds[j] is Kind.PLAIN else self._kinds[j]).value

    def _settle(self, j: int, role: Role, why: str) -> None:
        self._settled.setdefault(j, Column(j, self._names[j], role, why))

    def _list(self, some: Sequence[int] | None = None) -> str:
        listed = range(len(self._names)) if some is None else some
        titles = [f"{j + 1} ({self._names[j]})" if self._names[j] else str(j + 1) for j in listed]
        return ", ".join(titles[:20]) + (" and more" if titles[20:] else "")


def columns_option(some: Sequence[int]) -> str:
    """The option that chooses these places, as `2-5,7`. With none, it is only named."""
    if not some:
        return option("columns")
    runs = np.split(np.array(some) + 1, np.flatnonzero(np.diff(some) != 1) + 1)
    ranges = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return option("columns", ",".join(ranges))
