"""Where a refit stands after each round of trials, and that in the wearer's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.decoding.model import Model
from controller.labels import REST
from controller.wording import spoken

# Shares of a contraction. They allow for a slow start and for one twitch; our choice.
LEAST_FOLLOWED, MOST_MISTAKEN = 0.7, 0.1
MOST_LOSS = 0.4  # in one motion's score: two trials alike differ by less; our choice
LEAST_GAIN = 0.03  # in the mean score: about one frame of each trial
NO_MOTION = (
    "No motion was seen, so the arm is as it was. Press the electrodes on, relax when it says so, "
    "and make each motion firmly"
)
UNKNOWN = "something new, as when the arm is tense"


class Trial(NamedTuple):
    """One contraction, or a rest."""

    label: str
    samples: Floats
    cued: slice  # while it was asked for
    whole: bool = True  # the wearer was to rest before and after
    followed_s: float = 0.0  # at the end of the prompt, by the model in use, if that ended it
    from_practice: bool = False


class Score(NamedTuple):
    """How a model did on a trial that it had not learned from."""

    followed: float  # the share of it
    mistaken: float = 0.0  # for another motion
    mistaken_for: str | None = None
    nearest: str | None = None  # the class of most of its frames, whether that moved the arm or not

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
    proven: Model | None = None  # the newest that has learned only what was scored, or was good
    is_clean: bool = True  # every trial so far has been of use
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

    def without_model(self) -> Progress:
        return replace(self, model=None, proven=None, after={})

    def without_scores(self) -> Progress:
        """Those of a practice prove nothing, so only prompted trials can test what it taught.

        A wearer whom the arm does not follow tries other contractions, or moves the electrodes.
        """
        return Progress(self.trials, self.model, is_clean=False, remarks=self.remarks)

    def weakest(self, labels: Sequence[str]) -> list[str]:
        """Those that are not known to be good, the weakest first."""
        known = self.before | self.after

        def is_settled(label: str) -> bool:
            usable = label not in self.missed and label not in self.doubted
            return usable and label in self.scores and self.scores[label].is_good

        unsettled = [label for label in labels if not is_settled(label)]
        return sorted(unsettled, key=lambda label: known[label].net if label in known else -1)

    def improved(self, motions: Sequence[str]) -> Model | None:
        """The model to keep, if any."""
        if not self.after:  # it was stopped before the test, so only the checks speak for it
            return self.model if self.is_clean else None
        gains = [score.net - self.before[label].net for label, score in self.after.items()]
        good = [label for label, score in self.after.items() if score.is_good]
        sound = REST in good and 2 * (len(good) - 1) >= len(motions) and min(gains) > -MOST_LOSS
        if not (self.proven and sound and np.mean(gains) > LEAST_GAIN):
            return None
        after, before = (
            {label: own[label].followed for label in self.after}
            for own in (self.after, self.before)
        )
        return self.proven.with_scores(after, before)


def describe_problems(progress: Progress) -> str:
    """Why some trials are asked for again. Empty if none is."""
    missed = [f"{spoken(label)} was too faint or too brief" for label in progress.missed]
    return "; ".join([*missed, *describe_doubts(progress.doubted)])


def describe_doubts(doubted: dict[str, str]) -> list[str]:
    return [f"{spoken(meant)} looked like {spoken(seen)}" for meant, seen in doubted.items()]


def describe_outcome(progress: Progress, motions: Sequence[str]) -> list[str]:
    """What came of a refit, in sentences."""
    helped = progress.improved(motions) is not None
    if helped and not progress.after:
        return ["The refit ended before its test. What it had learned is kept; Undo takes it back."]
    if progress.no_motion and not helped:
        return [f"{NO_MOTION}."]
    if not (progress.model or progress.weakest([REST, *motions])):
        return ["The arm follows every motion already, so nothing was changed."]
    if not helped:
        progress = progress.without_model()
    lines = ["The refit helped." if helped else "The refit got no better, so the arm is as it was."]
    if figures := [_figures(progress, motion) for motion in motions if motion in progress.before]:
        lines += ["How much of each motion the arm followed:", *figures]
    return [*lines, *_advice(progress, motions), *(progress.remarks if helped else ())]


def _figures(progress: Progress, motion: str) -> str:
    text = f"{spoken(motion)}: {progress.before[motion].followed:.0%}"
    if after := progress.after.get(motion):
        return f"{text} before, {after.followed:.0%} after."
    return f"{text} before." if progress.model else f"{text}."


def _advice(progress: Progress, motions: Sequence[str]) -> list[str]:
    scores = progress.scores
    seen_as = {
        motion: score.mistaken_for
        for motion, score in scores.items()
        if score.mistaken_for and score.mistaken > MOST_MISTAKEN
    } | progress.doubted
    pairs = {tuple(sorted(pair)) for pair in seen_as.items() if set(pair) <= set(motions)}
    lines = []
    if named := ", or ".join(f"{spoken(a)} from {spoken(b)}" for a, b in sorted(pairs)):
        lines.append(
            f"It cannot tell {named}. Check that you make the motion that it asks for, and that "
            "the electrodes sit as they did. If that fails, the arm must be fitted again, perhaps "
            "with one of them left out."
        )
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
