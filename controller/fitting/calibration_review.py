"""How good a calibration is, by cross-validation, and what to do about its faults."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.model import Model
from controller.decoding.settings import Settings
from controller.fitting.recorder import TrialId
from controller.labels import IGNORE, REST
from controller.recordings.stream import Recording
from controller.training.comparison import cross_validate
from controller.training.sites import needed_part
from controller.training.trainer import train
from controller.wording import spoken

# Shares of held-out frames.
MAX_RESTLESS = 0.15  # of rest, taken for a motion
MAX_UNHEARD = 0.5  # of any one motion, taken for rest
CONFUSED = 0.1
WEAK = 0.7  # right, of one motion; a refit asks as much
ODD_TRIAL = 0.6  # right, in a trial whose motion's other trials do better


@dataclass(frozen=True)
class Review:
    names: tuple[str, ...]
    confusion: Ints
    accuracy: float
    advice: list[str]
    odd_trials: list[TrialId]
    refusal: str | None
    model: Model | None  # None if it is refused

    @property
    def weak_motions(self) -> list[str]:
        """The weakest first."""
        recalls = np.diag(self.confusion) / np.maximum(self.confusion.sum(axis=1), 1)
        weak = [self.names[i] for i in np.argsort(recalls) if recalls[i] < WEAK]
        return [name for name in weak if name not in (REST, IGNORE)]


def review(recording: Recording, settings: Settings, channels: tuple[int, ...] | None) -> Review:
    outcome = cross_validate(needed_part(recording, settings), settings, channels)
    names = outcome.model.header.names
    counts = outcome.confusion[: len(names)]  # without the motions that direct control switches to
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    if IGNORE in names:  # neither it nor rest moves the arm, so to confuse them is harmless
        ignore = names.index(IGNORE)
        shares[:, -1] += shares[:, ignore]
        shares[:, ignore] = shares[ignore] = 0.0
    plain_names = [spoken(name) for name in names]
    if refusal := _refusal(plain_names, shares):
        return Review(names, counts, outcome.accuracy, [], [], refusal, None)
    odd = _odd_trials(outcome.recalls)
    advice = [
        *(list(_confusions(plain_names, shares)) or ["No motions get confused."]),
        *(f"Repetition {r} of {spoken(m)} is unlike the others: redo it." for m, r in odd),
    ]
    rows = zip(names, np.diag(counts).tolist(), counts.sum(axis=1).tolist(), strict=True)
    recalls = {name: right / frames for name, right, frames in rows if frames}
    model = train(recording, settings, channels).with_scores(recalls, {})
    return Review(names, counts, outcome.accuracy, advice, odd, None, model)


def _refusal(names: Sequence[str], shares: Floats) -> str | None:
    remedy = "Move an electrode onto the muscle that works, contract more firmly, or leave it out"
    unheard = shares[:-1, -1]
    if unheard.max() > MAX_UNHEARD:
        weakest = names[int(unheard.argmax())]
        return f"{weakest} reads as rest in {unheard.max():.0%} of frames. {remedy}"
    if (restless := 1 - shares[-1, -1]) > MAX_RESTLESS:
        likeliest = names[int(shares[-1, :-1].argmax())]
        return f"rest reads as a motion in {restless:.0%} of frames, mostly {likeliest}. {remedy}"
    return None


def _confusions(names: Sequence[str], shares: Floats) -> Iterator[str]:
    """The worse direction of each confused pair, worst first."""
    pairs = np.argwhere((shares >= CONFUSED) & (shares >= shares.T + np.tri(len(names)) * 1e-9))
    for meant, taken in sorted(pairs, key=lambda pair: -shares[pair[0], pair[1]]):
        remedy = (
            "contract more firmly, and relax fully at rest"
            if len(names) - 1 in (meant, taken)
            else "make them more unlike, move an electrode, or leave one out"
        )
        share = shares[meant, taken]
        yield f"{names[meant]} is taken for {names[taken]} in {share:.0%} of frames: {remedy}."


def _odd_trials(recalls: dict[tuple[str, int], float]) -> list[TrialId]:
    def others(trial: tuple[str, int]) -> float:
        return float(np.median([r for t, r in recalls.items() if t[0] == trial[0] and t != trial]))

    return [
        TrialId(*trial)
        for trial, recall in recalls.items()
        if trial[0] != IGNORE and recall < ODD_TRIAL < others(trial)
    ]
