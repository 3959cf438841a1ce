"""A hidden Markov model of a contraction in time, and the decision that is read off it.

Each motion has a state for each phase. After them come rest, and activity that is unfamiliar.
"""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.dsp.control import LEAST_GAP, LEVEL_FLOOR, Reason
from controller.dsp.jit import kernel
from controller.dsp.vectors import SINGLES, load, store


class Phase(IntEnum):
    STIR = 0
    RISE = 1
    HOLD = 2
    FALL = 3
    TAIL = 4


PHASES = len(Phase)
REST, UNFAMILIAR = -2, -1  # the last two states
TUNING = np.dtype(
    [
        ("start", np.float64),
        ("keep", np.float64),
        ("suspicion", np.float64),  # added to the log-likelihood of the unfamiliar state
        ("wariness", np.float64),  # and this much more, at the most restless
    ]
)
RECENT = np.dtype([("motion", np.int64), ("left_s", np.float64), ("firmness", np.float64)])
REBOUND_S, FIRM_S = 1.5, 0.05  # most rebounds in the public recordings fall within the first
SAY = 0.7  # of the classifier's confidence, which the states' clouds already know in part
LEAST_VOTE = SAY * LEAST_GAP
NEGLIGIBLE = 1e-12  # a belief; far below what the rarest transition brings to any state
STRANGEST = 3.5  # so that the fit counts as gone when over a third of a hold is unfamiliar
MAX_JUMP = 1.0  # in log level from frame to frame; a real onset stays within it
# In units of a hold's usual jump. Typing sums to RESTLESS_SUM in a few seconds, an onset and a
# release to about half of it, and a second of rest takes that away again.
ALLOWED_JUMP, LARGEST_JUMP, RESTLESS_SUM, CALMING = 1.05, 2.5, 40.0, 1.5
CALM = -0.6


@kernel
def log_level(levels: Floats) -> float:
    """Of all channels together."""
    power = LEVEL_FLOOR**2
    for level in levels:
        power += level * level
    return math.log(power) / 2


@kernel
def gather(
    features: Floats, columns: Ints, levels: Floats, logits: Floats, last: Floats, out: Floats
) -> None:
    """What the states are told apart by: features, log levels, logits, and the jump in level.

    `last[0]` is the log level of the frame before, or NaN for none.
    """
    for i in range(len(columns)):
        out[i] = features[columns[i]]
    rest = out[len(columns) :]
    for c in range(len(levels)):
        rest[c] = math.log(levels[c] + LEVEL_FLOOR)
    for label in range(len(logits)):
        rest[len(levels) + label] = logits[label]
    level = log_level(levels)
    out[-1] = 0.0 if math.isnan(last[0]) else min(max(level - last[0], -MAX_JUMP), MAX_JUMP)
    last[0] = level


@kernel
def tally_jumps(
    seen: Floats, calm: float, rest: int, verdict: Records, restlessness: Floats
) -> None:
    """Everyday activity jumps about and seldom rests, which no single frame of it shows.

    This is a cumulative sum of how far the jumps in level exceed `calm`, the wearer's usual one
    in a hold. It runs from CALM to 1, so the start of a motion alone leaves it below 0.
    """
    excess = min(abs(seen[-1]) / calm, LARGEST_JUMP) - ALLOWED_JUMP
    if verdict[0]["raw"] == rest and verdict[0]["run"] >= 4:  # when the frame holds nothing else
        excess = min(excess, 0.0) - CALMING
    restlessness[0] = min(max(restlessness[0] + excess / RESTLESS_SUM, CALM), 1.0)


@kernel
def add_votes(
    logits: Floats, say: float, tuning: Records, restlessness: Floats, logs: Floats
) -> None:
    """Add the classifier's view to each state's log-likelihood, and the suspicion to the last.

    A state gets `say` times its motion's logit, less the best; stir and tail get rest's if that
    is more. `logs` ends with the last state.
    """
    motions = len(logs) // PHASES
    top = logits[0]
    for logit in logits:
        top = max(top, logit)
    for_rest = max(say * (logits[-1] - top), LEAST_VOTE) if len(logits) > motions else LEAST_VOTE
    for motion in range(motions):
        own = logs[PHASES * motion :]
        vote = max(say * (logits[motion] - top), LEAST_VOTE)
        for phase in (Phase.RISE.value, Phase.HOLD.value, Phase.FALL.value):
            own[phase] += vote
        for phase in (Phase.STIR.value, Phase.TAIL.value):
            own[phase] += max(vote, for_rest)
    logs[REST] += for_rest
    logs[UNFAMILIAR] += tuning[0]["suspicion"] + tuning[0]["wariness"] * max(restlessness[0], 0.0)


@kernel
def advance(
    likelihoods: Floats, transitions: Floats, verdict: Records, belief: Floats, work: Floats
) -> None:
    """One step of the forward filter: belief ∝ likelihoods × (belief @ transitions).

    A frame with no scores, or no numbers, puts the belief back to rest. `belief` has an entry
    for each state, and the other arrays are float32 and padded.
    """
    work[:] = 0.0
    for before in range(len(belief)):
        row = transitions[before]
        chance = np.float32(belief[before])
        if chance > NEGLIGIBLE:
            for state in range(0, len(work), SINGLES):
                store(work, state, load(work, state) + chance * load(row, state))
    total = 0.0
    for state in range(len(belief)):
        belief[state] = np.float64(work[state]) * likelihoods[state]
        total += belief[state]
    if verdict[0]["run"] and total > 0:
        for state in range(len(belief)):
            belief[state] /= total
    else:
        belief[:] = 0.0
        belief[REST] = 1.0


@kernel
def decide(
    belief: Floats,
    within: Mask,
    sizes: Ints,
    tuning: Records,
    ring: Records,
    under_way: Floats,
    verdict: Records,
) -> None:
    """Start a motion when it is very likely under way, and keep it until that is unlikely.

    A motion is supported by every class that it lies `within`, so doubt between `a` and `a+b`
    still drives `a`. Of those that qualify, the one with the most parts (`sizes`) wins.
    """
    now = verdict[0]
    rest = len(under_way)
    resting = belief[REST]
    ignored = 0.0
    for motion in range(rest):
        own = belief[PHASES * motion :]
        under_way[motion] = own[Phase.RISE.value] + own[Phase.HOLD.value] + own[Phase.FALL.value]
        resting += own[Phase.TAIL.value]
        if not within[motion, motion]:
            ignored += under_way[motion]
    kept = starting = rest
    for motion in range(rest):
        support = 0.0
        for whole in range(rest):
            support += under_way[whole] * within[motion, whole]
        if motion == now["motion"] and support >= tuning[0]["keep"]:
            kept = motion
        if support >= tuning[0]["start"] and sizes[motion] > sizes[starting]:
            starting = motion
    lost = ring[0]["lost"]
    now["motion"] = kept if starting == rest or within[starting, kept] or lost else starting
    unsure = 1 - resting - ignored - belief[UNFAMILIAR]
    most = max(resting, ignored, unsure, belief[UNFAMILIAR])
    if most == resting:
        now["reason"] = Reason.REST.value
    elif most == ignored:
        now["reason"] = Reason.IGNORED.value
    else:
        now["reason"] = (Reason.UNSURE if most == unsure else Reason.UNFAMILIAR).value
    now["strangeness"] = STRANGEST * belief[UNFAMILIAR] - 1
    if lost:
        now["strangeness"] = math.inf  # so that it teaches no drift
        if most != resting:
            now["reason"] = Reason.ANGLE_UNKNOWN.value


@kernel
def curb_rebound(
    levels: Floats, efforts: Floats, related: Mask, step_s: float, recent: Records, verdict: Records
) -> None:
    """Soon after a motion, an unrelated one must be firm before it starts.

    The muscles that bring a joint back look like a weak motion of their own. So the squared
    effort has to add up to that of FIRM_S at full effort, which a deliberate switch soon does.
    """
    now = verdict[0]
    past = recent[0]
    motion = now["motion"]
    rest = len(efforts)
    past["left_s"] = max(past["left_s"] - step_s, 0.0)
    if motion == rest:
        past["firmness"] = 0.0
        return
    if past["left_s"] and not related[past["motion"], motion]:
        effort = efforts[motion, -1]
        for c in range(len(levels)):
            effort += efforts[motion, c] * levels[c]
        past["firmness"] += min(max(effort, 0.0), 1.0) ** 2 * step_s
        if past["firmness"] < FIRM_S:
            now["motion"] = rest
            now["reason"] = Reason.UNSURE.value
            return
    past["motion"] = motion
    past["left_s"] = REBOUND_S
    past["firmness"] = 0.0
