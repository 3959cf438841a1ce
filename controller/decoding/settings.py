"""Every setting in one tree, the presets, and the rules on which stages go together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Annotated, Any

import controller.decoding.standard  # noqa: F401  (its stages join the family of features)
from controller.compat.frame_rules import Rejection, with_earlier_values
from controller.decoding.classifiers.base import Classifier
from controller.decoding.classifiers.nearest import ItakuraSaito
from controller.decoding.contraction import Contraction
from controller.decoding.control import Majority, Milliseconds, Smoothing, Speed
from controller.decoding.features import Envelope, Feature, Spectra
from controller.decoding.framing import Filter, Frame
from controller.decoding.gate import Gate
from controller.decoding.projections import NoProjection, Projection
from controller.decoding.ring import Electrodes
from controller.errors import InputError, blaming, suggest
from controller.settings import documents, schema
from controller.settings.documents import Config
from controller.settings.rig import Rig
from controller.settings.schema import Range, Share

DEFAULT_PRESET = "parcor-knn"
# The sections that a trained model depends on. The others can be changed at any time.
TRAINED = (
    "electrodes",
    "filter",
    "frame",
    "features",
    "gate",
    "projection",
    "classifier",
    "rejection",
    "follow_drift",
    "training",
)


@dataclass(frozen=True)
class Training:
    step_ms: Annotated[float, Range(2, 2000)] | None = None  # None: as in use
    trim_ms: Milliseconds = 0.0  # left out on either side of a change of motion
    # Set: motions are also taught this many times stronger, as a wearer in doubt squeezes harder.
    harder: Annotated[float, Range(1.1, 5)] | None = None
    refit_shift: Share = 0.3  # how far `adapt` moves each class on its own, past the others
    seed: Annotated[int, Range(0, 2**32)] = 0


@dataclass(frozen=True)
class Settings(Rig):
    electrodes: Electrodes = field(default_factory=Electrodes)
    filter: Filter = field(default_factory=Filter)
    frame: Frame = field(default_factory=Frame)
    features: tuple[Feature, ...] = (Spectra(),)
    gate: Gate | None = None
    projection: Projection = field(default_factory=NoProjection)
    classifier: Classifier = field(default_factory=ItakuraSaito)
    follow_drift: bool = False
    contraction: Contraction | None = None  # without it, each frame is a vote for `smoothing`
    rejection: Rejection | None = None
    smoothing: Smoothing = field(default_factory=Majority)
    speed: Speed = field(default_factory=Speed)
    training: Training = field(default_factory=Training)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.features:
            raise InputError("features must list at least one stage")
        if self.contraction and (self.rejection or self.smoothing != Majority()):
            raise InputError(
                "contraction takes the place of rejection and smoothing; give one kind"
            )
        self.classifier.check(self.features, self.projection)
        envelopes = [stage for stage in self.features if isinstance(stage, Envelope)]
        if len(envelopes) == len(self.features) and self.gate is None:
            raise InputError(
                "features `envelope` discard amplitude, so rest needs a gate; "
                "add `gate: {predictor: [0, 0]}`"
            )
        if self.filter.highpass_hz and any(not stage.rectify for stage in envelopes):
            raise InputError(
                "an envelope that is not rectified averages to zero after a high-pass; "
                "set filter.highpass_hz to null"
            )

    def overlaid(self, document: documents.Document) -> Settings:
        base = with_earlier_values(schema.dump(self), document)
        if "joints" in document:
            base["grips"] = _for_joints(base["grips"], document["joints"])
        settings = schema.parse(Settings, documents.overlay(base, document))
        if "grips" in document and not all(settings.grips.values()):
            raise InputError("grips must name their joints, such as power: {index: [0, 1]}")
        return settings

    def assigned(self, changes: dict[str, Any]) -> Settings:
        """With single settings changed, each named like `classifier.k`."""
        sections = {key.lower().partition(".")[0]: True for key in changes}
        document = with_earlier_values(schema.dump(self), sections)
        for dotted_key, value in changes.items():
            document = documents.assign(document, dotted_key, value)
        return schema.parse(Settings, document)


def _for_joints(grips: documents.Document, joints: object) -> documents.Document:
    """The grips, with only those of their joints that are left."""
    names = joints if isinstance(joints, Mapping) else {}
    kept = {
        grip: {name: ends for name, ends in fingers.items() if name in names}
        for grip, fingers in grips.items()
    }
    return {grip: fingers for grip, fingers in kept.items() if fingers}


def preset_names() -> list[str]:
    files = (resources.files("myoctl_config") / "presets").iterdir()
    return sorted(file.name.removesuffix(".yaml") for file in files)


def load_settings(
    preset: str | None = None, config: Config = None, default: str = DEFAULT_PRESET
) -> Settings:
    """A preset with a config laid over it. The config may name its own `preset`."""
    place = documents.name_of(config)
    with blaming(place):
        document = documents.as_document(config)
    own = document.pop("preset", default)
    name = str(preset or own).lower()
    if name not in preset_names():
        raise InputError(f"there is no preset {name}; {suggest(name, preset_names())}")
    text = (resources.files("myoctl_config") / "presets" / f"{name}.yaml").read_text("utf-8")
    settings = schema.parse(Settings, documents.parse_yaml(text))
    with blaming(place):
        return settings.overlaid(document)


def reconfigure(trained: Settings, config: Config) -> Settings:
    """A model's settings under a config, which may not contradict the training."""
    with blaming(documents.name_of(config)):
        document = documents.as_document(config)
        document.pop("preset", None)
        settings = trained.overlaid(document)
        if settings.contraction and not trained.contraction:
            raise InputError("contraction needs a model that was trained with it; calibrate again")
        for name in TRAINED:
            if name == "rejection" and trained.contraction:
                continue  # `with_frame_rules` fits it from what the model remembers
            if getattr(settings, name) != getattr(trained, name):
                raise InputError(
                    f"{name} differs from what the model was trained with; "
                    "remove it here, or train again with this config"
                )
    return settings
