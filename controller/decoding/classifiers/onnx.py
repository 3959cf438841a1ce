"""A user's own classifier, kept as an ONNX graph: data that runs no code when it is opened."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from controller.arrays import Floats
from controller.decoding.classifiers.base import Classifier
from controller.decoding.stage import Bound, Learned, each_row
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError, blaming
from controller.kernels.control import Score
from controller.settings.schema import NOT_STORED
from controller.solvers import graphs


@dataclass(frozen=True)
class Onnx(Classifier):
    kind: ClassVar = "onnx"
    score: ClassVar = Score.PROBABILITY
    # A scikit-learn estimator to fit, or the path of a graph that was fitted elsewhere.
    source: Any = field(default=None, compare=False, metadata=NOT_STORED)

    def fit(self, examples: TrainingSet) -> Learned:
        if self.source is None:
            raise InputError(
                "the model holds your own classifier, which only you can fit again; give it to "
                "myoctl.train as `classifier`, with the new recording"
            )
        if isinstance(self.source, str | os.PathLike):
            with blaming(self.source):
                return self._adopt(graphs.read(Path(self.source)), examples)
        graph = graphs.fit_and_convert(self.source, examples.x, examples.classes)
        return Learned(graph=np.frombuffer(graph, np.uint8), columns=np.arange(len(examples.names)))

    def _adopt(self, graph: bytes, examples: TrainingSet) -> Learned:
        """Its columns must be the labels in sorted order, as scikit-learn has them."""
        ordered = sorted(examples.names)
        columns = np.array([ordered.index(name) for name in examples.names])
        learned = Learned(graph=np.frombuffer(graph, np.uint8), columns=columns)
        decided = each_row(self.bind, learned, examples.x).argmax(axis=1)
        for label, name in enumerate(examples.names):
            commonest = int(np.bincount(decided[examples.classes == label]).argmax())
            if commonest != label:
                raise InputError(
                    f"takes most frames of {name} for {examples.names[commonest]}; train it on "
                    "myoctl.features of this recording and preset, with a column for each of "
                    + ", ".join(ordered)
                )
        return learned

    def bind(self, learned: Learned, x: Floats) -> Bound:
        columns = learned.take("columns", None, dtype=np.int64)
        if sorted(columns) != list(range(len(columns))):
            raise learned.damaged("columns")
        graph = learned.take("graph", None, dtype=np.uint8).tobytes()
        predict = graphs.predictor(graph, len(x), len(columns))
        scores = np.zeros(len(columns))

        def step() -> None:
            scores[:] = predict(x)[columns]

        return [step], scores
