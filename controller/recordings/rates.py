"""A recording's rate: from what its header states, or estimated from its timestamps."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.errors import InputError, option
from controller.recordings.columns import NONE, Column, Peek, Role, columns_option, places
from controller.recordings.names import seconds_per_tick
from controller.recordings.shapes import epoch_tick_s
from controller.settings.rig import MAX_RATE_HZ, MIN_RATE_HZ

log = logging.getLogger(__name__)
CONTRADICTION = 0.1  # between a header and its timestamps, which come from another clock
PAUSE_S = 0.3  # a longer gap is no burst
# The mean steps for which a named time with no unit can only be in milliseconds or microseconds.
LIKELY_STEPS = {1e-3: (1.5, 20), 1e-6: (250, 20_000)}


class Rate(NamedTuple):
    hz: float | None = None
    source: str = "does not say its sampling rate"  # or why there is none
    stated: bool = False


def find_rate(columns: Sequence[Column], stated_hz: Sequence[float | None], peek: Peek) -> Rate:
    """`stated_hz` has the header's rate for each column."""
    rates = {j: hz for j in places(columns, Role.CHANNEL) if (hz := stated_hz[j]) is not None}
    if len(set(rates.values())) > 1:
        listed = ", ".join(f"{j + 1} at {hz:g} Hz" for j, hz in rates.items())
        fastest = [j for j, hz in rates.items() if hz == max(rates.values())]
        raise InputError(
            f"its channels differ in rate ({listed}); choose those of one, as in "
            + columns_option(fastest)
        )
    estimate = Rate()
    even = False
    for column in columns:
        if column.role is Role.TIME and (times := peek(column.place)).dtype.kind == "f":
            estimate, even = from_times(times, column.name, column.title)
    if not rates:
        return estimate
    hz = next(iter(rates.values()))
    if even and estimate.hz and abs(hz / estimate.hz - 1) > CONTRADICTION:
        raise InputError(
            f"its time column gives {estimate.hz:.6g} Hz but its comment {hz:g} Hz; "
            f"if that is right, give {option('time_column', NONE)}"
        )
    return Rate(hz, "stated in the file", stated=True)


def from_times(times: Floats, name: str, title: str) -> tuple[Rate, bool]:
    """The estimate, and whether the times step evenly in a known unit."""
    times = times[np.isfinite(times)]
    steps = np.diff(times)
    if not (steps > 0).any():
        return Rate(None, f"its time, {title}, never advances"), False
    tick_s = seconds_per_tick(name) or epoch_tick_s(times[0])
    source = f"estimated from {title}"
    guessed = False
    if tick_s is None:
        tick_s = _likely_tick_s(steps, named=bool(name))
        if tick_s is None:
            return Rate(None, f"the unit of its time, {title}, is unknown"), False
        guessed = tick_s != 1
        if guessed:
            source += f", taken to be in {'milliseconds' if tick_s == 1e-3 else 'microseconds'}"
            log.warning("The rate is %s. %s overrules that.", source, option("rate_hz"))
    hz, even = _estimate(steps * tick_s)
    if hz < MIN_RATE_HZ and not guessed:  # in a known unit, so the file really is too slow
        return Rate(hz, source), False
    if not MIN_RATE_HZ <= hz <= MAX_RATE_HZ:
        limits = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
        return Rate(None, f"{title} gives {hz:.6g} Hz, outside {limits}"), False
    return Rate(hz, source), even and not guessed


def _likely_tick_s(steps: Floats, named: bool) -> float | None:
    if _estimate(steps)[0] >= MIN_RATE_HZ:
        return 1.0
    for tick_s, (least, most) in LIKELY_STEPS.items():
        if named and least <= 1 / _estimate(steps * tick_s)[0] / tick_s <= most * (1 + 1e-9):
            return tick_s
    return None


def _estimate(steps: Floats) -> tuple[float, bool]:
    """The rate over the longest unbroken run of these steps in seconds, and whether it is even."""
    usual = float(np.median(steps[steps > 0]))
    gaps = steps > 5 * usual
    pauses = gaps & (steps > PAUSE_S)
    bursty = steps[gaps & ~pauses].sum() > steps[(steps > 0) & ~gaps].sum()
    breaks = np.flatnonzero(pauses | (steps < -PAUSE_S) if bursty else gaps | (steps < 0))
    runs = np.split(steps, np.union1d(breaks, breaks + 1))
    run = max((run for run in runs if run.sum() > 0), key=len)
    if not bursty and _skips_ticks(run, usual):
        run = run[run < 1.5 * usual]
    elif len(ends := np.flatnonzero(run > 2.5 * run.mean())) > 3:
        run = run[ends[0] + 1 : ends[-1] + 1]  # a whole number of bursts
    hz = float(len(run) / run.sum())
    blur_hz = hz * (float(np.ptp(run)) / run.sum() + 1e-6)  # what rounded times leave open
    even = bool(np.ptp(run) <= 1.01 * usual and not bursty)
    return (float(round(hz)) if abs(hz - round(hz)) <= blur_hz else hz), even


def _skips_ticks(run: Floats, usual: float) -> bool:
    """Whether an even clock has lost rows. A clock that is rounded skips at even intervals."""
    skips = np.flatnonzero(run >= 1.5 * usual)
    rounded = len(skips) > 2 and np.ptp(np.diff(skips)) <= 1 and run.max() < 2.5 * usual
    caught_up = np.sum(run < usual / 2) > len(skips) / 2
    return bool(np.mean(np.abs(run / usual - 1) < 0.05) > 0.85 and not (rounded or caught_up))
