"""How long the loop takes to follow each contraction, stage by stage, on the samples' clock."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.latency.contractions import REST_S, Contractions
from controller.runtime.offline import Controller
from controller.settings.rig import Joint

UP_TO_SPEED = 0.9  # of a contraction's median speed, as is usual for a rise time


class Response(NamedTuple):
    """Milliseconds, as (contraction, stage), for those that the arm followed."""

    onset_ms: Floats  # to a frame's end, the decision, the first DRIVE; and what the ramp adds
    release_ms: Floats  # to a frame's end, the decision, and the zero DRIVE


def follow(model: Model, contractions: Contractions) -> Response:
    header = model.header
    decisions = Decoder(model).push(contractions.samples)
    frames = np.array([decision.sample for decision in decisions])
    motions = np.array([header.scored_as(decision.motion) for decision in decisions])
    sent, speeds = _speeds(model, contractions.samples, header.settings.speed.ramp_ms)
    unramped = _speeds(model, contractions.samples, 0.0)[1]
    onsets = []
    releases = []
    for motion, onset, release in contractions.marks:
        decided = frames[(motions == motion) & (frames > onset) & (frames <= release)]
        moving = sent[(speeds > 0) & (sent >= min(decided, default=np.inf)) & (sent <= release)]
        if not len(moving):
            continue
        most = UP_TO_SPEED * np.median(speeds[np.isin(sent, moving)])
        with_ramp, without = (_first(sent[own >= most], moving[0]) for own in (speeds, unramped))
        ramped = moving[0] + max(with_ramp - without, 0)
        onsets.append([onset, _first(frames, onset + 1), decided[0], moving[0], ramped])
        if speeds[sent <= release][-1]:  # or something else had stopped it already
            settled = release + REST_S / 2 * header.rate_hz
            stopped = _first(sent, sent[(speeds > 0) & (sent <= settled)][-1] + 1)
            still_decided = frames[(motions == motion) & (frames < stopped)][-1]
            framed = min(_first(frames, release + 1), stopped)
            ended = min(max(_first(frames, still_decided + 1), framed), stopped)
            releases.append([release, framed, ended, stopped])
    to_ms = 1000 / header.rate_hz
    return Response(
        to_ms * np.diff(np.reshape(onsets, (-1, 5))), to_ms * np.diff(np.reshape(releases, (-1, 4)))
    )


def _first(samples: Ints, earliest: int) -> int:
    return int(samples[min(int(np.searchsorted(samples, earliest)), len(samples) - 1)])


def _speeds(model: Model, samples: Floats, ramp_ms: float) -> tuple[Ints, Ints]:
    """Each DRIVE's sample, and its fastest joint's command. No joint's range ends a motion."""
    settings = model.header.settings
    joints = {
        name: replace(joint, min_deg=Joint.min_deg, max_deg=Joint.max_deg)
        for name, joint in settings.joints.items()
    }
    settings = replace(settings, joints=joints, speed=replace(settings.speed, ramp_ms=ramp_ms))
    drives = Controller(model.with_settings(settings)).push(samples)
    fastest = [max(map(abs, drive.commands.values())) for drive in drives]
    return np.array([drive.sample for drive in drives]), np.array(fastest)
