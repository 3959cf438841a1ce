"""The watch for noise and mains on each channel. It needs only a model's remembered frames."""

from __future__ import annotations

import itertools

import numpy as np

from controller.arrays import Floats, Ints, Mask
from controller.decoding.chain import feature_terms
from controller.decoding.decoder import Decoder
from controller.decoding.model import Header
from controller.dsp import watch
from controller.dsp.jit import bind
from controller.learning.discriminant import whitening, within_classes

SHAPES, GAIN = ("parcor", "log_area", "ar"), "log_residual"  # the features that it reads
GAIN_VARIANCE = 0.3  # more than in training, for effort
ALARM_S = 1.25  # longer than a knock or a tug at the cable lasts
LOUD_OF_TOLERANCE = 2 / 3  # so that noise which keeps the arm from arming is surely named
SUSPECT_S = 8.0  # of doubt, which is longer than a motion is usually held


def spectral_columns(header: Header) -> tuple[Ints, Mask]:
    """Each channel's features of its spectrum, and which of those are its gain."""
    columns: list[list[int]] = [[] for _ in header.channels]
    gains = []
    for column, term in enumerate(itertools.chain(*feature_terms(header))):
        channel, name = term[0]
        if name.rstrip("0123456789") in (*SHAPES, GAIN):
            columns[channel].append(column)
            if channel == 0:
                gains.append(name == GAIN)
    return np.array(columns, np.int64), np.array(gains, bool)


class SpectrumWatch:
    """Doubt comes within a few frames. A channel that stays odd and loud is then named as noisy."""

    def __init__(self, decoder: Decoder, rest_levels: Floats) -> None:
        header = decoder.model.header
        columns, gains = spectral_columns(header)
        memory = decoder.model.stages["memory"]
        features = memory.take("features", None, len(decoder.features))
        classes = memory.take("classes", len(features), dtype=np.int64)
        if set(classes) != set(range(len(header.names))):
            raise memory.damaged("classes")
        whiteners = []
        means = []
        for own in columns:
            centres, within = within_classes(features[:, own], classes)
            whiteners.append(whitening(within + np.diag(GAIN_VARIANCE * gains + 1e-6)))
            means.append(centres @ whiteners[-1].T)
        self.doubts = False
        self.noisy: list[int] = []  # among the channels in use
        self._ring = decoder.ring
        self._step_s = header.step_s
        self._doubted_frames = 0
        self._alarm_frames = float(round(ALARM_S / header.step_s))
        self._tallies = np.zeros((2, len(columns)))
        self._watch = bind(
            watch.watch_spectra,
            decoder.placed_features,
            decoder.placed_levels,
            decoder.verdict,
            columns,
            np.array(whiteners),
            np.ascontiguousarray(np.stack(means, axis=1)),
            rest_levels,
            LOUD_OF_TOLERANCE * header.settings.safety.rest_tolerance,
            self._alarm_frames,
            np.zeros(columns.shape),
            np.zeros(columns.shape),
            self._tallies,
        )

    @property
    def suspects(self) -> list[int]:
        """The channels whose doubt has lasted, though they are not odd enough for a fault."""
        lasting = self._doubted_frames * self._step_s >= SUSPECT_S
        return self._electrodes(self._tallies[watch.DOUBT] > 1) if lasting else []

    @property
    def doubts_most(self) -> bool:
        """Whether over half of the channels are in doubt, as when a band has come off."""
        return 2 * int(np.count_nonzero(self._tallies[watch.DOUBT] > 1)) > self._tallies.shape[1]

    def look(self) -> None:
        """At the decoder's newest frame."""
        self.doubts, alarmed = self._watch()
        self._doubted_frames = self._doubted_frames + 1 if self.doubts else 0
        if not alarmed:
            self.noisy = []
        elif full := self._electrodes(self._tallies[watch.ALARM] >= self._alarm_frames):
            self.noisy = full

    def _electrodes(self, places: Mask) -> list[int]:
        """The watch sees a ring as it sat in training."""
        channels = self._ring.electrodes() if self._ring else np.arange(len(places))
        return sorted(channels[places].tolist())
