"""A guided calibration: a check of the signal, and then whole trials, each saved as it ends."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import signal

from controller.arrays import Floats
from controller.decoding.framing import Filter
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.errors import InputError
from controller.fitting import onset
from controller.fitting.cue import Cue
from controller.fitting.recorder import Part, Timing, TrialId, TrialRecorder
from controller.fitting.trial_folder import TrialFolder
from controller.labels import IGNORE, REST
from controller.quality import recorded
from controller.recordings.stream import Segment
from controller.training.frames import design_filter
from controller.training.mains import without_mains
from controller.wording import spoken

CHECK_S, HOLD_S = 3.0, 3.0
READY_S, RELAX_S = 1.2, 1.5  # room for a slow reaction, a margin, and some rest
SETTLE_S = 1.0  # of the check, for the wearer and the filter
MIN_HELD_SHARE = 1 / 3
ENVELOPE_FLOOR = 0.005  # of the ADC's top
IGNORE_HOLDS = 3  # ordinary movement varies, so its trials are this many times as long
FULL_BAR = 50.0  # times the resting level


class Calibration:
    def __init__(
        self,
        trials: TrialFolder,
        queue: Sequence[TrialId],
        info: BoardInfo,
        rate_hz: float,
        filtering: Filter,
        channels: Sequence[int] | None = None,
        hold_s: float = HOLD_S,
    ) -> None:
        self.trials = trials
        # An envelope may rest at zero, and a quiet one may stand still.
        self._envelope = filtering.gives_envelope
        self._info = info._replace(low=-np.inf) if self._envelope else info
        self.channels = list(channels or range(info.channels))
        if max(self.channels) >= info.channels:
            raise InputError(f"the board has {info.channels} channels; check --channels")
        self._rate_hz = trials.matching_rate(rate_hz, info.channels)
        self._sos = design_filter(filtering, self._rate_hz)
        self._notch_hz = filtering.notch_hz
        self._hold_s = hold_s
        self._state: Floats | None = None
        self._rest_levels = np.full(len(self.channels), np.inf)
        self._power = np.zeros(len(self.channels))
        self._checker = TrialRecorder(
            [TrialId(REST, 0)], self._rate_hz, lambda _: (0, CHECK_S, 0), self._check
        )
        self._recorder = TrialRecorder(queue, self._rate_hz, self._timing, self._keep)
        self.remarks = self._recorder.remarks = self._checker.remarks
        trials.make_folder()

    @property
    def done(self) -> bool:
        return self._checker.done and self._recorder.done

    @property
    def cue(self) -> Cue:
        if not self._checker.done:
            return Cue("Relax: checking the signal", seconds_left=self._checker.cue.seconds_left)
        cue = self._recorder.cue
        if trial := self._recorder.prompted:
            posture = self.trials.plan and self.trials.plan.posture(trial)
            text = f"{cue.text}, {posture}" if posture else cue.text
            return cue._replace(
                text=text, progress=f"{cue.progress}, repetition {trial.repetition}"
            )
        return cue

    @property
    def efforts(self) -> Floats:
        """For each channel, from 0 at rest to 1, on a log scale."""
        ratios = np.maximum(np.sqrt(self._power) / self._rest_levels, 1.0)
        return np.minimum(np.log(ratios) / np.log(FULL_BAR), 1.0)

    def redo(self, chosen: Sequence[TrialId] | None = None) -> None:
        """Record these trials again next, or else the latest. The old files stay until then."""
        self._checker.redo([])
        self._recorder.redo(self._recorder.recorded[-1:] if chosen is None else chosen)

    def push(self, arrival: Arrival) -> None:
        samples = arrival.samples
        if samples.shape[1] != self._info.channels:
            raise InputError("the board has changed its number of channels; restart it and resume")
        if np.isfinite(samples).all():
            filtered, self._state = self._filter(samples, None if arrival.restart else self._state)
            share = min(len(samples) / (2 * onset.WINDOW_S * self._rate_hz), 1.0)
            self._power += share * ((filtered**2).mean(axis=0) - self._power)
        try:
            (self._recorder if self._checker.done else self._checker).push(arrival)
        except InputError as error:
            raise InputError(
                f"{error}. Fix that and calibrate again, which resumes from here"
            ) from None

    def _filter(self, raw: Floats, state: Floats | None = None) -> tuple[Floats, Floats]:
        used = raw[:, self.channels]
        if state is None:
            state = signal.sosfilt_zi(self._sos)[:, :, None] * used[0]
        filtered, state = signal.sosfilt(self._sos, used, axis=0, zi=state)
        return filtered, state

    def _filter_trial(self, raw: Floats) -> Floats:
        """Hum goes first, or the notches would ring at the start, much like a contraction."""
        return self._filter(without_mains(raw, self._notch_hz, self._rate_hz))[0]

    def _timing(self, trial: TrialId) -> Timing:
        if trial.label == REST:
            return READY_S, self._hold_s, 0
        return READY_S, self._hold_s * (IGNORE_HOLDS if trial.label == IGNORE else 1), RELAX_S

    def _check(self, _: TrialId, parts: list[Floats]) -> str | None:
        raw = parts[Part.HOLD][round(SETTLE_S * self._rate_hz) :]
        remedies = [report.remedy for report in recorded.judge_rest(raw, self._rate_hz, self._info)]
        problems = [f"ch{c + 1}: {remedies[c]}" for c in self.channels if remedies[c]]
        if problems:
            return ". ".join(problems)
        levels = onset.window_levels(self._filter_trial(raw), self._rate_hz)
        self._rest_levels = np.median(levels, axis=0) + 1e-30
        if self._envelope:
            self._rest_levels += ENVELOPE_FLOOR * self._info.high
        self.remarks.append("The signal is good.")
        return None

    def _keep(self, trial: TrialId, parts: list[Floats]) -> str | None:
        raw = np.concatenate(parts)
        filtered = self._filter_trial(raw)
        cued = slice(len(parts[Part.READY]), len(raw) - len(parts[Part.RELAX]))
        levels = onset.contrasts(filtered, self._rest_levels, self._rate_hz)
        held, contrast = onset.find_hold(levels, cued, self._rate_hz)
        name = spoken(trial.label)
        if (channel := self._bad_channel(raw[cued], filtered[cued])) is not None:
            return f"ch{channel + 1} was flat or railed: check its electrode and the gain"
        if trial.label == REST and contrast > 2 * onset.MIN_CONTRAST:
            return "That was not rest: let the arm go loose"
        if trial.label in (REST, IGNORE) or contrast < onset.MIN_CONTRAST:
            reacted = slice(cued.start + round(onset.REACTION_S * self._rate_hz), cued.stop)
            stretches: list[tuple[slice, str | None]] = [(reacted, trial.label)]
            if trial.label not in (REST, IGNORE):
                self.remarks.append(f"{name} was barely above rest. Consider redoing it.")
        elif len(raw[held]) < MIN_HELD_SHARE * len(raw[cued]):
            return f"That was too brief: hold {name} until the time runs out"
        else:
            stretches = onset.label_whole(levels, held, trial.label, contrast, self._rate_hz)
        segments = [Segment(raw[where], label, trial.repetition) for where, label in stretches]
        self.trials.save(trial, segments, self._rate_hz)
        return None

    def _bad_channel(self, raw: Floats, filtered: Floats) -> int | None:
        used = raw[:, self.channels]
        # A text board's range is a guess, which this trial may have outgrown.
        low, high = min(self._info.low, used.min()), max(self._info.high, used.max())
        rails = self._info._replace(low=low, high=high)
        levels = onset.window_levels(filtered, self._rate_hz)
        for i, channel in enumerate(self.channels):
            flat = not self._envelope and recorded.was_flat(levels[:, i], self._rest_levels[i])
            if flat or recorded.was_railed(used[:, i], self._rate_hz, rails):
                return channel
            if recorded.clipped_share(used[:, i], rails) > recorded.MAX_CLIPPED:
                self.remarks.append(f"ch{channel + 1} clipped. Lower its gain, if it has one.")
        return None
