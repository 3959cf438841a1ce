"""Keeping a file in step with the loop: off its thread, and again and again if that fails."""

from __future__ import annotations

import logging
import math
from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Generic, TypeVar

from controller.errors import InputError
from controller.observers.background import background_thread
from controller.runtime.loop import Cycle

log = logging.getLogger(__name__)
RETRY_S = 1.0  # sooner than a wearer gets from Stop to the power switch
T = TypeVar("T")


class Saver(ABC, Generic[T]):
    subject: str  # what is saved, as the wearer would say it

    def __init__(self, stored: T) -> None:
        self.problem = ""  # in the wearer's words, for as long as a restart would lose something
        self._stored = self._tried = stored
        self._retry_at = -math.inf
        self._thread = background_thread()
        self._writing: Future[None] | None = None

    @abstractmethod
    def wanted(self) -> T: ...

    @abstractmethod
    def write(self, value: T) -> None:
        """It runs on the thread, and raises InputError."""

    def is_due(self, value: T) -> bool:
        return bool(self.problem) or value != self._stored

    @property
    def is_saved(self) -> bool:
        return not self.problem and self.wanted() == self._stored

    def __call__(self, cycle: Cycle) -> None:
        value = self.wanted()
        idle = self._writing is None or self._writing.done()
        if idle and (value != self._tried or cycle.now >= self._retry_at) and self.is_due(value):
            self._tried = value
            self._retry_at = cycle.now + RETRY_S
            self._writing = self._thread.submit(self._save, value)

    def close(self) -> None:
        self._thread.shutdown()
        if self.is_due(value := self.wanted()):
            self._save(value)

    def _save(self, value: T) -> None:
        try:
            self.write(value)
        except InputError as error:
            if not self.problem:
                log.warning("%s; a restart would forget %s. Trying again.", error, self.subject)
            self.problem = f"{self.subject} could not be saved, so a restart would forget it"
        else:
            if self.problem:
                log.info("%s has been saved now.", self.subject)
            self._stored = value
            self.problem = ""
