"""From the takes of a quick refit to a model that has passed its checks."""

from __future__ import annotations

import numpy as np

from controller.decoding.model import Model
from controller.fitting.quick import DoubtedTakes
from controller.labels import parts
from controller.recordings.stream import Recording
from controller.training import adaptation
from controller.training.frames import Table
from controller.training.memory import recall
from controller.training.scoring import score, scored_frames
from controller.training.suspects import suspect_takes

UNKNOWN = "something new, as when the arm is tense"
MIN_RECALL = 0.5  # of a take's frames, by the model that has just learned from them


def refit(
    model: Model, recording: Recording, share: float = adaptation.DEFAULT_SHARE
) -> tuple[Model, list[str]]:
    """The new model, and what to tell the wearer. Raises InputError if it fails its checks."""
    names = model.header.names
    sitting = adaptation.read_sitting(model, recording)
    suspects = suspect_takes(model.header, recall(model), sitting.frames)
    if not suspects:
        refitted = adaptation.with_sitting(model, sitting, share)
        suspects = _unlearned(refitted, sitting.frames)
    if suspects:
        raise DoubtedTakes(
            {
                names[meant]: UNKNOWN if seen is None else names[seen]
                for meant, seen in suspects.items()
            }
        )
    dead = [model.header.channel_names[c] for c in sitting.health.get("dead", [])]
    remark = f"{', '.join(dead)} gave no muscle signal, and is left out until it comes back."
    return refitted, [remark] if dead else []


def _unlearned(model: Model, frames: Table) -> dict[int, int | None]:
    """The takes that the model mostly takes for something else, and for what."""
    names = model.header.names
    frames = scored_frames(model.header, frames[frames.real])
    decided = score(model.header, model.stages, frames.features).argmax(axis=1)
    unlearned: dict[int, int | None] = {}
    for label in np.unique(frames.classes):
        own = decided[frames.classes == label]
        wrong = [other for other in own if not parts(names[label]) <= parts(names[other])]
        if len(wrong) > (1 - MIN_RECALL) * len(own):
            unlearned[int(label)] = int(np.bincount(wrong).argmax())
    return unlearned
