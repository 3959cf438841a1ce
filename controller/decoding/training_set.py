"""What a projection or a classifier learns from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.features import Feature


@dataclass(frozen=True)
class TrainingSet:
    """A row for each training frame."""

    x: Floats
    classes: Ints
    levels: Floats  # each channel's RMS
    names: Sequence[str]  # of the classes
    sources: Sequence[Feature | None]  # the stage that made each column; None past a projection
    length: int  # of a frame, in samples
    random: np.random.Generator

    @property
    def channels(self) -> int:
        return int(self.levels.shape[1])
