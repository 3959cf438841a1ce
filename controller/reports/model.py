"""What a stored model is, for whoever takes it over."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean
from typing import Any

from controller.decoding.history import Fitting
from controller.decoding.model import Model
from controller.fitting.backups import backups
from controller.settings import schema


def facts(path: Path) -> dict[str, Any]:
    model = Model.load(path)
    header = model.header
    return {
        "classifier": header.settings.classifier.kind,
        "features": [stage.kind for stage in header.settings.features],
        "motions": list(model.labels),
        "channels": header.channel_names,
        "input_channels": header.input_channels,
        "rate_hz": header.rate_hz,
        "is_ring": header.is_ring,
        "board": header.settings.board.type,
        "motors": header.settings.motors.type,
        "joints": list(header.settings.joints),
        "history": schema.dump(model.history),
        "refits_in_use": model.refits,
        "backups": [backup.name for backup in backups(path)],
    }


def describe(known: dict[str, Any]) -> list[str]:
    """The `facts`, in lines."""
    history = [Fitting(**entry) for entry in known["history"]]
    ring = ", in a ring" if known["is_ring"] else ""
    lines = [
        f"Motions: {', '.join(known['motions'])}.",
        f"Channels: {', '.join(known['channels'])}{ring}, of {known['input_channels']} at "
        f"{known['rate_hz']:g} Hz, from a board of type {known['board']}.",
        f"Joints: {', '.join(known['joints'])}, on motors of type {known['motors']}.",
        f"Method: {', '.join(known['features'])}; {known['classifier']}.",
        f"Refits that it draws on: {known['refits_in_use']}. "
        f"Backups beside it: {len(known['backups'])}.",
        "",
    ]
    if not history or history[0].kind != "training":
        lines.append("It was trained by a release that stored no date, version or score.")
    return [*lines, *(line for fitting in history for line in _describe_fitting(fitting))]


def _describe_fitting(fitting: Fitting) -> list[str]:
    verb = "Trained" if fitting.kind == "training" else "Refitted"
    head = f"{verb} on {fitting.date} by myoctl {fitting.version}"
    scores, before = fitting.scores, fitting.scores_before
    if not scores:
        return [f"{head}, with no test. `myoctl evaluate` scores it on a new recording."]
    if fitting.kind == "training":
        figures = [f"  {label}: {score:.0%}" for label, score in scores.items()]
        return [f"{head}. Cross-validated accuracy: {fmean(scores.values()):.1%}.", *figures]
    figures = [
        f"  {label}: {before.get(label, 0):.0%} before, {score:.0%} after"
        for label, score in scores.items()
    ]
    return [f"{head}. How much of a new contraction it followed:", *figures]
