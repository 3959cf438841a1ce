"""From one frame's class scores to a motion and a speed.

Classes are numbered with the motions first; rest comes last, whether or not it was trained.
The kernels talk through `verdict`, whose slots are named below.
"""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.dsp.jit import kernel

ACTIVITY, RAW, TRUST, MOTION, RAMP = range(5)
VERDICT_SIZE = 5
UNFAMILIAR, UNSURE, SURE = range(3)  # values of TRUST
LEAST_DISTANCE = 1e-9


@kernel
def judge(
    scores: Floats,
    distances: bool,
    gate: float,
    temperature: float,
    min_confidence: float,
    min_scores: Floats,
    confidence: Floats,
    verdict: Floats,
    silent: bool,
) -> None:
    """Pick the frame's class, turn the scores into confidences, and say how far to trust them.

    Where the scores are minus `distances`, confidence goes by their ratios. A frame that is far
    from every class is then sure of none.
    """
    rest, best, total = len(confidence) - 1, 0, 0.0
    for label in range(len(scores)):
        best = label if scores[label] > scores[best] else best
    confidence[rest] = 0.0
    for label in range(len(scores)):
        gap = scores[label] - scores[best]
        if distances:
            gap = -math.log(1.0 - gap / max(-scores[best], LEAST_DISTANCE))
        confidence[label] = 0.0 if gap < -20 * temperature else math.exp(gap / temperature)
        total += confidence[label]
    broken = not math.isfinite(total)
    if silent or broken or verdict[ACTIVITY] < gate:
        confidence[:] = 0.0
        confidence[rest], verdict[RAW], verdict[TRUST] = 1.0, rest, SURE
        return
    for label in range(len(scores)):
        confidence[label] /= total
    verdict[RAW] = best
    if scores[best] < min_scores[best]:
        verdict[TRUST] = UNFAMILIAR
    else:
        verdict[TRUST] = SURE if confidence[best] >= min_confidence else UNSURE


@kernel
def majority(votes: Ints, counts: Ints, verdict: Floats) -> None:
    """The commonest of the latest votes. A doubted frame votes for rest, and so does a tie."""
    rest = len(counts) - 1
    for i in range(len(votes) - 1):
        votes[i] = votes[i + 1]
    votes[-1] = int(verdict[RAW]) if verdict[TRUST] == SURE else rest
    counts[:] = 0
    for vote in votes:
        counts[vote] += 1
    winner, most = rest, counts[rest]
    for label in range(rest):
        if counts[label] >= most:
            winner, most = (label if counts[label] > most else rest), counts[label]
    _choose(winner, verdict)


@kernel
def accumulate(
    confidence: Floats,
    priors: Floats,
    rise: float,
    fall: float,
    start: float,
    keep: float,
    evidence: Floats,
    verdict: Floats,
) -> None:
    """Let each class's evidence follow its confidence, and choose a motion with hysteresis.

    Evidence closes the share `rise` of its distance upwards in a frame, and `fall` downwards.
    `priors[motion]` weighs the classes that may follow the present motion.
    """
    rest, current, raw = len(evidence) - 1, int(verdict[MOTION]), int(verdict[RAW])
    total = 1e-300
    for label in range(len(evidence)):
        total += confidence[label] * priors[current, label]
    for label in range(len(evidence)):
        support = confidence[label] * priors[current, label] / total
        gap = (0.0 if verdict[TRUST] == UNFAMILIAR else support) - evidence[label]
        evidence[label] += gap * (rise if gap > 0 else fall)
    if verdict[TRUST] == SURE and evidence[raw] >= start:
        current = raw
    _choose(current if evidence[current] >= keep else rest, verdict)


@kernel
def _choose(motion: int, verdict: Floats) -> None:
    if motion != verdict[MOTION]:
        verdict[MOTION], verdict[RAMP] = motion, 0.0


@kernel
def channel_levels(frame: Floats, out: Floats) -> None:
    """Each channel's RMS."""
    for c in range(len(frame)):
        x, total = frame[c], 0.0
        for t in range(len(x)):
            total += x[t] * x[t]
        out[c] = math.sqrt(total / len(x))


@kernel
def pace(
    frame: Floats, efforts: Floats, min_speed: float, ramp: float, levels: Floats, verdict: Floats
) -> tuple[int, int, float]:
    """The frame's class, the motion and its speed.

    A motion's effort is efforts[motion] @ (levels, 1). The speed follows it from `min_speed`
    to 1, under a ramp that climbs by `ramp` with each frame of the same motion.
    """
    channel_levels(frame, levels)
    raw, motion = int(verdict[RAW]), int(verdict[MOTION])
    if motion == len(efforts):
        return raw, motion, 0.0
    effort = efforts[motion, -1]
    for c in range(len(levels)):
        effort += efforts[motion, c] * levels[c]
    verdict[RAMP] = min(verdict[RAMP] + ramp, 1.0)
    return raw, motion, verdict[RAMP] * (min(effort, 1.0) if effort > min_speed else min_speed)
