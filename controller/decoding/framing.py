"""From raw samples to filtered frames."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from controller.arrays import Floats, Ints, aligned
from controller.decoding.stage import Learned, Step
from controller.errors import InputError
from controller.kernels import filters
from controller.kernels.jit import bind
from controller.settings.schema import Range

Hertz = Annotated[float, Range(0.1, 25_000)]


@dataclass(frozen=True)
class Filter:
    highpass_hz: Hertz | None = 20.0  # None keeps the offset, for sensors that give an envelope
    lowpass_hz: Hertz | None = 500.0
    notch_hz: tuple[Hertz, ...] = (50.0, 60.0)
    notch_q: Annotated[float, Range(1, 100)] = 30.0

    def __post_init__(self) -> None:
        if len(self.notch_hz) > 2:
            raise InputError("notch_hz takes at most two frequencies")
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise InputError("highpass_hz must be below lowpass_hz")

    @property
    def gives_envelope(self) -> bool:
        """Whether the sensors give an envelope, whose level is the signal and must be kept."""
        return self.highpass_hz is None


@dataclass(frozen=True)
class Frame:
    length_ms: Annotated[float, Range(10, 2000)] = 125.0
    step_ms: Annotated[float, Range(2, 2000)] = 31.25

    def __post_init__(self) -> None:
        if self.step_ms > self.length_ms:
            raise InputError("step_ms must not exceed length_ms, or samples would go unseen")


def count_samples(milliseconds: float, rate_hz: float) -> int:
    return max(1, round(milliseconds * rate_hz / 1000))


class Framer:
    """Keeps the newest filtered samples in `frame`, and counts down to the next whole frame."""

    def __init__(
        self, settings: Filter, learned: Learned, channels: tuple[int, ...], length: int, step: int
    ) -> None:
        self.frame = aligned(np.zeros((len(channels), length)))
        self.levels = np.zeros(len(channels))  # each channel's RMS in the frame
        self.length = length
        self.step = step
        self.due = length  # samples until the next frame
        self.in_step = False  # whether one step of samples would end the next frame
        self.stream = np.zeros(1, filters.STREAM)
        self._channels = np.array(channels)
        self._removes_offset = not settings.gives_envelope
        self.state = aligned(np.zeros((filters.STATE_ROWS, filters.LANES)))
        self._fresh = True
        sos = learned.take("sos", filters.SECTIONS, 6)
        lanes = aligned(np.zeros(length * filters.LANES))
        self._buffers = (sos, self.state.ravel(), lanes, self._channels, self.frame, self.levels)
        self._slide = bind(filters.slide, *self._buffers, self.stream, like=(self.frame, 0, 0))

    def bind_step(self, inbox: Floats, surplus: Ints) -> list[Step]:
        """What takes one step of samples from `inbox`, in place of `take`, while `in_step`.

        The `surplus` rows that follow are then moved to its start, for the next step.
        """
        return [
            bind(filters.check_surplus, inbox, self._channels, self.step, surplus, self.stream),
            bind(filters.slide, *self._buffers, self.stream, inbox, 0, self.step),
            bind(filters.carry_surplus, inbox, self.step, surplus),
        ]

    def reset(self) -> None:
        self.due = self.length
        self.stream.fill(0)
        self.in_step = False
        self._fresh = True

    def resume(self, due: int, repeats: int) -> None:
        """Go on from what has been put into `frame` and `state`."""
        self.due = due
        self.stream["repeats"] = repeats
        self.in_step = due == self.step
        self._fresh = False

    def require_finite(self) -> None:
        if self.stream[0]["broken"]:
            raise InputError("samples: one is not a finite number; remove or replace it")

    def take(self, block: Floats, start: int, count: int) -> bool:
        """Take in up to `due` rows of a C-ordered float64 block. True if they end a frame."""
        if self._fresh:
            # Starting from the first sample spares the high-pass a step of half the ADC's range.
            first = block[start, self._channels]
            self.state[:] = 0.0
            self.state[filters.LATEST, : len(first)] = first
            self.state[filters.OFFSET, : len(first)] = first if self._removes_offset else 0.0
            self._fresh = False
        self._slide(block, start, count)
        self.require_finite()
        complete = count == self.due
        self.due = self.step if complete else self.due - count
        self.in_step = self.due == self.step
        return complete
