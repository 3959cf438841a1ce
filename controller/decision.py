"""What the decoder says of a frame, which every later layer reads."""

from __future__ import annotations

from typing import NamedTuple


class Decision(NamedTuple):
    """What one frame says. It unpacks as `sample, raw, motion, speed`."""

    sample: int  # input samples consumed when the frame ended
    raw: str  # the class of that one frame
    motion: str  # what the arm is told, after rejection and smoothing
    speed: float  # 0 to 1


class Placement(NamedTuple):
    """How a ring sits, against how it sat in training."""

    turn: float  # in electrodes, from 0 up to their number; reversed, past that
    channels: int

    @property
    def angle_deg(self) -> float:
        """From -180 to 180. Positive: the muscles have moved to higher channels."""
        return (self.turn / self.channels * 360 + 180) % 360 - 180

    @property
    def reversed(self) -> bool:
        """Whether the ring is the other way up."""
        return self.turn >= self.channels

    def channel_at(self, place: int) -> int:
        """The channel that is now where this one was in training."""
        return (round(self.turn) + (-place if self.reversed else place)) % self.channels
