"""The running loop's model and its file. Its methods are slow, and run off the loop's thread."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.errors import InputError
from controller.fitting import backups
from controller.fitting.progress import Progress, Trial
from controller.fitting.worker import Worker
from controller.quality.live import SignalQuality


class Change(NamedTuple):
    """A model that is ready for the loop."""

    stored: Model  # as a file holds it: without this run's settings
    decoder: Decoder
    quality: SignalQuality
    remarks: list[str]  # for the wearer
    problem: str = ""  # why it could not be saved


class ModelFile:
    def __init__(self, path: Path, stored: Model, configure: Callable[[Model], Model]) -> None:
        """`configure` lays this run's own settings over a model. They are never saved."""
        self.path = path
        self._stored = stored
        self._fingerprint = backups.fingerprint(path)  # of the file that `stored` came from
        self._configure = configure
        self._unsaved_from: list[Model] = []  # the models before refits that could not be saved
        self._reviewer: Worker | None = None
        self._has_backup = backups.has_earlier(path)

    @property
    def can_undo(self) -> bool:
        return self._has_backup or bool(self._unsaved_from) or self._stored.refits > 0

    @property
    def is_unsaved(self) -> bool:
        return bool(self._unsaved_from)

    def begin_refit(self) -> None:
        """Start the process that reviews it, while the first trials are recorded."""
        self.end_refit()
        self._reviewer = Worker()
        self._reviewer.call(_load_training)

    def review(self, progress: Progress, trials: list[Trial], info: BoardInfo) -> Progress:
        """Neither the file nor the model in use changes, until `keep`."""
        assert self._reviewer
        return self._reviewer.call(_review, self._stored, progress, trials, info)

    def end_refit(self) -> None:
        if self._reviewer:
            self._reviewer.close()
            self._reviewer = None

    def keep(self, model: Model, remarks: list[str]) -> Change:
        change = self._ready(model, remarks)
        before, self._stored = self._stored, change.stored
        try:
            backups.require_unchanged(self.path, self._fingerprint)
            backups.replace_model(change.stored, self.path)
            self._fingerprint = backups.fingerprint(self.path)
            self._unsaved_from = []
        except InputError as error:
            self._unsaved_from.append(before)
            change = change._replace(problem=str(error))
        self._has_backup = backups.has_earlier(self.path)
        return change

    def load(self) -> Change:
        self._fingerprint = backups.fingerprint(self.path)
        self._stored = Model.load(self.path)
        self._unsaved_from = []
        return self._ready(self._stored, ["The new calibration is in use."])

    def undo(self) -> Change:
        was_refit = self._stored.refits > 0
        if self._unsaved_from:
            self._stored = self._unsaved_from.pop()
        else:
            backups.require_unchanged(self.path, self._fingerprint)
            with closing(Worker()) as worker:
                self._stored = worker.call(backups.undo, self.path, self._stored)
            self._fingerprint = backups.fingerprint(self.path)
        return self._ready(
            self._stored, [f"The last {'refit' if was_refit else 'calibration'} was undone."]
        )

    def _ready(self, stored: Model, remarks: list[str]) -> Change:
        self._has_backup = backups.has_earlier(self.path)
        decoder = Decoder(self._configure(stored))
        return Change(stored, decoder, SignalQuality(decoder.model), remarks)


def _load_training() -> None:
    importlib.import_module("controller.fitting.refit_review")


def _review(old: Model, progress: Progress, trials: list[Trial], info: BoardInfo) -> Progress:
    from controller.fitting.refit_review import review

    progress = review(old, progress, trials, info)
    if progress.model:
        Decoder(progress.model)  # which proves that it runs, and leaves its kernels in the cache
    return progress
