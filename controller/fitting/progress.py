"""Where a refit stands after each round of trials, and that in the wearer's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.decoding.model import Model
from controller.fitting.cue import spoken
from controller.labels import REST

# Shares of a contraction. They allow for a slow start and for one twitch; our choice.
LEAST_FOLLOWED, MOST_MISTAKEN = 0.7, 0.1
LEAST_GAIN = 0.03  # in the mean score: about one frame of each trial
NO_MOTION = (
    "No motion was seen, so the arm is as it was. Press the electrodes on, relax when it says so, "
    "and make each motion firmly"
)
UNKNOWN = "something new, as when the arm is tense"


class Trial(NamedTuple):
    """One prompted contraction, or a rest."""

    label: str
    samples: Floats
    cued: slice  # while it was asked for
    whole: bool = True  # the wearer was to rest before and after
    followed_s: float = 0.0  # at the end of the prompt, by the model in use, if that ended it


class Score(NamedTuple):
    """How a model did on a trial that it had not learned from."""

    followed: float  # the share of it
    mistaken: float = 0.0  # for another motion
    mistaken_for: str | None = None

    @property
    def is_good(self) -> bool:
        return self.followed >= LEAST_FOLLOWED and self.mistaken <= MOST_MISTAKEN

    @property
    def net(self) -> float:
        return self.followed - self.mistaken

    def averaged(self, newer: Score) -> Score:
        followed, mistaken = np.mean([self[:2], newer[:2]], axis=0).tolist()
        return Score(followed, mistaken, newer.mistaken_for or self.mistaken_for)


@dataclass(frozen=True)
class Progress:
    trials: tuple[Trial, ...] = ()  # that have passed the checks
    model: Model | None = None  # which has learned from them all
    before: dict[str, Score] = field(default_factory=dict)  # of the old model, over the rounds
    after: dict[str, Score] = field(default_factory=dict)  # of the one before a label's last trial
    # Labels whose newest trial was of no use.
    missed: tuple[str, ...] = ()
    doubted: dict[str, str] = field(default_factory=dict)  # with what it looked like
    no_motion: bool = False  # in the whole of the newest round
    remarks: tuple[str, ...] = ()

    @property
    def scores(self) -> dict[str, Score]:
        return self.after if self.model else self.before

    def weakest(self, labels: Sequence[str]) -> list[str]:
        """Those that are not known to be good, the weakest first."""
        known = self.before | self.after

        def is_settled(label: str) -> bool:
            usable = label not in self.missed and label not in self.doubted
            return usable and label in self.scores and self.scores[label].is_good

        unsettled = [label for label in labels if not is_settled(label)]
        return sorted(unsettled, key=lambda label: known[label].net if label in known else -1)

    @property
    def helped(self) -> bool:
        """A model that there was no time to test counts, as it has passed the checks."""
        if self.model is None:
            return False
        gains = [score.net - self.before[label].net for label, score in self.after.items()]
        return not gains or bool(np.mean(gains) > LEAST_GAIN)


def describe_problems(progress: Progress) -> str:
    """Why some trials are asked for again. Empty if none is."""
    missed = [f"{spoken(label)} was too faint or too brief" for label in progress.missed]
    return "; ".join([*missed, *describe_doubts(progress.doubted)])


def describe_doubts(doubted: dict[str, str]) -> list[str]:
    return [f"{spoken(meant)} looked like {spoken(seen)}" for meant, seen in doubted.items()]


def describe_outcome(progress: Progress, motions: Sequence[str]) -> list[str]:
    """What came of a refit, in sentences."""
    if progress.helped:
        lines = ["The refit helped." if progress.after else "The refit passed its check."]
    elif progress.no_motion and not progress.before.keys() - {REST}:
        return [f"{NO_MOTION}."]
    elif not progress.model and not progress.weakest([REST, *motions]):
        return ["The arm follows every motion already, so nothing was changed."]
    else:
        lines = ["The refit got no better, so the arm is as it was."]
    if figures := [_figures(progress, motion) for motion in motions if motion in progress.before]:
        lines.append(f"How much of each motion it followed: {'; '.join(figures)}.")
    return [*lines, *_advice(progress, motions), *(progress.remarks if progress.helped else ())]


def _figures(progress: Progress, motion: str) -> str:
    text = f"{spoken(motion)} {100 * progress.before[motion].followed:.0f} %"
    if after := progress.after.get(motion):
        return f"{text} before, {100 * after.followed:.0f} % after"
    return f"{text} before" if progress.model else text


def _advice(progress: Progress, motions: Sequence[str]) -> list[str]:
    scores = progress.after if progress.helped else progress.before
    seen_as = {
        motion: score.mistaken_for
        for motion, score in scores.items()
        if score.mistaken_for and score.mistaken > MOST_MISTAKEN and motion != REST
    } | progress.doubted
    pairs = {tuple(sorted(pair)) for pair in seen_as.items() if set(pair) <= set(motions)}
    lines = [
        f"It cannot tell {spoken(one)} from {spoken(other)}. Make them more unlike, or move the "
        "electrodes a little, and refit. If that fails, have one of them left out."
        for one, other in sorted(pairs)
    ]
    paired = {motion for pair in pairs for motion in pair}
    weak = [
        motion
        for motion in motions
        if motion in (*progress.missed, *progress.doubted)
        or not scores.get(motion, Score(1)).is_good
    ]
    if others := ", ".join(spoken(motion) for motion in weak if motion not in paired):
        lines.append(f"Still weak: {others}. Make it firmly, as you did when you were fitted.")
    if REST in progress.doubted or not scores.get(REST, Score(1)).is_good:
        lines.append("It cannot tell when you are relaxed. Press the electrodes on, and refit.")
    return lines
