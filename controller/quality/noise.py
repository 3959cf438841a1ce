"""Noise on each channel, by its spectrum. It needs only a model's remembered frames."""

from __future__ import annotations

import itertools

import numpy as np

from controller.arrays import Floats, Ints, Mask
from controller.decoding.chain import feature_sizes, feature_terms
from controller.decoding.frame_record import FrameRecord
from controller.decoding.model import Header, Model
from controller.kernels import noise
from controller.kernels.jit import bind
from controller.solvers.discriminant import whitening, within_classes

SHAPES, GAIN = ("parcor", "log_area", "ar"), "log_residual"  # the features that it reads
GAIN_VARIANCE = 0.3  # more than in training, for effort
ALARM_S = 1.25  # longer than a knock or a tug at the cable lasts
LOUD_OF_TOLERANCE = 2 / 3  # so that noise which keeps the arm from arming is surely named
ADVICE_AFTER_S = 8.0  # of doubt on several channels, which is longer than a motion is usually held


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


class NoiseDetector:
    """Doubt comes within a few frames. A channel that stays odd and loud is then a fault."""

    def __init__(self, model: Model, rest_levels: Floats) -> None:
        header = model.header
        columns, gains = spectral_columns(header)
        memory = model.stages["memory"]
        features = memory.take("features", None, sum(feature_sizes(header)))
        classes = memory.take("classes", len(features), dtype=np.int64)
        if set(classes) != set(range(len(header.names))):
            raise memory.damaged("classes")
        whiteners = []
        means = []
        colours = []
        for own in columns:
            centres, within = within_classes(features[:, own], classes)
            whiteners.append(whitening(within + np.diag(GAIN_VARIANCE * gains + 1e-6)))
            means.append(centres @ whiteners[-1].T)
            colours.append(np.abs(centres[:, 0]))
        self.doubted: list[int] = []  # among the channels in use
        self.faulty: list[int] = []
        self._classes = {name: number for number, name in enumerate(header.names)}
        self._step_s = header.step_s
        self._doubted_s = 0.0
        self._tallies = np.zeros((len(noise.TALLIES), len(columns)))
        self._weigh = bind(
            noise.weigh_spectra,
            columns,
            np.array(whiteners),
            np.ascontiguousarray(np.stack(means, axis=1)),
            np.ascontiguousarray(np.stack(colours, axis=1)),
            rest_levels,
            LOUD_OF_TOLERANCE * header.settings.safety.rest_tolerance,
            header.nominal_step_s,
            ALARM_S,
            np.zeros(columns.shape),
            np.zeros(columns.shape),
            self._tallies,
            like=(rest_levels, rest_levels, 0),
        )

    @property
    def long_doubted(self) -> list[int]:
        """The channels whose doubt has lasted, though they are not odd enough for a fault."""
        lasting_s = ALARM_S if len(self.doubted) == 1 else ADVICE_AFTER_S
        return self.doubted if self._doubted_s >= lasting_s else []

    def look(self, frame: FrameRecord) -> None:
        self._weigh(frame.placed_features, frame.placed_levels, self._classes[frame.decision.raw])
        doubts, alarms_s, _ = self._tallies.tolist()

        def channels(places: list[int]) -> list[int]:
            """It sees a ring as that sat in training."""
            return sorted(map(frame.placement.channel_at, places)) if frame.placement else places

        self.doubted = channels([c for c, doubt in enumerate(doubts) if doubt > 1])
        self._doubted_s = self._doubted_s + self._step_s if self.doubted else 0.0
        if not any(alarms_s):
            self.faulty = []
        elif max(alarms_s) == ALARM_S:
            self.faulty = channels([c for c, alarm_s in enumerate(alarms_s) if alarm_s == ALARM_S])
