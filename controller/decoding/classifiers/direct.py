"""Direct control, the clinical standard: one or two muscles, each with a threshold."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

import numpy as np

from controller.arrays import Floats, Records
from controller.decoding.classifiers.base import Classifier
from controller.decoding.control import Decider, DecisionInputs, Milliseconds
from controller.decoding.features import Feature
from controller.decoding.projections import NoProjection, Projection, bind_layers
from controller.decoding.stage import Bound, Learned, Step
from controller.decoding.training_set import TrainingSet
from controller.errors import InputError, suggest
from controller.kernels import direct, network
from controller.kernels.control import Score
from controller.kernels.jit import bind
from controller.labels import CLOSE, EXTENSOR_MOTIONS, JOINT_MOTIONS, OPEN
from controller.settings.preferences import HIGHEST_THRESHOLD, Preferences, Threshold
from controller.settings.schema import Range
from controller.solvers import discriminant

JointName = Literal["hand", "wrist", "forearm", "deviation", "elbow"]
REST_MARGIN = 2.0  # times the loudest twentieth of rest, so that noise stays under OFF_SHARE
EAGER_FACTOR = 0.7  # on the thresholds, at the most eager
MAX_UNMIXED = 0.8  # past it, taking one muscle out of the other's channel only adds noise
PAIRED_FRAMES = 40  # of each motion; each two of them make a frame of co-contraction
# Bounds on a muscle's tolerance, chosen with those of `kernels.direct`. Closing may have more,
# as a grip tenses the extensors too, and closing drops nothing.
LEAST_TOLERANCE, MOST_TOLERANCE, MOST_IN_CLOSING = 0.2, 0.3, 0.5
MOST_OVERLAP = 0.2  # that a switch needs, which is otherwise half of the tolerance


def co_contractions(first: Floats, second: Floats) -> Floats:
    """The levels of two motions made at once, from frames of each alone. Their powers add."""
    some = [x[np.linspace(0, len(x) - 1, PAIRED_FRAMES, dtype=int)] for x in (first, second)]
    return np.hypot(some[0][:, None], some[1][None]).reshape(-1, first.shape[1])


def _limits(alone: Floats, both: Floats, motion: str) -> tuple[float, float]:
    """A muscle's tolerance and overlap, from its efforts beside the other's, which makes `motion`.

    They lie between the most crosstalk and the most lopsided co-contraction. No bound puts them
    under the usual crosstalk, or that motion would never run.
    """
    firm = alone[alone[:, 1] >= min(0.5, alone[:, 1].max())]
    crosstalk, shares = (x[:, 0] / np.maximum(x[:, 1], 1e-3) for x in (firm, both))
    usual, most = np.quantile(crosstalk, [0.75, 0.95])
    midway = max(most, (most + np.quantile(shares, 0.1)) / 2, LEAST_TOLERANCE)
    tolerance = min(midway, MOST_IN_CLOSING if motion == CLOSE else MOST_TOLERANCE)
    return max(tolerance, usual), max(min(midway / 2, MOST_OVERLAP), usual)


def thresholds_in_use(fitted: Floats, preferences: Preferences) -> Floats:
    own = len(preferences.thresholds) == len(fitted)
    chosen = np.array(preferences.thresholds) if own else fitted
    return np.asarray(chosen * EAGER_FACTOR**preferences.eagerness)


@dataclass(frozen=True)
class Direct(Classifier):
    """Its scores are each muscle's effort, where 1 is a usual hold, and a level for rest.

    Training does not depend on the settings that are left out of comparisons.
    """

    score: ClassVar = Score.LOGIT
    usual_motions: ClassVar[tuple[str, ...]]  # one for each muscle
    threshold: Annotated[float, Range(0.05, 0.9)] = 0.3  # or more, if rest is noisy
    thresholds: dict[str, Threshold] = field(default_factory=dict, compare=False)  # by motion
    wait_ms: Milliseconds = field(default=30.0, compare=False)  # before a motion starts
    home_s: Annotated[float, Range(1, 3600)] = field(default=5.0, compare=False)

    @property
    def outlasts_s(self) -> float:
        """The longest fault after which it is still switched as it was."""
        return self.home_s

    @abstractmethod
    def choose_motions(self, motions: Collection[str]) -> tuple[str, ...]:
        """Those of a calibration that it is trained on, in order."""

    @abstractmethod
    def commands(self, motions: Sequence[str]) -> list[tuple[str, ...]]:
        """What the muscles of the trained `motions` command: at first, and after each switch."""

    @abstractmethod
    def _bind_rules(
        self, muscles: Records, contraction: Records, switches: int, inputs: DecisionInputs
    ) -> tuple[list[Step], list[Records]]:
        """The steps from efforts to a motion, and anything more that they remember."""

    def check(self, features: Sequence[Feature], projection: Projection) -> None:
        if [stage.kind for stage in features] != ["rms"] or projection != NoProjection():
            raise InputError(
                f"{self.kind} control reads levels: use features `rms`, and no projection"
            )

    def fit(self, examples: TrainingSet) -> Learned:
        """Channel i is muscle i's. What each also hears of the other is taken out."""
        count = examples.channels
        *holds, resting = (examples.levels[examples.classes == label] for label in range(count + 1))
        rest = np.median(resting, axis=0)
        rises = np.array([np.median(hold, axis=0) - rest for hold in holds])
        own = np.maximum(np.diag(rises), 1e-6)
        heard = np.maximum(rises, 0.0) / own
        mixed = heard[0, -1] * heard[-1, 0]
        heard = np.where(np.eye(count), 1.0, heard * min(MAX_UNMIXED / max(mixed, 1e-9), 1.0))
        layer = discriminant.layer(np.linalg.inv(heard * own), rest)
        noise = np.quantile(discriminant.apply_layer(layer, resting), 0.95, axis=0)
        thresholds = np.clip(REST_MARGIN * noise, self.threshold, HIGHEST_THRESHOLD)
        for_rest = [*np.zeros(count), thresholds.min()]
        return Learned(layer0=np.vstack([layer, for_rest]), thresholds=thresholds)

    def bind(self, learned: Learned, x: Floats) -> Bound:
        return bind_layers(learned, x, [network.LINEAR])

    def fitted_thresholds(self, learned: Learned, motions: Sequence[str]) -> Floats:
        """Before the wearer's preferences."""
        for motion in self.thresholds.keys() - set(motions):
            raise InputError(
                f"classifier.thresholds: no motion {motion}; {suggest(motion, motions)}"
            )
        trained = zip(motions, learned.take("thresholds", len(motions)), strict=True)
        return np.array([self.thresholds.get(motion, usual) for motion, usual in trained])

    def decider(self, learned: Learned, switches: int, inputs: DecisionInputs) -> Decider:
        motions = inputs.names[:-1]
        if len(motions) != len(self.usual_motions):
            raise learned.damaged("thresholds")
        fitted = self.fitted_thresholds(learned, motions)
        muscles = np.zeros(len(motions), direct.MUSCLE)
        muscles["threshold"] = fitted
        if "limits" in learned:
            muscles["tolerance"], muscles["overlap"] = learned.take("limits", 2, len(motions))
        else:  # as in a model from before format 5
            muscles["tolerance"], muscles["overlap"] = MOST_TOLERANCE, MOST_TOLERANCE / 2
        contraction = np.zeros(1, direct.CONTRACTION)
        state = (muscles, contraction, inputs.verdict)
        track = bind(direct.track_baselines, inputs.scores, inputs.step_s, *state)
        steps, memories = self._bind_rules(muscles, contraction, switches, inputs)

        def tune(preferences: Preferences) -> None:
            muscles["threshold"] = thresholds_in_use(fitted, preferences)

        def forbid_switch() -> None:
            contraction["may_switch"] = contraction["reversal_due"] = 0

        def reset() -> None:
            """A pause runs on through a break in the stream."""
            if contraction["active"]:
                contraction.fill(0)

        memories = [muscles, contraction, *memories]
        return Decider([track, *steps], memories, reset, tune, muscles, forbid_switch)

    def _rules(self, step_s: float, **others_ms: float) -> Records:
        rules = np.zeros(1, direct.RULES)
        rules["step_s"] = step_s
        rules["home_s"] = self.home_s
        for name, ms in (others_ms | {"wait": self.wait_ms}).items():
            rules[f"{name}_s"] = ms / 1000
        return rules


@dataclass(frozen=True)
class OneSite(Direct):
    kind: ClassVar = "one-site"
    usual_motions: ClassVar = (CLOSE,)
    pause_ms: Milliseconds = field(default=800.0, compare=False)  # after which it reverses
    joint: JointName = field(default="hand", compare=False)

    def __post_init__(self) -> None:
        if self.pause_ms >= 1000 * self.home_s:
            raise InputError("pause_ms must be shorter than home_s, or it could never reverse")

    @property
    def outlasts_s(self) -> float:
        return 0.0  # as a wearer who finds the arm held will squeeze again

    def choose_motions(self, motions: Collection[str]) -> tuple[str, ...]:
        if len(motions) != 1 and CLOSE not in motions:
            raise InputError(f"one-site control needs rest and one motion, such as {CLOSE}")
        return (CLOSE,) if CLOSE in motions else tuple(motions)

    def commands(self, motions: Sequence[str]) -> list[tuple[str, ...]]:
        """Whichever muscle it is, it closes first, so that no restart leaves it about to open."""
        return [(motion,) for motion in JOINT_MOTIONS[self.joint][::-1]]

    def _bind_rules(
        self, muscles: Records, contraction: Records, switches: int, inputs: DecisionInputs
    ) -> tuple[list[Step], list[Records]]:
        rules = self._rules(inputs.step_s, pause=self.pause_ms)
        return [bind(direct.one_site, muscles, rules, switches, contraction, inputs.verdict)], []


@dataclass(frozen=True)
class TwoSite(Direct):
    kind: ClassVar = "two-site"
    usual_motions: ClassVar = (OPEN, CLOSE)
    # The wait while the other muscle is starting too, and the longest co-contraction that switches.
    together_ms: Milliseconds = field(default=100.0, compare=False)
    brief_ms: Milliseconds = field(default=750.0, compare=False)
    joints: tuple[JointName, ...] = field(default=("hand", "wrist"), compare=False)

    def choose_motions(self, motions: Collection[str]) -> tuple[str, ...]:
        opposed = [pair for pair in JOINT_MOTIONS.values() if set(pair) <= set(motions)]
        if not (len(motions) == 2 or opposed):
            raise InputError(
                f"two-site control needs rest and two motions, such as {OPEN} and {CLOSE}"
            )
        return tuple(sorted(opposed[0] if opposed else motions))

    def commands(self, motions: Sequence[str]) -> list[tuple[str, ...]]:
        extensor_first = motions[0] in EXTENSOR_MOTIONS or motions[-1] not in EXTENSOR_MOTIONS
        others = [JOINT_MOTIONS[joint] for joint in dict.fromkeys(self.joints)]
        return [
            tuple(motions),
            *(
                pair if (pair[0] in EXTENSOR_MOTIONS) == extensor_first else pair[::-1]
                for pair in others
                if not set(pair) & set(motions)
            ),
        ]

    def fit(self, examples: TrainingSet) -> Learned:
        learned = super().fit(examples)
        holds = [examples.levels[examples.classes == muscle] for muscle in range(2)]
        *alone, both = (
            discriminant.apply_layer(learned["layer0"], levels)
            for levels in (*holds, co_contractions(*holds))
        )
        limits = [
            _limits(
                alone[other][:, [muscle, other]], both[:, [muscle, other]], examples.names[other]
            )
            for muscle, other in ((0, 1), (1, 0))
        ]
        return Learned(learned, limits=np.transpose(limits))

    def _bind_rules(
        self, muscles: Records, contraction: Records, switches: int, inputs: DecisionInputs
    ) -> tuple[list[Step], list[Records]]:
        rules = self._rules(inputs.step_s, together=self.together_ms, brief=self.brief_ms)
        recent = np.zeros(1, direct.RECENT)
        verdict = inputs.verdict
        steps: list[Step] = [
            bind(direct.two_site, muscles, rules, switches, contraction, verdict),
            bind(direct.curb_rebound, inputs.efforts, inputs.step_s, recent, verdict),
        ]
        return steps, [recent]
