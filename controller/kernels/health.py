"""Running checks of each channel's samples."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel

WINDOW_S = 0.06  # three mains cycles, and short enough to stop within 150 ms
MAX_PERIOD_S = 0.5  # of a frozen buffer
SPREAD, AT_LOW, AT_HIGH, MAINS = MEASURES = range(4)  # rows of what `measure_window` finds


@kernel
def measure_window(
    window: Floats,
    channels: Ints,
    tones: Floats,
    out: Floats,
    block: Floats,
    low: float,
    high: float,
) -> None:
    """Slide `block` into `window` (channel, time), and fill `out` (measure, channel).

    The measures are the standard deviation, the count of samples at each rail, and the RMS of
    the strongest tone. `tones` is (tone, 2, time): an orthonormal cosine and sine.
    """
    n = window.shape[1]
    count = min(len(block), n)
    for c in range(len(channels)):
        x = window[c]
        old = window[c, count:]
        new = block[len(block) - count :, channels[c]]
        for t in range(n - count):
            x[t] = old[t]
        for t in range(count):
            x[n - count + t] = new[t]
        total = squares = 0.0
        at_low = at_high = 0
        first = x[0]
        for t in range(n):
            total += x[t] - first
            squares += (x[t] - first) ** 2
            at_low += x[t] <= low
            at_high += x[t] >= high
        out[SPREAD, c] = math.sqrt(max(squares / n - (total / n) ** 2, 0.0))
        out[AT_LOW, c], out[AT_HIGH, c] = at_low, at_high
        out[MAINS, c] = 0.0
        for tone in tones:
            cosine = sine = 0.0
            for t in range(n):
                cosine += (x[t] - first) * tone[0, t]
                sine += (x[t] - first) * tone[1, t]
            out[MAINS, c] = max(out[MAINS, c], math.sqrt((cosine**2 + sine**2) / n))


@kernel
def measure_periodicity(
    lags: Ints, newest_share: float, sums: Floats, out: Floats, frame: Floats
) -> None:
    """Each channel's best correlation with itself, one of `lags` earlier, over recent frames.

    `sums` is (channel, lag, 2): running means of the products, and of the powers.
    """
    for c in range(len(frame)):
        out[c] = 0.0
        for i in range(len(lags)):
            early = frame[c, : frame.shape[1] - lags[i]]
            late = frame[c, lags[i] :]
            product = power = 0.0
            for t in range(len(late)):
                product += early[t] * late[t]
                power += (early[t] ** 2 + late[t] ** 2) / 2
            if math.isfinite(power):
                sums[c, i, 0] += newest_share * (product - sums[c, i, 0])
                sums[c, i, 1] += newest_share * (power - sums[c, i, 1])
            if sums[c, i, 1] > 0:
                out[c] = max(out[c], sums[c, i, 0] / sums[c, i, 1])


@kernel
def measure_peaks(out: Floats, frame: Floats) -> None:
    """The share of each channel's energy that is in its largest sample."""
    for c in range(len(frame)):
        largest = total = 0.0
        for x in frame[c]:
            largest = max(largest, x * x)
            total += x * x
        out[c] = largest / total if total > 0 else 0.0


@kernel
def count_repeats(marks: Ints, cursor: Ints, periods: int, enough: int, block: Floats) -> int:
    """How many of the newest changes of the signal happened, exactly so, one period earlier.

    The period is whichever, up to `periods` samples, gives the most; counting stops at `enough`.
    Only changes count, so a signal that mostly stands still proves nothing. `marks` is a ring of
    each sample's fingerprint, with a length that is a power of two, and `cursor[0]` its place.
    """
    wrap = len(marks) - 1
    for t in range(len(block)):
        mark = 0
        for value in block[t]:
            mark = 1_000_003 * mark + int(value * 2.0**32)
        cursor[0] += 1
        marks[cursor[0] & wrap] = mark
    newest = cursor[0]
    oldest = max(newest - wrap + periods, 1)
    changed = newest
    while changed > oldest and marks[changed & wrap] == marks[(changed - 1) & wrap]:
        changed -= 1
    most = 0
    for period in range(2, periods + 1):
        if marks[changed & wrap] != marks[(changed - period) & wrap]:
            continue
        changes = 0
        t = changed
        while t > oldest and changes < enough and marks[t & wrap] == marks[(t - period) & wrap]:
            changes += marks[t & wrap] != marks[(t - 1) & wrap]
            t -= 1
        most = max(most, changes)
    return most
