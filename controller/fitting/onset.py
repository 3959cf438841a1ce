"""Finding the part of a trial in which the wearer really held the motion."""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats
from controller.decoding.framing import count_samples
from controller.labels import REST
from controller.training.augmentation import ONSET_SHARE

WINDOW_S = 0.05
MIN_CONTRAST = 1.5  # times the resting level; below it there is no onset to find
REACTION_S = 0.5  # what is cut off then
MARGIN_BEFORE_S, MARGIN_AFTER_S = 0.25, 0.5  # which outlast the pre-onset and the recovery


def window_levels(filtered: Floats, rate_hz: float) -> Floats:
    """Each channel's RMS in each whole window, as (window, channel)."""
    width = count_samples(1000 * WINDOW_S, rate_hz)
    whole = filtered[: len(filtered) // width * width]
    return np.sqrt((whole.reshape(-1, width, filtered.shape[1]) ** 2).mean(axis=1))


def contrasts(filtered: Floats, rest_levels: Floats, rate_hz: float) -> Floats:
    """Each window's level over that of rest."""
    return np.sqrt(((window_levels(filtered, rate_hz) / rest_levels) ** 2).mean(axis=1))


def find_hold(levels: Floats, cued: slice, rate_hz: float) -> tuple[slice, float]:
    """The samples from onset to release, and the level of those that were `cued`.

    The hold is the stretch that most outweighs a line between rest and that plateau, so neither
    a twitch before it nor a dip within it moves its ends.
    """
    width = count_samples(1000 * WINDOW_S, rate_hz)
    plateau = float(np.quantile(levels[cued.start // width : cued.stop // width], 0.75))
    tally = np.r_[0, np.cumsum(np.where(levels > _line(plateau), 1, -1))]
    end = int(np.argmax(tally - np.minimum.accumulate(tally)))
    start = int(np.argmin(tally[: end + 1]))
    return slice(start * width, end * width), plateau


def label_whole(
    levels: Floats, held: slice, label: str, plateau: float, rate_hz: float
) -> list[tuple[slice, str | None]]:
    """Rest, a margin, the motion, a margin and rest. Only the motion, unless the start is quiet."""
    width = count_samples(1000 * WINDOW_S, rate_hz)
    before = slice(0, max(held.start - round(MARGIN_BEFORE_S * rate_hz), 0))
    after = slice(held.stop + round(MARGIN_AFTER_S * rate_hz), len(levels) * width)

    def is_quiet(stretch: slice) -> bool:
        own = levels[stretch.start // width : stretch.stop // width]
        return len(own) > 0 and own.max() < _line(plateau)

    stretches: list[tuple[slice, str | None]] = [(held, label)]
    if is_quiet(before):
        stretches[:0] = [(before, REST), (slice(before.stop, held.start), None)]
        if is_quiet(after):
            stretches += [(slice(held.stop, after.start), None), (after, REST)]
    return stretches


def _line(plateau: float) -> float:
    return min(1 + ONSET_SHARE * (plateau - 1), 2 * math.sqrt(plateau))  # lower for a strong hold
