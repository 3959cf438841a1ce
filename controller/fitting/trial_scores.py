"""Finding the contraction in each trial of a refit, and scoring a model on it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from controller.arrays import Floats
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.fitting import onset
from controller.fitting.progress import Score, Trial
from controller.labels import REST, parts
from controller.quality.live import SignalQuality
from controller.recordings.stream import Recording, Segment
from controller.training.donnings import class_means
from controller.training.evaluation import SETTLE_S
from controller.training.mains import without_mains
from controller.training.memory import recall

KEPT_S = 1.0  # at the end of a prompt, where no onset is looked for
LEAST_HELD_S = 0.5  # which leaves some frames to score after SETTLE_S
FAINTEST = 1.2  # times rest, which itself wavers by about a tenth
LEVEL_FLOOR = 0.01  # of the loudest channel in the trial, as an envelope may rest at zero


class Found(NamedTuple):
    trial: Trial
    held: slice
    stretches: list[tuple[slice, str | None]]


def find_contraction(model: Model, trial: Trial, rest: Trial) -> Found | None:
    """None if the trial has none that stands out from that rest."""
    rate_hz = model.rate_hz
    if trial.label == REST:
        return Found(trial, held := _end_of_prompt(trial, rate_hz), [(held, REST)])
    filtered = _filtered(model, trial.samples)
    quiet = _filtered(model, rest.samples)[_end_of_prompt(rest, rate_hz)]
    floor = LEVEL_FLOOR * onset.window_levels(filtered, rate_hz).max() + 1e-30
    rest_levels = np.median(onset.window_levels(quiet, rate_hz), axis=0) + floor
    levels = onset.contrasts(filtered, rest_levels, rate_hz)
    levels /= max(float(np.median(onset.contrasts(quiet, rest_levels, rate_hz))), 0.5)
    cued = trial.cued if trial.whole else _end_of_prompt(trial, rate_hz)
    held, contrast = onset.find_hold(levels, cued, rate_hz)
    held = slice(max(held.start, cued.start), held.stop if trial.whole else cued.stop)
    if (
        contrast < least_contrast(model, trial.label)
        or held.stop - held.start < LEAST_HELD_S * rate_hz
    ):
        # The model can know a motion by its pattern, though it is hardly louder than rest.
        held = slice(cued.stop - round(trial.followed_s * rate_hz), cued.stop)
        return Found(trial, held, [(held, trial.label)]) if trial.followed_s else None
    if not trial.whole:
        return Found(trial, held, [(held, trial.label)])
    return Found(trial, held, onset.label_whole(levels, held, trial.label, contrast, rate_hz))


def least_contrast(model: Model, label: str) -> float:
    """Against rest. Less is asked of a motion that was faint in the calibration too."""
    frames = recall(model)
    labels = np.array([model.header.names.index(name) for name in (label, REST)])
    motion, rest = class_means(frames.levels, frames, labels)
    usual = np.sqrt(np.mean((motion / (rest + LEVEL_FLOOR * motion.max() + 1e-30)) ** 2))
    return float(np.clip(np.sqrt(usual), FAINTEST, onset.MIN_CONTRAST))


def _end_of_prompt(trial: Trial, rate_hz: float) -> slice:
    return slice(max(trial.cued.stop - round(KEPT_S * rate_hz), 0), trial.cued.stop)


def _filtered(model: Model, samples: Floats) -> Floats:
    header = model.header
    used = without_mains(samples, header.settings.filter.notch_hz, header.rate_hz)[
        :, header.channels
    ]
    sos = np.array(model.stages["filter"]["sos"])
    return np.asarray(signal.sosfilt(sos, used, 0, signal.sosfilt_zi(sos)[:, :, None] * used[0])[0])


def as_recording(found: Sequence[Found], rate_hz: float) -> Recording:
    counts = Counter[str]()
    segments = []
    for trial, _, stretches in found:
        counts[trial.label] += 1
        segments += [
            Segment(trial.samples[at], name, counts[trial.label]) for at, name in stretches
        ]
    return Recording("the refit", rate_hz, segments)


def score_trials(
    model: Model, earlier: Sequence[Trial], found: Sequence[Found], info: BoardInfo
) -> dict[str, Score]:
    """With the signal's checks on, as the motors would get it.

    The model first hears the trials with no labels, so that it has found how a band sits.
    """
    decoder = Decoder(model)
    quality = SignalQuality(model)
    for trial in [*earlier, *(each.trial for each in found)]:
        decoder.reset()
        decoder.push(trial.samples)
    return {each.trial.label: _score(each, decoder, quality, info) for each in found}


def _score(found: Found, decoder: Decoder, quality: SignalQuality, info: BoardInfo) -> Score:
    header = decoder.model.header
    label, samples = found.trial[:2]
    decoder.reset()
    decoder.switch_to(0)
    told = []  # in each frame of the contraction; None for a rest that would not arm the arm
    classes = Counter[str]()
    place = 0
    while place + decoder.due <= found.held.stop:
        block = samples[place : (place := place + decoder.due)]
        (decision,) = decoder.push(block)
        verdict = quality.judge(block, info, decoder.record(decision))
        if place > found.held.start:
            vetoed = verdict.faults or (verdict.unrest if label == REST else verdict.noisy)
            told.append(None if vetoed else header.scored_as(decision.motion))
            classes[decision.raw] += 1
    settled = told[min(round(SETTLE_S / header.step_s), len(told) // 2) :]
    wrong = Counter(m for m in told if m and m != REST and not parts(m) <= parts(label))
    return Score(
        settled.count(label) / max(len(settled), 1),
        wrong.total() / max(len(told), 1),
        wrong.most_common(1)[0][0] if wrong else None,
        classes.most_common(1)[0][0] if classes else None,
    )
