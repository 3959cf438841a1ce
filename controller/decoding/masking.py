"""The stage that stands in for electrodes which a refit found dead, until they come back."""

from __future__ import annotations

import itertools

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.decoding.chain import feature_terms
from controller.decoding.model import Header
from controller.decoding.stage import Learned
from controller.kernels import masking
from controller.kernels.jit import bind


def columns_of(header: Header, channels: Ints) -> Ints:
    """The features that any of these channels has a part in."""
    terms = itertools.chain(*feature_terms(header))
    return np.flatnonzero([any(channel in channels for channel, _ in term) for term in terms])


class Mask:
    """It changes `features` and `levels` in place."""

    def __init__(
        self, header: Header, learned: Learned, features: Floats, levels: Floats, verdict: Records
    ) -> None:
        self._dead = dead = learned.take("dead", None, dtype=np.int64)
        if not set(dead) < set(range(len(levels))):
            raise learned.damaged("dead")
        columns = columns_of(header, dead)
        work = np.zeros(len(features) + len(levels))
        guesses = learned.take("guesses", len(columns) + len(dead), len(work) + 1)
        ranges = learned.take("rest_ranges", len(dead), 2)
        step_s = header.nominal_step_s
        self._doubt = doubt = np.full(1, masking.REVIVING_S / step_s)
        rest = len(header.motions)
        self.memories = [doubt]
        self.steps = [
            bind(masking.watch_dead, levels, dead, ranges, rest, step_s, verdict, doubt),
            bind(masking.fill_in, features, levels, columns, dead, guesses, doubt, work),
        ]

    @property
    def channels(self) -> list[int]:
        """Those that are masked now, among the ones in use."""
        return self._dead.tolist() if self._doubt[0] else []
