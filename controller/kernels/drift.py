"""Following slow drift as one offset that all classes share.

Moving each class towards the frames that it wins can collapse. One offset cannot reorder the
classes, and each has an equal and bounded say in it, so a long run of one cannot carry it off.
"""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints, Mask, Records
from controller.kernels.jit import kernel

DRIFT = np.dtype([("weight", np.float64), ("novelty", np.float64), ("misfit", np.float64)])
# These were tried on the public recordings of later days.
SETTLING_S = 0.3125  # of one class in a row, before it is learned from
MAX_NOVELTY = 3.0  # of a frame that is learned from
PRIOR_CLASSES = 2.0  # that vote for no offset
TYPICAL_NOVELTY = -1.0  # as the verdict defines it
FULL_WEIGHT_S = 0.9375  # after which a class counts in full
MEMORY_S = 6.25  # about two holds


@kernel
def correct(
    features: Floats,
    columns: Ints,
    means: Floats,
    bounds: Floats,
    followed_classes: Mask,
    step_s: float,
    verdict: Records,
    previous: Floats,
    gaps: Floats,
    counts: Floats,
    total: Floats,
    state: Records,
    out: Floats,
) -> None:
    """Learn from the previous frame's verdict, and take the offset from this frame's `columns`.

        offset = sum of w(c) gap(c) / (sum of w(c) + PRIOR_CLASSES),  within ±bounds

    gap(c) is the running mean of class c's frames less its trained mean, and w(c) rises to 1 as
    they come in. Each row of `gaps` ends with their novelty, whose offset is the misfit.
    """
    last = verdict[0]
    now = state[0]
    label = last["raw"]
    if (
        followed_classes[label]
        and last["run"] * step_s >= SETTLING_S
        and last["novelty"] < MAX_NOVELTY
    ):
        before = min(counts[label] * step_s / FULL_WEIGHT_S, 1.0)
        counts[label] = min(counts[label] + 1, MEMORY_S / step_s)
        after = min(counts[label] * step_s / FULL_WEIGHT_S, 1.0)
        now["weight"] += after - before
        gap = gaps[label]
        mean = means[label]
        rate = 1 / counts[label]
        for i in range(len(columns)):
            old = gap[i]
            gap[i] += rate * (previous[i] - mean[i] - old)
            total[i] += after * gap[i] - before * old
        now["novelty"] -= before * gap[-1]
        gap[-1] += (max(last["novelty"] - TYPICAL_NOVELTY, 0.0) - gap[-1]) / counts[label]
        now["novelty"] += after * gap[-1]
        now["misfit"] = now["novelty"] / (now["weight"] + PRIOR_CLASSES)
    for i in range(len(out)):
        out[i] = features[i]
    share = 1 / (now["weight"] + PRIOR_CLASSES)
    for i in range(len(columns)):
        column = columns[i]
        value = previous[i] = features[column]
        out[column] = value - min(max(share * total[i], -bounds[i]), bounds[i])
