"""The wearer's practice scores, in a file beside the model, and the level that they lead to."""

from __future__ import annotations

import contextlib
import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from controller.errors import InputError, blaming
from controller.files import read_small, replacing
from controller.fitting.targets import TargetSettings
from controller.settings import schema
from controller.settings.schema import MAX_ITEMS, Range

log = logging.getLogger(__name__)
MAX_BYTES = 1 << 16
# The fourth is the published test. The others are our own steps towards it, and one beyond.
LEVELS = (
    TargetSettings(tolerance_deg=12, has_pairs=False),
    TargetSettings(tolerance_deg=9, has_pairs=False),
    TargetSettings(tolerance_deg=7),
    TargetSettings(),
    TargetSettings(tolerance_deg=3.5),
)
LEVEL_UP, LEVEL_DOWN = 0.8, 0.4  # shares of the targets; our choice
Count = Annotated[int, Range(0, 1e6)]


@dataclass(frozen=True)
class Run:
    date: str
    level: Annotated[int, Range(1, len(LEVELS))]
    hits: Count
    targets: Count  # that it had, or would have had
    points: Count | None = None  # a hundred for each bit a second. None if it was ended early

    @property
    def next_level(self) -> int:
        if self.points is None:
            return self.level
        step = (self.hits >= LEVEL_UP * self.targets) - (self.hits < LEVEL_DOWN * self.targets)
        return min(max(self.level + step, 1), len(LEVELS))


@dataclass(frozen=True)
class Scores:
    runs: tuple[Run, ...] = ()  # the newest last
    best: Run | None = None  # ever, though it may be too old to be among them

    @property
    def level(self) -> int:
        return self.runs[-1].next_level if self.runs else 1

    def is_best(self, run: Run) -> bool:
        return (run.points or 0) > ((self.best and self.best.points) or 0)


def path_for(model_path: Path) -> Path:
    return model_path.with_suffix(".practice.json")


def load(model_path: Path) -> Scores:
    """None are known if the file is damaged, which must not keep anyone from practising."""
    try:
        return _read(path_for(model_path))
    except InputError as error:
        log.warning("%s. Practice starts afresh.", error)
        return Scores()


def add(model_path: Path, run: Run) -> None:
    path = path_for(model_path)
    try:
        scores = _read(path)
    except InputError:
        scores = Scores()
        with contextlib.suppress(OSError):
            path.replace(path.with_suffix(".damaged.json"))
    scores = Scores((*scores.runs, run)[-MAX_ITEMS:], run if scores.is_best(run) else scores.best)
    with replacing(path) as file:
        file.write(json.dumps(schema.dump(scores)).encode())


def erase(model_path: Path) -> None:
    path = path_for(model_path)
    try:
        path.unlink(missing_ok=True)
        path.with_suffix(".damaged.json").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be erased: {error.strerror}") from None


def _read(path: Path) -> Scores:
    if not path.exists():
        return Scores()
    with blaming(path):
        text = read_small(path, MAX_BYTES, "practice scores")
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("is damaged") from None
        return schema.parse(Scores, document)
