"""A signal of whole contractions with a rest between them, whose onsets and releases are known."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from controller.arrays import Floats
from controller.decoding.model import Header, Model
from controller.errors import InputError
from controller.labels import REST
from controller.recordings.stream import Recording, Segment
from controller.training.frames import design_filter
from firmware_sim.workbench import Plan

COUNT = 60  # which puts three of them past the 95th percentile
REST_S = 2.0  # which arms the loop, and sets the grip guard
HOLD_S = 1.0
MARGIN_S = 1.0  # the most of an unlabelled stretch that is taken to belong to a contraction
# A recorded onset is where the envelope has made a tenth of its rise, and a release where it has
# made a half of its fall: a real hold wavers by more than a tenth.
ONSET_SHARE, RELEASE_SHARE = 0.1, 0.5
ENVELOPE_S = 0.03


class Contraction(NamedTuple):
    motion: str
    onset: int  # samples
    release: int


class Contractions(NamedTuple):
    source: str
    samples: Floats
    marks: list[Contraction]


def simulate(model: Model) -> Contractions:
    header = model.header
    board = Plan.for_model(model).make_board()
    arm = board.source
    chance = np.random.default_rng(0)
    pieces: list[Floats] = []
    marks = []
    for motion in itertools.islice(itertools.cycle(_driving(header)), COUNT):
        pieces.append(arm.millivolts(_rest_length(header, chance)))
        arm.intend(motion, chance.uniform(0.7, 1.2))
        pieces.append(arm.millivolts(round(HOLD_S * header.rate_hz)))
        arm.intend(REST)
        release = sum(map(len, pieces))
        marks.append(Contraction(motion, release - len(pieces[-1]), release))
    pieces.append(arm.millivolts(_rest_length(header, chance)))
    return Contractions("simulated EMG", board.adc.convert(np.concatenate(pieces)), marks)


def splice(recording: Recording, header: Header) -> Contractions:
    """Each labelled motion with its unlabelled margins, between stretches of the recorded rest."""
    segments = recording.segments
    rests = [segment.samples for segment in segments if segment.label == REST]
    places = [i for i, segment in enumerate(segments) if segment.label in _driving(header)]
    if not places or sum(map(len, rests)) < REST_S * header.rate_hz:
        raise InputError(
            f"{recording.name}: needs {REST_S:g} s labelled rest, and some of the model's motions"
        )
    rest = np.concatenate(rests)
    chance = np.random.default_rng(0)

    def some_rest() -> Floats:
        rows = chance.integers(len(rest)) + np.arange(_rest_length(header, chance))
        return rest.take(rows, axis=0, mode="wrap")

    pieces = [some_rest()]
    marks = []
    for i in chance.permutation(places)[:COUNT]:
        whole = _with_margins(segments, i, round(MARGIN_S * header.rate_hz))
        before, after = pieces[-1], some_rest()
        onset, release = _find_edges(before, whole, after, header)
        start = sum(map(len, pieces))
        marks.append(Contraction(segments[i].label or "", start + onset, start + release))
        pieces += [whole, after]
    return Contractions("recorded EMG", np.concatenate(pieces), marks)


def _driving(header: Header) -> list[str]:
    return [motion for motion in header.gestures if any(header.settings.shares(motion))]


def _rest_length(header: Header, chance: np.random.Generator) -> int:
    """Uneven, so that an onset can fall anywhere in a frame."""
    return round(REST_S * header.rate_hz) + int(chance.integers(header.step))


def _with_margins(segments: list[Segment], place: int, most: int) -> Floats:
    pieces = [segments[place].samples]
    if place > 0 and segments[place - 1].label is None:
        pieces.insert(0, segments[place - 1].samples[-most:])
    if place + 1 < len(segments) and segments[place + 1].label is None:
        pieces.append(segments[place + 1].samples[:most])
    return np.concatenate(pieces)


def _find_edges(before: Floats, whole: Floats, after: Floats, header: Header) -> tuple[int, int]:
    """The onset and the release, in samples of `whole`, by an envelope that has no lag."""
    samples = np.concatenate([before, whole, after])[:, header.channels]
    samples = samples - before[:, header.channels].mean(axis=0)
    if len(sos := design_filter(header.settings.filter, header.rate_hz)):
        samples = signal.sosfiltfilt(sos, samples, axis=0)
    width = max(round(ENVELOPE_S * header.rate_hz), 1)
    envelope = ndimage.uniform_filter1d(np.abs(samples).mean(axis=1), width)
    own = envelope[len(before) : len(before) + len(whole)]
    resting = np.median(envelope[: len(before)])
    rise = np.quantile(own, 0.75) - resting
    risen = np.flatnonzero(own >= min(resting + RELEASE_SHARE * rise, own.max()))
    quiet = np.flatnonzero(own[: risen[0]] < resting + ONSET_SHARE * rise)
    return int(quiet[-1]) + 1 if len(quiet) else 0, int(risen[-1]) + 1
