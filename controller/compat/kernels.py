"""Kernels for `rejection` and `smoothing: evidence`, which judge each frame on its own.

Only models of format versions 1 and 2 need them, and configs with those keys. Their numbers are
part of those formats, and must not change.
"""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.kernels.control import LEAST_DISTANCE, LEVEL_FLOOR, Reason, Score
from controller.kernels.jit import kernel

DOUBT = np.dtype(
    [
        ("trust", np.int64),
        ("level", np.float64),  # the log RMS of all channels
        ("restlessness", np.float64),
    ]
)
LIMITS = np.dtype(
    [
        ("score", np.int64),
        ("min_confidence", np.float64),
        ("usual", np.float64),  # the novelty of held-out frames
        ("max_novelty", np.float64),
        ("certain_below", np.float64),
        ("pattern_weight", np.float64),
        ("calm", np.float64),  # the jump in level, from frame to frame, that is not yet restless
        ("restless_rejection", np.float64),  # novelty for each unit of restlessness
        ("forgiveness", np.float64),  # of the novelty that drift adds to every frame
    ]
)
MAX_JUMP, FREE_RESTLESSNESS, MAX_RESTLESSNESS = 0.18, 2.2, 7.5  # all in log levels
CALMING = 0.95  # the share of the restlessness that outlasts a frame of rest
MAX_FORGIVEN = 3.7


class Trust(IntEnum):
    UNFAMILIAR = 0
    UNSURE = 1
    SURE = 2
    CERTAIN = 3  # so typical of its class that it needs no second frame


@kernel
def novelty(scores: Floats, best: int, related: Mask) -> float:
    """log d1 + log(d1 / d2) / 2, for the distances to the nearest class and nearest unrelated one.

    An untrained motion is far from its nearest class, or between two, and often both.
    """
    other = -math.inf
    for label in range(len(scores)):
        if not related[label] and scores[label] > other:
            other = scores[label]
    nearest = max(-scores[best], LEAST_DISTANCE)
    ratio = nearest / max(-other, nearest) if other > -math.inf else 1.0
    return math.log(nearest * math.sqrt(ratio))


@kernel
def _pattern_gap(levels: Floats, whitener: Floats, mean: Floats, gaps: Floats) -> float:
    """The log of the mean square of the whitened log levels' gaps from a class's mean."""
    for row in range(len(gaps)):
        gaps[row] = -mean[row]
    for c in range(len(levels)):
        log_level = math.log(levels[c] + LEVEL_FLOOR)
        for row in range(len(gaps)):
            gaps[row] += whitener[row, c] * log_level
    total = 0.0
    for gap in gaps:
        total += gap * gap
    return math.log(total / len(gaps) + 0.02)


@kernel
def _restlessness(levels: Floats, resting: bool, calm: float, run: int, doubt: Records) -> float:
    """Everyday activity jumps about, and seldom rests.

    This is a cumulative sum of how far the level's jumps from frame to frame exceed `calm`. One
    jump counts for little, so the start of a motion adds next to nothing.
    """
    now = doubt[0]
    power = 1e-12
    for level in levels:
        power += level * level
    log_level = math.log(power) / 2
    jump = min(abs(log_level - now["level"]), MAX_JUMP)
    now["level"] = log_level
    now["restlessness"] = min(max(now["restlessness"] + jump - calm, 0.0), MAX_RESTLESSNESS)
    if resting and run >= 4:
        now["restlessness"] *= CALMING
    return max(now["restlessness"] - FREE_RESTLESSNESS, 0.0)


@kernel
def judge(
    scores: Floats,
    confidence: Floats,
    min_scores: Floats,
    related: Mask,
    levels: Floats,
    patterns: Floats,
    limits: Records,
    ring: Records,
    drift: Records,
    doubt: Records,
    verdict: Records,
) -> None:
    """Say how far to trust the frame's class.

    `patterns` is a row of work, the whitener of the log `levels`, and each class's whitened mean;
    or only the first, for none.
    """
    now = verdict[0]
    limit = limits[0]
    rest = len(confidence) - 1
    best = now["raw"]
    doubt[0]["trust"] = Trust.SURE.value
    if not now["run"]:
        return
    now["novelty"] = 0.0
    if limit["score"] == Score.DISTANCE:
        now["novelty"] = novelty(scores, best, related[best]) - limit["usual"]
    if len(patterns) > 1:
        gap = _pattern_gap(levels, patterns[1:], patterns[1 + len(levels) + best], patterns[0])
        now["novelty"] += limit["pattern_weight"] * gap
    restlessness = _restlessness(levels, best == rest, limit["calm"], now["run"], doubt)
    oddness = now["novelty"] + limit["restless_rejection"] * restlessness
    most = limit["max_novelty"] + min(limit["forgiveness"] * drift[0]["misfit"], MAX_FORGIVEN)
    if scores[best] < min_scores[best] or oddness > most or ring[0]["lost"]:
        doubt[0]["trust"] = Trust.UNFAMILIAR.value
        if best != rest:
            now["reason"] = (Reason.ANGLE_UNKNOWN if ring[0]["lost"] else Reason.UNFAMILIAR).value
    elif confidence[best] < limit["min_confidence"]:
        doubt[0]["trust"] = Trust.UNSURE.value
    elif oddness < limit["certain_below"]:
        doubt[0]["trust"] = Trust.CERTAIN.value
    if doubt[0]["trust"] < Trust.SURE:
        now["vote"] = rest


@kernel
def accumulate(
    confidence: Floats,
    priors: Floats,
    within: Mask,
    sizes: Ints,
    rise: float,
    fall: float,
    start: float,
    keep: float,
    stop_below: int,
    limits: Records,
    doubt: Records,
    evidence: Floats,
    verdict: Records,
) -> None:
    """Let each class's evidence follow its support, and choose a motion with hysteresis.

    A class is supported by the confidence in every class that it lies `within`, so doubt between
    `a` and `a+b` still drives `a`. Of those that qualify, the one with the most parts (`sizes`)
    wins. Evidence closes the share `rise` of its distance upwards in a frame, and `fall`
    downwards. `priors[motion]` weighs the classes that may follow the present motion. A frame of
    a rival class ends the motion at once if its trust is below `stop_below`.
    """
    now = verdict[0]
    trust = doubt[0]["trust"]
    weights = priors[now["motion"]]
    total = 1e-300
    for label in range(len(evidence)):
        total += confidence[label] * weights[label]
    starting = -1
    for label in range(len(evidence)):
        plain = support = 0.0
        if trust != Trust.UNFAMILIAR:
            for whole in range(len(evidence)):
                if within[label, whole]:
                    plain += confidence[whole]
                    support += confidence[whole] * weights[whole]
        gap = support / total - evidence[label]
        upwards = 1.0 if trust == Trust.CERTAIN else rise
        evidence[label] += gap * (upwards if gap > 0 else fall)
        sure = plain > 0 and plain >= limits[0]["min_confidence"] and within[label, now["raw"]]
        if sure and evidence[label] >= start and (starting < 0 or sizes[label] > sizes[starting]):
            starting = label
    motion = now["motion"]
    keeps = evidence[motion] >= keep
    rival = not (within[motion, now["raw"]] or within[now["raw"], motion])
    if rival and trust < stop_below:
        keeps = False
    if starting >= 0 and not (keeps and within[starting, motion]):
        motion = starting
    elif not keeps:
        motion = len(evidence) - 1
    now["motion"] = motion
