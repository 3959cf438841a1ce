"""The local discriminant basis of Saito and Coifman, as Chu 2007 uses it."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Ints
from controller.decoding.features import WaveletPackets
from controller.decoding.model import Model
from controller.decoding.stage import Learned
from controller.dsp.wavelets import haar_packets
from controller.recordings.stream import Recording
from controller.training.frames import cut_frames, training_framer


def fit_basis(stage: WaveletPackets, model: Model, recording: Recording) -> Learned:
    framer, tree = training_framer(model), stage.tree(model.header.length)
    energy = np.zeros((len(framer.frame), len(model.header.names), *tree.shape))
    present = set()
    for label, _ in cut_frames(model.header, recording, framer):
        present.add(label)
        for channel, samples in enumerate(framer.frame):
            haar_packets(samples, tree)
            energy[channel, label] += tree**2
    return Learned(basis=np.array([best_basis(maps[sorted(present)]) for maps in energy]))


def best_basis(energy: Floats) -> Ints:
    """The level to take each coefficient from, given energies as (class, level, place)."""
    maps = energy / (energy[:, :1].sum(axis=2, keepdims=True) + 1e-300) + 1e-12
    # The symmetric relative entropy, summed over all pairs of classes.
    logs = np.log(maps)
    entropy = len(maps) * (maps * logs).sum(axis=0) - maps.sum(axis=0) * logs.sum(axis=0)
    depth, places = len(entropy) - 1, entropy.shape[1]
    basis = np.full(places, depth)
    best = entropy[depth].reshape(1 << depth, -1).sum(axis=1)
    for level in range(depth - 1, -1, -1):
        own = entropy[level].reshape(1 << level, -1).sum(axis=1)
        children = best.reshape(-1, 2).sum(axis=1)
        basis[np.repeat(own >= children, places >> level)] = level
        best = np.maximum(own, children)
    return basis
