"""More trials from the few recorded ones: gentler, harder, tired, quicker and slower."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from controller.arrays import Floats
from controller.decoding import contraction as edges
from controller.decoding.model import Model
from controller.labels import parts

# Against the recorded effort, at which each trial is taught again. A wearer who is placing the
# arm eases off to about the first; without it, that reads as unfamiliar.
EFFORTS = (0.4, 0.65, 2.0)
# The time from rest to the hold, and the effort: two taps, two usual starts, a slow one, a jerk.
FADES = ((0.1, 0.5), (0.1, 1.0), (0.25, 1.0), (0.2, 0.35), (0.5, 0.7), (0.15, 2.0))
# An envelope has no spectrum to check. With all of those, the level of a band that is off would
# pass for a motion.
ENVELOPE_EFFORTS, ENVELOPE_FADES = (0.6, 2.0), ((0.1, 1.0), (0.25, 1.0), (0.5, 1.0))
FADED_HOLD_S = 0.9  # long enough for an onset and a release
JOININGS_S = (0.1, 0.3)  # from the hold of `a` to that of `a+b`
JOINING_AT_S, JOINING_UNTIL_S = 0.7, 1.2  # time for the first to settle, and for the new onset
ONSET_SHARE = 0.3  # of the hold's level, which marks the onset and the release
AROUND_S = 1.0  # of rest that is kept on either side of a trial
# Fatigue slows a muscle's conduction, which compresses its spectrum towards the low end, and the
# level rises (De Luca, 1984). This is a deep case, so that the usual ones lie between.
TIRED_VELOCITY, TIRED_EFFORT = 0.7, 1.25
EMG_CORNERS_HZ = (60.0, 120.0)  # of the spectrum of Shwedyk and others (1977), for a fresh muscle


@dataclass(frozen=True)
class TrialSignal:
    """An unbroken stretch. Its onset or release is infinite where the recording left it out."""

    samples: Floats
    label: str
    repetition: int
    onset: float = -math.inf  # in samples
    release: float = math.inf
    real: bool = True
    first: float = 0  # frames that end before this sample only lead up to it


def tired(samples: Floats, rate_hz: float, velocity: float) -> Floats:
    """With the muscle's spectrum compressed by `velocity`, and each channel's level as it was."""
    low, high = EMG_CORNERS_HZ

    def power_over_square(hz: Floats) -> Floats:
        return 1 / ((hz**2 + low**2) * (hz**2 + high**2) ** 2)

    hz = np.fft.rfftfreq(len(samples), 1 / rate_hz)
    gains = np.sqrt(power_over_square(hz / velocity) / power_over_square(hz))
    slowed = np.fft.irfft(np.fft.rfft(samples, axis=0) * gains[:, None], len(samples), axis=0)
    return slowed * samples.std(axis=0) / (slowed.std(axis=0) + 1e-30)


class Augmenter:
    """Makes more trials from the real ones, with the wearer's own rest as their floor."""

    def __init__(self, model: Model, rests: list[Floats]) -> None:
        self._rate_hz = model.rate_hz
        self._envelope = model.header.settings.filter.gives_envelope
        self._random = np.random.default_rng(model.header.settings.training.seed)
        self._rest = np.vstack([self._centred(rest) for rest in rests]) if rests else None

    def vary(self, trial: TrialSignal) -> Iterator[TrialSignal]:
        for effort in ENVELOPE_EFFORTS if self._envelope else EFFORTS:
            yield replace(
                trial, samples=self._mix(self._centred(trial.samples), effort), real=False
            )
        if not self._envelope and self._rate_hz > 4 * max(EMG_CORNERS_HZ):  # or aliasing hides it
            samples = tired(self._centred(trial.samples), self._rate_hz, TIRED_VELOCITY)
            yield replace(trial, samples=TIRED_EFFORT * samples, real=False)
        if self._rest is None:
            return
        hold = self._centred(self._hold_of(trial))
        onset_s = AROUND_S / 2
        release_s = onset_s + FADED_HOLD_S
        times = np.arange(round((release_s + AROUND_S / 2) * self._rate_hz)) / self._rate_hz
        for fade_s, effort in ENVELOPE_FADES if self._envelope else FADES:
            ramps = np.minimum(times - onset_s, release_s - times) / fade_s + ONSET_SHARE
            efforts = effort * np.clip(ramps, 0, 1)[:, None]
            samples = self._mix(self._stretch(hold, len(times)), efforts)
            onset, release = onset_s * self._rate_hz, release_s * self._rate_hz
            yield TrialSignal(samples, trial.label, trial.repetition, onset, release, real=False)

    def join(self, trial: TrialSignal, trials: list[TrialSignal]) -> Iterator[TrialSignal]:
        """A combination's onset out of each of its parts, as when a wearer adds a motion.

        No other motion is faded into one: that would teach a co-contraction as an onset.
        """
        starts = {other.label: other for other in trials if parts(other.label) < parts(trial.label)}
        times = np.arange(round(JOINING_UNTIL_S * self._rate_hz)) / self._rate_hz
        onset = JOINING_AT_S * self._rate_hz
        for start, fade_s in itertools.product(starts.values(), JOININGS_S):
            before, after = (
                self._stretch(self._centred(self._hold_of(own)), len(times))
                for own in (start, trial)
            )
            shares = np.clip((times - JOINING_AT_S) / fade_s + ONSET_SHARE, 0, 1)[:, None]
            samples = (1 - shares) * before + shares * after
            first = onset + edges.ONSET_FROM_S * self._rate_hz
            yield TrialSignal(
                samples, trial.label, trial.repetition, onset, real=False, first=first
            )

    def _hold_of(self, trial: TrialSignal) -> Floats:
        first = max(trial.onset + edges.HOLD_FROM_S * self._rate_hz / 2, 0)
        last = min(trial.release + edges.RELEASE_FROM_S * self._rate_hz / 2, len(trial.samples))
        return trial.samples[int(first) : int(last)] if last - first >= 2 else trial.samples

    def _centred(self, samples: Floats) -> Floats:
        return samples if self._envelope else samples - samples.mean(axis=0)

    def _stretch(self, samples: Floats, count: int) -> Floats:
        """Played forwards and back from a random place, so that it has no seam."""
        places = (self._random.integers(len(samples)) + np.arange(count)) % (2 * len(samples))
        return samples[np.minimum(places, 2 * len(samples) - 1 - places)]

    def _mix(self, samples: Floats, effort: float | Floats) -> Floats:
        """Raw signals add in power, and envelopes as they are."""
        if self._rest is None:
            return effort * samples
        power = 1 if self._envelope else 2
        floor = np.maximum(1 - effort**power, 0) ** (1 / power)
        return effort * samples + floor * self._stretch(self._rest, len(samples))
