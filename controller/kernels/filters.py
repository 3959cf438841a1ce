"""Streaming filters."""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.kernels.jit import kernel, ordered_kernel
from controller.kernels.vectors import DOUBLES, Vector, load, store

Pair = tuple[Vector, Vector]
SECTIONS = 4  # high-pass, low-pass and two notches
# A recurrence cannot be vectorised along time, so the channels run side by side in lanes.
LANES = 16  # the most channels
OFFSET, LATEST = 2 * SECTIONS, 2 * SECTIONS + 1  # rows of the state, after two for each section
STATE_ROWS = 2 * SECTIONS + 2
STREAM = np.dtype(
    [
        ("repeats", np.int64),  # how long every channel has been constant, in samples
        ("silent", np.bool_),  # whether that is so of the whole frame
        ("broken", np.bool_),  # by a value that is not finite
    ]
)


@ordered_kernel
def _biquad(sos: Floats, i: int, state: Pair, x: Vector) -> tuple[Vector, Pair]:
    """One step of section i in transposed direct form II. Returns its output and its new state."""
    y = sos[i, 0] * x + state[0]
    return y, ((sos[i, 1] * x + state[1]) - sos[i, 4] * y, sos[i, 2] * x - sos[i, 5] * y)


@ordered_kernel
def _recall(state: Floats, i: int) -> Pair:
    return load(state, 2 * i * LANES), load(state, (2 * i + 1) * LANES)


@ordered_kernel
def _keep(state: Floats, i: int, pair: Pair) -> None:
    store(state, 2 * i * LANES, pair[0])
    store(state, (2 * i + 1) * LANES, pair[1])


@ordered_kernel
def _cascade(sos: Floats, state: Floats, lanes: Floats, count: int) -> None:
    """Filter one vector's channels through `count` rows of `lanes`. It and `state` are flat."""
    first, second = _recall(state, 0), _recall(state, 1)
    third, fourth = _recall(state, 2), _recall(state, 3)
    offset = load(state, OFFSET * LANES)
    for place in range(0, count * LANES, LANES):
        y, first = _biquad(sos, 0, first, load(lanes, place) - offset)
        y, second = _biquad(sos, 1, second, y)
        y, third = _biquad(sos, 2, third, y)
        y, fourth = _biquad(sos, 3, fourth, y)
        store(lanes, place, y)
    for i, pair in enumerate((first, second, third, fourth)):
        _keep(state, i, pair)


@kernel
def channel_levels(frame: Floats, out: Floats) -> None:
    """Each channel's RMS."""
    for c in range(len(frame)):
        x = frame[c]
        total = 0.0
        for t in range(len(x)):
            total += x[t] * x[t]
        out[c] = math.sqrt(total / len(x))


@kernel
def slide(
    sos: Floats,
    state: Floats,
    lanes: Floats,
    channels: Ints,
    frame: Floats,
    levels: Floats,
    stream: Records,
    block: Floats,
    start: int,
    count: int,
) -> None:
    """Filter `block[start:start + count, channels]` into the end of `frame` (channel, time).

    Fills `levels` and `stream` too. A value that is not finite leaves a silent frame.
    """
    now = stream[0]
    kept = frame.shape[1] - count
    repeats = count
    for c in range(len(channels)):
        raw = block[start : start + count, channels[c]]
        lane = lanes[c::LANES]
        for t in range(count):
            lane[t] = raw[t]
        last = count - 1
        while last >= 0 and raw[last] == (raw[last - 1] if last else state[LATEST * LANES + c]):
            last -= 1
        repeats = min(repeats, count - 1 - last)
        state[LATEST * LANES + c] = raw[count - 1]
    for c in range(0, len(channels), DOUBLES):
        _cascade(sos, state[c:], lanes[c:], count)
    for c in range(len(channels)):
        old = frame[c, count:]
        shifted = frame[c, :kept]
        new = frame[c, kept:]
        lane = lanes[c::LANES]
        for t in range(kept):
            shifted[t] = old[t]
        for t in range(count):
            new[t] = lane[t]
        if not math.isfinite(new[count - 1]):
            now["broken"] = True
    if now["broken"]:
        frame[:] = 0.0
    now["repeats"] = now["repeats"] + count if repeats == count else repeats
    now["silent"] = now["broken"] or now["repeats"] >= frame.shape[1] - 1
    channel_levels(frame, levels)


@kernel
def check_surplus(inbox: Floats, channels: Ints, step: int, surplus: Ints, stream: Records) -> None:
    """The rows of `inbox` past a step must be finite too, though they wait for the next frame."""
    for t in range(step, step + surplus[0]):
        for c in channels:
            if not math.isfinite(inbox[t, c]):
                stream[0]["broken"] = True


@kernel
def carry_surplus(inbox: Floats, step: int, surplus: Ints) -> None:
    for t in range(surplus[0]):
        for c in range(inbox.shape[1]):
            inbox[t, c] = inbox[step + t, c]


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
