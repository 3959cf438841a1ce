"""Following a ring of electrodes as it turns on the arm, with no labels.

The pattern of levels round the ring says which motion is made at which angle. One motion alone
can pass for another at another angle, so evidence counts for less the more its class has given
lately, and the last angle that several motions agreed on always stays within reach.

A pose is an angle and a side: a ring that is put on the other way up has its channels reversed.
The poses of the first side come first, STEPS of them for each electrode.
"""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats, Ints, Records
from controller.kernels.control import LEVEL_FLOOR
from controller.kernels.jit import kernel
from controller.kernels.vectors import DOUBLES, load, store, zero_like

STEPS = 4  # angles tried for each electrode's width
RING = np.dtype(
    [
        ("angle", np.float64),  # in electrodes, from 0 up to their number; reversed, past that
        ("run", np.int64),  # frames of a firm contraction, in a row
        ("agreed", np.int64),  # the pose that several motions last agreed on, or NOT_YET
        ("candidate", np.int64),  # the pose that `agreement` is counted for
        ("lost", np.int64),
    ]
)
# Rows of the tallies, with a column for each class.
USE, AGREEMENT = range(2)

NOT_YET = -1
# The next ones were found by trial, on the public recordings of turned and re-donned bands.
SMOOTHING_S = 0.0625  # of the pattern
SETTLING_S = 0.125  # of a firm contraction, as its start has another pattern
WEAKEST = 0.7  # log of how much weaker than its motion's median a frame may be: half
FAR = 1.25  # log-likelihood for each electrode; a frame further from every pattern says nothing
NEAR = 0.5  # the same; a nearer one agrees with its pose
WEIGHT_PER_S = 3.2  # of the log-likelihoods, as frames overlap and a hold repeats itself
CLIP = 8.0  # the most that one frame's log-likelihood counts against a pose
HALVING_USE_S = 0.21875  # of one class, after which its next frame counts half
USE_MEMORY_S = 6.25  # of frames that count, so use fades over about two holds
AGREEING_S, AGREEING_CLASSES = 0.9375, 3  # about a second each, of three motions, fixes a pose
REACH, REACH_SLOPE = 2.5, 3.0  # the floor of the log evidence is REACH_SLOPE × prior - REACH
FORESIGHT = 0.8  # about the weight that the first third of a second of a contraction gets
NEGLIGIBLE = -13.0  # a log chance, of which all poses together add only rounding
SURE_SHARE = 0.7  # of the posterior, within half an electrode of the angle


@kernel
def _nearest(pattern: Floats, means: Floats, own: Floats, fits: Floats, classes: Ints) -> float:
    """Fill each pose's best log-likelihood among the motions. Returns that of rest, the last."""
    fits[:] = -math.inf
    for label in range(len(means)):
        for pose in range(0, len(own), DOUBLES):
            squares = zero_like(own)
            for c in range(len(pattern)):
                gaps = pattern[c] - load(means[label, c], pose)
                squares += gaps * gaps
            store(own, pose, -0.5 * squares)
        if label < len(means) - 1:
            for pose in range(len(own)):
                better = own[pose] > fits[pose]
                fits[pose] = own[pose] if better else fits[pose]
                classes[pose] = label if better else classes[pose]
    return own[_largest(own)]


@kernel
def _largest(values: Floats) -> int:
    best = 0
    most = values[0]
    for i in range(len(values)):
        if values[i] > most:
            best, most = i, values[i]
    return best


@kernel
def _chance(log_chance: float) -> float:
    """Its exponential, to 1e-6 near 0. The library's is slow, as it cannot be vectorised."""
    x = log_chance / 64
    chance = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120))))
    for _ in range(6):
        chance *= chance
    return chance if log_chance > NEGLIGIBLE else 0.0


@kernel
def _weigh(fits: Floats, weight: float, prior: Floats, evidence: Floats) -> None:
    top = fits[_largest(fits)]
    for pose in range(len(evidence)):
        evidence[pose] += weight * max(fits[pose] - top, -CLIP)
    top = evidence[_largest(evidence)]
    for pose in range(len(evidence)):
        floor = REACH_SLOPE * prior[pose] - REACH
        evidence[pose] = max(evidence[pose] - top, floor)


@kernel
def _settle(evidence: Floats, circle: int, state: Records) -> int:
    """The angle is the posterior's mean near its peak, which it returns."""
    peak = _largest(evidence)
    side = peak - peak % circle
    total = near = moment = 0.0
    for pose in range(len(evidence)):
        total += _chance(evidence[pose])
    for offset in range(-STEPS // 2, STEPS // 2 + 1):
        share = math.exp(evidence[side + (peak + offset) % circle])
        near += share
        moment += share * offset
    state[0]["angle"] = (side + (peak + moment / near) % circle) / STEPS
    state[0]["lost"] = near < SURE_SHARE * total
    return peak


@kernel
def _is_ambiguous(evidence: Floats, fits: Floats, classes: Ints, foresight: float) -> bool:
    """Whether likely poses take this frame for another motion than the likeliest pose does.

    The frame's own fits count `foresight` times, for the contraction that it begins.
    """
    top = fits[_largest(fits)]
    motion = classes[_largest(evidence)]
    total = agreeing = 0.0
    for pose in range(len(evidence)):
        chance = _chance(evidence[pose] + foresight * max(fits[pose] - top, -CLIP))
        total += chance
        agreeing += chance * (classes[pose] == motion)
    return agreeing <= SURE_SHARE * total


@kernel
def _agree(
    peak: int,
    circle: int,
    label: int,
    fits_well: bool,
    step_s: float,
    agreement: Floats,
    state: Records,
) -> None:
    now = state[0]
    gap = (peak - now["candidate"]) % circle
    if min(gap, circle - gap) > STEPS // 2 or peak // circle != now["candidate"] // circle:
        now["candidate"] = peak
        agreement[:] = 0.0
    agreement[label] += fits_well
    agreeing = 0
    for frames in agreement:
        agreeing += frames * step_s >= AGREEING_S
    if agreeing >= min(AGREEING_CLASSES, len(agreement)):
        now["agreed"] = now["candidate"] = peak
        agreement[:] = 0.0


@kernel
def follow(
    levels: Floats,
    whitener: Floats,
    means: Floats,
    strengths: Floats,
    priors: Floats,
    step_s: float,
    pattern: Floats,
    own: Floats,
    fits: Floats,
    classes: Ints,
    evidence: Floats,
    tallies: Floats,
    state: Records,
) -> None:
    """Take one frame's levels into each pose's log `evidence`, and update the angle.

    `means` is (class, channel, pose), as whitened log levels, and `strengths` has each motion's
    usual log RMS. `pattern` is the whitened log levels, smoothed. The next three are work.
    `priors[a, b]` is the log chance of pose b, a while after pose a.
    """
    now = state[0]
    channels = len(levels)
    newest = min(step_s / SMOOTHING_S, 1.0)
    power = 0.0
    for c in range(channels):
        pattern[c] *= 1 - newest
    for c in range(channels):
        power += levels[c] ** 2 / channels
        log_level = newest * math.log(levels[c] + LEVEL_FLOOR)
        for row in range(channels):
            pattern[row] += whitener[row, c] * log_level
    rest = _nearest(pattern, means, own, fits, classes)
    best = _largest(fits)
    firm = power > math.exp(2 * (strengths[classes[best]] - WEAKEST))
    now["run"] = now["run"] + 1 if fits[best] > rest and firm else 0
    if now["run"] * step_s >= SETTLING_S and fits[best] > -FAR * channels:
        use = tallies[USE]
        label = classes[_largest(evidence)]
        prior = priors[max(now["agreed"], 0)]
        weight = WEIGHT_PER_S * step_s / (1 + use[label] * step_s / HALVING_USE_S)
        _weigh(fits, weight, prior, evidence)
        for other in range(len(use)):
            use[other] *= 1 - step_s / USE_MEMORY_S
        use[label] += 1
        peak = _settle(evidence, STEPS * channels, state)
        fits_well = fits[peak] > -NEAR * channels
        _agree(peak, STEPS * channels, classes[peak], fits_well, step_s, tallies[AGREEMENT], state)
    if len(fits) > STEPS * channels:  # a model of one side is older, and trusts its angle
        foresight = FORESIGHT if now["agreed"] == NOT_YET else 0.0
        now["lost"] = fits[best] > rest and _is_ambiguous(evidence, fits, classes, foresight)


@kernel
def turn_back(x: Floats, rolls: Ints, state: Records, out: Floats) -> None:
    """What x would be in the trained pose.

    `x[rolls[side, k]]` is that for a whole angle k. Between two, it blends.
    """
    angle = state[0]["angle"]
    whole = int(angle)
    share = angle - whole
    side = rolls[whole // rolls.shape[1] % len(rolls)]
    below = side[whole % len(side)]
    above = side[(whole + 1) % len(side)]
    for i in range(len(out)):
        out[i] = (1 - share) * x[below[i]] + share * x[above[i]]
