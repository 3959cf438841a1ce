"""A trained model, and its `.npz` file."""

from __future__ import annotations

import json
import os
import zipfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from controller import archives
from controller.decoding.classifiers.direct import Direct
from controller.decoding.classifiers.onnx import Onnx
from controller.decoding.framing import count_samples
from controller.decoding.history import History
from controller.decoding.ring import MIN_ELECTRODES
from controller.decoding.settings import Settings
from controller.decoding.stage import Learned
from controller.errors import InputError, blaming, option
from controller.files import replacing
from controller.labels import IGNORE, REST, clean_label
from controller.settings import schema
from controller.settings.rig import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from controller.settings.schema import Range

FORMAT_VERSION = 5  # earlier ones lack some settings, whose defaults decode as they did
MAX_MODEL_BYTES = 512 << 20
MAX_INPUT_CHANNELS = 256
DONNING, TRIAL_FRAMES = "sitting", "courses"  # how a model's file names those stages


@dataclass(frozen=True)
class Header:
    """All of a model that is not an array."""

    settings: Settings
    rate_hz: Annotated[float, Range(MIN_RATE_HZ, MAX_RATE_HZ)]
    input_channels: Annotated[int, Range(1, MAX_INPUT_CHANNELS)]  # what the board sends
    channels: tuple[Annotated[int, Range(0, MAX_INPUT_CHANNELS)], ...]  # those used, from 0
    motions: tuple[str, ...]
    has_rest: bool

    def __post_init__(self) -> None:
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(
                f"a model uses 1 to {MAX_CHANNELS} channels; pick them with {option('channels')}"
            )
        if max(self.channels) >= self.input_channels:
            raise InputError(
                f"there is no channel {max(self.channels) + 1} among {self.input_channels}; "
                f"check {option('channels')}"
            )
        if self.is_ring and len(self.channels) < MIN_ELECTRODES:
            raise InputError(
                f"following a ring needs {MIN_ELECTRODES} or more electrodes, and there are "
                f"{len(self.channels)}; leave the layout out"
            )
        if self.length < 4:
            raise InputError(f"frame.length_ms gives only {self.length} samples; raise it")
        for motion in self.motions:
            clean_label(motion)

    @property
    def names(self) -> tuple[str, ...]:
        """The classes by number. Rest is last, trained or not."""
        return (*self.motions, REST)

    @property
    def gestures(self) -> tuple[str, ...]:
        """The motions that a wearer can be asked to make."""
        return tuple(motion for motion in self.motions if motion != IGNORE)

    @cached_property
    def commands(self) -> list[tuple[str, ...]]:
        """What the motions tell the arm: in direct control, at first and after each switch."""
        control = self.settings.classifier
        if not (isinstance(control, Direct) and self.motions):
            return [self.motions]
        first, *others = control.commands(self.motions)
        return [first, *(each for each in others if any(self.settings.shares(each[0])))]

    @property
    def movements(self) -> tuple[str, ...]:
        """All that the wearer can make the arm do."""
        return tuple(motion for each in self.commands for motion in each if motion != IGNORE)

    @property
    def idle_motions(self) -> list[str]:
        """Those that drive no joint."""
        return [motion for motion in self.movements if not any(self.settings.shares(motion))]

    @property
    def channel_names(self) -> list[str]:
        """Of those in use."""
        return [f"ch{channel + 1}" for channel in self.channels]

    @property
    def is_ring(self) -> bool:
        return self.settings.electrodes.layout == "ring"

    @property
    def scored_classes(self) -> int:
        """How many classes the classifier tells apart; a gate takes rest off its hands."""
        return len(self.motions) + (self.has_rest and self.settings.gate is None)

    @cached_property
    def length(self) -> int:
        return count_samples(self.settings.frame.length_ms, self.rate_hz)

    @cached_property
    def step(self) -> int:
        return count_samples(self.settings.frame.step_ms, self.rate_hz)

    @cached_property
    def step_s(self) -> float:
        return self.step / self.rate_hz

    @property
    def nominal_step_s(self) -> float:
        """As configured, before it is rounded to samples. Slow stages count their time in it."""
        return self.settings.frame.step_ms / 1000

    def scored_as(self, motion: str) -> str:
        """The label to hold a decision against. One muscle is right whichever way it drives."""
        return self.motions[0] if len(self.motions) == 1 and motion in self.movements else motion

    def accepts_rate(self, rate_hz: float) -> bool:
        return abs(rate_hz / self.rate_hz - 1) <= self.settings.board.rate_tolerance

    def require_rest(self) -> None:
        if not self.has_rest:
            raise InputError(
                "the model was trained without `rest`, so it could never hold still; train it "
                "with rest, or only decode with it (`run --dry-run`)"
            )

    def require_refittable(self) -> None:
        if isinstance(self.settings.classifier, Onnx):
            raise InputError(
                "the model holds your own classifier, which only you can fit again; give it to "
                "myoctl.train as `classifier`, with the new recording"
            )

    def require_match(self, name: str, channels: int, rate_hz: float) -> None:
        """Refuse a recording that is not from the set-up of the training."""
        if channels != self.input_channels:
            raise InputError(
                f"{name}: has {channels} channels, and the model was trained on a "
                f"recording of {self.input_channels}; use a recording from the same set-up"
            )
        if not self.accepts_rate(rate_hz):
            raise InputError(
                f"{name}: its rate is {rate_hz:g} Hz, and the model's is "
                f"{self.rate_hz:g} Hz; check {option('rate_hz')}, or train a model at this rate"
            )


class Stages(dict[str, Learned]):
    """What each stage learned, by the stage's name."""

    def __missing__(self, name: str) -> Learned:
        return Learned()


@dataclass(frozen=True)
class Model:
    """All that training learned, and every setting. `myoctl.train` and `myoctl.load` give one."""

    header: Header
    stages: Stages
    history: History = ()

    def __repr__(self) -> str:
        return (
            f"<myoctl model: {self.header.settings.classifier.kind} on {self.channels} channels "
            f"at {self.rate_hz:g} Hz; {', '.join(self.labels)}>"
        )

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels that it was trained on."""
        return self.header.names if self.header.has_rest else self.header.motions

    @property
    def rate_hz(self) -> float:
        return self.header.rate_hz

    @property
    def channels(self) -> int:
        """How many columns its samples must have."""
        return self.header.input_channels

    @property
    def refits(self) -> int:
        """How many it draws on."""
        donnings = sum(name.removeprefix(DONNING).isdigit() for name in self.stages)
        return max(donnings - 1, 0)

    def with_settings(self, settings: Settings) -> Model:
        return replace(self, header=replace(self.header, settings=settings))

    def with_scores(self, scores: dict[str, float], before: dict[str, float]) -> Model:
        """With the result of the test of its newest training or refit."""
        scores, before = (
            {label: round(score, 3) for label, score in list(own.items())[: schema.MAX_ITEMS]}
            for own in (scores, before)
        )
        newest = replace(self.history[-1], scores=scores, scores_before=before)
        return replace(self, history=(*self.history[:-1], newest))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one `.npz`. An older file there stays whole until the new one is."""
        arrays: dict[str, Any] = {
            f"{stage}.{name}": array
            for stage, learned in self.stages.items()
            for name, array in learned.items()
        }
        sizes = (archives.bytes_in_use(name, a.shape, a.dtype) for name, a in arrays.items())
        if sum(sizes) > MAX_MODEL_BYTES:
            raise InputError(f"{path}: the model would exceed {MAX_MODEL_BYTES >> 20} MB")
        arrays["header"] = json.dumps(schema.dump(self.header))
        arrays["history"] = json.dumps(schema.dump(self.history))
        with replacing(Path(path)) as file:
            np.savez(file, format_version=FORMAT_VERSION, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Model:
        with blaming(path):
            try:
                header, history, arrays = _read(Path(path))
            except InputError:
                raise
            except FileNotFoundError:
                raise InputError("there is no such model; `myoctl calibrate` makes one") from None
            except (PermissionError, IsADirectoryError) as error:
                raise InputError(f"cannot be read: {error.strerror}") from None
            except archives.DAMAGE:
                raise InputError(
                    "is truncated, damaged or not a myoctl model; copy it again or train a new one"
                ) from None
            stages = Stages()
            for key, array in arrays.items():
                stage, _, name = key.partition(".")
                stages.setdefault(stage, Learned())[name] = array
            return cls(schema.parse(Header, header), stages, schema.parse(History, history))


def _read(path: Path) -> tuple[object, object, dict[str, Any]]:
    arrays = archives.read_arrays(path, MAX_MODEL_BYTES + (1 << 20))  # and the header
    version = int(arrays.pop("format_version"))
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"has format version {version}, and this one reads {FORMAT_VERSION}; upgrade myoctl"
        )
    header = json.loads(str(arrays.pop("header")))
    return header, json.loads(str(arrays.pop("history", "[]"))), arrays


def is_model_file(path: Path) -> bool:
    """A recording can be an `.npz` too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"format_version.npy", "header.npy"} <= set(archive.namelist())
    except archives.DAMAGE:
        return False
