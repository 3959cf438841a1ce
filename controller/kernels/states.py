"""How well a frame suits each state of a contraction. All in float32, with the states in lanes."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats
from controller.kernels.jit import kernel, ordered_kernel
from controller.kernels.vectors import SINGLES, load, store, total, zero_like

F = np.float32
GROUP = 2 * SINGLES  # states that are taken together, so that one sum need not wait for itself
FREEDOM = 8.0  # degrees, of each state's Student's t. From 4 to 16 did as well on real EMG
LOG_2 = F(np.log(2))
LEAST_LOG = F(-80.0)  # whose exponential a float32 still holds


@ordered_kernel
def _log(x: np.float32) -> np.float32:
    """As the library's, to 1e-6, for x of 1 or more. Unlike that, it can be vectorised."""
    bits = F(x).view(np.int32)
    exponent = np.int32((bits - 0x3F3504F3) >> 23)  # so that the rest lies within a root of 2 of 1
    rest = np.int32(bits - (exponent << 23)).view(np.float32)
    s = (rest - F(1)) / (rest + F(1))
    square = s * s
    series = F(2) + square * (F(2 / 3) + square * (F(2 / 5) + square * F(2 / 7)))
    return F(exponent) * LOG_2 + s * series


@ordered_kernel
def _exp(x: np.float32) -> np.float32:
    """Likewise, for x from LEAST_LOG to 0."""
    exponent = np.int32(F(x) / LOG_2 - F(0.5))
    r = F(x) - F(exponent) * LOG_2
    tail = F(1 / 6) + r * (F(1 / 24) + r * (F(1 / 120) + r * F(1 / 720)))
    series = F(1) + r * (F(1) + r * (F(1 / 2) + r * tail))
    return series * np.int32((exponent + 127) << 23).view(np.float32)


@kernel
def project(seen: Floats, space: Floats, point: Floats) -> None:
    """point = space @ seen. Both are padded."""
    for dimension in range(len(space)):
        sums = zero_like(seen)
        for i in range(0, len(seen), SINGLES):
            sums += load(space[dimension], i) * load(seen, i)
        point[dimension] = total(sums)


@kernel
def log_densities(point: Floats, whiteners: Floats, peaks: Floats, out: Floats) -> None:
    """Each state's Student's t: peak - (FREEDOM + dimensions) / 2 * log(1 + d² / FREEDOM).

    d is the length of the whitened gap. `whiteners` is (group, term, state in the group). They
    are triangular, so dimension i has a term for its offset and for each dimension up to itself.
    """
    for group in range(len(whiteners)):
        terms = whiteners[group]
        place = 0
        first_squares = second_squares = zero_like(out)
        for i in range(len(point)):
            first, second = load(terms, place), load(terms, place + SINGLES)
            place += GROUP
            for x in point[: i + 1]:
                first += x * load(terms, place)
                second += x * load(terms, place + SINGLES)
                place += GROUP
            first_squares += first * first
            second_squares += second * second
        store(out, group * GROUP, first_squares)
        store(out, group * GROUP + SINGLES, second_squares)
    power = F((FREEDOM + len(point)) / 2)
    for state in range(len(out)):
        spread = _log(F(1) + out[state] * F(1 / FREEDOM))
        out[state] = peaks[state] - power * spread if out[state] < F(1e30) else F(-np.inf)


@kernel
def best_components(components: Floats, logs: Floats) -> None:
    """A state's log density is that of its best component. `components` is (component, state)."""
    for state in range(components.shape[1]):
        logs[state] = components[0, state]
        for component in range(1, len(components)):
            logs[state] = max(logs[state], components[component, state])


@kernel
def temper(weight: float, logs: Floats) -> None:
    """logs = exp(weight × (logs - their largest))."""
    top = F(-np.inf)
    for state in range(len(logs)):
        top = logs[state] if logs[state] > top else top
    factor = F(weight)
    for state in range(len(logs)):
        gap = factor * (logs[state] - top)
        logs[state] = _exp(gap) if gap > LEAST_LOG else F(0)
