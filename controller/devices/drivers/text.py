"""Lines from an Arduino's `Serial.println`, as its Serial Plotter reads them."""

from __future__ import annotations

import math
import re
import statistics
from collections import deque

from controller.devices.driver import UncheckedDriver
from controller.devices.plotter import Columns, Row, Turns
from controller.settings.rig import BoardSettings

MAX_LINE_BYTES = 256
# Damage seldom strikes so many lines in a row, and at 50 Hz they still fit in the allowed silence.
SURE_LINES = 4
SUPPLIES_V = (3.3, 5.0)
SUPPLY_TOLERANCE = 0.005  # two decimals of an input that is stuck at 5 V give 4.98 to 5.00
_NAME = re.compile(rb"(?:[A-Za-z][A-Za-z ]*? +)?[^\s,:=]* *[:=]")  # `a:`, `Squared Data:`, `EMG =`
_FIRST_WORD = re.compile(rb"\W*(?!nan|inf|ovf)([A-Za-z]*)")
_NO_NUMBER = re.compile(rb"(?!.*(?:\d|\b(?:nan|inf|ovf)\b))[\s -~]*")
_BITS = (10, 12, 14, 16, 24)


class TextBoard(UncheckedDriver):
    name = "text"
    probe_order = 20
    prints_lines = True
    bauds = (115200, 230400, 500000, 57600, 9600)

    def __init__(self, settings: BoardSettings) -> None:
        super().__init__(settings)
        self._pending = b"?0"  # spoils the first line, which may be the tail of one
        self._columns = Columns(settings)
        self._turns = Turns()
        self._label = b""  # the word with which lines of samples begin
        self._outliers: list[float] = []
        self._ordinary = 0  # lines within the range since the latest outlier
        self._doubtful: list[list[float]] = []  # the newest lines, while all are outside the range
        self._tops: deque[float] = deque([0.0] * SURE_LINES, SURE_LINES)
        self._peak = 0.0  # the highest level that has lasted

    @property
    def remark(self) -> str:
        return self._columns.describe()

    @property
    def columns(self) -> tuple[str, ...]:
        return self._columns.channel_names

    def prompt(self) -> bytes:
        return (self.settings.start or "").encode()

    def parse(self, data: bytes) -> None:
        *lines, pending = (self._pending + data).split(b"\n")
        self._pending = pending[: MAX_LINE_BYTES + 1]
        for line in lines:
            numbers = _numbers(line)
            needs_names = self._turns.are_taken or not self._columns.is_judged
            names = _names(line, len(numbers)) if numbers and needs_names else ()
            if not self._turns.has(names) and self._is_remark(line, numbers):
                continue
            if numbers:
                for row in self._turns.rows((names, numbers), is_learning=self.info is None):
                    self._take_row(line, row)
            elif numbers is None:  # a line of names is no damage
                self._release()
                self.reject()

    def _take_row(self, line: bytes, row: Row) -> None:
        was_judged, left_out = self._columns.is_judged, self._columns.left_out
        values = self._columns.channels_of(row)
        if self._columns.is_judged and not was_judged and self._columns.left_out != left_out:
            self._begin_again()
        if problem := self._columns.problem:
            self.hint = problem
        if problem or not values:
            self._release()
            self.reject()
            return
        if self.info is None:
            self._label = _first_word(line)
        if b"." in line and not self.settings.rails:
            self._find_supply(values)
        self._take(values)

    def _begin_again(self) -> None:
        """With other columns, so what the earlier ones said of the range is void."""
        self.info = None
        self.rails = self.FIRST_RAILS
        self.ceiling = math.inf
        self._doubtful.clear()
        self._peak = 0.0
        self._tops.extend([0.0] * SURE_LINES)

    def _is_remark(self, line: bytes, numbers: list[float] | None) -> bool:
        """Whether the sketch printed this besides its samples, so that none was lost."""
        if _NO_NUMBER.fullmatch(line):
            return True
        word = _first_word(line)
        if len(word) < 2 or word == self._label:  # a single letter may be a damaged digit
            return False
        if numbers is None:
            return True
        is_like_a_row = self._label and len(numbers) == self._columns.width
        return self.info is not None and (self._turns.are_taken or not is_like_a_row)

    def _find_supply(self, values: list[float]) -> None:
        """A sketch that prints volts has its rail at the supply: reached, but never passed."""
        self._tops.append(max(values))
        self._peak = max(self._peak, min(self._tops))
        reached = (v for v in SUPPLIES_V if abs(self._peak / v - 1) <= SUPPLY_TOLERANCE)
        self.ceiling = (1 - SUPPLY_TOLERANCE) * next(reached, math.inf)

    def _take(self, values: list[float]) -> None:
        """A line outside the range waits until it is known whether it or the range is wrong."""
        low, high = self.rails
        outside = [value for value in values if value < low or value > high]
        self._doubtful.append(values)
        self._ordinary = 0 if outside else self._ordinary + 1
        if self._ordinary > self.LOCK_FRAMES:
            self._outliers.clear()
        if outside and not (self.info and len(values) != self.info.channels):
            self._outliers.append(outside[0])
            if len(self._doubtful) < SURE_LINES and len(self._outliers) < self.LOCK_FRAMES:
                return
            self._widen()
        self._release()

    def _widen(self) -> None:
        low, high = self.rails
        usual = statistics.median_low(self._outliers)
        size = next((2.0**n for n in _BITS if 2**n > max(abs(usual), high)), high + 1)
        self.rails = (-size if min(usual, low) < 0 else 0.0, size - 1)
        self._outliers.clear()

    def _release(self) -> None:
        for values in self._doubtful:
            self.accept(values)
        self._doubtful.clear()


def _first_word(line: bytes) -> bytes:
    found = _FIRST_WORD.match(line)
    return found[1] if found else b""


def _names(line: bytes, count: int) -> tuple[str, ...]:
    """None, unless each number has one."""
    names = tuple(name.strip(b" :=").decode(errors="replace") for name in _NAME.findall(line))
    return names if len(names) == count else ()


def _numbers(line: bytes) -> list[float] | None:
    if len(line) > MAX_LINE_BYTES:
        return None
    if b":" in line or b"=" in line:
        line = _NAME.sub(b" ", line)
    try:
        values = [
            float(field) for field in line.replace(b",", b" ").replace(b"ovf", b"inf").split()
        ]
    except ValueError:
        return None
    # Infinity becomes NaN, which passes the range check and faults the loop by name.
    return [value if math.isfinite(value) else math.nan for value in values]
