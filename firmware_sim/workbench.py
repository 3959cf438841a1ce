"""Both boards on their cables, playing a scenario. Time is whatever the caller says it is."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from controller.decoding.model import Model
from controller.decoding.settings import Settings
from controller.errors import InputError, suggest
from controller.recordings.stream import Recording
from controller.settings.rig import MAX_CHANNELS
from controller.training.trainer import train
from firmware_sim.adc import FULL_SCALE_V
from firmware_sim.arm import EnvelopeSensors, Source, make_arm
from firmware_sim.board import BOOT_S, SimulatedBoard
from firmware_sim.dialects import DIALECTS
from firmware_sim.motor_board import CONTROLLERS
from firmware_sim.replay import record
from firmware_sim.scenario import CHANNEL_FAULTS, Act, Injection, Scenario
from firmware_sim.wearer import ArmFollower

UNSEEN_SEEDS = 10_000  # a calibration's seed counts its recordings, which are far fewer
SERVO_LAG_S = 0.05  # for which a servo still draws current, as it catches up with its pulses
# How a wearer presses the button, as seconds up, down, up, down and so on. The arm is locked first.
RHYTHMS_S = {
    "button-unlock": (0.0, 0.3, 1.5, 0.3, 0.3, 0.3),
    "button-refit": (0.0, 0.3, 1.5, 2.5, 0.4, 0.3, 0.3, 0.3),
}


class Cable(Protocol):
    """The device's end of a serial link."""

    def set_plugged(self, plugged: bool) -> None: ...
    def take_reset(self) -> bool:
        """Whether DTR has risen since the last call."""

    def host_baud(self) -> int: ...
    def receive(self) -> bytes: ...
    def transmit(self, data: bytes) -> None: ...


@dataclass(frozen=True)
class Plan:
    """Everything that makes a Workbench, in a form that can be sent to another process."""

    board: str = "myoctl"
    motors: str = "myoctl"
    channels: int = 4
    seed: int = 0
    gain: float = 1000.0
    rate_hz: float | None = None  # None: the board type's usual one
    scenario: Scenario = field(default_factory=Scenario)
    envelopes: bool = False  # the sensors rectify and smooth
    source: Source | None = None  # None: a simulated arm

    def __post_init__(self) -> None:
        for name, known in ((self.board, DIALECTS), (self.motors, CONTROLLERS)):
            if name not in known:
                raise InputError(f"there is no simulated {name}; {suggest(name, known)}")

    @classmethod
    def like(cls, rig: Settings, channels: int = 4, seed: int = 0, **others: Any) -> Plan:
        """The devices that a host expects. Their types are all that they take from its settings."""
        others.setdefault("envelopes", rig.filter.gives_envelope)
        motors = rig.motors.type.lower()
        if (build := f"{motors}/{rig.motors.build}") in CONTROLLERS:
            motors = build
        return cls(rig.board.type.lower(), motors, channels, seed, **others)

    @classmethod
    def for_model(cls, model: Model, seed: int = 0) -> Plan:
        """With other noise than any simulated calibration has had."""
        if model.channels > MAX_CHANNELS:
            raise InputError(f"a simulated board has at most {MAX_CHANNELS} channels")
        settings = model.header.settings
        return cls.like(settings, model.channels, UNSEEN_SEEDS + seed, rate_hz=model.rate_hz)

    def make_board(self) -> SimulatedBoard:
        dialect = DIALECTS[self.board]
        channels = dialect.electrodes or self.channels
        rate_hz = self.rate_hz or dialect.usual_rate_hz(channels)
        source = self.source or make_arm(channels, rate_hz, self.seed)
        if self.envelopes and not self.source:
            source = EnvelopeSensors(source, zero_mv=-FULL_SCALE_V * 1000 / self.gain)
        return SimulatedBoard(source, dialect, self.gain)

    def training_recording(self) -> Recording:
        """With another seed, so that a model is never tested on the noise it was trained on."""
        board = replace(self, seed=self.seed + 1).make_board()
        return record(board.source, board.adc)


class Workbench:
    def __init__(self, plan: Plan, board_cable: Cable, motor_cable: Cable) -> None:
        self.board = plan.make_board()
        self.motors = CONTROLLERS[plan.motors]()
        self.now = 0.0
        self.prompted = False  # someone else tells the wearer what to do, so the script waits
        self._scenario = plan.scenario
        self._cables = (board_cable, motor_cable)
        self._waiting = sorted(plan.scenario.faults, key=lambda fault: fault.at_s, reverse=True)
        self._active: dict[str, Injection] = {}
        self._presses: list[tuple[float, float]] = []
        self._act: Act | None = None
        self._moved_at = -math.inf
        self._follower: ArmFollower | None = None
        for fault in plan.scenario.faults:
            if fault.type == "wrap":  # the count starts just so far short of its end
                self.board.wraps_at_s = fault.at_s

    def intend(self, label: str, effort: float = 1.0) -> None:
        self._follower = None  # they have something else in mind now
        self.board.source.intend(label, effort)

    def inject(self, fault: Injection) -> None:
        """Start a fault now, whatever its `at_s`."""
        name = f"{fault.type} {fault.channel}" if fault.type in CHANNEL_FAULTS else fault.type
        self._active[name] = replace(fault, at_s=self.now)
        if fault.type in ("restart", "unplug-board"):
            self.board.restart(self.now + fault.for_s)
        elif fault.type == "motor-restart":
            self.motors.restart()
        elif fault.type in RHYTHMS_S:
            edges = list(itertools.accumulate(RHYTHMS_S[fault.type], initial=self.now))
            self._presses = list(zip(edges[1::2], edges[2::2], strict=True))
            if fault.type == "button-refit":
                self._follower = ArmFollower(self.board.source.intend, self.now)
        elif fault.type == "turn":
            self.board.source.turn(fault.size)

    def tick(self, now: float) -> None:
        self.now = now
        while self._waiting and self._waiting[-1].at_s <= now:
            self.inject(self._waiting.pop())
        faults = self._active = {k: f for k, f in self._active.items() if now < f.at_s + f.for_s}
        if self._follower and not self._follower.see(now, self.motors.positions):
            self._follower = None
        if self.prompted or self._follower:
            self._act = None
        elif self._scenario.script and (act := self._scenario.act(now)) is not self._act:
            self._act = act
            self.intend(act.motion, act.effort)
        before = list(self.motors.positions)
        self._tick_motors(self._cables[1], faults)
        if self.motors.positions != before:
            self._moved_at = now
        if now - self._moved_at > SERVO_LAG_S:
            faults = {name: fault for name, fault in faults.items() if name != "servo-noise"}
        self._tick_board(self._cables[0], faults)

    def _tick_motors(self, cable: Cable, faults: dict[str, Injection]) -> None:
        cable.set_plugged("unplug-motors" not in faults)
        heard = cable.receive()
        if cable.take_reset() and self.motors.resets_on_open:
            self.motors.restart()
        self.motors.faulty = "motor-fault" in faults
        pressed = any(down <= self.now < up for down, up in self._presses)
        self.motors.button = pressed or "button" in faults
        reply = self.motors.exchange(self.now, _across(cable, self.motors.baud, heard))
        cable.transmit(b"" if "motor-silence" in faults else reply)

    def _tick_board(self, cable: Cable, faults: dict[str, Injection]) -> None:
        cable.set_plugged("unplug-board" not in faults)
        heard = cable.receive()
        if cable.take_reset():
            self.board.restart(self.now + BOOT_S)
        baud = self.board.dialect.baud
        said = self.board.exchange(self.now, _across(cable, baud, heard), faults)
        cable.transmit(_across(cable, baud, said))


def _across(cable: Cable, baud: int | None, data: bytes) -> bytes:
    """What gets through. A UART bears a few per cent between its two ends' rates."""
    if not data or baud is None or abs(cable.host_baud() / baud - 1) < 0.04:
        return data
    return bytes(byte * 37 % 256 | 0x88 for byte in data)


def train_for(plan: Plan, settings: Settings) -> Model:
    return train(plan.training_recording(), settings)
