"""Leading a refit from a terminal."""

from __future__ import annotations

import datetime
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from controller.decision import Decision
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.board import Board
from controller.devices.continuity import Arrival
from controller.errors import InputError
from controller.fitting import board_input
from controller.fitting.backups import replace_model, require_unchanged
from controller.fitting.cue import Cue
from controller.fitting.refit import Refit, motions_to_refit
from controller.fitting.refit_review import review
from controller.observers.diary_files import Diary

log = logging.getLogger(__name__)


def lead(stored: Model, model: Model, board: Board, see: Callable[[float, Cue], None]) -> Refit:
    """Until it is finished, or is stopped with something gained. `model` has this run's config."""
    decoder = Decoder(model)
    info, rate_hz = board_input.wait_for_board(board)
    model.header.require_match(board.port.name, info.channels, rate_hz)
    refit = Refit(model.header, motions_to_refit(model.header))
    heard = board_input.listen(board)
    shown = ""
    try:
        while not refit.finished:
            now, arrivals = next(heard)
            refit.push(arrivals, [d for arrival in arrivals for d in _decide(decoder, arrival)])
            see(now, cue := refit.cue)
            if cue.text != shown and (cue.progress or refit.unreviewed):
                shown = cue.text
                log.info("%s (%s)", cue.text, cue.progress or "checking")
            if refit.unreviewed:
                refit.reviewed(review(stored, refit.progress, refit.unreviewed, info))
                heard = board_input.listen(board)
                if refit.remark and not refit.finished:
                    log.info("%s", refit.remark)
    except (KeyboardInterrupt, InputError) as reason:
        if not refit.improved:
            raise
        log.info("Stopped early. %s", reason)
    return refit


def _decide(decoder: Decoder, arrival: Arrival) -> list[Decision]:
    if arrival.restart:
        decoder.reset()
    return decoder.push(arrival.samples) if np.isfinite(arrival.samples).all() else []


def conclude(refit: Refit, path: Path, based_on: bytes) -> None:
    try:
        Diary(path).add(datetime.date.today(), {("refits", refit.result): 1})
    except InputError as error:
        log.warning("%s. The diary will not have this refit.", error)
    if not refit.succeeded:
        raise InputError(" ".join(refit.outcome))
    print(*refit.outcome, sep="\n", flush=True)
    if model := refit.improved:
        _save(model, path, based_on)
        log.info("Refitted %s. `myoctl undo` goes back.", path)


def _save(model: Model, path: Path, based_on: bytes) -> None:
    """A good refit is not thrown away for a full disk, if any other will take it."""
    require_unchanged(path, based_on)
    try:
        replace_model(model, path)
    except InputError as error:
        model.save(spare := Path(tempfile.mkdtemp(prefix="myoctl-"), path.name))
        raise InputError(f"{error}. The refit is in {spare}; make room, and move it") from None
