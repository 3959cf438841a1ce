"""Holding the live signal against what the model saw in training, armed or not."""

from __future__ import annotations

import math

import numpy as np

from controller.arrays import Floats
from controller.decoding.control import REASONS
from controller.decoding.decoder import Decision, Decoder
from controller.decoding.framing import count_samples
from controller.devices.driver import BoardInfo
from controller.dsp import health
from controller.dsp.control import Reason
from controller.dsp.jit import bind
from controller.faults import Fault, Faults
from controller.labels import REST
from controller.runtime.watch import SpectrumWatch, spectral_columns

STATE_FAULTS = {
    health.RAILED: (Fault.RAILED, "check the electrode, the gain and the power supply"),
    health.FLAT: (Fault.FLAT, "check the electrode and its lead"),
    health.NOISY: (Fault.NOISY, "it picks up mains or noise; press its electrode on, or refit"),
}
ASTRAY_S = 1.5  # in all. The rise of a trained motion is seldom unfamiliar for so long
MIN_WINDOW = 12  # samples; fewer may be alike by chance
FLAT_OF_REST = 0.1  # of the resting level
# How many changes of the signal must repeat exactly. A coarse ADC can come close at rest, where
# nothing is at stake, but never in a contraction.
FROZEN_IN_MOTION, FROZEN_AT_REST = 32, 256
FROZEN_WITHIN_S = 0.16  # which lowers the first at low rates


class SignalHealth:
    def __init__(self, decoder: Decoder) -> None:
        header = decoder.model.header
        learned = decoder.model.stages["health"]
        count = len(header.channels)
        self.names = [f"ch{channel + 1}" for channel in header.channels]
        self.states = np.zeros(count, np.int64)
        self.faults: Faults = {}
        self.doubts = False  # no fault yet, but reason enough to hold still
        self.is_astray = False  # for so long that it may not be a wearer's signal at all
        self._astray_frames = 0
        self._decoder = decoder
        self._envelope = header.settings.filter.gives_envelope  # which may rest at zero
        self._tolerance = header.settings.safety.rest_tolerance
        self._rest_levels = None  # each channel's quiet one, and its loud one
        self._worn_levels = (0.0, math.inf)  # of all channels together, at rest
        floors = learned.take("floors", count)
        if "rest_levels" in learned:
            self._rest_levels = learned.take("rest_levels", 2, count)
            quiet, loud = np.linalg.norm(self._rest_levels, axis=1).tolist()
            lowest = 0.0 if self._envelope else quiet / self._tolerance
            self._worn_levels = (lowest, loud * self._tolerance)
            # The floors are from the raw signal. Hum in training must not make a clean one flat.
            scale = decoder.model.stages["filter"].number("scale")
            floors = np.minimum(floors, FLAT_OF_REST * scale * self._rest_levels[0])
        self._watch = None
        if self._rest_levels is not None and spectral_columns(header)[0].size:
            self._watch = SpectrumWatch(decoder, self._rest_levels[1])
        self._unfilled = max(count_samples(1000 * health.WINDOW_S, header.rate_hz), MIN_WINDOW)
        window = np.zeros((count, self._unfilled))
        channels = np.array(header.channels)
        self._inspect = bind(
            health.inspect, window, channels, floors, self.states, like=(window, 0.0, 0.0)
        )
        periods = count_samples(1000 * health.MAX_PERIOD_S, header.rate_hz)
        marks = np.zeros(1 << (periods + FROZEN_AT_REST).bit_length(), np.int64)
        cursor = np.zeros(1, np.int64)
        self._count_repeats = bind(
            health.count_repeats, marks, cursor, periods, FROZEN_AT_REST, like=(window,)
        )
        self._frozen_in_motion = min(FROZEN_IN_MOTION, round(FROZEN_WITHIN_S * header.rate_hz))
        self._lively = bool(floors.all())  # no channel ever stood still in training
        self._moving = False

    def inspect(self, samples: Floats, info: BoardInfo | None, decisions: list[Decision]) -> None:
        """Take the samples that the decoder has just had, and what it made of them."""
        assert info
        healthy = self._inspect(
            samples, -math.inf if self._envelope else float(info.low), float(info.high)
        )
        if decisions:
            self._moving = decisions[-1].raw != REST or decisions[-1].motion != REST
            if self._watch:
                self._watch.look()
                self.doubts = self._watch.doubts
            self._note_straying(len(decisions))
        for channel in self._watch.noisy if self._watch else ():
            healthy = False
            self.states[channel] = self.states[channel] or health.NOISY
        if self._decoder.mask and (masked := self._decoder.mask.channels):
            self.states[masked] = health.HEALTHY
            healthy = not self.states.any()
        frozen = self._is_frozen(self._count_repeats(samples))
        self._unfilled = max(self._unfilled - len(samples), 0)
        self.faults = {} if healthy or self._unfilled else self._channel_faults()
        if frozen:
            self.faults[Fault.FROZEN] = "the board sends the same samples over and over; restart it"
        if self.faults:
            self._decoder.disregard()

    @property
    def suspects(self) -> list[str]:
        return [self.names[c] for c in self._watch.suspects] if self._watch else []

    def _note_straying(self, frames: int) -> None:
        """A band that has come off is no rest and no motion, and nor is a steady co-contraction."""
        decoder = self._decoder
        lowest, highest = self._worn_levels
        unworn = not (self._moving or lowest <= math.hypot(*decoder.levels.tolist()) <= highest)
        astray = unworn or self._is_foreign() or decoder.reason == REASONS[Reason.UNFAMILIAR]
        self._astray_frames = max(self._astray_frames + (frames if astray else -frames), 0)
        self.is_astray = self._astray_frames * decoder.model.header.step_s >= ASTRAY_S
        if self.is_astray:
            self._astray_frames = 0
            if unworn and decoder.ring:
                decoder.ring.forget()

    def _is_foreign(self) -> bool:
        """One odd channel on a resting arm is common, and must not lock its wearer out."""
        if not (self._watch and self.doubts):
            return False
        return self._moving or self._watch.doubts_most

    def _is_frozen(self, repeats: int) -> bool:
        if self._moving or Fault.FROZEN in self.faults:
            return repeats >= self._frozen_in_motion
        return self._lively and repeats >= FROZEN_AT_REST

    def _channel_faults(self) -> Faults:
        faults = {}
        for state, (fault, advice) in STATE_FAULTS.items():
            if names := [self.names[c] for c in np.flatnonzero(self.states == state)]:
                faults[fault] = f"{', '.join(names)}; {advice}"
        return faults

    def unrest(self, decision: Decision) -> str | None:
        """Why this frame does not count as rest, or None if it does."""
        if self._rest_levels is None:
            return "the model has no rest"
        quiet, loud = self._rest_levels
        levels = self._decoder.levels
        if self._decoder.ring:  # which may have turned, so the loudest is held against the loudest
            quiet, loud = np.sort(self._rest_levels)[:, levels.argsort().argsort()]
        with np.errstate(all="ignore"):  # a channel that was dead in training divides by zero
            too_loud = np.where(loud > 0, levels / loud, 0.0)
            too_quiet = np.where((quiet > 0) & (not self._envelope), quiet / levels, 0.0)
        for ratios, message in (
            (too_loud, "{} is {:.1f} times its resting level: relax, or check its gain"),
            (too_quiet, "{} is {:.1f} times too quiet: check its gain and its electrode"),
        ):
            if ratios.max() > self._tolerance:
                return message.format(self.names[ratios.argmax()], ratios.max())
        if decision.motion != REST or (decision.raw != REST and (levels > loud).any()):
            return f"the signal reads as {decision.raw}: relax, or refit"
        if self._is_foreign():
            return "the signal is unlike a resting arm's: check the electrodes"
        return None
