"""The field's standard features of a frame (channel, time), with one value for each channel.

The formulas are in the review by Phinyomark, Phukpattaranont and Limsakul (2012), but for skewness
and kurtosis, which are the usual moments. x is a channel's N samples, and d its differences.
"""

from __future__ import annotations

import math

from controller.arrays import Floats
from controller.kernels.jit import kernel

FLOOR = 1e-8  # keeps a silent channel finite, and is far below the noise of any other


@kernel
def absolute_sum(frame: Floats, differenced: bool, factor: float, out: Floats) -> None:
    """factor × Σ|x|, or of d."""
    for c in range(len(frame)):
        x = frame[c]
        total = 0.0
        if differenced:
            for t in range(len(x) - 1):
                total += abs(x[t + 1] - x[t])
        else:
            for t in range(len(x)):
                total += abs(x[t])
        out[c] = factor * total


@kernel
def square_sum(frame: Floats, differenced: bool, factor: float, power: float, out: Floats) -> None:
    """(factor × Σx²) ^ power, or of d."""
    for c in range(len(frame)):
        x = frame[c]
        total = 0.0
        if differenced:
            for t in range(len(x) - 1):
                total += (x[t + 1] - x[t]) ** 2
        else:
            for t in range(len(x)):
                total += x[t] ** 2
        out[c] = (factor * total) ** power


@kernel
def log_detector(frame: Floats, out: Floats) -> None:
    """exp(mean of log|x|)."""
    for c in range(len(frame)):
        x = frame[c]
        total = 0.0
        for t in range(len(x)):
            total += math.log(abs(x[t]) + FLOOR)
        out[c] = math.exp(total / len(x))


@kernel
def zero_crossings(frame: Floats, threshold: float, out: Floats) -> None:
    """How often x changes sign, by a step of at least the threshold."""
    for c in range(len(frame)):
        x = frame[c]
        count = 0
        for t in range(len(x) - 1):
            count += (x[t] * x[t + 1] < 0) & (abs(x[t + 1] - x[t]) >= threshold)
        out[c] = count


@kernel
def slope_sign_changes(frame: Floats, threshold: float, out: Floats) -> None:
    """How often (x[t] − x[t−1]) (x[t] − x[t+1]) reaches the threshold."""
    for c in range(len(frame)):
        x = frame[c]
        count = 0
        for t in range(len(x) - 2):
            count += (x[t + 1] - x[t]) * (x[t + 1] - x[t + 2]) >= threshold
        out[c] = count


@kernel
def willison_amplitude(frame: Floats, threshold: float, out: Floats) -> None:
    """How often |d| reaches the threshold."""
    for c in range(len(frame)):
        x = frame[c]
        count = 0
        for t in range(len(x) - 1):
            count += abs(x[t + 1] - x[t]) >= threshold
        out[c] = count


@kernel
def myopulse_rate(frame: Floats, threshold: float, out: Floats) -> None:
    """The share of |x| that reaches the threshold."""
    for c in range(len(frame)):
        x = frame[c]
        count = 0
        for t in range(len(x)):
            count += abs(x[t]) >= threshold
        out[c] = count / len(x)


@kernel
def standard_moment(frame: Floats, fourth: bool, out: Floats) -> None:
    """Skewness m3 / m2^1.5, or excess kurtosis m4 / m2² − 3. A flat channel has 0."""
    for c in range(len(frame)):
        x = frame[c]
        mean = 0.0
        for t in range(len(x)):
            mean += x[t] / len(x)
        m2 = m3 = m4 = 0.0
        for t in range(len(x)):
            square = (x[t] - mean) ** 2 / len(x)
            m2 += square
            m3 += square * (x[t] - mean)
            m4 += square * (x[t] - mean) ** 2
        if m2 < FLOOR**2:
            out[c] = 0.0
        else:
            out[c] = m4 / m2**2 - 3 if fourth else m3 / m2**1.5


@kernel
def central_frequency(
    frame: Floats, median: bool, cosines: Floats, work: Floats, out: Floats
) -> None:
    """The periodogram's mean or median frequency, as a share of the rate.

    Goertzel's recurrence runs for all bins at once. `cosines` has 2 cos(2πk / N) for each bin k,
    and `work` two rows as long.
    """
    newer, older = work[0], work[1]
    for c in range(len(frame)):
        x = frame[c]
        newer[:] = 0.0
        older[:] = 0.0
        for t in range(len(x)):
            sample = x[t]
            for k in range(len(cosines)):
                newest = sample + cosines[k] * newer[k] - older[k]
                older[k] = newer[k]
                newer[k] = newest
        powers = newer
        total = 0.0
        moment = 0.0
        for k in range(len(cosines)):
            powers[k] = newer[k] ** 2 + older[k] ** 2 - cosines[k] * newer[k] * older[k]
            total += powers[k]
            moment += k * powers[k]
        middle = 0
        below = powers[0]
        while below < total / 2 and middle < len(powers) - 1:
            middle += 1
            below += powers[middle]
        out[c] = (middle if median else moment / (total + FLOOR**2)) / len(x)
