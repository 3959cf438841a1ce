"""All that the decoder lets others know of a frame."""

from __future__ import annotations

from typing import NamedTuple

from controller.arrays import Floats, Records
from controller.decision import Decision, Placement


class FrameRecord(NamedTuple):
    """The arrays are copies, so a record can be kept, and changing one changes no decision."""

    decision: Decision
    reason: str  # why it moves nothing, such as "rest" or "unsure"; empty if it moves
    is_unfamiliar: bool  # whether that is because it is like no trained motion
    samples: Floats  # filtered, as (channel, time)
    levels: Floats  # each channel's RMS
    placed_levels: Floats  # those with a ring turned back to where it was in training
    placed_features: Floats
    features: Floats  # and those with the drift taken out, as the classifier had them
    scores: Floats
    confidence: Floats
    muscles: Records | None  # of direct control, as `kernels.direct.MUSCLE`
    placement: Placement | None  # of a ring
    left_out: list[int]  # channels that a refit found dead, and that have not come back
    fit_is_gone: bool  # so that the wearer should refit

    @property
    def is_contracting(self) -> bool:
        """Whether a muscle of direct control is past its threshold."""
        muscles = self.muscles
        return muscles is not None and bool((muscles["effort"] >= muscles["threshold"]).any())
