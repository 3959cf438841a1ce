"""Refusing a calibration that could not end in a model, before its first prompt."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from controller.decoding.classifiers.direct import Direct
from controller.decoding.decoder import Decoder
from controller.decoding.settings import Settings
from controller.errors import InputError
from controller.labels import REST
from controller.recordings.stream import Recording, Segment
from controller.training.trainer import train

LEAST_HOLD_S = 1.0  # which is what a refit gets by with


def require_all_used(settings: Settings, motions: Sequence[str]) -> None:
    """Direct control has a muscle for only one or two."""
    control = settings.classifier
    if isinstance(control, Direct):
        used = control.choose_motions([motion for motion in motions if motion != REST])
        if unused := [motion for motion in motions if motion not in (*used, REST)]:
            raise InputError(
                f"{control.kind} control takes only {' and '.join(used)}; "
                f"leave out {', '.join(unused)}"
            )


def require_trainable(
    settings: Settings,
    motions: Sequence[str],
    hold_s: float,
    rate_hz: float,
    input_channels: int,
    channels: tuple[int, ...] | None,
) -> None:
    """Train on noise of the planned shape, so that every stage makes its own objections."""
    enough_ms = 2 * (settings.frame.length_ms + settings.training.trim_ms)
    hold_s = min(hold_s, max(enough_ms / 1000, LEAST_HOLD_S))  # a longer one only costs time
    random = np.random.default_rng(0)
    levels = {motion: random.uniform(5, 20, input_channels) for motion in motions}
    segments = []
    for label, level in ({REST: np.ones(input_channels)} | levels).items():
        noise = level * random.normal(size=(round(hold_s * rate_hz), input_channels))
        samples = np.abs(noise) if settings.filter.gives_envelope else noise
        segments += [Segment(samples, label, repetition) for repetition in (1, 2)]
    Decoder(train(Recording("this set-up", rate_hz, segments), settings, channels, warn=False))
