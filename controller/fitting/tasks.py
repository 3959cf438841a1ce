"""Carries out the task that the arm's mode has, and tells the mode when that is over.

It only watches the loop. Whether anything may move is for the mode and the safety machine.
"""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future

from controller.errors import InputError
from controller.faults import TASK_HOLDS, Fault
from controller.fitting.arm_cues import ArmCues
from controller.fitting.cue import Cue, spoken
from controller.fitting.model_file import Change, ModelFile
from controller.fitting.practice import Practice
from controller.fitting.progress import Progress, Trial
from controller.fitting.quick import BY_CUES, BY_PROMPTS, Refit, motions_to_refit
from controller.observers.background import background_thread
from controller.runtime.loop import Cycle, Loop
from controller.runtime.mode import Event, Mode
from controller.runtime.safety import State

log = logging.getLogger(__name__)
REFITS = (Mode.REFITTING, Mode.CUEING)
OUTCOME_S = 30.0  # of wearing the arm again, in which its outcome can be read
PATIENCE_S = 5.0  # with no samples in a refit: longer than a board takes to restart
KEPT_SCORES = 5


class Tasks:
    def __init__(self, loop: Loop, file: ModelFile) -> None:
        self.file = file
        self.outcome = ""  # of the latest task, in plain words
        self.practice: Practice | None = None
        self.scores: deque[str] = deque(maxlen=KEPT_SCORES)  # of practice, the newest last
        self._outcome_left_s = 0.0
        self._seen_at = self._heard_at = 0.0
        self._preparing: Future[Practice] | None = None
        self._loop = loop
        self._thread = background_thread()
        self._task: Mode | None = None
        self._refit: Refit | None = None
        self._cues: ArmCues | None = None
        self._reviewing: Future[Progress] | None = None
        self._changing: Future[Change] | None = None  # the file is changing, so the loop must too
        self._practised: list[list[Trial]] = []  # the latest practice, as the rounds of a refit
        self._learning = False  # from those, and not from prompts

    @property
    def cue(self) -> Cue | None:
        if self._changing:
            return Cue("Relax, and wait a moment")
        if self.practice:
            return self.practice.battery.cue
        return self._refit.cue if self._refit else None

    @property
    def remark(self) -> str:
        return self._refit.remark if self._refit else ""

    @property
    def can_learn(self) -> bool:
        """Whether there is a practice to learn from."""
        return bool(self._practised) and self._loop.owner.task is None

    def learn(self) -> None:
        self._learning = self.can_learn and self._loop.owner.send(Event.REFIT)

    @property
    def is_changing(self) -> bool:
        return self._changing is not None

    def load(self) -> None:
        """End a calibration by taking up the model that it saved."""
        self._changing = self._thread.submit(self.file.load)

    def __call__(self, cycle: Cycle) -> None:
        task = self._loop.owner.task
        self._age_outcome(cycle.now)
        try:
            if self._changing:
                self._finish_changing(self._changing)
            elif task is not self._task:
                self._change_task(task)
            elif self._refit:
                self._lead(self._refit, cycle)
            elif self._preparing:
                self._practise(self._preparing, cycle)
        except Exception as error:  # whatever it is, the wearer must get the arm back
            self._end(Event.ENDED, f"{error}. The model is as it was.", log.warning)

    def close(self) -> None:
        self._thread.shutdown()
        self.file.end_refit()

    def _change_task(self, task: Mode | None) -> None:
        if self._refit and self._refit.improved:  # and was stopped
            self._keep(self._refit)
            self._put_away()
            return
        if self._task in REFITS:
            why = ", ".join(self._loop.safety.faults.keys() - TASK_HOLDS - {Fault.STOP_BUTTON})
            self._tell(f"The refit was cancelled{f' ({why})' if why else ''}.", log.warning)
            self._outcome_left_s = 0.0  # it is no news to a wearer who has the arm again
        self._put_away()
        self._task = task
        recorded = self._practised if self._learning else []
        self._learning = False
        if task:
            self.outcome = ""
            self._practised = []
        if task in REFITS:
            self._begin_refit(task is Mode.CUEING, recorded)
        elif task is Mode.UNDOING:
            self._changing = self._thread.submit(self.file.undo)
        elif task is Mode.PRACTISING:
            loop = self._loop
            if loop.board.info is None:
                raise InputError("The board is not sending samples")
            snapshot = loop.decoder.snapshot()
            self._preparing = self._thread.submit(Practice, loop, loop.board.info, snapshot)

    def _begin_refit(self, by_cues: bool, recorded: list[list[Trial]]) -> None:
        header = self._loop.header
        header.require_refittable()
        motions = motions_to_refit(header)
        if by_cues:
            self._cues = ArmCues(header.settings, self._loop.motors.angles_deg)
            if unseen := [spoken(m) for m in motions if not self._cues.can_show(m)]:
                log.warning("the arm cannot show %s now, so the refit skips it", ", ".join(unseen))
            motions = list(filter(self._cues.can_show, motions))
            if not motions:
                raise InputError("The arm cannot show any motion now; refit from the page")
        self._refit = Refit(header, motions, BY_CUES if by_cues else BY_PROMPTS, recorded)
        self._heard_at = self._seen_at
        self._thread.submit(self.file.begin_refit)

    def _lead(self, refit: Refit, cycle: Cycle) -> None:
        refit.push(cycle.arrivals, cycle.decisions)
        if cycle.arrivals:
            self._heard_at = cycle.now
        elif cycle.now - self._heard_at > PATIENCE_S:
            raise InputError("The electrodes' board has stopped sending, so the refit has ended")
        if self._reviewing and self._reviewing.done():
            reviewing, self._reviewing = self._reviewing, None
            refit.reviewed(reviewing.result())
            if refit.remark and refit.recorder:
                log.warning("%s", refit.remark)
        if refit.unreviewed and not self._reviewing and (info := self._loop.board.info):
            work = (refit.progress, refit.unreviewed, info)
            self._reviewing = self._thread.submit(self.file.review, *work)
        if self._cues:
            self._loop.owner.show(self._cues.posture_deg(refit.recorder))
        if refit.finished and refit.improved:
            self._keep(refit)
        elif refit.finished:
            event = Event.SUCCEEDED if refit.succeeded else Event.ENDED
            self._end(event, "\n".join(refit.outcome), log.info)

    def _keep(self, refit: Refit) -> None:
        assert refit.improved
        self._changing = self._thread.submit(self.file.keep, refit.improved, refit.outcome)

    def _practise(self, preparing: Future[Practice], cycle: Cycle) -> None:
        if preparing.done():
            self.practice = preparing.result()
            self.practice(cycle)
            if self.practice.battery.current is None:
                self._end(Event.SUCCEEDED, f"Practice: {self.practice.score()}.", log.info)

    def _finish_changing(self, changing: Future[Change]) -> None:
        if changing.done():
            self._changing = None
            change = changing.result()
            self._loop.adopt(change.decoder, change.quality)
            self._end(Event.SUCCEEDED, "\n".join(change.remarks), log.info)

    def _end(self, event: Event, outcome: str, write: Callable[..., None]) -> None:
        if self._task and self._loop.owner.task is self._task:
            self._loop.owner.send(event)
        self._put_away()
        self._tell(outcome, write)

    def _put_away(self) -> None:
        if self.practice and (score := self.practice.score()):
            self.scores.append(score)
        if self.practice:
            self._practised = self.practice.rounds()
        if self._refit:
            self._thread.submit(self.file.end_refit)
        self._task = self._refit = self._cues = self._reviewing = None
        self._preparing = self.practice = None

    def _age_outcome(self, now: float) -> None:
        elapsed_s, self._seen_at = now - self._seen_at, now
        if self.outcome and self._loop.safety.state is State.ARMED:
            self._outcome_left_s -= elapsed_s
            if self._outcome_left_s < 0:
                self.outcome = ""

    def _tell(self, outcome: str, write: Callable[..., None]) -> None:
        self.outcome = outcome
        self._outcome_left_s = OUTCOME_S
        write("%s", outcome)
