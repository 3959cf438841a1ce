"""Standing in for a dead electrode, for as long as it is dead."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints, Records
from controller.kernels.control import LEVEL_FLOOR
from controller.kernels.jit import kernel

REVIVING_S = 0.9375  # of usual rest, after which an electrode is believed again
SETTLED_S = 0.25  # of rest in a row, by when a contraction has died away


@kernel
def watch_dead(
    levels: Floats,
    dead: Ints,
    rest_ranges: Floats,
    rest: int,
    step_s: float,
    verdict: Records,
    doubt: Floats,
) -> None:
    """`doubt[0]` counts down to 0 while the `dead` channels rest within their (low, high)."""
    resting = verdict[0]["raw"] == rest and verdict[0]["run"] * step_s >= SETTLED_S
    for i in range(len(dead)):
        level = levels[dead[i]]
        if level < rest_ranges[i, 0] or (resting and level > rest_ranges[i, 1]):
            doubt[0] = REVIVING_S / step_s + 1
    if resting:
        doubt[0] = max(doubt[0] - 1, 0.0)


@kernel
def fill_in(
    features: Floats,
    levels: Floats,
    columns: Ints,
    dead: Ints,
    guesses: Floats,
    doubt: Floats,
    work: Floats,
) -> None:
    """While in doubt, put guesses in place of those feature `columns` and the `dead` levels.

    `guesses` is a dense layer from the features and the log levels, with no weight on its own.
    """
    if not doubt[0]:
        return
    for column in columns:
        features[column] = 0.0
    for i in range(len(features)):
        work[i] = features[i]
    for c in range(len(levels)):
        work[len(features) + c] = math.log(levels[c] + LEVEL_FLOOR)
    for i in range(len(guesses)):
        guess = guesses[i, -1]
        for j in range(len(work)):
            guess += guesses[i, j] * work[j]
        if i < len(columns):
            features[columns[i]] = guess
        else:
            levels[dead[i - len(columns)]] = math.exp(guess)
