"""What the signal's levels were in training: for proportional speed, and for the health check."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from controller.arrays import Floats
from controller.decoding.framing import count_samples
from controller.decoding.model import Header
from controller.decoding.stage import Learned
from controller.kernels.health import WINDOW_S
from controller.recordings.stream import Recording
from controller.training.frames import Table

FULL_EFFORT = 0.95  # the quantile of a motion's training frames that gives full speed
QUIET_AND_LOUD = (0.05, 0.95)  # the quantiles of rest
LIVELY_STEPS = 4  # of the ADC, in a usual window. Such a channel never stands still by chance
FLAT_OF_QUIETEST = 0.1  # of the quietest window in training


def fit_efforts(header: Header, table: Table, scaled_to: Table) -> Learned:
    """Effort is the levels' rise above rest, along the motion's own pattern of levels.

    It is 1 for the firmest frames in `scaled_to`.
    """
    resting = table.levels[table.classes == len(header.motions)]
    rest = np.median(resting, axis=0) if len(resting) else np.zeros(table.levels.shape[1])
    rows = []
    for motion in range(len(header.motions)):
        rise = table.levels[table.real & (table.classes == motion)] - rest
        pattern = np.maximum(rise.mean(axis=0), 0.0)
        firm = scaled_to.levels[scaled_to.real & (scaled_to.classes == motion)] - rest
        pattern /= max(float(np.quantile(firm @ pattern, FULL_EFFORT)), 1e-12)
        rows.append(np.append(pattern, -rest @ pattern))
    return Learned(efforts=np.array(rows))


def fit_health(header: Header, recording: Recording, table: Table) -> Learned:
    width = count_samples(1000 * WINDOW_S, header.rate_hz)
    recording = _without_dropouts(recording, max(width // 3, 4))
    spreads = _spreads(header, recording, width)
    # A channel that ever stood still for a third of a window may well do so for a whole one.
    lively = _spreads(header, recording, max(width // 3, 4)).min(axis=0, initial=np.inf) > 0
    floors = np.where(
        lively & (len(spreads) > 0), FLAT_OF_QUIETEST * spreads.min(axis=0, initial=1e300), 0
    )
    learned = Learned(floors=floors)
    resting = table.classes == len(header.motions)
    if resting.any():
        learned["rest_levels"] = np.quantile(table.levels[resting], QUIET_AND_LOUD, axis=0)
    return learned


def _without_dropouts(recording: Recording, width: int) -> Recording:
    """Less the stretches in which a lively channel stood still, as when a lead came loose.

    They would teach that the channel may well be flat.
    """
    segments = []
    for segment in recording.segments:
        whole = segment.samples[: len(segment.samples) // width * width]
        windows = whole.reshape(-1, width, whole.shape[1])
        if segment.label and len(windows):
            spans = np.ptp(windows, axis=1)
            steps = np.abs(np.diff(whole, axis=0))
            finest = steps.min(axis=0, initial=np.inf, where=steps > 0)
            dropped = ((spans == 0) & (np.median(spans, axis=0) > LIVELY_STEPS * finest)).any(
                axis=1
            )
            kept = ~ndimage.binary_dilation(dropped)  # as it seldom begins with a window
            segments.append(replace(segment, samples=windows[kept].reshape(-1, whole.shape[1])))
    return replace(recording, segments=segments)


def _spreads(header: Header, recording: Recording, width: int) -> Floats:
    """The raw samples' standard deviation in each window, as (window, channel)."""
    channels = list(header.channels)
    spreads = [np.empty((0, len(channels)))]
    for segment in recording.segments:
        if segment.label:
            whole = segment.samples[: len(segment.samples) // width * width, channels]
            windows = whole.reshape(-1, width, len(channels))
            spreads.append((windows - windows[:, :1]).std(axis=1))
    return np.concatenate(spreads)
