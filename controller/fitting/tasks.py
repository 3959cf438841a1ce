"""Carries out the task that the arm's mode has, and tells the mode when that is over.

It only watches the loop. Whether anything may move is for the mode and the safety machine.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from concurrent.futures import Future

from controller.errors import InputError, WearerError, for_wearer
from controller.faults import NO_SIGNAL, TASK_HOLDS, Fault
from controller.fitting import practice_scores
from controller.fitting.arm_cues import ArmCues
from controller.fitting.cue import Cue
from controller.fitting.model_file import Change, ModelFile
from controller.fitting.practice import Practice
from controller.fitting.progress import Progress, Trial
from controller.fitting.refit import BY_CUES, BY_PROMPTS, Refit, motions_to_refit
from controller.observers.background import background_thread
from controller.runtime.loop import Cycle, Loop
from controller.runtime.mode import Event, Mode
from controller.runtime.safety import State
from controller.wording import NO_SIGNAL_REFUSAL, spoken

log = logging.getLogger(__name__)
REFITS = (Mode.REFITTING, Mode.CUEING)
OUTCOME_S = 30.0  # of wearing the arm again, in which its outcome can be read
PATIENCE_S = 5.0  # with no samples in a refit: longer than a board takes to restart
Note = Callable[[str, str], None]  # counts something in the diary: a measure and an item


class Tasks:
    def __init__(self, loop: Loop, file: ModelFile, note: Note = lambda *_: None) -> None:
        self.file = file
        self.outcome = ""  # of the latest task, in plain words
        self.detail = ""  # of that, for whoever fitted the arm
        self.practice: Practice | None = None
        self.is_score_unsaved = False
        self._note = note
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
        self._learning = False  # from those, before any prompt

    @property
    def cue(self) -> Cue | None:
        if self._changing:
            return Cue("Relax, and wait a moment")
        if self.practice:
            return self.practice.cue
        return self._refit.cue if self._refit else None

    @property
    def remark(self) -> str:
        return self._refit.remark if self._refit else ""

    @property
    def can_learn(self) -> bool:
        """Whether there is a practice to learn from."""
        return bool(self._practised) and self._loop.modes.task is None

    def learn(self) -> None:
        self._learning = self.can_learn and self._loop.modes.send(Event.REFIT)

    @property
    def is_changing(self) -> bool:
        return self._changing is not None

    def load(self) -> None:
        """End a calibration by taking up the model that it saved."""
        self._note("refits", "new calibration")
        self._changing = self._thread.submit(self.file.load)

    def __call__(self, cycle: Cycle) -> None:
        task = self._loop.modes.task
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
            self._end(Event.ENDED, *for_wearer(error), level=logging.WARNING)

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
            self._tell("The refit was cancelled, so the arm is as it was.", why, logging.WARNING)
        self._put_away()
        self._task = task
        recorded = self._practised if self._learning else []
        self._learning = False
        needs_signal = task in (*REFITS, Mode.PRACTISING)
        if needs_signal and not NO_SIGNAL.isdisjoint(self._loop.safety.faults):
            raise WearerError(NO_SIGNAL_REFUSAL)
        if task:
            self.outcome = self.detail = ""
            self._practised = []
        if task in REFITS:
            self._begin_refit(task is Mode.CUEING, recorded)
        elif task is Mode.UNDOING:
            self._changing = self._thread.submit(self.file.undo)
        elif task is Mode.PRACTISING:
            loop = self._loop
            assert loop.board.info
            work = (loop, loop.board.info, loop.decoder.snapshot(), self.file.path)
            self._preparing = self._thread.submit(Practice, *work)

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
                raise WearerError("The arm cannot show any motion now. Refit from the page.")
        self._refit = Refit(header, motions, BY_CUES if by_cues else BY_PROMPTS, recorded)
        self._heard_at = self._seen_at
        self._thread.submit(self.file.begin_refit)

    def _lead(self, refit: Refit, cycle: Cycle) -> None:
        refit.push(cycle.arrivals, cycle.decisions)
        if cycle.arrivals:
            self._heard_at = cycle.now
        elif cycle.now - self._heard_at > PATIENCE_S:
            raise WearerError("The electrodes stopped sending, so the refit has ended.")
        if self._reviewing and self._reviewing.done():
            reviewing, self._reviewing = self._reviewing, None
            refit.reviewed(reviewing.result())
            if refit.remark and refit.recorder:
                log.warning("%s", refit.remark)
        if refit.unreviewed and not self._reviewing and (info := self._loop.board.info):
            work = (refit.progress, refit.unreviewed, info)
            self._reviewing = self._thread.submit(self.file.review, *work)
        if self._cues:
            self._loop.modes.show(self._cues.posture_deg(refit.recorder))
        if refit.finished and refit.improved:
            self._keep(refit)
        elif refit.finished:
            event = Event.SUCCEEDED if refit.succeeded else Event.ENDED
            self._end(event, "\n".join(refit.outcome))

    def _keep(self, refit: Refit) -> None:
        assert refit.improved
        self._changing = self._thread.submit(self.file.keep, refit.improved, refit.outcome)

    def _practise(self, preparing: Future[Practice], cycle: Cycle) -> None:
        if preparing.done():
            self.practice = preparing.result()
            self.practice(cycle)
            if self.practice.series.current is None and (run := self.practice.run()):
                self._end(Event.SUCCEEDED, self.practice.outcome(run))

    def _finish_changing(self, changing: Future[Change]) -> None:
        if changing.done():
            self._changing = None
            change = changing.result()
            self._loop.adopt(change.decoder, change.quality)
            if self._task is Mode.UNDOING:
                self._note("refits", "undone")
            self._end(Event.SUCCEEDED, "\n".join(change.remarks), change.problem)

    def _end(self, event: Event, outcome: str, detail: str = "", level: int = logging.INFO) -> None:
        if self._task and self._loop.modes.task is self._task:
            self._loop.modes.send(event)
        self._put_away()
        self._tell(outcome, detail, level)

    def _put_away(self) -> None:
        if self.practice and (run := self.practice.run()):
            self._note("practice", "ended early" if run.points is None else "finished")
            self._thread.submit(self._save_score, run)
            self._practised = self.practice.rounds()
        if self._refit:
            self._note("refits", self._refit.result)
            self._thread.submit(self.file.end_refit)
        self._task = self._refit = self._cues = self._reviewing = None
        self._preparing = self.practice = None

    def _save_score(self, run: practice_scores.Run) -> None:
        try:
            practice_scores.add(self.file.path, run)
            self.is_score_unsaved = False
        except InputError as error:
            log.warning("%s. The practice score is lost.", error)
            self.is_score_unsaved = True

    def _age_outcome(self, now: float) -> None:
        elapsed_s, self._seen_at = now - self._seen_at, now
        if self.outcome and self._loop.safety.state is State.ARMED:
            self._outcome_left_s -= elapsed_s
            if self._outcome_left_s < 0:
                self.outcome = self.detail = ""

    def _tell(self, outcome: str, detail: str, level: int) -> None:
        self.outcome, self.detail = outcome, detail
        self._outcome_left_s = OUTCOME_S
        log.log(level, "%s", f"{outcome} ({detail})" if detail else outcome)
