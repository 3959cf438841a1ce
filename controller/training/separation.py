"""How well a projection keeps distances and parts classes, by the two measures of Chu 2007."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial.distance import pdist

from controller.arrays import Floats, Ints
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.stage import each_row
from controller.recordings.stream import Block
from controller.solvers.discriminant import class_means

MAX_FRAMES = 1000  # the stress compares every pair


def sammon_stress(before: Floats, after: Floats) -> float:
    old = pdist(before)
    new = pdist(after)
    apart = old > 0
    return float(((old - new)[apart] ** 2 / old[apart]).sum() / max(old.sum(), 1e-300))


def fisher_index(x: Floats, classes: Ints) -> float:
    """det(between-class scatter) / det(within). It is 0 unless classes outnumber dimensions."""
    means, places = class_means(x, classes)
    between = means[places] - x.mean(axis=0)
    within = x - means[places]
    if len(means) <= x.shape[1] or np.linalg.matrix_rank(within) < x.shape[1]:
        return 0.0
    logs = [np.linalg.slogdet(part.T @ part)[1] for part in (between, within)]
    return float(np.exp(logs[0] - logs[1]))


class FrameSampler:
    """Keeps an even sample of the labelled frames' features while blocks pass through it."""

    def __init__(self, model: Model) -> None:
        self._decoder = Decoder(model)
        self._frames: list[tuple[Floats, str]] = []
        self._stride = 1
        self._seen = 0

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        decoder = self._decoder
        began = 0
        for block in blocks:
            began = decoder.consumed if block.starts_segment else began
            for start in range(0, len(block.samples), decoder.framer.step):
                for decision in decoder.push(block.samples[start : start + decoder.framer.step]):
                    if block.label and decision.sample - began >= decoder.framer.length:
                        self._offer(decoder.record(decision).features, block.label)
            yield block

    def _offer(self, features: Floats, label: str) -> None:
        if self._seen % self._stride == 0:
            self._frames.append((features, label))
            if len(self._frames) > MAX_FRAMES:
                self._frames = self._frames[::2]
                self._stride = 2 * self._stride
        self._seen += 1

    def measures(self) -> dict[str, float]:
        model = self._decoder.model
        features = np.array([vector for vector, _ in self._frames])
        projected = each_row(
            model.header.settings.projection.bind, model.stages["projection"], features
        )
        return {
            "sammon_stress": sammon_stress(features, projected),
            "fisher_index": fisher_index(projected, np.array([label for _, label in self._frames])),
        }
