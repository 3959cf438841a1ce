"""A hidden Markov model of a contraction in time, which gives the belief in each motion.

Each motion has a state for each phase. After them come rest, and activity that is unfamiliar.
"""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.kernels.control import LEVEL_FLOOR, Reason
from controller.kernels.jit import kernel
from controller.kernels.vectors import SINGLES, load, store


class Phase(IntEnum):
    PRE_ONSET = 0
    ONSET = 1
    HOLD = 2
    RELEASE = 3
    RECOVERY = 4


PHASES = len(Phase)
REST, UNFAMILIAR = -2, -1  # the last two states
JUMP, RISE, CHANGES = range(3)  # the observations of how the levels change, and their count
TUNING = np.dtype(
    [
        ("rejection_bias", np.float64),  # added to the log-likelihood of the unfamiliar state
        ("restless_rejection", np.float64),  # and this times the restlessness
    ]
)
NEGLIGIBLE = 1e-12  # a belief; far below what the rarest transition brings to any state
MOST_NOVEL = 3.5  # of a frame that is surely unfamiliar, which is too novel to teach drift
MAX_JUMP = 1.0  # in log level from frame to frame; a real onset stays within it
ONSET_RISE = 0.4  # the rise that marks an onset. A steady signal mostly stays under half of it
TRAILING_S = 0.25  # about as long as an onset takes
# The rest were chosen on half of the public subjects, by the checks in docs/results.md.
# Weights of the classifier's log confidence. The states know its view of the motions already.
# But without its view of rest, they are slow to leave rest for a slow onset.
MOTION_WEIGHT, REST_WEIGHT, LEAST_VOTE = 0.2, 1.5, -14.0
# Restlessness gains the excess of each jump, in units of a hold's usual one, over RESTLESS_S.
ALLOWED_JUMP, LARGEST_JUMP, RESTLESS_S = 1.05, 2.5, 0.5
CALM, MOST_RESTLESS = -1.5, 2.5  # from the first, one onset and release leave it below 0
SETTLED_REST_S, REST_CALMING = 0.125, 1.5
SETTLED_HOLD_S, HOLD_CALMING = 0.5, 0.3


@kernel
def gather(features: Floats, columns: Ints, levels: Floats, logits: Floats, out: Floats) -> None:
    """What a frame alone shows: features, log levels and logits."""
    for i in range(len(columns)):
        out[i] = features[columns[i]]
    rest = out[len(columns) :]
    for c in range(len(levels)):
        rest[c] = math.log(levels[c] + LEVEL_FLOOR)
    for label in range(len(logits)):
        rest[len(levels) + label] = logits[label]


@kernel
def measure_changes(levels: Floats, step_s: float, past: Floats, out: Floats) -> None:
    """The jump in log level since the last frame, and the share of the level that is a rise.

    The rise tells an onset from a weak hold, and shows a new muscle while another lets go.
    `past` has the last log level, or NaN for none, and then each channel's trailing mean.
    """
    power = LEVEL_FLOOR**2
    for level in levels:
        power += level * level
    log_level = math.log(power) / 2
    trailing = past[1:]
    if math.isnan(past[0]):
        past[0] = log_level
        for c in range(len(levels)):
            trailing[c] = levels[c]
    risen = 0.0
    for c in range(len(levels)):
        risen += max(levels[c] - trailing[c], 0.0) ** 2
        trailing[c] += min(step_s / TRAILING_S, 1.0) * (levels[c] - trailing[c])
    out[JUMP] = min(max(log_level - past[0], -MAX_JUMP), MAX_JUMP)
    out[RISE] = math.sqrt(risen / power)
    past[0] = log_level


@kernel
def tally_jumps(
    changes: Floats,
    calm: float,
    efforts: Floats,
    step_s: float,
    verdict: Records,
    restlessness: Floats,
) -> None:
    """Everyday activity jumps about, and has neither rests nor firm holds, which no frame shows.

    This is a cumulative sum of how far the jumps in level exceed `calm`, the wearer's usual one
    in a hold. It runs from CALM to MOST_RESTLESS.
    """
    raw = verdict[0]["raw"]
    steady_s = (verdict[0]["run"] + 0.5) * step_s  # to the nearest frame
    excess = min(abs(changes[JUMP]) / calm, LARGEST_JUMP) - ALLOWED_JUMP
    if raw == len(efforts):
        if steady_s > SETTLED_REST_S:
            excess = min(excess, 0.0) - REST_CALMING
    elif steady_s > SETTLED_HOLD_S and efforts[raw] > 1:
        excess = min(excess, 0.0) - HOLD_CALMING
    restlessness[0] = min(max(restlessness[0] + excess * step_s / RESTLESS_S, CALM), MOST_RESTLESS)


@kernel
def add_votes(
    logits: Floats, temperature: float, tuning: Records, restlessness: Floats, logs: Floats
) -> None:
    """Add the classifier's view to each state's log-likelihood, and the rejection bias to the last.

    A state's vote is its motion's logit, less the best. Pre-onset and recovery get rest's if that
    is more. `logs` ends with the last state.
    """
    motions = len(logs) // PHASES
    top = logits[0]
    for logit in logits:
        top = max(top, logit)
    for_rest = LEAST_VOTE
    if len(logits) > motions:
        for_rest = max(REST_WEIGHT * (logits[-1] - top) / temperature, LEAST_VOTE)
    for motion in range(motions):
        own = logs[PHASES * motion :]
        vote = max(MOTION_WEIGHT * (logits[motion] - top) / temperature, LEAST_VOTE)
        for phase in (Phase.ONSET.value, Phase.HOLD.value, Phase.RELEASE.value):
            own[phase] += vote
        for phase in (Phase.PRE_ONSET.value, Phase.RECOVERY.value):
            own[phase] += max(vote, for_rest)
    logs[REST] += for_rest
    logs[UNFAMILIAR] += tuning[0]["rejection_bias"] + tuning[0]["restless_rejection"] * max(
        restlessness[0], 0.0
    )


@kernel
def advance(
    likelihoods: Floats, transitions: Floats, verdict: Records, belief: Floats, work: Floats
) -> None:
    """One step of the forward filter: belief ∝ likelihoods × (belief @ transitions).

    A frame with no scores, or no numbers, puts the belief back to rest. `belief` has an entry
    for each state, like `likelihoods`. The other two are float32 and padded.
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
def summarise(
    belief: Floats,
    changes: Floats,
    onset_rise: float,
    within: Mask,
    ring: Records,
    motion_beliefs: Floats,
    verdict: Records,
) -> None:
    """From the belief in each state to that in each motion, and the reason if none should run.

    A motion is believed in as far as any class that it lies `within` is under way.
    Pre-onset counts as far as the level is rising, as a little steady tension looks like it too.
    """
    now = verdict[0]
    resting = belief[REST]
    ignored = 0.0
    motion_beliefs[:] = 0.0
    for whole in range(len(motion_beliefs)):
        own = belief[PHASES * whole :]
        under_way = own[Phase.PRE_ONSET.value] * min(changes[RISE] / onset_rise, 1.0)
        for phase in range(Phase.ONSET.value, Phase.RECOVERY.value):
            under_way += own[phase]
        resting += own[Phase.RECOVERY.value]
        ignored += under_way * (not within[whole, whole])
        for motion in range(len(motion_beliefs)):
            motion_beliefs[motion] += under_way * within[motion, whole]
    unsure = 1 - resting - ignored - belief[UNFAMILIAR]
    most = max(resting, ignored, unsure, belief[UNFAMILIAR])
    if most == resting:
        now["reason"] = Reason.REST.value
    elif most == ignored:
        now["reason"] = Reason.IGNORED.value
    else:
        now["reason"] = (Reason.UNSURE if most == unsure else Reason.UNFAMILIAR).value
    now["novelty"] = MOST_NOVEL * belief[UNFAMILIAR] - 1
    if ring[0]["lost"]:
        now["novelty"] = math.inf  # so that it teaches no drift
        if most != resting:
            now["reason"] = Reason.ANGLE_UNKNOWN.value
