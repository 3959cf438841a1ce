"""Feature stages. Each fills its own part of the feature vector from the frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, get_args

import numpy as np

from controller.arrays import Floats, aligned, as_places
from controller.decoding.stage import Frames, Learned, Step
from controller.errors import InputError
from controller.kernels import amplitude, ar, relations, wavelets
from controller.kernels.jit import bind
from controller.kernels.vectors import padded
from controller.settings.schema import Family, Range
from controller.solvers.basis import best_basis

Order = Annotated[int, Range(1, 20)]
Taper = Literal["none", "tukey", "hamming", "blackman"]
Estimator = Literal["parcor", "covariance", "sequential", "lattice"]  # in the order of kernels.ar
Energy = Literal["none", "power", "rms", "log"]
TUKEY_SHARE = 0.1  # of the frame, both ends together


def taper_window(taper: Taper, length: int) -> Floats:
    if taper == "tukey":
        edge = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (length + 1)
        return np.asarray(np.sin(np.pi * np.minimum(edge / TUKEY_SHARE, 0.5)) ** 2)
    if taper == "none":
        return np.ones(length)
    return np.hamming(length) if taper == "hamming" else np.blackman(length)


def _ar_buffers(order: int, channels: int, length: int) -> tuple[Floats, Floats, Floats]:
    if length < 3 * order:
        raise InputError(
            f"a frame of {length} samples is too short for order {order}; "
            "raise frame.length_ms or lower the order"
        )
    signals = padded(np.zeros((channels + 1, length + order + ar.LAGS_A_PASS + 1)))
    return signals, padded(np.zeros((3, order + 1, channels))), np.zeros((order + 3, order + 1))


# What one value of the feature vector measures: a channel and a name, or two of those if it
# relates them. Channels count from 0 among those in use.
Term = tuple[tuple[int, str], ...]


def _by_channel(channels: int, names: Sequence[str]) -> list[Term]:
    return [((channel, name),) for channel in range(channels) for name in names]


def _numbered(name: str, count: int, first: int = 1) -> list[str]:
    return [f"{name}{first + i}" for i in range(count)]


class Feature(Family, ABC):
    @abstractmethod
    def terms(self, channels: int, length: int) -> list[Term]:
        """What each of its values is, for frames of this shape."""

    @abstractmethod
    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step: ...

    def can_shift(self, term: Term) -> bool:
        """Whether this value still makes sense with an offset added, as drift is followed."""
        return True

    def fit(self, frames: Frames) -> Learned:
        """Most learn nothing. An array that one does learn has a row for each channel."""
        return Learned()


@dataclass(frozen=True)
class _Ordered(Feature):
    order: Order = 4
    # If set, it lowers the order to suit a low rate.
    samples_per_order: Annotated[int, Range(1, 1000)] | None = field(default=None, kw_only=True)

    def order_for(self, length: int) -> int:
        if not self.samples_per_order:
            return self.order
        return max(min(self.order, length // self.samples_per_order), 1)


@dataclass(frozen=True)
class Spectra(_Ordered):
    """Each channel's PARCOR model, in the form that the Itakura-Saito classifier reads."""

    kind: ClassVar = "spectra"
    order: Order = 8
    taper: Taper = "tukey"
    moments: Literal["autocorrelation", "covariance"] = "autocorrelation"

    def moment_count(self, length: int) -> int:
        lags = self.order_for(length) + 1
        return lags if self.moments == "autocorrelation" else lags * (lags + 1) // 2

    def terms(self, channels: int, length: int) -> list[Term]:
        moments = _by_channel(channels, _numbered("moment", self.moment_count(length), first=0))
        gains = _by_channel(channels, ["log_residual"])
        return moments + gains + _by_channel(channels, _numbered("parcor", self.order_for(length)))

    def can_shift(self, term: Term) -> bool:
        return term[0][1] == "log_residual"  # shifted moments would be no signal's

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        buffers = _ar_buffers(self.order_for(frame.shape[1]), *frame.shape)
        window = aligned(taper_window(self.taper, frame.shape[1]))
        return bind(ar.spectra, frame, window, *buffers, out)


@dataclass(frozen=True)
class Autoregression(_Ordered):
    kind: ClassVar = "ar"
    estimator: Estimator = "parcor"
    taper: Taper = "none"
    coefficients: Literal["direct", "log-area"] = "direct"
    energy: Energy = "rms"

    def __post_init__(self) -> None:
        if self.coefficients == "log-area" and self.estimator not in ("parcor", "lattice"):
            raise InputError(
                "coefficients: log-area ratios need the reflection coefficients that only the "
                "parcor and lattice estimators give"
            )

    def terms(self, channels: int, length: int) -> list[Term]:
        coefficients = _numbered(
            "ar" if self.coefficients == "direct" else "log_area", self.order_for(length)
        )
        energies = {"none": [], "log": ["log_power", "log_residual"]}
        return _by_channel(channels, coefficients + energies.get(self.energy, [self.energy]))

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(
            ar.ar_features,
            frame,
            aligned(taper_window(self.taper, frame.shape[1])),
            get_args(Estimator).index(self.estimator),
            self.coefficients == "log-area",
            get_args(Energy).index(self.energy),
            *_ar_buffers(self.order_for(frame.shape[1]), *frame.shape),
            out.reshape(len(frame), -1),
        )


@dataclass(frozen=True)
class Amplitudes(Feature):
    kind: ClassVar = "amplitudes"

    def terms(self, channels: int, length: int) -> list[Term]:
        names = ("log_size", "log_slope", "log_bend", "root_size", "root_slope", "slope_share")
        return [((channel, name),) for name in names for channel in range(channels)]

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(amplitude.amplitudes, frame, out.reshape(6, -1))


@dataclass(frozen=True)
class Relations(Feature):
    kind: ClassVar = "relations"
    ridge: Annotated[float, Range(0.01, 10)] = 0.2
    max_rows: Annotated[int, Range(2, 48)] = 32  # three bands a channel if they fit, or else two

    def bands(self, channels: int) -> int:
        return 3 if 3 * channels <= self.max_rows else 2

    def terms(self, channels: int, length: int) -> list[Term]:
        bands = ("low", "middle", "high") if self.bands(channels) == 3 else ("low", "high")
        rows = [(channel, band) for channel in range(channels) for band in bands]
        return [(first, second) for i, first in enumerate(rows) for second in rows[i:]]

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        bands = self.bands(len(frame))
        size = bands * len(frame)
        count = size + -size % relations.TILE
        rows = padded(np.zeros((count, frame.shape[1]), np.float32))
        work = padded(np.zeros((count + 1, count), np.float32))
        upper = as_places(np.ravel_multi_index(np.triu_indices(size), work.shape))
        return bind(relations.relations, frame, bands, self.ridge, rows, work, upper, out)


@dataclass(frozen=True)
class Envelope(Feature):
    kind: ClassVar = "envelope"
    rectify: bool = True

    def terms(self, channels: int, length: int) -> list[Term]:
        return _by_channel(channels, ["share"])

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(amplitude.direction_cosines, frame, self.rectify, out)


@dataclass(frozen=True)
class Levels(Feature):
    """For sensors that give only an envelope."""

    kind: ClassVar = "levels"

    def terms(self, channels: int, length: int) -> list[Term]:
        names = ("log_level", "root_level", "log_ripple", "share")
        return [((channel, name),) for name in names for channel in range(channels)]

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(amplitude.envelope_levels, frame, out.reshape(4, -1))


@dataclass(frozen=True)
class Hudgins(Feature):
    kind: ClassVar = "hudgins"
    dead_zone: Annotated[float, Range(0, 1)] = 0.0  # of the training signal's RMS

    def terms(self, channels: int, length: int) -> list[Term]:
        return _by_channel(channels, ["mav", "zero_crossings", "slope_changes", "length"])

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        return bind(amplitude.hudgins, frame, self.dead_zone, out.reshape(-1, 4))


@dataclass(frozen=True)
class WaveletPackets(Feature):
    kind: ClassVar = "wavelet-packets"
    depth: Annotated[int, Range(1, 8)] = 4

    def tree(self, length: int) -> Floats:
        """Room for the packets of as many samples as can be halved `depth` times."""
        if length < 1 << self.depth:
            raise InputError(f"a frame of {length} samples is too short for depth {self.depth}")
        return np.zeros((self.depth + 1, length >> self.depth << self.depth))

    def terms(self, channels: int, length: int) -> list[Term]:
        return _by_channel(channels, _numbered("packet", self.tree(length).shape[1]))

    def fit(self, frames: Frames) -> Learned:
        """Each channel's best basis, from each class's energy in every packet."""
        energies: dict[int, Floats] = {}
        for frame, label in frames():
            tree = self.tree(frame.shape[1])
            energy = energies.setdefault(label, np.zeros((len(frame), *tree.shape)))
            for channel, samples in enumerate(frame):
                wavelets.haar_packets(samples, tree)
                energy[channel] += tree**2
        if not energies:
            raise InputError("has no labelled stretch as long as a frame; hold each motion longer")
        by_channel = np.stack([energies[label] for label in sorted(energies)], axis=1)
        return Learned(basis=np.array([best_basis(maps) for maps in by_channel]))

    def bind(self, learned: Learned, frame: Floats, out: Floats) -> Step:
        tree = self.tree(frame.shape[1])
        basis = learned.take("basis", len(frame), tree.shape[1], dtype=np.int64)
        if basis.min() < 0 or basis.max() > self.depth:
            raise learned.damaged("basis")
        return bind(wavelets.packet_features, frame, basis, tree, out.reshape(len(frame), -1))
