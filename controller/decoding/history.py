"""How a model came about. It is stored with the model, and changes no decision."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field
from importlib import metadata
from typing import Literal

from controller.settings.schema import MAX_ITEMS, Share


@dataclass(frozen=True)
class Fitting:
    """A training or a refit. Its scores are from EMG that it had not learned from."""

    kind: Literal["training", "refit"]
    date: str
    version: str  # of myoctl
    scores: dict[str, Share] = field(default_factory=dict)  # by label; empty if it had no test
    scores_before: dict[str, Share] = field(default_factory=dict)  # of the model that it refitted


History = tuple[Fitting, ...]  # the oldest first


def installed_version() -> str:
    try:
        return metadata.version("myoctl")
    except metadata.PackageNotFoundError:  # as when it runs from a clone
        return "unknown"


def extended(history: History, kind: Literal["training", "refit"]) -> History:
    """With one of today. When it is full, the oldest refit makes room."""
    newest = Fitting(kind, datetime.date.today().isoformat(), installed_version())
    return (*history[:1], *history[1:][2 - MAX_ITEMS :], newest)
