"""The stage that follows a contraction through its phases, and so decides the motion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from controller.arrays import Floats, Ints, aligned, as_places
from controller.control.drive import READ_OUT, read_out
from controller.decoding.control import Decider, DecisionInputs, nested_classes, related_classes
from controller.decoding.stage import Learned, Step
from controller.kernels import contraction, states
from controller.kernels.contraction import CHANGES, PHASES, REST, UNFAMILIAR, Phase
from controller.kernels.jit import bind
from controller.kernels.vectors import padded
from controller.labels import is_opposed, parts
from controller.settings.preferences import Preferences
from controller.settings.schema import Range

# The phases begin and end this long after the onset or the release, judged by the end of a frame.
# They are where the level of real contractions leaves rest, nears the hold, and does the reverse.
PRE_ONSET_FROM_S, ONSET_FROM_S, HOLD_FROM_S = -0.1, 0.08, 0.4
RELEASE_FROM_S, RECOVERY_UNTIL_S = -0.25, 0.35
USUAL_HOLD_S, USUAL_REST_S = 2.0, 1.0
# How often a second the wearer leaves the usual course. Only their order of size matters.
OFTEN, SOMETIMES, SELDOM, RARELY, HARDLY_EVER = 1.5, 0.2, 0.05, 0.003, 0.0003
# What the most eager wearer takes off `start` and `rejection_bias`, and the most careful adds.
EAGER_ODDS, EAGER_REJECTION = 4.0, 1.5
HOLDING_AT_START = 0.1  # the chance that a stream begins in a contraction, as after a lost packet
MAX_LEAVING = 0.9  # the chance of leaving a state in one step, however long that is


@dataclass(frozen=True)
class Contraction:
    """The defaults were chosen on half of the public subjects: see docs/results.md."""

    trust: Annotated[float, Range(0.1, 4)] = 0.7  # of the evidence in samples that are new
    start: Annotated[float, Range(0.5, 0.9999)] = 0.88  # the belief past which a motion runs
    keep: Annotated[float, Range(0.01, 0.9)] | None = None  # set: it runs on until this lower one
    rejection_bias: Annotated[float, Range(-10, 10)] = 0.5  # log odds added for unfamiliar activity
    restless_rejection: Annotated[float, Range(0, 20)] = (
        4.0  # and these, times how restless the level is
    )

    def bind(
        self, learned: Learned, columns: Ints, min_speed: float, inputs: DecisionInputs
    ) -> Decider:
        """`columns` are the features that it reads."""
        names = inputs.names
        verdict = inputs.verdict
        count = PHASES * (len(names) - 1) + 2
        tuning = np.zeros(1, contraction.TUNING)
        rules = np.zeros(1, READ_OUT)
        past = np.zeros(1 + len(inputs.levels))
        restlessness = np.full(1, contraction.CALM)
        belief = np.zeros(count)
        motion_beliefs = np.zeros(len(names) - 1)
        observations = len(columns) + len(inputs.levels) + len(inputs.logits) + CHANGES
        project, seen, point = bind_space(learned, observations)
        changes = seen[-CHANGES:]
        densities, logs = bind_states(learned, point, count)
        chances = padded(transitions(names, inputs.step_s).astype(np.float32))
        within = nested_classes(names) & [not is_opposed(name) for name in names]
        sizes = np.array([*(len(parts(name)) for name in names[:-1]), 0])
        found = (inputs.features, as_places(columns), inputs.levels, inputs.logits)
        steadiness = (learned.number("calm"), inputs.efforts, inputs.step_s)
        votes = (inputs.logits, inputs.temperature, tuning)
        # Under `keep`, a motion that began on its pre-onset alone would run on with little belief.
        onset_rise = math.inf if self.keep else contraction.ONSET_RISE
        summary = (onset_rise, within, inputs.ring, motion_beliefs, verdict)
        motions = (motion_beliefs, inputs.efforts, within, sizes)
        steps = [
            bind(contraction.gather, *found, seen),
            bind(contraction.measure_changes, inputs.levels, inputs.step_s, past, changes),
            project,
            bind(contraction.tally_jumps, changes, *steadiness, verdict, restlessness),
            *densities,
            bind(contraction.add_votes, *votes, restlessness, logs),
            bind(states.temper, self.trust * inputs.new_share, logs),
            bind(contraction.advance, logs, chances, verdict, belief, aligned(chances[0])),
            bind(contraction.summarise, belief, changes, *summary),
            bind(read_out, *motions, rules, inputs.ring, verdict),
        ]

        def reset() -> None:
            past.fill(np.nan)
            belief.fill(0.0)
            belief[Phase.HOLD : REST : PHASES] = HOLDING_AT_START / len(motion_beliefs)
            belief[REST] = 1 - HOLDING_AT_START

        def tune(preferences: Preferences) -> None:
            odds = self.start / (1 - self.start) / EAGER_ODDS**preferences.eagerness
            start = max(odds / (1 + odds), 0.5)
            rules[0] = (start, min(self.keep or start, start), min_speed)
            tuning[0] = (
                self.rejection_bias - EAGER_REJECTION * preferences.eagerness,
                self.restless_rejection,
            )

        tune(Preferences())
        return Decider(steps, [past, restlessness, belief], reset, tune)


def transitions(names: tuple[str, ...], step_s: float) -> Floats:
    """The chance of each state (column) after each other (row), one step later."""
    motions = len(names) - 1
    rates = np.zeros((PHASES * motions + 2,) * 2)
    pre_onset, onset, hold, release, recovery = (PHASES * np.arange(motions) + p for p in Phase)
    related = related_classes(names)[:-1, :-1]

    # A motion takes the place of another easily before that has begun, or if they share a part.
    # Otherwise it takes strong evidence, as a hold that wavers can look like another for a while.
    rates[np.ix_(pre_onset, pre_onset)] = OFTEN / motions
    rates[np.ix_(recovery, pre_onset)] = np.where(related, SOMETIMES, SELDOM) / motions
    for phase in (onset, hold, release):
        rates[np.ix_(phase, onset)] = np.where(related, SOMETIMES, HARDLY_EVER / motions)
    others = related & ~np.eye(motions, dtype=bool)
    rates[np.ix_(hold, onset)] += OFTEN * others / np.maximum(others.sum(axis=1, keepdims=True), 1)
    rates[REST, pre_onset] = 1 / USUAL_REST_S / motions
    rates[REST, onset] = RARELY / motions

    # The usual course.
    rates[pre_onset, onset] = 1 / (ONSET_FROM_S - PRE_ONSET_FROM_S)
    rates[onset, hold] = 1 / (HOLD_FROM_S - ONSET_FROM_S)
    rates[hold, release] = 1 / USUAL_HOLD_S
    rates[release, recovery] = 1 / -RELEASE_FROM_S
    rates[recovery, REST] = 1 / RECOVERY_UNTIL_S

    # A false start, a brief tap, a sudden release, and effort that dips and comes back.
    rates[pre_onset, REST] = rates[pre_onset, recovery] = OFTEN
    rates[onset, release] = rates[onset, recovery] = OFTEN
    rates[hold, recovery] = rates[release, REST] = SOMETIMES
    rates[release, hold] = OFTEN
    rates[recovery, release] = SOMETIMES

    # Activity that is not meant begins as a motion does, and seldom turns into one.
    rates[REST, UNFAMILIAR] = RARELY
    rates[pre_onset, UNFAMILIAR] = SELDOM
    rates[np.r_[onset, hold, release, recovery], UNFAMILIAR] = RARELY
    rates[UNFAMILIAR, onset] = SOMETIMES / motions
    rates[UNFAMILIAR, hold] = SOMETIMES / 2 / motions  # a rough start that has settled
    rates[UNFAMILIAR, recovery] = OFTEN / motions
    rates[UNFAMILIAR, REST] = OFTEN

    np.fill_diagonal(rates, 0.0)
    chances = rates * step_s
    chances *= np.minimum(MAX_LEAVING / chances.sum(axis=1, keepdims=True), 1.0)
    return chances + np.diag(1 - chances.sum(axis=1))


def bind_space(learned: Learned, size: int) -> tuple[Step, Floats, Floats]:
    """The step that takes `size` observations into the states' space, its input and its output."""
    layer = learned.take("layer0", None, None, dtype=np.float32)
    if layer.shape[1] == size:  # format 3 did not observe the rise
        layer = np.insert(layer, -1, 0.0, axis=1)
    if layer.shape[1] != size + 1:
        raise learned.damaged("layer0")
    space = padded(layer)
    seen = padded(np.ones(size + 1, np.float32))  # the last stays 1, for the layer's offset
    point = np.zeros(len(space), np.float32)
    return bind(states.project, seen, space, point), seen[:size], point


def bind_states(learned: Learned, point: Floats, count: int) -> tuple[list[Step], Floats]:
    """The steps that give the log density of `count` states, and their output."""
    clouds = learned.take("clouds", None, len(point), len(point) + 1)
    if not len(clouds) or len(clouds) % count:
        raise learned.damaged("clouds")
    densities, components = bind_densities(point, clouds, learned.take("peaks", len(clouds)))
    logs = np.zeros(count, np.float32)
    best = bind(states.best_components, components[: len(clouds)].reshape(-1, count), logs)
    return [densities, best], logs


def bind_densities(point: Floats, clouds: Floats, peaks: Floats) -> tuple[Step, Floats]:
    """The step and its output. `clouds` has each state's whitener, as a triangular dense layer."""
    rows, columns = np.tril_indices(len(point), 1, len(point) + 1)
    terms = clouds[:, rows, columns - 1].T.astype(np.float32)  # so each offset comes first
    groups = padded(terms, multiple=states.GROUP).reshape(len(terms), -1, states.GROUP)
    whiteners = aligned(groups.swapaxes(0, 1))
    peaks = padded(peaks.astype(np.float32), -np.inf, states.GROUP)
    logs = aligned(peaks)
    return bind(states.log_densities, point, whiteners, peaks, logs), logs
