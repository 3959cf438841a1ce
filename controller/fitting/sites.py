"""Telling a fitter which channel drives what, in direct control."""

from __future__ import annotations

from controller.decoding.classifiers.direct import Direct, thresholds_in_use
from controller.decoding.model import Model
from controller.settings.preferences import Preferences


def describe_sites(model: Model, preferences: Preferences) -> list[str]:
    """A line for each muscle. None for any other kind of control."""
    header = model.header
    control = header.settings.classifier
    if not isinstance(control, Direct):
        return []
    fitted = control.fitted_thresholds(model.stages["classifier"], header.motions)
    thresholds = thresholds_in_use(fitted, preferences)
    motions = zip(*header.commands, strict=True)
    return [
        f"{channel} drives {', then '.join(own)}, from {threshold:.0%} of a usual contraction."
        for channel, own, threshold in zip(header.channel_names, motions, thresholds, strict=True)
    ]
