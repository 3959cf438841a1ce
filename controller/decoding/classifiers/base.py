"""What a classifier declares: its kind of score, how it is fitted, and how it is run."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from controller.arrays import Floats
from controller.decoding.features import Feature, Spectra
from controller.decoding.projections import Projection
from controller.decoding.stage import Bound, Learned
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError
from controller.kernels.control import Score
from controller.settings.schema import Family


class Classifier(Family, ABC):
    @property
    @abstractmethod
    def score(self) -> Score:
        """What its scores are, which decides how they become confidences."""

    @abstractmethod
    def fit(self, examples: TrainingSet) -> Learned: ...

    @abstractmethod
    def bind(self, learned: Learned, x: Floats) -> Bound: ...

    def extend(self, learned: Learned, new: TrainingSet) -> Learned | None:
        """For `adapt`: what it knew, and these frames too. None: it has to be fitted anew."""
        return None

    def check(self, features: Sequence[Feature], projection: Projection) -> None:
        """Refuse earlier stages that it cannot work with."""
        if any(isinstance(stage, Spectra) for stage in features):
            raise InputError(
                f"features `spectra` suit only the itakura-saito classifier; for {self.kind}, "
                "use `ar`, or the preset parcor-lda"
            )
