"""The diary of use on the disk: a folder beside the model, with a small file of totals a day.

Totals are only ever added to what a file holds, and each file is replaced whole. So a restart, a
power cut or a clock that jumps back loses nothing that was saved.
"""

from __future__ import annotations

import contextlib
import datetime
import json
import logging
import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from controller.errors import InputError, blaming
from controller.files import read_small, replacing, sync_folder

log = logging.getLogger(__name__)
VERSION = 1
KEPT_DAYS = 2000  # over five years of daily use, in 8 MB: a day fits one 4 kB block
MAX_DAY_BYTES = 1 << 16
DAY_FILES = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].json"
OFF_FILE = "off"

Totals = dict[tuple[str, str], float]  # by measure and item, such as ("movements", "hand")


def summed(parts: Iterable[Totals]) -> Totals:
    total: Totals = defaultdict(float)
    for part in parts:
        for key, amount in part.items():
            total[key] += amount
    return total


class Diary:
    def __init__(self, model_path: Path) -> None:
        self.folder = model_path.with_suffix(".diary")

    @property
    def is_on(self) -> bool:
        return not (self.folder / OFF_FILE).exists()

    def switch(self, on: bool) -> None:
        self._make_folder()
        try:
            if on:
                (self.folder / OFF_FILE).unlink(missing_ok=True)
            else:
                (self.folder / OFF_FILE).touch()
            sync_folder(self.folder)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from None

    def erase(self) -> None:
        """Whether it is on stays as it is."""
        try:
            for path in self.folder.glob("*.json*"):
                path.unlink()
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be erased: {error.strerror}") from None

    def add(self, date: datetime.date, totals: Totals) -> None:
        if not (totals and self.is_on):
            return
        self._make_folder()
        path = self.folder / f"{date}.json"
        if not path.exists():
            self._make_room()
        elif (earlier := _read_or_warn(path)) is None:
            with contextlib.suppress(OSError):
                path.replace(path.with_suffix(".json.damaged"))
        else:
            totals = summed([earlier, totals])
        measures: dict[str, dict[str, float]] = defaultdict(dict)
        for (measure, item), amount in sorted(totals.items()):
            measures[measure][item] = round(amount, 2)
        with replacing(path) as file:
            file.write(json.dumps({"version": VERSION, "totals": measures}).encode())

    def files(self) -> list[Path]:
        """Those of the days, the oldest first."""
        return sorted(self.folder.glob(DAY_FILES))

    def days(self, newest: int = KEPT_DAYS) -> dict[datetime.date, Totals]:
        """The oldest first. A damaged day is left out, with a warning."""
        found = {path.stem: _read_or_warn(path) for path in self.files()[-newest:]}
        return {datetime.date.fromisoformat(day): own for day, own in found.items() if own}

    def _make_folder(self) -> None:
        try:
            self.folder.mkdir(0o700, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made: {error.strerror}") from None

    def _make_room(self) -> None:
        for path in self.files()[: 1 - KEPT_DAYS]:
            with contextlib.suppress(OSError):
                path.unlink()


def _read_or_warn(path: Path) -> Totals | None:
    try:
        with blaming(path):
            return _parse(path.stem, read_small(path, MAX_DAY_BYTES, "a day of the diary"))
    except InputError as error:
        log.warning("%s. That day cannot be shown.", error)
        return None


def _parse(day: str, text: str) -> Totals:
    try:
        datetime.date.fromisoformat(day)
        document = json.loads(text)
        version = int(document["version"])
        totals = {
            (measure, item): float(amount)
            for measure, items in document["totals"].items()
            for item, amount in items.items()
        }
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        raise InputError("is damaged") from None
    if version > VERSION:
        raise InputError(f"has version {version}, and this one reads {VERSION}; upgrade myoctl")
    if not all(0 <= amount < math.inf for amount in totals.values()):
        raise InputError("is damaged")
    return totals
