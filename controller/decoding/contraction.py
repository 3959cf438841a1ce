"""The stage that follows a contraction through its phases, and so decides the motion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records, aligned, as_places
from controller.decoding.control import Decider, Findings, nested_classes, related_classes
from controller.decoding.stage import Learned, Step
from controller.dsp import contraction, states
from controller.dsp.contraction import PHASES, REST, UNFAMILIAR, Phase
from controller.dsp.jit import bind
from controller.dsp.vectors import padded
from controller.errors import InputError
from controller.labels import is_opposed, parts
from controller.settings.preferences import Preferences
from controller.settings.schema import Range

# The phases begin and end this long after the onset or the release, judged by the end of a frame.
# They are where the level of real contractions leaves rest, nears the hold, and does the reverse.
STIR_FROM_S, RISE_FROM_S, HOLD_FROM_S = -0.1, 0.08, 0.4
FALL_FROM_S, TAIL_UNTIL_S = -0.25, 0.35
USUAL_HOLD_S = 2.0
# How often a second the wearer leaves the usual course. Only their order of size matters.
OFTEN, SOMETIMES, SELDOM, RARELY = 1.5, 0.2, 0.03, 0.003
# What the most eager wearer takes off `start` and `suspicion`, and the most careful adds.
EAGER_ODDS, EAGER_SUSPICION = 4.0, 1.5
MAX_LEAVING = 0.9  # the chance of leaving a state in one step, however long that is


@dataclass(frozen=True)
class Contraction:
    """The defaults were chosen on half of the public subjects: see docs/results.md."""

    trust: Annotated[float, Range(0.1, 4)] = 0.7  # of the evidence in samples that are new
    start: Annotated[float, Range(0.5, 0.9999)] = 0.93  # the probability that starts a motion
    keep: Annotated[float, Range(0.01, 0.9)] = 0.2  # and that below which it ends
    suspicion: Annotated[float, Range(-10, 10)] = 0.5  # log odds added for unfamiliar activity
    wariness: Annotated[float, Range(0, 20)] = 4.0  # and these too, while the level is restless

    def __post_init__(self) -> None:
        if self.keep > self.start:
            raise InputError("keep must not exceed start")

    def bind(self, learned: Learned, columns: Ints, findings: Findings) -> Decider:
        """`columns` are the features that it reads."""
        names = findings.names
        tuning = np.zeros(1, contraction.TUNING)
        verdict = findings.verdict
        motions = len(names) - 1
        count = PHASES * motions + 2
        last_level = np.zeros(1)
        restlessness = np.full(1, contraction.CALM)
        observations = len(columns) + len(findings.levels) + len(findings.logits) + 1
        project, seen, point = bind_space(learned, observations)
        clouds = learned.take("clouds", count, len(point), len(point) + 1)
        densities, logs = bind_densities(point, clouds, learned.take("peaks", count))
        weight = self.trust * findings.new_share
        say = contraction.SAY / findings.temperature
        chances = padded(transitions(names, findings.step_s).astype(np.float32))
        belief = np.zeros(count)
        curb, recent = bind_rebound(findings, related_classes(names))
        sizes = np.array([*(len(parts(name)) for name in names[:-1]), 0])
        found = (findings.features, as_places(columns), findings.levels, findings.logits)
        calm = learned.number("calm")
        steps = [
            bind(contraction.gather, *found, last_level, seen),
            project,
            bind(contraction.tally_jumps, seen, calm, motions, verdict, restlessness),
            densities,
            bind(contraction.add_votes, findings.logits, say, tuning, restlessness, logs[:count]),
            bind(states.temper, weight, logs),
            bind(contraction.advance, logs, chances, verdict, belief, aligned(chances[0])),
            bind(
                contraction.decide,
                belief,
                nested_classes(names) & [not is_opposed(name) for name in names],
                sizes,
                tuning,
                findings.ring,
                np.zeros(motions),
                verdict,
            ),
            curb,
        ]

        def reset() -> None:
            last_level.fill(np.nan)
            belief.fill(0.0)
            belief[REST] = 1.0

        def tune(preferences: Preferences) -> None:
            odds = self.start / (1 - self.start) / EAGER_ODDS**preferences.eagerness
            start = max(odds / (1 + odds), self.keep, 0.5)
            suspicion = self.suspicion - EAGER_SUSPICION * preferences.eagerness
            tuning[0] = (start, self.keep, suspicion, self.wariness)

        tune(Preferences())
        return Decider(steps, [last_level, restlessness, recent, belief], reset, tune)


def bind_rebound(findings: Findings, related: Mask) -> tuple[Step, Records]:
    """The step that curbs a rebound, and what it remembers."""
    recent = np.zeros(1, contraction.RECENT)
    rules = (findings.levels, findings.efforts, related, findings.step_s)
    return bind(contraction.curb_rebound, *rules, recent, findings.verdict), recent


def transitions(names: tuple[str, ...], step_s: float) -> Floats:
    """The chance of each state (column) after each other (row), one step later."""
    motions = len(names) - 1
    rates = np.zeros((PHASES * motions + 2,) * 2)
    stir, rise, hold, fall, tail = (PHASES * np.arange(motions) + phase for phase in Phase)
    related = related_classes(names)[:-1, :-1]

    # A motion takes the place of another easily before that has begun, or if they share a part.
    rates[np.ix_(stir, stir)] = OFTEN / motions
    rates[np.ix_(tail, stir)] = SOMETIMES / motions
    for phase in (rise, hold, fall):
        rates[np.ix_(phase, rise)] = np.where(related, SOMETIMES, SELDOM / motions)
    rates[REST, stir] = OFTEN / motions
    rates[REST, rise] = RARELY / motions

    # The usual course.
    rates[stir, rise] = 1 / (RISE_FROM_S - STIR_FROM_S)
    rates[rise, hold] = 1 / (HOLD_FROM_S - RISE_FROM_S)
    rates[hold, fall] = 1 / USUAL_HOLD_S
    rates[fall, tail] = 1 / -FALL_FROM_S
    rates[tail, REST] = 1 / TAIL_UNTIL_S

    # A false start, a brief tap, a sudden release, and effort that dips and comes back.
    rates[stir, REST] = rates[stir, tail] = OFTEN
    rates[rise, fall] = rates[rise, tail] = OFTEN
    rates[hold, tail] = rates[fall, REST] = SOMETIMES
    rates[fall, hold] = OFTEN
    rates[tail, fall] = SOMETIMES

    # Activity that is not meant begins as a motion does, and seldom turns into one.
    rates[REST, UNFAMILIAR] = RARELY
    rates[stir, UNFAMILIAR] = SELDOM
    rates[np.r_[rise, hold, fall, tail], UNFAMILIAR] = RARELY
    rates[UNFAMILIAR, rise] = SOMETIMES / motions
    rates[UNFAMILIAR, tail] = OFTEN / motions
    rates[UNFAMILIAR, REST] = OFTEN

    np.fill_diagonal(rates, 0.0)
    chances = rates * step_s
    chances *= np.minimum(MAX_LEAVING / chances.sum(axis=1, keepdims=True), 1.0)
    return chances + np.diag(1 - chances.sum(axis=1))


def bind_space(learned: Learned, size: int) -> tuple[Step, Floats, Floats]:
    """The step that takes `size` observations into the states' space, its input and its output."""
    space = padded(learned.take("layer0", None, size + 1, dtype=np.float32))
    seen = padded(np.ones(size + 1, np.float32))  # the last stays 1, for the layer's offset
    point = np.zeros(len(space), np.float32)
    return bind(states.project, seen, space, point), seen[:size], point


def bind_densities(point: Floats, clouds: Floats, peaks: Floats) -> tuple[Step, Floats]:
    """The step and its output. `clouds` has each state's whitener, as a triangular dense layer."""
    rows, columns = np.tril_indices(len(point), 1, len(point) + 1)
    terms = clouds[:, rows, columns - 1].T.astype(np.float32)  # so each offset comes first
    groups = padded(terms, multiple=states.GROUP).reshape(len(terms), -1, states.GROUP)
    whiteners = aligned(groups.swapaxes(0, 1))
    peaks = padded(peaks.astype(np.float32), -np.inf, states.GROUP)
    logs = aligned(peaks)
    return bind(states.log_densities, point, whiteners, peaks, logs), logs
