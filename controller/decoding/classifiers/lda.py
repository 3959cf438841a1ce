"""Linear discriminant analysis, with room for each class's own shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from controller.arrays import Floats
from controller.decoding.classifiers.base import Classifier
from controller.decoding.features import Relations
from controller.decoding.projections import Shrinkage, bind_layers, store_layers
from controller.decoding.stage import Bound, Learned
from controller.decoding.training_set import TrainingSet
from controller.kernels import neighbours, network
from controller.kernels.control import Score
from controller.kernels.jit import bind
from controller.settings.schema import Range
from controller.solvers import discriminant


@dataclass(frozen=True)
class Lda(Classifier):
    """The nearest class mean, in the space where the shared covariance is the identity."""

    kind: ClassVar = "lda"
    score: ClassVar = Score.DISTANCE
    shrinkage: Shrinkage = 0.01
    relations_shrinkage: Shrinkage = 0.15  # those features are many, and drift between days
    # With both of these at 0, it is plain LDA.
    effort_slack: Annotated[float, Range(0, 100)] = 0.0  # extra variance from weak to strong
    own_covariance: Annotated[float, Range(0, 0.95)] = 0.0  # against the shared one

    def fit(self, examples: TrainingSet) -> Learned:
        """`discriminant.lda` finds the space, and `discriminant.cloud` each class's shape in it.

        With effort slack, a class's weak and strong halves count as two groups, so that the
        space keeps the direction along which effort moves a frame.
        """
        groups = examples.classes
        if self.effort_slack:
            groups = discriminant.effort_halves(examples.classes, examples.levels)
        relations = [isinstance(source, Relations) for source in examples.sources]
        shrinkage = np.where(relations, self.relations_shrinkage, self.shrinkage)
        learned = store_layers(discriminant.lda(examples.x, groups, examples.x.shape[1], shrinkage))
        y = discriminant.apply_layer(learned["layer0"], examples.x)
        clouds = []
        for label in range(len(examples.names)):
            own = examples.classes == label
            clouds.append(
                discriminant.cloud(y[own], groups[own], self.own_covariance, self.effort_slack)
            )
        learned["shapes"] = np.vstack(clouds).T
        return learned

    def bind(self, learned: Learned, x: Floats) -> Bound:
        whiten, whitened = bind_layers(learned, x, [network.LINEAR])
        shapes = learned.take("shapes", len(whitened) + 1, None)
        work = np.zeros(shapes.shape[1])
        scores = np.zeros(shapes.shape[1] // len(whitened))
        return [*whiten, bind(neighbours.nearest_cloud, whitened, shapes, work, scores)], scores
