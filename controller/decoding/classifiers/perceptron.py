"""A multilayer perceptron."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from controller.arrays import Floats
from controller.decoding.classifiers.base import Classifier
from controller.decoding.projections import Units, bind_layers, store_layers
from controller.decoding.stage import Bound, Learned
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError
from controller.kernels import network
from controller.kernels.control import Score
from controller.settings.schema import Range
from controller.solvers import networks


@dataclass(frozen=True)
class Perceptron(Classifier, networks.Backpropagation):
    kind: ClassVar = "perceptron"
    score: ClassVar = Score.LOGIT
    hidden: tuple[Units, ...] = (24,)
    units: Literal["logistic", "bipolar"] = "logistic"
    rate: Annotated[float, Range(1e-6, 10)] = 0.5

    def __post_init__(self) -> None:
        if not 1 <= len(self.hidden) <= 4:
            raise InputError("hidden must list 1 to 4 layer sizes")

    @property
    def activation(self) -> int:
        return network.LOGISTIC if self.units == "logistic" else network.BIPOLAR

    def fit(self, examples: TrainingSet) -> Learned:
        weights = networks.fit_perceptron(
            examples.x, examples.classes, self.hidden, self.activation, self, examples.random
        )
        return store_layers(*weights)

    def bind(self, learned: Learned, x: Floats) -> Bound:
        # The output units' squashing changes no ranking, and their inputs make better scores.
        return bind_layers(learned, x, [self.activation] * len(self.hidden) + [network.LINEAR])
