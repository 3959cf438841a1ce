"""Which values in a sketch's lines are channels, and which it prints for other reasons."""

from __future__ import annotations

import math
import re
from collections import Counter

import numpy as np

from controller.arrays import Floats
from controller.devices.driver import UncheckedDriver
from controller.errors import InputError
from controller.recordings.columns import SIGNAL_KINDS, Choices, Role, assign
from controller.recordings.names import folded, kind_of
from controller.recordings.shapes import Shape, shape_of
from controller.settings.rig import BoardSettings

JUDGED_LINES = 60  # at the lowest rate, these come before the rate has been measured
Row = tuple[tuple[str, ...], list[float]]  # its names, if it has any, and its values


class Turns:
    """Joins the lines of a sketch that gives each named value a line of its own."""

    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()  # of a whole row
        self._lines: list[Row] = []
        self.are_taken = False

    def has(self, names: tuple[str, ...]) -> bool:
        return self.are_taken and bool(names) and names[0] in self._names

    def rows(self, line: Row, is_learning: bool) -> list[Row]:
        """Those that this line completes. One that lacks a value comes out short."""
        names = line[0]
        if not (names and (is_learning or self.are_taken)):
            return [line]
        rows = []
        if any(names[0] in earlier for earlier, _ in self._lines):
            if is_learning:
                self.are_taken = len(self._lines) > 1
                self._names = self._joined()[0]
            rows.append(self._joined())
            self._lines = []
        self._lines.append(line)
        if (row := self._joined())[0] == self._names or len(self._lines) > JUDGED_LINES:
            rows.append(row)
            self._lines = []
        return rows

    def _joined(self) -> Row:
        """In the order of their names, as which line comes first is chance."""
        lines = sorted(self._lines, key=lambda line: line[0])
        return tuple(n for names, _ in lines for n in names), [v for _, own in lines for v in own]


class Columns:
    """Judges by the first lines, as the columns of a file are judged.

    Two kinds cannot wait for that, as they would pass for samples out of range. A column that
    often rises and never falls is millis() or a count. Constant columns that lie either side of
    all the others are bounds, which keep the plotter from rescaling.
    """

    def __init__(self, settings: BoardSettings) -> None:
        self._expected = settings.channels  # a model may have been trained with more in place
        self._chosen = [part for text in settings.columns or () for part in str(text).split(",")]
        self._names: tuple[str, ...] = ()
        self._spellings: Counter[tuple[str, ...]] = Counter()  # as damage can strike a name
        self._order: list[int] = []  # of the chosen ones
        self._doubted: dict[int, str] = {}  # those that are taken, though unlike a signal
        self._last: list[float] = []
        self._first: list[list[float]] = []
        self._rises: list[float] = []
        self._strays = 0
        self.is_judged = False
        self.problem = ""  # with the user's choice
        self.left_out: dict[int, str] = {}  # each with the reason

    @property
    def width(self) -> int:
        return len(self._last)

    @property
    def taken(self) -> list[int]:
        """The places of the channels, in their order."""
        return self._order or [j for j in range(self.width) if j not in self.left_out]

    @property
    def channel_names(self) -> tuple[str, ...]:
        """Empty, unless `board.columns` could find each channel again by its name."""
        names = tuple(self._names[j] for j in self.taken)
        counts = Counter(map(folded, self._names))
        are_usable = (re.fullmatch(r"[^\W\d][\w .]*", n) and counts[folded(n)] == 1 for n in names)
        return names if all(are_usable) else ()

    def describe(self) -> str:
        """What is taken and what is left. Empty for plain lines of numbers."""
        if not (self.left_out or self._doubted or self._order or any(self._names)):
            return ""
        titles = [name or f"column {j + 1}" for j, name in enumerate(self._names)]
        text = ", ".join(f"{titles[j]} is ch{c + 1}" for c, j in enumerate(self.taken))
        if left := [f"{titles[j]} ({why})" for j, why in sorted(self.left_out.items())]:
            text += f". Left out: {', '.join(left)}"
        if doubted := [f"{titles[j]} ({why})" for j, why in self._doubted.items()]:
            text += f". Perhaps not EMG: {', '.join(doubted)}"
        return f"{text}. board.columns chooses others" if left or doubted else text

    def channels_of(self, row: Row) -> list[float]:
        names, values = row
        if len(values) != self.width:
            self._strays += 1
            if self._strays < min(len(self._first), UncheckedDriver.LOCK_FRAMES):
                return []  # a damaged line, whose clock could pass for a channel
            self._begin(len(values))
        elif not self.is_judged:
            self._first.append(values)
            self._spellings[names or ("",) * len(values)] += 1
            self._find_clocks_and_bounds(values)
            if len(self._first) % JUDGED_LINES == 0:
                self._judge()
        self._strays = 0
        self._last = values
        return [values[j] for j in self.taken]

    def _begin(self, width: int) -> None:
        self._rises = [0.0] * width
        self._first = []
        self._names = ("",) * width
        self._spellings.clear()
        self._order = []
        self._doubted = {}
        self.left_out = {}
        self.is_judged = False

    def _find_clocks_and_bounds(self, values: list[float]) -> None:
        for j, (value, last) in enumerate(zip(values, self._last, strict=True)):
            self._rises[j] += -math.inf if value < last else value > last
        clocks = [j for j, rises in enumerate(self._rises) if rises > 0.3 * len(self._first)]
        if len(clocks) == len(values):
            clocks = []
        bounds = dict.fromkeys(self._bounds(values, clocks), Shape.CONSTANT.value)
        self.left_out = dict.fromkeys(clocks, Shape.CLOCK.value) | bounds

    def _bounds(self, values: list[float], clocks: list[int]) -> list[int]:
        constant = {j: values[j] for j, rises in enumerate(self._rises) if rises == 0}
        moving = [value for j, value in enumerate(values) if j not in (*constant, *clocks)]
        if not (constant and moving) or len(constant) + len(moving) == self._expected:
            return []
        low = min(constant, key=constant.__getitem__)
        high = max(constant, key=constant.__getitem__)
        enclosed = all(values[low] <= value <= values[high] for value in moving)
        are_bounds = low != high and (enclosed or {low, high} <= set(self.left_out))
        return [low, high] if are_bounds else []

    def _judge(self) -> None:
        """If that does not give the model's channels, as in a contraction, it judges again."""
        table = np.array(self._first[-JUDGED_LINES:])
        del self._first[:-JUDGED_LINES]
        self._names = self._spellings.most_common(1)[0][0]
        self._spellings.clear()
        self.problem = ""
        by_name = {
            j: kind_of(name).value
            for j, name in enumerate(self._names)
            if kind_of(name) not in SIGNAL_KINDS
        }
        readings = [self._left_out_of_a_file(table), by_name | self.left_out, self.left_out]
        for left_out in readings[: 1 if self._chosen else None]:
            count = 0 if left_out is None else self.width - len(left_out)
            if left_out is not None and count and (self._chosen or self._expected in (None, count)):
                self.left_out = left_out
                self.is_judged = True
                self._doubt_still_ones(table)
                return

    def _doubt_still_ones(self, table: Floats) -> None:
        """A count of seconds or a state looks like a dead electrode, which must be kept."""
        shapes = {j: shape_of(table[:, j]) for j in self.taken if not self._chosen}
        still = (Shape.CONSTANT, Shape.STEPS)
        self._doubted = {j: shape.value for j, shape in shapes.items() if shape in still}

    def _left_out_of_a_file(self, table: Floats) -> dict[int, str] | None:
        """None where a file would be refused as doubtful."""
        known = {} if self._chosen else self.left_out
        places = [j for j in range(self.width) if j not in known]
        try:
            columns = assign(
                [self._names[j] for j in places],
                [None] * len(places),
                lambda j: table[:, places[j]],
                Choices(self._chosen, label="none", time="none"),
                warn=lambda *_: None,
            )
        except InputError as error:
            if self._chosen:
                reason = str(error).partition(": ")[2]
                self.problem = f"board.columns, which a calibration also sets: {reason}"
            return None
        if self._chosen:
            self._order = [column.place for column in columns if column.role is Role.CHANNEL]
        others = [column for column in columns if column.role is not Role.CHANNEL]
        return known | {places[c.place]: "not chosen" if self._chosen else c.why for c in others}
