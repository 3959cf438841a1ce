"""From one frame's class scores to a motion and a speed.

Classes are numbered with the motions first; rest comes last, whether or not it was trained.
The kernels talk through `verdict`, an array of one VERDICT record.
"""

from __future__ import annotations

import math
import struct
from enum import IntEnum

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.kernels.jit import kernel

VERDICT = np.dtype(
    [
        ("raw", np.int64),  # the frame's own class
        ("motion", np.int64),  # what the arm is told
        ("joint", np.int64),  # or direction, that direct control has switched to; at first 0
        ("run", np.int64),  # frames since the raw class last changed to an unrelated one
        ("speed", np.float64),
        ("reason", np.int64),  # why the arm is told nothing, if so
        ("vote", np.int64),  # the raw class, or rest if the frame is doubted
        ("novelty", np.float64),  # how ill the frame suits the model; -1 is as usual
        ("paced", np.int64),  # the motion that `ramp` is for
        ("ramp", np.float64),  # the share of its speed that the motion has reached
    ]
)
OUTCOME = struct.Struct("=4qdq")  # its first six fields, which Python reads far faster so
LEVEL_FLOOR = 1e-3  # of the training signal's RMS, which keeps the log of a dead channel finite
LEAST_DISTANCE = 1e-9  # likewise
LEAST_PROBABILITY = 1e-4  # a forest's exact 0 says "rare", not "impossible"
LEAST_GAP = -20.0  # of a logit below the best; past it, the exponential is not worth taking


class Score(IntEnum):
    DISTANCE = 0  # minus a squared distance
    LOGIT = 1
    PROBABILITY = 2


class Reason(IntEnum):
    """Why a frame moves nothing."""

    REST = 0
    UNSURE = 1
    UNFAMILIAR = 2
    IGNORED = 3
    ANGLE_UNKNOWN = 4
    BOTH_MUSCLES = 5


@kernel
def logit(score: float, kind: int) -> float:
    """Distances go by their ratios, so a frame that is far from every class is sure of none."""
    if kind == Score.DISTANCE:
        return -math.log(LEAST_DISTANCE if score > -LEAST_DISTANCE else -score)
    if kind == Score.PROBABILITY:
        return math.log(LEAST_PROBABILITY if score < LEAST_PROBABILITY else score)
    return score


@kernel
def logits(scores: Floats, kind: int, out: Floats) -> None:
    for i in range(len(scores)):
        out[i] = logit(scores[i], kind)


@kernel
def classify(
    scores: Floats,
    logits: Floats,
    temperature: float,
    activity: Floats,
    gate: float,
    stream: Records,
    related: Mask,
    confidence: Floats,
    verdict: Records,
) -> None:
    """Pick the frame's own class, with confidence = softmax(logits / temperature).

    A frame that is silent, below the gate or not a number is rest, whatever its scores, and has
    a `run` of 0. `related[a, b]` says whether two classes share a part.
    """
    now = verdict[0]
    rest = len(confidence) - 1
    best = 0
    for label in range(len(scores)):
        if scores[label] > scores[best]:
            best = label
    total = 0.0
    confidence[rest] = 0.0
    for label in range(len(scores)):
        gap = (logits[label] - logits[best]) / temperature
        confidence[label] = 0.0 if gap < LEAST_GAP else math.exp(gap)
        total += confidence[label]
    if stream[0]["silent"] or activity[0] < gate or not math.isfinite(total):
        confidence[:] = 0.0
        confidence[rest] = 1.0
        now["raw"] = rest
        now["run"] = 0
    else:
        for label in range(len(scores)):
            confidence[label] /= total
        now["run"] = now["run"] + 1 if related[now["raw"], best] else 1
        now["raw"] = best
    now["reason"] = Reason.REST.value if now["raw"] == rest else Reason.UNSURE.value
    now["vote"] = now["raw"]


@kernel
def majority(votes: Ints, counts: Ints, verdict: Records) -> None:
    """The commonest of the latest votes. A doubted frame votes for rest, and so does a tie."""
    rest = len(counts) - 1
    for i in range(len(votes) - 1):
        votes[i] = votes[i + 1]
    votes[-1] = rest - verdict[0]["vote"]  # counted back from rest
    counts[:] = 0
    for vote in votes:
        counts[rest - vote] += 1
    winner = rest
    most = counts[rest]
    for label in range(rest):
        if counts[label] >= most:
            winner = label if counts[label] > most else rest
            most = counts[label]
    verdict[0]["motion"] = winner


@kernel
def estimate_efforts(levels: Floats, layer: Floats, efforts: Floats) -> None:
    """efforts = layer @ (levels, 1). A motion's is 0 at rest, and 1 in a firm hold."""
    for motion in range(len(layer)):
        effort = layer[motion, -1]
        for c in range(len(levels)):
            effort += layer[motion, c] * levels[c]
        efforts[motion] = effort


@kernel
def set_speed(efforts: Floats, min_speed: float, ramp: float, verdict: Records) -> None:
    """Give a speed to a motion that a vote or a threshold chose, and so has no belief.

    The speed follows the effort from `min_speed` to 1, under a ramp that climbs by `ramp` with
    each frame of the same motion.
    """
    now = verdict[0]
    motion = now["motion"]
    if motion != now["paced"]:
        now["paced"] = motion
        now["ramp"] = 0.0
    if motion == len(efforts):
        now["speed"] = 0.0
        return
    effort = efforts[motion]
    now["ramp"] = min(now["ramp"] + ramp, 1.0)
    now["speed"] = now["ramp"] * (min(effort, 1.0) if effort > min_speed else min_speed)
