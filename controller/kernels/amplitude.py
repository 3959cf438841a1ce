"""Time-domain features of a frame (channel, time), in units of the training signal's RMS."""

from __future__ import annotations

import math

from controller.arrays import Floats
from controller.kernels.jit import kernel

FLOOR = 1e-8  # keeps a silent channel finite
ENVELOPE_FLOOR = 0.02


@kernel
def _to_unit_length(vector: Floats) -> None:
    total = 0.0
    for i in range(len(vector)):
        total += vector[i] * vector[i]
    for i in range(len(vector)):
        vector[i] /= math.sqrt(total) + FLOOR


@kernel
def direction_cosines(frame: Floats, rectify: bool, out: Floats) -> None:
    """Each channel's mean, half-wave rectified if asked, scaled to unit length (Dening 1983)."""
    lowest = 0.0 if rectify else -math.inf
    for c in range(len(frame)):
        x = frame[c]
        total = 0.0
        for t in range(len(x)):
            total += x[t] if x[t] > lowest else 0.0
        out[c] = total / len(x)
    _to_unit_length(out)


@kernel
def hudgins(frame: Floats, dead_zone: float, out: Floats) -> None:
    """out[channel] = mean absolute value, zero crossings, slope sign changes, waveform length."""
    for c in range(len(frame)):
        x = frame[c]
        size = abs(x[0])
        length = 0.0
        crossings = 0
        turns = 0
        for t in range(len(x) - 1):
            step = abs(x[t + 1] - x[t])
            size += abs(x[t + 1])
            length += step
            crossings += (x[t] * x[t + 1] < 0) & (step >= dead_zone)
        for t in range(len(x) - 2):
            rise = x[t + 1] - x[t]
            fall = x[t + 1] - x[t + 2]
            turns += (rise * fall > 0) & ((abs(rise) >= dead_zone) | (abs(fall) >= dead_zone))
        out[c, 0] = size / len(x)
        out[c, 1] = crossings
        out[c, 2] = turns
        out[c, 3] = length


@kernel
def amplitudes(frame: Floats, out: Floats) -> None:
    """Mean absolute values of the signal and its first two differences, seen three ways.

    out[0:3] are their logs, in which effort is a shift; out[3:5] the square roots of the first
    two, which keep weak contractions near rest; out[5] the first difference's direction cosines.
    """
    n = frame.shape[1] - 2
    for c in range(len(frame)):
        x = frame[c]
        size = 0.0
        slope = 0.0
        bend = 0.0
        for t in range(n):
            size += abs(x[t + 2])
            slope += abs(x[t + 2] - x[t + 1])
            bend += abs(x[t + 2] - 2 * x[t + 1] + x[t])
        size = size / n + FLOOR
        slope = slope / n + FLOOR
        bend = bend / n + FLOOR
        out[0, c] = math.log(size)
        out[1, c] = math.log(slope)
        out[2, c] = math.log(bend)
        out[3, c] = math.sqrt(size)
        out[4, c] = math.sqrt(slope)
        out[5, c] = slope
    _to_unit_length(out[5])


@kernel
def envelope_levels(frame: Floats, out: Floats) -> None:
    """An envelope's mean level, and its ripple: the mean absolute step from sample to sample.

    out[0:3] are the log level, the root level and the log ripple; out[3] the levels' direction
    cosines. The logs have floors, as an envelope at rest can be exactly zero.
    """
    n = frame.shape[1]
    for c in range(len(frame)):
        x = frame[c]
        level = x[0]
        ripple = 0.0
        for t in range(1, n):
            level += x[t]
            ripple += abs(x[t] - x[t - 1])
        level = abs(level) / n
        out[0, c] = math.log(level + ENVELOPE_FLOOR)
        out[1, c] = math.sqrt(level)
        out[2, c] = math.log(ripple + ENVELOPE_FLOOR)
        out[3, c] = level + ENVELOPE_FLOOR
    _to_unit_length(out[3])
