"""The public recordings as whole trials, from rest to rest. docs/results.md says where they are."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage, signal
from scipy.io import loadmat

import myoctl
from bench import public
from bench.later import MYO_HZ, SINGLES
from controller.arrays import Floats
from controller.fitting.onset import MARGIN_AFTER_S, MARGIN_BEFORE_S, MIN_CONTRAST
from controller.labels import REST
from controller.recordings.biopatrec import motion_label
from controller.recordings.stream import Recording, Segment
from controller.training.augmentation import ONSET_SHARE

SMOOTHING_S, DIP_S, SHORTEST_S = 0.1, 0.3, 1.0


def label_trial(samples: Floats, label: str, repetition: int, rate_hz: float) -> list[Segment]:
    """Onset and release are where the level crosses ONSET_SHARE of the way from rest to the hold.

    A trial in which no contraction stands out gives only its middle, as a hold.
    """
    highpass = signal.butter(2, 20, "highpass", fs=rate_hz, output="sos")
    power = np.square(signal.sosfiltfilt(highpass, samples, axis=0)).sum(axis=1)
    level = ndimage.uniform_filter1d(power, round(SMOOTHING_S * rate_hz)).clip(0) ** 0.5
    low, high = np.quantile(level, [0.1, 0.7])
    above = np.flatnonzero(level > low + ONSET_SHARE * (high - low))
    longest = max(np.split(above, np.flatnonzero(np.diff(above) > DIP_S * rate_hz) + 1), key=np.ptp)
    onset, release = longest[0], longest[-1] + 1
    if release - onset < SHORTEST_S * rate_hz or high < MIN_CONTRAST * low:
        return [
            Segment(part, name, repetition)
            for part, name in zip(np.array_split(samples, 3), [None, label, None], strict=True)
        ]
    before, after = round(MARGIN_BEFORE_S * rate_hz), round(MARGIN_AFTER_S * rate_hz)
    parts = np.split(samples, [max(onset - before, 0), onset, release, release + after])
    labelled = zip(parts, [REST, None, label, None, REST], strict=True)
    return [Segment(part, name, repetition) for part, name in labelled if len(part)]


def biopatrec(data: Path) -> Iterator[public.Subject]:
    """Two repetitions teach, and the third tests. A trial begins 1.2 s before its cue."""
    for path in public.by_number(data / "biopatrec", "*.mat"):
        session = loadmat(path, simplify_cells=True)["recSession"]
        rate_hz = float(session["sF"])
        cycle, lead = round((session["cT"] + session["rT"]) * rate_hz), round(1.2 * rate_hz)
        labels = [motion_label(name) for name in session["mov"]]
        segments = []
        for repetition in range(3):
            cue = repetition * cycle
            trials = session["tdata"][max(cue - lead, 0) : cue - lead + cycle]
            for motion, label in enumerate(labels):
                segments += label_trial(trials[:, :, motion], label, repetition, rate_hz)
        whole = Recording(path.name, rate_hz, segments)
        parts = (
            public.select(whole, lambda s: s.repetition < 2),
            public.select(whole, lambda s: s.repetition == 2),
        )
        yield public.Subject(path.stem, *parts)


def _myo_donning(folder: Path, repetitions: range) -> Recording:
    """A trial runs from 1.5 s before its cue to 3 s after that ends."""
    trials = {}
    for c, label in enumerate(SINGLES[1:], 1):
        (path,) = folder.glob(f"{c}.txt*")
        stream = myoctl.read(path, rate_hz=MYO_HZ, columns="1-8", label_column=9)
        samples = stream.samples
        cues = np.cumsum([len(segment.samples) for segment in stream.segments])
        for r in repetitions:
            trial = samples[cues[2 * r] - 3 * MYO_HZ // 2 : cues[2 * r + 1] + 3 * MYO_HZ]
            trials[r, c] = label_trial(trial, label, r, MYO_HZ)
    return Recording(folder.name, MYO_HZ, [s for key in sorted(trials) for s in trials[key]])


def myo(data: Path) -> Iterator[tuple[Recording, dict[str, Recording]]]:
    """Three repetitions teach. The tests are two more, another donning, and that one reversed."""
    for first in public.by_number(data / "redonned", "*-1"):
        later = _myo_donning(first.with_name(first.name[:-1] + "2"), range(5))
        turned_over = [replace(s, samples=-s.samples[:, ::-1]) for s in later.segments]
        tests = {
            "same day": _myo_donning(first, range(3, 5)),
            "re-donned": later,
            "and the band reversed": replace(later, segments=turned_over),
        }
        yield _myo_donning(first, range(3)), tests
