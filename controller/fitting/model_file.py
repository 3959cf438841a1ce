"""The running loop's model and its file. All of this is slow, and runs off the loop's thread."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.errors import InputError
from controller.fitting import backups
from controller.quality.live import SignalQuality
from controller.recordings.stream import Recording

T = TypeVar("T")


class Change(NamedTuple):
    """A model that is ready for the loop."""

    stored: Model  # as a file holds it: without this run's settings
    decoder: Decoder
    quality: SignalQuality
    remarks: list[str]


class ModelFile:
    def __init__(self, path: Path, stored: Model, configure: Callable[[Model], Model]) -> None:
        """`configure` lays this run's own settings over a model. They are never saved."""
        self.path = path
        self._stored = stored
        self._fingerprint = backups.fingerprint(path)  # of the file that `stored` came from
        self._configure = configure
        self._unsaved_from: list[Model] = []  # the models before refits that could not be saved

    def refit(self, recording: Recording) -> Change:
        """Neither the file nor the model in use changes, until `keep`."""
        return self._ready(*_in_another_process(_refit, self._stored, recording))

    def keep(self, change: Change) -> Change:
        before, self._stored = self._stored, change.stored
        try:
            backups.require_unchanged(self.path, self._fingerprint)
            backups.replace_model(change.stored, self.path)
            self._fingerprint = backups.fingerprint(self.path)
            self._unsaved_from = []
        except InputError as error:
            self._unsaved_from.append(before)
            change.remarks.append(f"It is in use, but a restart will forget it ({error}).")
        return change

    def load(self) -> Change:
        self._fingerprint = backups.fingerprint(self.path)
        self._stored = Model.load(self.path)
        self._unsaved_from = []
        return self._ready(self._stored, ["The new calibration is in use."])

    def undo(self) -> Change:
        was_refit = "sitting1" in self._stored.stages
        if self._unsaved_from:
            self._stored = self._unsaved_from.pop()
        else:
            backups.require_unchanged(self.path, self._fingerprint)
            self._stored = _in_another_process(backups.undo, self.path, self._stored)
            self._fingerprint = backups.fingerprint(self.path)
        return self._ready(
            self._stored, [f"The last {'refit' if was_refit else 'calibration'} was undone."]
        )

    def _ready(self, stored: Model, remarks: list[str]) -> Change:
        decoder = Decoder(self._configure(stored))
        return Change(stored, decoder, SignalQuality(decoder.model), remarks)


def _in_another_process(function: Callable[..., T], *arguments: object) -> T:
    """Training would hold up the loop, and double its memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _ignore_signals) as process:
        return process.submit(function, *arguments).result()


def _ignore_signals() -> None:
    for number in (signal.SIGINT, signal.SIGUSR1):
        signal.signal(number, signal.SIG_IGN)


def _refit(model: Model, recording: Recording) -> tuple[Model, list[str]]:
    from controller.fitting.refitting import refit

    model, remarks = refit(model, recording)
    Decoder(model)  # which proves that it runs, and leaves its kernels in the cache
    return model, ["The refit passed its check.", *remarks]
