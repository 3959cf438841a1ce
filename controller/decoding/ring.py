"""The electrodes' layout, and the stage that follows a ring of them as it turns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.arrays import Floats, Ints, aligned, as_places
from controller.decision import Placement
from controller.decoding.features import Term
from controller.decoding.stage import Learned
from controller.kernels import ring
from controller.kernels.control import LEVEL_FLOOR
from controller.kernels.jit import bind
from controller.solvers.discriminant import whitening, within_classes

MIN_ELECTRODES = 6  # fewer leave gaps that a muscle falls into
# Standard deviations of a log level, beyond those in training.
GAIN_SPREAD, EFFORT_SPREAD = 0.15, 0.3  # one electrode's contact, and all of them together
DONNING_DOUBT = 0.6  # flattens the log prior of a ring that may just have been put on
REVERSED_ODDS = 0.25  # three of ten public subjects had it so in their second donning


@dataclass(frozen=True)
class Electrodes:
    layout: Literal["any", "ring"] = "any"  # ring: evenly around the limb, in channel order


def rolls(stages: list[list[Term]], channels: int) -> Ints:
    """For each side and whole angle, where each feature has gone. `stages` has each one's terms."""
    terms = [(i, term) for i, stage in enumerate(stages) for term in stage]

    def key(stage: int, term: Term, moves: list[int]) -> tuple[int, frozenset[tuple[int, str]]]:
        return stage, frozenset((moves[channel], name) for channel, name in term)

    poses = level_rolls(channels).tolist()
    places = {key(*entry, poses[0][0]): place for place, entry in enumerate(terms)}
    return np.array(
        [[[places[key(*entry, moves)] for entry in terms] for moves in side] for side in poses]
    )


def level_rolls(channels: int) -> Ints:
    """The same for the channels themselves."""
    numbers = np.arange(channels)
    return np.array([np.add.outer(numbers, sign * numbers) % channels for sign in (1, -1)])


def fit_ring(levels: Floats, classes: Ints) -> Learned:
    """A Gaussian for each class's log levels in each pose, from frames whose last class is rest.

    The covariance is shared, and averaged over all whole angles so that it is the same at each:

        C = mean of the rolled covariances within classes + GAIN_SPREAD² I + EFFORT_SPREAD² 11'
    """
    channels = levels.shape[1]
    means, within = within_classes(np.log(levels + LEVEL_FLOOR), classes)
    covariance = np.mean([np.roll(within, k, (0, 1)) for k in range(channels)], axis=0)
    whitener = whitening(covariance + GAIN_SPREAD**2 * np.eye(channels) + EFFORT_SPREAD**2)
    turned = [
        (1 - share) * np.roll(side, whole, axis=1) + share * np.roll(side, whole + 1, axis=1)
        for side in (means, means[:, -np.arange(channels)])
        for whole in range(channels)
        for share in np.arange(ring.STEPS) / ring.STEPS
    ]
    strengths = np.log(np.mean(levels**2, axis=1) + 1e-30) / 2
    return Learned(
        whitener=whitener,
        means=np.array(turned) @ whitener.T,
        strengths=np.array([np.median(strengths[classes == c]) for c in np.unique(classes)[:-1]]),
    )


def _priors(channels: int, sides: int) -> Floats:
    """The log chance of each pose after each other.

    Most often the ring has not turned, often by an electrode or so, and seldom by any angle.
    """
    circle = ring.STEPS * channels
    gaps = np.abs(np.subtract.outer(np.arange(circle), np.arange(circle)))
    electrodes = np.minimum(gaps, circle - gaps) / ring.STEPS
    chance = 10 * np.exp(-((electrodes / 0.25) ** 2) / 2) + np.exp(-(electrodes**2) / 2) + 0.02
    if sides == 2:
        other = np.full_like(chance, REVERSED_ODDS * chance[0].mean())
        chance = np.block([[chance, other], [other, chance]])
    return np.asarray(np.log(chance / chance[0, 0]))


class Ring:
    """`features` and `levels` are as they would be with the ring where it was in training."""

    def __init__(
        self, learned: Learned, features: Floats, feature_rolls: Ints, levels: Floats, step_s: float
    ) -> None:
        channels = len(levels)
        strengths = learned.take("strengths", None)
        means = learned.take("means", None, len(strengths) + 1, channels)
        sides = len(means) / (ring.STEPS * channels)
        if not len(strengths) or sides not in (1, 2):
            raise learned.damaged("means")
        self.features = np.zeros_like(features)
        self.levels = np.zeros_like(levels)
        self.state = np.zeros(1, ring.RING)
        self._angle = self.state["angle"]
        self._priors = _priors(channels, int(sides))
        self._pattern = np.zeros(channels)
        self._evidence = np.zeros(len(means))
        self._tallies = np.zeros((2, len(strengths)))
        self.memories = [self.state, self._pattern, self._evidence, self._tallies]
        follow = bind(
            ring.follow,
            levels,
            learned.take("whitener", channels, channels),
            aligned(means.transpose(1, 2, 0)),
            strengths,
            self._priors,
            step_s,
            self._pattern,
            np.zeros(len(means)),
            np.zeros(len(means)),
            np.zeros(len(means), np.int64),
            self._evidence,
            self._tallies,
            self.state,
        )
        self.steps = [
            follow,
            bind(ring.turn_back, features, as_places(feature_rolls), self.state, self.features),
            bind(ring.turn_back, levels, as_places(level_rolls(channels)), self.state, self.levels),
        ]
        self.forget()

    def forget(self) -> None:
        """The ring may have been put on anew."""
        for memory in self.memories:
            memory.fill(0)
        self.state["agreed"] = ring.NOT_YET
        sure = len(self._priors) == ring.STEPS * len(self.levels)  # a model of one side is older
        self._evidence[:] = self._priors[0] * (1.0 if sure else DONNING_DOUBT)

    @property
    def placement(self) -> Placement:
        return Placement(float(self._angle[0]), len(self.levels))
