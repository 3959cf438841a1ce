"""Taking the hum off the seams of a training recording.

Trials are cut from a stream, so the hum's phase jumps between them. The notches would ring at each
jump, as they never do in use, and the model would learn that ringing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats

TOP_SHARE = 0.45  # of the rate; a low-pass or a notch above it is too near half the rate
FIT_S = 0.5  # of signal that the hum at each end is measured on
SEAM_GAIN = 0.7  # the share of the power that a seam must leave at most, to be believed


def without_mains(samples: Floats, mains_hz: Sequence[float], rate_hz: float) -> Floats:
    """A segment less the hum at its two ends, faded from the one to the other.

    Two trials with the same label and repetition read as one segment. Where the hum shows such a
    seam, each side is cleaned on its own.
    """
    samples = np.array(samples, np.float64, order="C")
    width = min(round(FIT_S * rate_hz), len(samples))
    hertz = [hz for hz in mains_hz if hz < TOP_SHARE * rate_hz]
    if not hertz or width < FIT_S * rate_hz / 2:
        return samples
    phases = 2 * np.pi * np.outer(np.arange(len(samples)), hertz) / rate_hz
    waves = np.hstack([np.sin(phases), np.cos(phases)])

    def less_hum_of(end: slice) -> Floats:
        basis = waves[end] - waves[end].mean(axis=0)
        sizes = np.linalg.pinv(basis.T @ basis) @ (basis.T @ (samples[end] - samples[end][0]))
        return samples - waves @ sizes

    def power(cleaned: Floats) -> Floats:
        return ((cleaned - samples.mean(axis=0)) ** 2).sum(axis=1)

    early, late = less_hum_of(slice(None, width)), less_hum_of(slice(-width, None))
    faded = late + np.linspace(1, 0, len(samples))[:, None] * (early - late)
    left_by_seam = np.cumsum(power(early) - power(late)) + power(late).sum()
    seam = int(left_by_seam.argmin()) + 1
    inside = width <= seam <= len(samples) - width
    if inside and left_by_seam.min() < SEAM_GAIN * power(faded).sum():
        return np.vstack([without_mains(x, hertz, rate_hz) for x in np.split(samples, [seam])])
    return faded
