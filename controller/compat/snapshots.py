"""The decoder's state, as black boxes of earlier versions stored it."""

from __future__ import annotations

import numpy as np

from controller.compat import kernels
from controller.kernels import control, direct

# How a snapshot of the decoder began in versions 1 and 2.
_SNAPSHOT_HEAD = np.dtype(
    [
        ("counters", np.int64, 2),
        *((name, np.int64) for name in ("raw", "trust", "motion", "run")),
        *((name, np.float64) for name in ("novelty", "level", "restlessness", "ramp")),
        ("limits", np.uint8, 89),
    ]
)
_TWO_SITE_BYTES = 48  # with which its snapshot ended before format 5


def upgraded_snapshot(snapshot: bytes, size: int) -> bytes:
    """A black box's snapshot from those versions, in today's layout of `size` bytes."""
    if len(snapshot) < _SNAPSHOT_HEAD.itemsize:
        return snapshot
    head = np.frombuffer(snapshot, _SNAPSHOT_HEAD, 1)
    verdict = np.zeros(1, control.VERDICT)
    doubt = np.zeros(1, kernels.DOUBT)
    for name in ("raw", "motion", "run", "novelty", "ramp"):
        verdict[name] = head[name]
    verdict["paced"] = head["motion"]
    for name in ("level", "restlessness"):
        doubt[name] = head[name]
    plain = head["counters"].tobytes() + verdict.tobytes() + snapshot[_SNAPSHOT_HEAD.itemsize :]
    return plain if len(plain) == size else plain + doubt.tobytes()


def upgraded_contraction(snapshot: bytes, states: int, channels: int) -> bytes:
    """A snapshot of format 3 ended with the last level, restlessness, a rebound and the belief."""
    belief_at = len(snapshot) - 8 * states
    rebound_at = belief_at - direct.RECENT.itemsize
    level_at = rebound_at - 16
    unknown_levels = np.full(1 + channels, np.nan).tobytes()
    restlessness = snapshot[level_at + 8 : rebound_at]
    return snapshot[:level_at] + unknown_levels + restlessness + snapshot[belief_at:]


def upgraded_two_site(snapshot: bytes, size: int, memories: bytes) -> bytes:
    """Before format 5 it ended with a stage and a rebound, in place of these `memories`."""
    kept = size - len(memories)
    return snapshot[:kept] + memories if len(snapshot) == kept + _TWO_SITE_BYTES else snapshot
