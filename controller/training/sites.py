"""Choosing the motions of direct control, and a channel for each."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.arrays import Floats
from controller.decoding.classifiers.direct import Direct, co_contractions
from controller.decoding.framing import Filter
from controller.decoding.model import Header, Model, Stages
from controller.decoding.ring import Electrodes
from controller.decoding.settings import Settings
from controller.errors import InputError
from controller.labels import REST
from controller.recordings.stream import Recording
from controller.training.frames import fit_filter, tabulate

log = logging.getLogger(__name__)
UNFILTERED = Filter(highpass_hz=None, lowpass_hz=None, notch_hz=())


def needed_part(recording: Recording, settings: Settings) -> Recording:
    """Without the motions that direct control has no muscle for."""
    control = settings.classifier
    if not isinstance(control, Direct):
        return recording
    labels = {segment.label for segment in recording.segments if segment.label}
    try:
        motions = control.choose_motions(labels - {REST} if REST in labels else ())
    except InputError as error:
        raise InputError(f"{error}; there are {', '.join(sorted(labels)) or 'no labels'}") from None
    return with_only(recording, motions)


def with_only(recording: Recording, motions: Sequence[str]) -> Recording:
    kept = [s for s in recording.segments if s.label in (*motions, REST, None)]
    return replace(recording, segments=kept)


def choose_sites(header: Header, recording: Recording) -> Header:
    """With each motion's channel, and the filter that suits the signal."""
    count = len(header.motions)
    settings = replace(header.settings, electrodes=Electrodes())  # one or two make no ring
    if len(header.channels) < count:
        raise InputError(
            "two-site control needs two channels, one on each muscle; with one, use the preset "
            "one-site"
        )
    if not settings.filter.gives_envelope and _is_envelope(recording):
        log.info("The signal is an envelope, so it is not filtered.")
        settings = replace(settings, filter=UNFILTERED)
    header = replace(header, settings=settings)
    table = tabulate(Model(header, Stages(filter=fit_filter(header, recording))), recording)
    if len(np.unique(table.classes)) <= count:
        raise InputError("direct control needs a longer hold of rest and of each motion")
    levels = [table.levels[table.classes == label] for label in range(count + 1)]
    choices = itertools.permutations(range(len(header.channels)), count)
    best = max(choices, key=lambda sites: _merit([level[:, sites] for level in levels]))
    return replace(header, channels=tuple(header.channels[site] for site in best))


def _is_envelope(recording: Recording) -> bool:
    """A contraction raises an envelope's mean, and only the spread of raw EMG."""
    resting = np.vstack([s.samples for s in recording.segments if s.label == REST])
    moving = [s.samples for s in recording.segments if s.label not in (REST, None)]
    rises = sum(np.sum((x.mean(axis=0) - resting.mean(axis=0)).clip(0) ** 2) for x in moving)
    return bool(rises > sum(x.var(axis=0).sum() for x in moving))


def _merit(levels: Sequence[Floats]) -> float:
    """`levels` are those of each motion and of rest, with a column for each motion's channel."""
    *holds, resting = levels
    contrast = _contrast(holds, resting)
    if len(holds) == 1:
        return contrast
    # The root was chosen on half of the public subjects, where either term alone did worse.
    return max(_separation(*holds), 1e-9) * float(contrast**0.25)


def _contrast(holds: Sequence[Floats], resting: Floats) -> float:
    """How far each channel's weak frames of its own motion stand above its others' strong ones."""
    rest = np.median(resting, axis=0)
    weak = np.array([np.quantile(hold, 0.25, axis=0) for hold in holds]) - rest
    strong = np.array([np.quantile(hold, 0.9, axis=0) for hold in holds]) - rest
    np.fill_diagonal(strong, 0.0)
    noise = np.quantile(resting, 0.9, axis=0) - rest
    margins = np.diag(weak) / (strong.max(axis=0) + 2 * noise + 1e-9)
    return float(np.prod(np.maximum(margins, 1e-9)))


def _separation(first: Floats, second: Floats) -> float:
    """How well the ratio of two channels tells each motion from both at once."""
    both = co_contractions(first, second)
    ratios = [np.log(x + 1e-9) @ [1, -1] for x in (first, both, second)]
    return min(
        float((high.mean() - low.mean()) / (np.hypot(high.std(), low.std()) + 1e-9))
        for high, low in itertools.pairwise(ratios)
    )
