"""A lone wild sample, as from a damaged line with no checksum, which looks like an onset."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats
from controller.decoding.frame_record import FrameRecord
from controller.decoding.model import Header
from controller.kernels import health
from controller.kernels.jit import bind

SPIKE_SHARE = 0.5  # of a frame's energy, in one sample. The filter leaves a spike three quarters
MIN_LENGTH = 48  # samples. In a shorter frame, EMG itself can be so uneven


class SpikeDetector:
    def __init__(self, header: Header, loud_levels: Floats) -> None:
        """`loud_levels` are those of rest in training. A spike within them can start nothing."""
        self._loud_levels = loud_levels.tolist()
        self._shares = np.zeros(len(loud_levels))
        frame = np.zeros((len(loud_levels), header.length))
        self._measure = bind(health.measure_peaks, self._shares, like=(frame,))

    def channels(self, frame: FrameRecord) -> list[int]:
        """Those with a spike in this frame."""
        self._measure(frame.samples)
        spiked = (c for c, share in enumerate(self._shares.tolist()) if share > SPIKE_SHARE)
        return [c for c in spiked if frame.levels[c] > self._loud_levels[c]]
