"""The one verdict on each frame of a live signal, armed or not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.arrays import Floats
from controller.decoding.classifiers.direct import Direct
from controller.decoding.frame_record import FrameRecord
from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.faults import Fault, Faults
from controller.labels import REST
from controller.quality.hum import HumDetector
from controller.quality.noise import NoiseDetector, spectral_columns
from controller.quality.rest import RestCheck
from controller.quality.spikes import MIN_LENGTH, SpikeDetector
from controller.quality.stuck import RawWindow
from controller.quality.verdict import FAULT_OF, Condition, Verdict

OFF_ARM_S = 1.5  # in all, which is longer than a knock or a tug at the band lasts
# A channel gets the first of these that it has.
REMEDIES = {
    Condition.RAILED: "check the electrode, the gain and the power supply",
    Condition.FLAT: "check the electrode and its lead",
    Condition.HUM: "it picks up mains hum; press its electrode on, check its lead",
    Condition.NOISY: "it picks up noise; press its electrode on, or refit",
    Condition.HIGH: "it stays high; relax, press its electrode on, or refit",
}


def _high_at_rest(frame: FrameRecord) -> list[int]:
    """The channels of direct control whose baseline alone would pass for a command."""
    if frame.muscles is None:
        return []
    limits = np.maximum(frame.muscles["threshold"], Direct.threshold)
    return np.flatnonzero(frame.muscles["baseline"] > limits).tolist()


class SignalQuality:
    """It holds the signal against what the model saw in training."""

    def __init__(self, model: Model) -> None:
        header = model.header
        learned = model.stages["health"]
        self._names = header.channel_names
        self._step_s = header.step_s
        self._rest: RestCheck | None = None
        self._hum: HumDetector | None = None
        self._noise: NoiseDetector | None = None
        self._spikes: SpikeDetector | None = None
        raw_levels = None
        if "rest_levels" in learned:
            rest_levels = learned.take("rest_levels", 2, len(self._names))
            scale = model.stages["filter"].number("scale")
            raw_levels = scale * rest_levels
            self._rest = RestCheck(header, rest_levels)
            if not header.settings.filter.gives_envelope:
                self._hum = HumDetector(header, rest_levels[1], scale)
                if header.length >= MIN_LENGTH:
                    self._spikes = SpikeDetector(header, rest_levels[1])
            if spectral_columns(header)[0].size:
                self._noise = NoiseDetector(model, rest_levels[1])
        self._raw = RawWindow(model, raw_levels)
        self._moving = False
        self._left_out: list[int] = []
        self._high: list[int] = []
        self._off_arm_s = 0.0
        self._all_ok = (Condition.OK,) * len(self._names)
        self.verdict = Verdict(self._all_ok, {})

    def judge(self, samples: Floats, info: BoardInfo, frame: FrameRecord | None) -> Verdict:
        """Take the samples that the decoder has just had, and the frame that they ended, if any."""
        if frame:
            self._moving = frame.decision.raw != REST or frame.decision.motion != REST
            self._left_out = frame.left_out
            self._high = _high_at_rest(frame)
        self._raw.take(samples, info, self._moving)
        before = self.verdict.noisy, self.verdict.off_arm, self.verdict.unrest
        noisy, off_arm, unrest = self._look(frame) if frame else before
        channels, faults = self._channel_faults()
        if self._raw.frozen:
            faults[Fault.FROZEN] = "the board sends the same samples over and over; restart it"
        advice = "" if faults else self._advice()
        self.verdict = Verdict(channels, faults, noisy, off_arm, unrest, advice)
        return self.verdict

    def _look(self, frame: FrameRecord) -> tuple[bool, bool, str | None]:
        if self._rest is None:
            return False, False, "the model has no rest"
        doubted: set[int] = set()
        if self._hum:
            self._hum.look(frame, self._raw.measures)
            doubted.update(self._hum.passing)
        if self._noise:
            self._noise.look(frame)
            doubted.update(self._noise.doubted)
        if self._spikes:
            doubted.update(self._spikes.channels(frame))
        doubted.difference_update(self._left_out)
        unworn = self._rest.is_silent(frame) or self._is_no_muscle(frame, len(doubted))
        change_s = self._step_s if unworn else -self._step_s
        self._off_arm_s = min(max(self._off_arm_s + change_s, 0.0), OFF_ARM_S)
        unrest = self._rest.unrest(frame)
        if not unrest and (unworn or (doubted and self._moving)):
            unrest = "the signal is unlike a resting arm's: check the electrodes"
        noisy = bool(doubted) or bool(self._hum and self._hum.explains and self._moving)
        return noisy, self._off_arm_s == OFF_ARM_S, unrest

    def _is_no_muscle(self, frame: FrameRecord, doubted: int) -> bool:
        """One odd channel is common, and so is an untrained grip. Neither may lock a wearer out."""
        assert self._rest
        half = len(self._names) / 2
        odd = frame.is_unfamiliar or (frame.decision.motion == REST and self._rest.is_loud(frame))
        if self._hum is None:  # an envelope shows nothing that tells a tense arm from noise
            return odd
        return doubted > half or (odd and self._hum.stray >= half)

    def _channel_faults(self) -> tuple[tuple[Condition, ...], Faults]:
        found = {
            Condition.RAILED: self._raw.railed,
            Condition.FLAT: self._raw.flat,
            Condition.HUM: self._hum.faulty if self._hum else [],
            Condition.NOISY: self._noise.faulty if self._noise else [],
            Condition.HIGH: self._high,
        }
        harmless = self._hum.filtered_out if self._hum else []
        if not (any(found.values()) or harmless or self._left_out):
            return self._all_ok, {}
        conditions = dict.fromkeys(self._left_out, Condition.LEFT_OUT)
        faults: Faults = {}
        for condition, remedy in REMEDIES.items():
            if own := [c for c in found[condition] if c not in conditions]:
                conditions |= dict.fromkeys(own, condition)
                faults.setdefault(FAULT_OF[condition], f"{self._listed(own)}; {remedy}")
        conditions = dict.fromkeys(harmless, Condition.HUM) | conditions
        return tuple(conditions.get(c, Condition.OK) for c in range(len(self._names))), faults

    def _advice(self) -> str:
        if self._noise and (names := self._listed(self._noise.long_doubted)):
            return f"{Fault.NOISY}: {names}, perhaps; the arm holds still while that lasts"
        if self._hum and (names := self._listed(self._hum.filtered_out)):
            return f"mains hum on {names}, which the filter removes; check the reference electrode"
        return ""

    def _listed(self, channels: Sequence[int]) -> str:
        return ", ".join(self._names[c] for c in channels)
