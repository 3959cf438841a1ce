"""A calibration led from the page. The motors are held, unless it is paused."""

from __future__ import annotations

import asyncio
import logging
from pathlib import Path
from typing import Any

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.errors import InputError
from controller.fitting.backups import replace_model
from controller.fitting.calibration import Calibration
from controller.fitting.calibration_review import Review, review
from controller.fitting.draft import accept_draft, open_draft
from controller.fitting.feasibility import require_all_used
from controller.fitting.recorder import TrialId
from controller.fitting.trial_folder import Mode, TrialFolder

log = logging.getLogger(__name__)


class Session:
    def __init__(
        self, info: BoardInfo, path: Path, motions: list[str], mode: Mode, postures: bool
    ) -> None:
        header = Model.load(path).header  # which has none of this run's own settings
        header.require_refittable()
        require_all_used(header.settings, motions)
        self._header = header
        self._path = path
        trials = TrialFolder.open(open_draft(path, mode), motions, None, mode, postures)
        self.calibration = Calibration(
            trials, trials.missing, info, header.rate_hz, header.settings.filter, header.channels
        )
        self._review: asyncio.Task[Review] | None = None
        self._failure = ""
        self.is_paused = False  # until someone who reads the prompts asks to go on

    def begin_trial_again(self) -> None:
        """After nobody has had the prompts for a while, which is no failure of the trial."""
        if not (self.calibration.done or self._failure):
            self.calibration.redo([])

    def push(self, arrival: Arrival) -> None:
        try:
            if not self._failure:
                self.calibration.push(arrival)
        except InputError as error:
            self._failure = str(error)
        if self.calibration.done and self._review is None:
            self._review = asyncio.create_task(asyncio.to_thread(self._train))

    def redo(self, trial: TrialId | None) -> None:
        self.calibration.redo(trial and self.calibration.trials.find(*trial))
        self._review = None
        self._failure = ""

    def accept(self) -> None:
        """Put the new model in the old one's place, and keep the old one beside it."""
        result = self._result()
        if result is None or result.model is None:
            raise InputError("there is no new model to use")
        replace_model(result.model, self._path)
        try:
            accept_draft(self._path)
        except InputError as error:  # the model is saved, so the loop must take it up all the same
            log.warning("%s. The trials stay among the unfinished ones.", error)

    def state(self) -> dict[str, Any]:
        calibration = self.calibration
        result = self._result()
        plan = calibration.trials.plan
        return {
            "cue": calibration.cue._asdict(),
            "paused": self.is_paused,
            "efforts": calibration.efforts.tolist(),
            "remark": calibration.remarks[-1] if calibration.remarks else "",
            "failure": self._failure,
            "training": self._review is not None and not self._review.done(),
            "trials": plan.trials if plan else [],
            "review": result
            and {
                "accuracy": result.accuracy,
                "advice": result.advice,
                "refusal": result.refusal,
            },
        }

    def _train(self) -> Review:
        result = review(
            self.calibration.trials.load(), self._header.settings, self._header.channels
        )
        if result.model:
            Decoder(result.model)  # leaves its kernels in the cache for the loop
        return result

    def _result(self) -> Review | None:
        if self._review is None or not self._review.done():
            return None
        if error := self._review.exception():
            self._failure = str(error)
            return None
        return self._review.result()
