"""What a column's first values say that it holds."""

from __future__ import annotations

from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.arrays import Floats

MIN_ROWS = 20  # fewer say nothing
MAX_CLASSES = 64  # as many motions as a model may have
EPOCH_S = (3e8, 5e9)  # 1979 to 2128
GRAVITY = (1.0, 9.81)  # in g and in m/s²; a quaternion's length is 1 too


class Shape(Enum):
    SIGNAL = "varies like a signal"
    CONSTANT = "never changes"
    COUNTER = "counts"
    CLOCK = "rises like a clock"
    STEPS = "holds a few whole numbers for long, like a class"
    ENVELOPE = "is the envelope of the column before"
    GRAVITY = "measures gravity, like an accelerometer"
    AXIS = "is one of an x, a y and a z, like a motion sensor's"
    WORDS = "holds a few words for long, like a class"
    TEXT = "holds text"
    EMPTY = "is empty"


def epoch_tick_s(value: float) -> float | None:
    """The unit in which this value would be a time since 1970."""
    return next((t for t in (1.0, 1e-3, 1e-6, 1e-9) if EPOCH_S[0] < value * t < EPOCH_S[1]), None)


def shape_of(values: NDArray[Any]) -> Shape:
    """Of a column of text, or of numbers with NaN for its gaps."""
    if values.dtype.kind != "f":
        words = values[values != ""]
        runs = np.diff(np.flatnonzero(np.r_[True, words[1:] != words[:-1], True]))
        few = 1 < len(set(words)) <= MAX_CLASSES and np.median(runs) >= MIN_ROWS
        return Shape.WORDS if few else Shape.TEXT
    values = values[np.isfinite(values)]
    if len(values) < MIN_ROWS:
        return Shape.SIGNAL if len(values) else Shape.EMPTY
    steps = np.diff(values)
    if not steps.any():
        return Shape.CONSTANT
    if epoch_tick_s(values[0]) and np.ptp(values) < 1e-3 * values[0] and values[-1] > values[0]:
        return Shape.CLOCK
    whole = bool((values == np.round(values)).all())
    runs = np.diff(np.flatnonzero(np.r_[1, steps, 1]))
    if whole and len(np.unique(values)) <= MAX_CLASSES and np.median(runs) >= MIN_ROWS:
        return Shape.STEPS
    if whole and _counts(values, steps):
        return Shape.COUNTER
    if _keeps_rising(values, steps):
        return Shape.CLOCK
    # A marker is a few whole numbers in a column that otherwise stands still.
    return Shape.STEPS if whole and np.mean(steps != 0) < 0.02 else Shape.SIGNAL


def _counts(values: Floats, steps: Floats) -> bool:
    """Up by one, but for repeats, skips, and starting over."""
    ups = steps[steps > 0]
    wraps = (-steps[steps < 0] > np.ptp(values) / 2).all()
    return bool(wraps and np.ptp(values) >= 3 and len(ups) >= 10 and np.mean(ups == 1) > 0.8)


def _keeps_rising(values: Floats, steps: Floats) -> bool:
    """It may start over now and then, as where recordings were joined."""
    ups, downs = np.sum(steps > 0), np.sum(steps < 0)
    rises = all((part > 0).any() for part in np.array_split(steps, 4))
    return bool(rises and downs <= 0.02 * ups and len(np.unique(values)) >= 10)


def is_sibling(values: Floats, channel: Floats) -> bool:
    """Whether a signal is like a channel in offset and roughness, but is no copy of it."""
    rows = min(len(values), len(channel))
    pair = np.array([values[:rows], channel[:rows]])
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < MIN_ROWS or not (steps := np.diff(pair).std(axis=1)).all():
        return False
    spreads = pair.std(axis=1)
    roughness = steps / spreads
    return bool(
        steps.max() < 10 * steps.min()  # muscles under one amplifier, to an order of magnitude
        and roughness.max() < 3 * roughness.min()  # an envelope or an angle is far smoother
        and np.ptp(np.median(pair, axis=1)) < 3 * spreads.max()
        and abs(np.corrcoef(pair)[0, 1]) < 0.8  # more, and it is the channel, filtered
    )


def is_envelope_of(values: Floats, raw: Floats) -> bool:
    """Whether it is far smoother than a signal, and about as large as that swings."""
    if len(values) != len(raw) or len(raw) < MIN_ROWS or not np.isfinite([values, raw]).all():
        return False
    parts = max(len(raw) // 500, 1)  # each long enough for a running mean to catch up
    sizes = [np.abs(part - part.mean()).mean() for part in np.array_split(raw, parts)]
    levels = [part.mean() for part in np.array_split(values, parts)]
    follows = all(size / 4 < level < 4 * size for level, size in zip(levels, sizes, strict=True))
    is_smooth = np.abs(np.diff(values)).mean() < np.abs(np.diff(raw)).mean() / 10
    return bool(follows and is_smooth and values.min() >= 0)


def is_gravity(columns: list[Floats]) -> bool:
    """Whether these are the axes of an accelerometer. Rows of zeros mean no new reading."""
    rows = min(map(len, columns))
    axes = np.array([column[:rows] for column in columns])
    lengths = np.sqrt(np.sum(axes**2, axis=0))
    lengths = lengths[lengths > 0]
    if len(lengths) < MIN_ROWS / 2:
        return False
    low, middle, high = np.percentile(lengths, [25, 50, 75])
    # Channels that share an offset have a constant length too, but are all alike.
    offsets = np.nanmedian(axes, axis=1)
    alike = offsets.min() > 0.6 * offsets.max() > 0
    steady = high - low < 0.15 * middle
    return bool(steady and not alike and any(abs(middle / g - 1) < 0.12 for g in GRAVITY))
