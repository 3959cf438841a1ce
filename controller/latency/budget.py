"""The whole delay: from a muscle's onset to the motors' reply, and from its release."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.decoding.model import Header
from controller.latency.links import BoardLink
from controller.latency.response import Response

TAIL = 0.95  # a higher quantile would rest on one contraction
DRAWS = 400
CLOCK_NOISE_MS = 2.0  # by which the host's own tail moves between runs (docs/results.md)
STAGES = {
    "onset": ("frame", "decision", "grip guard", "slew limiter"),
    "release": ("frame", "decision", "slew limiter"),
}


class Part(NamedTuple):
    name: str
    how: str  # "measured" or "calculated"
    source: str
    ms: Floats


def link_parts(link: BoardLink, board: str) -> list[Part]:
    return [
        Part("board's packet", "measured", board, link.packet_ms),
        Part("link: bytes", "calculated", f"{link.baud} baud", link.line_ms),
        Part("link: lateness", "measured", board, link.late_ms),
    ]


def measured_parts(response: Response, source: str) -> dict[str, list[Part]]:
    return {
        edge: [Part(name, "measured", source, ms) for name, ms in zip(names, stages.T, strict=True)]
        for (edge, names), stages in zip(STAGES.items(), response, strict=True)
    }


def calculated_parts(header: Header) -> dict[str, list[Part]]:
    """For a model with no signal that it follows. A real decision takes longer."""
    settings = header.settings
    frame = Part("frame", "calculated", "its step", np.linspace(0, 1000 * header.step_s, DRAWS))

    def fixed(name: str, source: str, ms: float) -> Part:
        return Part(name, "calculated", source, np.full(DRAWS, ms))

    decision = fixed("decision", "half a frame, at least", settings.frame.length_ms / 2)
    ramp = fixed("slew limiter", "to full speed", settings.speed.ramp_ms)
    stop = fixed("slew limiter", "it stops at once", 0.0)
    return {"onset": [frame, decision, ramp], "release": [frame, decision, stop]}


def summarise(
    before: Sequence[Part], stages: Sequence[Part], after: Sequence[Part]
) -> list[dict[str, Any]]:
    """A row for each part, and one for the total.

    The `stages` are of the same contractions, and are added one by one. The other parts are
    independent of them, so the total takes a random draw of each.
    """
    chance = np.random.default_rng(0)
    totals = np.sum([part.ms for part in stages], axis=0)
    totals = totals + sum(chance.choice(part.ms, len(totals)) for part in (*before, *after))
    total = Part("total", "calculated", "the sum of the parts", totals)
    return [_row(part, chance) for part in (*before, *stages, *after, total)]


def _row(part: Part, chance: np.random.Generator) -> dict[str, Any]:
    """The noise is the width of the bootstrap's 95 % interval."""
    median, tail = np.quantile(part.ms, [0.5, TAIL])
    again = np.quantile(chance.choice(part.ms, (DRAWS, min(len(part.ms), DRAWS))), [0.5, TAIL], 1)
    median_noise, tail_noise = CLOCK_NOISE_MS + np.ptp(np.quantile(again, [0.025, 0.975], 1), 0)
    return {
        "part": part.name,
        "how": part.how,
        "source": part.source,
        "median_ms": float(median),
        "p95_ms": float(tail),
        "median_noise_ms": float(median_noise),
        "p95_noise_ms": float(tail_noise),
    }
