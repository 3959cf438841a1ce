"""The functions of the package `myoctl`. Some commands call them too."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controller.decoding.budget import require_within_budget
from controller.decoding.chain import feature_names
from controller.decoding.decoder import Decoder
from controller.decoding.model import Header, Model, Stages
from controller.decoding.settings import DEFAULT_PRESET, Settings, load_settings, preset_names
from controller.errors import InputError, blaming, naming
from controller.labels import REST, clean_label
from controller.recordings.columns import Choices
from controller.recordings.reader import Reader, ReadOptions
from controller.recordings.stream import Recording
from controller.settings.documents import Config, as_document, name_of
from controller.training import adaptation, comparison, scorecard, selection, trainer
from controller.training.comparison import Validation
from controller.training.frames import fit_filter, frames_of, tabulate
from controller.training.scorecard import Evaluation

PathLike = str | os.PathLike[str]
FeatureList = str | Sequence[str | Mapping[str, Any]]  # as under `features` in a config
PRESET_FOR_OWN_STAGES = "parcor-lda"  # the default's spectra suit only its own distance


@dataclass(frozen=True)
class Features:
    """A row for each frame that lies within one labelled stretch."""

    values: NDArray[np.float64]  # (frame, feature)
    labels: NDArray[np.str_]
    repetitions: NDArray[np.int64]  # split by these: neighbouring frames share their samples
    names: list[str]  # of the columns


@dataclass(frozen=True)
class Decisions:
    """The fields of `Decision` as arrays, with an item for each frame."""

    sample: NDArray[np.int64]
    raw: NDArray[np.str_]
    motion: NDArray[np.str_]
    speed: NDArray[np.float64]
    confidence: NDArray[np.float64]  # in the raw class, from 0 to 1
    # Why the frame moves nothing, such as "rest", "unsure" or "unfamiliar". Empty if it moves.
    reason: NDArray[np.str_] = field(default_factory=lambda: np.array([], np.str_))


@naming("arguments")
def read(
    *paths: PathLike,
    rate_hz: float | None = None,
    pattern: str | None = None,
    repetitions: Iterable[int] | None = None,
    labels: Mapping[Any, str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    columns: Iterable[str | int] = (),
    label_column: str | int | None = None,
    time_column: str | int | None = None,
    leave_out: Iterable[Any] = (),
    interleaved: int | None = None,
    label_file: PathLike | None = None,
) -> Recording:
    """Read files or folders, in any format that the commands read, as one recording.

    `rate_hz` is for files that do not state it, and `pattern` finds labels in file names, like
    "R_{repetition}_C_{label}.csv". `repetitions` keeps only those, and `labels` renames, like
    {0: "rest"}. `decimal` settles numbers like 2,048.

    `columns` are the channels, by name or by number from 1, and the next two settle the label
    and the time in the same way. Rows with a label in `leave_out` count as unlabelled.
    `interleaved` is the number of channels that take turns in a bare `.dat`. `label_file` has a
    time and a label for each change.
    """
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("paths must be one or more files or folders")
    if isinstance(columns, str):
        columns = columns.split(",") if re.fullmatch(r"[-\d, ]+", columns) else [columns]
    options = ReadOptions(
        rate_hz=rate_hz,
        pattern=pattern,
        repetitions=None if repetitions is None else frozenset(repetitions),
        renames={clean_label(str(old)): clean_label(new) for old, new in (labels or {}).items()},
        choices=Choices(
            [str(column) for column in columns],
            None if label_column is None else str(label_column),
            None if time_column is None else str(time_column),
            decimal,
            interleaved=interleaved,
        ),
        left_out={clean_label(str(label)) for label in leave_out},
        label_file=None if label_file is None else Path(label_file),
    )
    return Reader([Path(path) for path in paths], options).load()


def load(path: PathLike) -> Model:
    """Open a model that `Model.save`, `myoctl train` or `myoctl calibrate` wrote."""
    return Decoder.load(path).model


@naming("arguments")
def train(
    recording: Recording,
    preset: str | None = None,
    config: Config = None,
    *,
    features: FeatureList | None = None,
    classifier: Any = None,
    channels: Iterable[int] | None = None,
    layout: Literal["ring", "any"] | None = None,
) -> Model:
    """Fit a model to a labelled recording.

    `preset` is "parcor-knn" by default, and "auto" cross-validates them all. `config` is laid
    over it: a dict like {"frame": {"length_ms": 100}}, or the path of a YAML file. `channels`
    picks some of the recording's, numbered from 1. `layout="ring"` says that they lie evenly
    around the limb, in order, so that a band can be followed when it is turned or reversed.

    `features` and `classifier` take the place of the preset's, which is then "parcor-lda" by
    default. Features are names like ["mav", "wl"], or dicts like {"kind": "wamp", "threshold": 1}.
    A classifier is a name like "lda" or "knn". With the extra `myoctl[onnx]`, it may be a
    scikit-learn classifier with `predict_proba`, or an ONNX file trained on `myoctl.features`.
    """
    _require(recording, Recording, "recording")
    used = _channel_numbers(channels)
    if layout:
        with blaming(name_of(config)):
            config = as_document(config) | {"electrodes": {"layout": layout}}
    if preset == "auto" and classifier is None and features is None:
        candidates = selection.candidates(preset_names(), config, [])
        settings = selection.choose(recording, candidates, used)
    else:
        settings = _settings(preset, config, features, classifier)
    model = trainer.train(recording, settings, used)
    require_within_budget(Decoder(model))
    return model


@naming("arguments")
def adapt(model: Model, recording: Recording, share: float = adaptation.DEFAULT_SHARE) -> Model:
    """A new model, refitted from as little as a second of each motion. `model` is unchanged.

    `share` is the new recording's weight against what the model knew, from 0.05 to 0.9.
    """
    _require_match(model, recording)
    if not 0.05 <= share <= 0.9:
        raise InputError(f"share must be from 0.05 to 0.9, not {share}")
    return adaptation.adapt(model, recording, share)


@naming("arguments")
def evaluate(model: Model, recording: Recording) -> Evaluation:
    """Play a labelled recording through the model, and score it. Use repetitions it never saw."""
    _require_match(model, recording)
    return scorecard.evaluate(model, recording.blocks(), recording.name)[0]


@naming("arguments")
def cross_validate(
    recording: Recording,
    preset: str | None = None,
    config: Config = None,
    *,
    features: FeatureList | None = None,
    classifier: Any = None,
    channels: Iterable[int] | None = None,
) -> Validation:
    """How `train` does with these arguments, on whole repetitions held out in up to five folds."""
    _require(recording, Recording, "recording")
    settings = _settings(preset, config, features, classifier)
    return comparison.cross_validate(recording, settings, _channel_numbers(channels)).validation


@naming("arguments")
def compare(
    recording: Recording,
    presets: Iterable[str] | None = None,
    config: Config = None,
    *,
    sweep: Mapping[str, Collection[Any]] | None = None,
    channels: Iterable[int] | None = None,
) -> dict[str, Validation]:
    """Cross-validate each preset with each combination of settings. The best comes first.

    `sweep` is like {"frame.length_ms": [100, 200]} or {"features": [["mav"], ["mav", "wl"]]}.
    Without `presets`, it tries them all; but with `config` or `sweep`, only the default one.
    """
    _require(recording, Recording, "recording")
    sweep = {} if sweep is None else sweep
    if not isinstance(sweep, Mapping) or not all(map(_is_list, sweep.values())):
        raise InputError('sweep must be like {"frame.length_ms": [100, 200]}')
    names: list[Any] = [presets] if isinstance(presets, str) else list(presets or ())
    if not names:
        names = [None] if config or sweep else list(preset_names())
    sweeps = [(key, list(values)) for key, values in sweep.items()]
    candidates = selection.candidates(names, config, sweeps)
    outcomes = selection.try_all(recording, candidates, _channel_numbers(channels))
    return {name: outcomes[name].validation for name in selection.ranked(outcomes)}


@naming("arguments")
def features(model: Model | FeatureList, recording: Recording, config: Config = None) -> Features:
    """A recording's feature vectors, as a classifier is trained on them.

    `model` is a trained model, or else a preset's name or features like ["mav", "wl"], to which
    `config` then applies. The signal is scaled as in the model's training. With no model, it is
    scaled to this recording's RMS, so take the features once and split them by `repetitions`.
    """
    _require(recording, Recording, "recording")
    if isinstance(model, str) and model.lower() in preset_names():
        model = _untrained(recording, _settings(model, config, None, None))
    elif isinstance(model, str | Sequence):
        model = _untrained(recording, _settings(None, config, model, None))
    elif config is not None:
        raise InputError("config cannot change a trained model's features; leave it out")
    _require_match(model, recording)
    labels = tuple(dict.fromkeys(segment.label or "" for segment in recording.segments))
    table = tabulate(model, recording, labels)
    return Features(
        table.features,
        np.array(labels)[table.classes],
        table.repetitions,
        feature_names(model.header),
    )


@naming("arguments")
def decode(model: Model, samples: ArrayLike | Recording) -> Decisions:
    """Decode a recording, or an array of (time, channel). For a live stream, use `Decoder`."""
    _require(model, Model, "model")
    if isinstance(samples, Recording):
        _require_match(model, samples)
        samples = samples.samples
    decoder = Decoder(model)
    block = decoder.as_block(samples)
    decisions = []
    confidences = []
    reasons = []
    for start in range(0, len(block), model.header.step):
        for decision in decoder.push(block[start : start + model.header.step]):  # at most one
            decisions.append(decision)
            frame = decoder.record(decision)
            confidences.append(frame.confidence.max())
            reasons.append(frame.reason)
    return Decisions(
        sample=np.array([decision.sample for decision in decisions], np.int64),
        raw=np.array([decision.raw for decision in decisions], np.str_),
        motion=np.array([decision.motion for decision in decisions], np.str_),
        speed=np.array([decision.speed for decision in decisions], np.float64),
        confidence=np.array(confidences, np.float64),
        reason=np.array(reasons, np.str_),
    )


def _settings(preset: str | None, config: Config, features: Any, classifier: Any) -> Settings:
    usual = features is None and classifier is None
    settings = load_settings(preset, config, DEFAULT_PRESET if usual else PRESET_FOR_OWN_STAGES)
    return selection.with_stages(settings, features, classifier)


def _untrained(recording: Recording, settings: Settings) -> Model:
    """The stages up to the feature vector."""
    labels = {segment.label for segment in recording.segments if segment.label} or {""}
    channels = tuple(range(recording.channels))
    motions = tuple(sorted(labels - {REST}))
    header = Header(settings, recording.rate_hz, len(channels), channels, motions, REST in labels)
    model = Model(header, Stages(filter=fit_filter(header, recording)))
    for i, stage in enumerate(settings.features):
        model.stages[f"features{i}"] = stage.fit(frames_of(model, recording))
    return model


def _is_list(values: object) -> bool:
    return isinstance(values, Collection) and not isinstance(values, str) and len(values) > 0


def _require(value: object, wanted: type, name: str) -> None:
    if not isinstance(value, wanted):
        source = "myoctl.train or myoctl.load" if wanted is Model else "myoctl.read or from_arrays"
        raise InputError(
            f"{name} must be a myoctl.{wanted.__name__}, not {type(value).__name__}; "
            f"get one from {source}"
        )


def _require_match(model: Model, recording: Recording) -> None:
    _require(model, Model, "model")
    _require(recording, Recording, "recording")
    model.header.require_match(recording.name, recording.channels, recording.rate_hz)


def _channel_numbers(channels: Iterable[int] | None) -> tuple[int, ...] | None:
    """From the user's numbers, which start at 1, to columns."""
    if channels is None:
        return None
    numbers = list(dict.fromkeys(channels)) if isinstance(channels, Iterable) else []
    if not numbers or not all(isinstance(n, int | np.integer) and n >= 1 for n in numbers):
        raise InputError("channels must list channel numbers from 1, such as [1, 3]")
    return tuple(int(number) - 1 for number in numbers)
