"""The control loop: read, decode, check, send."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

from controller.arrays import Floats
from controller.control.drive import MAX_DRIVE_GAP_S, Drivetrain, wanted_speeds
from controller.control.mapping import JointMap
from controller.decision import Decision
from controller.decoding.classifiers.direct import Direct
from controller.decoding.decoder import Decoder
from controller.decoding.frame_record import FrameRecord
from controller.devices.causes import Supply
from controller.devices.continuity import Arrival, Continuity
from controller.devices.driver import BoardInfo
from controller.devices.motors import Motors
from controller.errors import InputError
from controller.faults import Fault, Faults
from controller.quality.live import SignalQuality
from controller.quality.verdict import Verdict
from controller.runtime.button import Button
from controller.runtime.mode import Event, Mode, ModeMachine
from controller.runtime.safety import Safety, State
from controller.runtime.statistics import Histogram
from controller.settings.preferences import Preferences

log = logging.getLogger(__name__)
HEARTBEAT_S = 0.035  # between DRIVE packets when no decision calls for one


class Samples(Protocol):
    """Where the loop's samples come from: a `Board`, or a recording in its place."""

    stream: Continuity
    faults: Faults
    read_at: float

    @property
    def info(self) -> BoardInfo | None: ...
    @property
    def damaged(self) -> int: ...
    def now(self) -> float: ...
    def wait_for(self, count: int, deadline: float) -> list[Arrival]: ...
    def mismatch(self, channels: int, accepts: Callable[[float], bool]) -> str | None: ...
    def close(self) -> None: ...


class Cycle(NamedTuple):
    """What happened from one DRIVE to the next. The page, the log and the black box read this."""

    now: float
    arrivals: list[Arrival]  # those that the decoder took
    decisions: list[Decision]
    command: list[int]
    reason: str = ""  # why the command moves nothing, if it does not
    frame: FrameRecord | None = None  # the newest; None until one has filled
    quality: Verdict = Verdict((), {})  # of the signal


Observer = Callable[[Cycle], None]  # called after each DRIVE; must never block


class Loop:
    def __init__(
        self, decoder: Decoder, board: Samples, motors: Motors, modes: ModeMachine | None = None
    ) -> None:
        self.board = board
        self.motors = motors
        settings = decoder.model.header.settings
        self.safety = Safety(settings.safety.rest_s)
        self.drivetrain = Drivetrain(settings, settings.speed.ramp_ms / 1000)
        self._preferences = Preferences()
        self._take(decoder, SignalQuality(decoder.model))
        self.observers: list[Observer] = []
        self.modes = modes or ModeMachine()
        self._button = Button()
        self._supply = Supply()
        self.frames = 0
        self.deadline_misses = 0
        self.latency = Histogram()  # from reading a frame's last sample to writing its DRIVE
        self._sent: float | None = None
        self._armed_at = 0.0  # when it last was

    def adopt(self, decoder: Decoder, quality: SignalQuality) -> None:
        """Decide with this model from now on. It must be for the same rig."""
        preferences = self.preferences
        self._take(decoder, quality)
        self.prefer(preferences)
        self.safety.disarm()

    @property
    def preferences(self) -> Preferences:
        grips = self.joint_map.grips
        if grips and grips.current != self._preferences.grip:
            self._preferences = replace(self._preferences, grip=grips.current)
        return self._preferences

    @property
    def decision(self) -> Decision | None:
        return self.frame.decision if self.frame else None

    def prefer(self, preferences: Preferences) -> None:
        """They take effect at once. Their grip is taken as the one that the hand is in already."""
        self._preferences = preferences
        self.decoder.tune(preferences)
        joints = self.header.settings.joints
        self.joint_map.factors = [preferences.speeds.get(name, 1.0) for name in joints]
        if (grips := self.joint_map.grips) and preferences.grip in grips.names:
            grips.current = preferences.grip

    def _take(self, decoder: Decoder, quality: SignalQuality) -> None:
        self.decoder = decoder
        self.header = header = decoder.model.header
        self.quality = quality
        labels = (*header.motions, *header.movements)
        self.joint_map = JointMap(header.settings, labels, header.step_s, header.rate_hz)
        self.frame: FrameRecord | None = None  # None until one has filled
        self.joint = 0  # which of `header.commands` the muscles have
        self.board.stream.cut()

    def run(self, stopping: Callable[[], bool]) -> None:
        try:
            while not stopping():
                self.step()
        finally:
            self.motors.close()
            self.board.close()

    def step(self) -> Cycle:
        """From one DRIVE to the next."""
        arrivals, faults = self._read()
        now = self.board.read_at  # not the clock, which would hide a stall since then
        arrivals, decisions = self._decode(arrivals, faults)
        self._check(now, decisions, faults)
        command = self._drive(now)
        reason = "" if any(command) else self._reason()
        if not reason:
            self._supply.driven_at = now
        cycle = Cycle(now, arrivals, decisions, command, reason, self.frame, self.quality.verdict)
        self._report(cycle)
        return cycle

    def _read(self) -> tuple[list[Arrival], Faults]:
        """Sleep until a frame is complete, or a DRIVE is due."""
        deadline = self.board.now() if self._sent is None else self._sent + HEARTBEAT_S
        arrivals = self.board.wait_for(self.decoder.due, deadline)
        faults = dict(self.board.faults)
        if faults:
            self._supply.explain(faults, self.board.read_at)
        channels = self.header.input_channels
        if found := self.board.mismatch(channels, self.header.accepts_rate):
            wanted = f"{channels} channels at {self.header.rate_hz:.0f} Hz"
            faults[Fault.MISMATCH] = f"{found}, and the model is for {wanted}"
        if found or (arrivals and arrivals[0].samples.shape[1] != channels):
            self.board.stream.cut()
            return [], faults
        return arrivals, faults

    def _decode(
        self, arrivals: list[Arrival], faults: Faults
    ) -> tuple[list[Arrival], list[Decision]]:
        """The samples that could be decoded, and the frames that they end. Adds to `faults`."""
        decisions: list[Decision] = []
        for i, (samples, restart) in enumerate(arrivals):
            if restart:
                self.decoder.reset()
                self.frame = None
            try:
                fresh = self.decoder.push(samples)
            except InputError:
                faults[Fault.NOT_FINITE] = "check the board's program"
                self.board.stream.cut()
                return arrivals[:i], decisions
            decisions += fresh
            if fresh:
                self.frame = self.decoder.record(fresh[-1])
            faults |= self._judge(samples, self.frame if fresh else None)
        return arrivals, decisions

    def _judge(self, samples: Floats, frame: FrameRecord | None) -> Faults:
        """The decoder must learn nothing from a faulty signal, or from a band that is off."""
        assert self.board.info
        verdict = self.quality.judge(samples, self.board.info, frame)
        if verdict.faults:
            self.decoder.disregard()
        if verdict.off_arm:
            self.decoder.forget_placement()
        return verdict.faults

    def _check(self, now: float, decisions: list[Decision], faults: Faults) -> None:
        """Tell both machines what is wrong and whether the wearer rests."""
        self.motors.poll(now)
        verdict = self.quality.verdict
        faults = verdict.faults | faults | self.motors.faults
        if event := self._button.watch(now, self.motors.button, self.modes.mode is Mode.LOCKED):
            self.modes.send(event)
        self.modes.report(faults)
        self.safety.report(faults | self.modes.holds)
        if verdict.off_arm:
            self.safety.disarm()
        self._keep_joint(now)
        if self.frame is None or decisions:
            self.safety.observe(now, resting=self.frame is not None and not verdict.unrest)

    def _keep_joint(self, now: float) -> None:
        """Only a wearer who has the arm switches direct control. After a hold it starts afresh."""
        control = self.header.settings.classifier
        if not isinstance(control, Direct):
            return
        armed = self.safety.state is State.ARMED
        if armed:
            self._armed_at = now
        elif self.modes.holds or now - self._armed_at > control.outlasts_s:
            self.joint = 0
        # A fading contraction often passes for faint hum, which must not cancel its switch.
        if not armed or (self.quality.verdict.noisy and self.frame and self.frame.is_contracting):
            self.decoder.switch_to(self.joint)
        else:
            self.joint = self.decoder.joint

    def _drive(self, now: float) -> list[int]:
        motors = self.motors
        # The host can stall between reading and sending.
        stalled = self.board.now() - now > self.header.settings.safety.silence_ms / 1000
        decision = None if stalled else self.decision
        vetoed = self.safety.state is not State.ARMED or self.quality.verdict.noisy
        cue_deg = self.modes.cue_deg
        speeds, source = wanted_speeds(self.joint_map, decision, vetoed, cue_deg, motors.angles_deg)
        allowed = self.safety.allows(source)
        command = self.drivetrain.command(now, speeds, source, allowed, motors.known_angles_deg)
        motors.send(command, now)
        if len(self.header.commands) > 1:
            motors.announce(self.joint)
        return command

    def _reason(self) -> str:
        """Why the command moves nothing."""
        if self.safety.state is not State.ARMED or self.frame is None:
            return "not armed"
        if self.quality.verdict.noisy:
            return "noise"
        if self.joint_map.grips and self.joint_map.grips.refused:
            return "hand not open"
        if self.joint_map.guard.refused:
            return "grip guarded"
        return self.frame.reason or "no joint can follow"

    def _report(self, cycle: Cycle) -> None:
        sent = self.board.now()
        late = self._sent is not None and sent - self._sent > MAX_DRIVE_GAP_S
        if cycle.decisions:
            self.frames += len(cycle.decisions)
            self.latency.add(sent - cycle.now)
            late = late or sent - cycle.now > self.header.step_s
        if late:
            self.deadline_misses += 1
        self._sent = sent
        for observer in tuple(self.observers):
            try:
                observer(cycle)
            except Exception as error:  # whatever it is, the wearer keeps the arm
                self._drop(observer, error)

    def _drop(self, observer: Observer, error: Exception) -> None:
        self.observers.remove(observer)
        self.modes.send(Event.ENDED)  # it may have been leading a task, which holds the arm
        name = getattr(observer, "__name__", type(observer).__name__)
        with contextlib.suppress(Exception):  # as the log may be what failed
            log.error("%s failed (%r), and is left out. The arm carries on.", name, error)

    def summary(self) -> dict[str, float]:
        return {
            "frames": self.frames,
            "lost_samples": self.board.stream.lost,
            "damaged_packets": self.board.damaged,
            "deadline_misses": self.deadline_misses,
            "latency_p50_ms": 1000 * self.latency.quantile_s(0.5),
            "latency_p99_ms": 1000 * self.latency.quantile_s(0.99),
            "latency_max_ms": 1000 * self.latency.max_s,
        }
