"""Streaming filters."""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.dsp.jit import kernel, ordered_kernel

SECTIONS = 4  # high-pass, low-pass and two notches; a fixed count keeps their state in registers
OFFSET, LATEST = 2 * SECTIONS, 2 * SECTIONS + 1  # where they stand in a channel's state
STATE_SIZE = 2 * SECTIONS + 2


@ordered_kernel
def _biquad(sos: Floats, i: int, x: float, u: float, v: float) -> tuple[float, float, float]:
    """One step of section `i` in transposed direct form II: the output and the new state."""
    y = sos[i, 0] * x + u
    return y, (sos[i, 1] * x + v) - sos[i, 4] * y, sos[i, 2] * x - sos[i, 5] * y


@ordered_kernel
def slide(
    sos: Floats, state: Floats, channels: Ints, frame: Floats, block: Floats, start: int, count: int
) -> int:
    """Filter `block[start:start + count, channels]` into the end of `frame` (channel, time).

    Returns how many of the newest samples repeat the one before them on every channel, or -1
    if a value was not finite.
    """
    kept = frame.shape[1] - count
    rows = block[start : start + count]
    repeats = count
    for c in range(len(channels)):
        old, shifted, new = frame[c, count:], frame[c, :kept], frame[c, kept:]
        for t in range(kept):
            shifted[t] = old[t]
        z, raw = state[c], rows[:, channels[c]]
        u0, v0, u1, v1, u2, v2, u3, v3 = z[0], z[1], z[2], z[3], z[4], z[5], z[6], z[7]
        offset = z[OFFSET]
        for t in range(count):
            y, u0, v0 = _biquad(sos, 0, raw[t] - offset, u0, v0)
            y, u1, v1 = _biquad(sos, 1, y, u1, v1)
            y, u2, v2 = _biquad(sos, 2, y, u2, v2)
            new[t], u3, v3 = _biquad(sos, 3, y, u3, v3)
        z[0], z[1], z[2], z[3], z[4], z[5], z[6], z[7] = u0, v0, u1, v1, u2, v2, u3, v3
        if not math.isfinite(new[count - 1]):
            return -1
        last = count - 1
        while last >= 0 and raw[last] == (raw[last - 1] if last else z[LATEST]):
            last -= 1
        repeats = min(repeats, count - 1 - last)
        z[LATEST] = raw[count - 1]
    return repeats


@kernel
def decimate(taps: Floats, factor: int, samples: Floats, out: Floats) -> None:
    """out[i] = the taps applied to `samples[i * factor:]`, for each channel of (time, channel)."""
    for i in range(len(out)):
        window = samples[i * factor :]
        for c in range(out.shape[1]):
            total = 0.0
            for t in range(len(taps)):
                total += taps[t] * window[t, c]
            out[i, c] = total
