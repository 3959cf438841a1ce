"""Fitting the thesis's rest gate to a wearer."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Mask
from controller.decoding.control import Gate
from controller.decoding.model import Model
from controller.decoding.stage import Learned
from controller.dsp import ar
from controller.recordings.stream import Recording
from controller.training.frames import cut_frames, training_framer


def fit_gate(gate: Gate, model: Model, recording: Recording, resting: Mask) -> Learned:
    channels = len(model.header.channels)
    given = gate.predictor is not None
    predictor = (
        np.tile(gate.predictor or (), (channels, 1)) if given else _rest_predictor(model, recording)
    )
    if gate.threshold is not None:
        threshold = gate.threshold * (gate.full_scale / model.stages["filter"].number("scale")) ** 2
    elif resting.any():
        activity = measure_activity(gate, Learned(predictor=predictor), model, recording)
        threshold = separate(activity[resting], activity[~resting])
    else:
        threshold = 0.0
    return Learned(predictor=predictor, threshold=np.array(threshold))


def measure_activity(gate: Gate, learned: Learned, model: Model, recording: Recording) -> Floats:
    """What the gate compares with its threshold, for each training frame."""
    framer, out = training_framer(model), np.zeros(1)
    step, activity = gate.bind(learned, framer.frame, out), []
    for _ in cut_frames(model.header, recording, framer):
        step()
        activity.append(out[0])
    return np.array(activity)


def separate(rest: Floats, motion: Floats) -> float:
    """The threshold with the least sum of the two error rates, midway between two frames."""
    values = np.unique(np.maximum(np.concatenate([rest, motion, [0.0]]), 1e-30))
    cuts = np.sqrt(values[1:] * values[:-1]) if len(values) > 1 else values
    kept = np.searchsorted(np.sort(rest), cuts) / len(rest)
    lost = np.searchsorted(np.sort(motion), cuts) / len(motion)
    return float(cuts[np.argmax(kept - lost)])


def _rest_predictor(model: Model, recording: Recording) -> Floats:
    """Each channel's mean order-2 predictor over the frames of rest."""
    framer, rest = training_framer(model), len(model.header.motions)
    total, count = np.zeros((len(framer.frame), 2)), 0
    a, phi = np.zeros(3), np.zeros((3, 3))
    for label, _ in cut_frames(model.header, recording, framer):
        if label == rest:
            count += 1
            for channel, samples in enumerate(framer.frame):
                ar.least_squares(samples, a, phi)
                total[channel] -= a[1:]
    return total / max(count, 1)
