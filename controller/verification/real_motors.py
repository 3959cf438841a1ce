"""Real motors in a bench test. Each scenario starts at neutral; Stop or a fault ends them all.

One `Motors` serves the whole test, so the count in its replies shows a press that came between two.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from controller.control.drive import Drivetrain
from controller.control.mapping import SLOW_SPEED, JointMap, Source
from controller.devices.motors import BOOT_S, Motors
from controller.devices.port import Port
from controller.errors import InputError
from controller.faults import Fault, describe_faults
from controller.runtime.mode import Event, ModeMachine
from controller.settings.rig import LOADED_SLOWING, Rig

STEP_S = 0.03  # between DRIVEs, as in the loop
UNANSWERED = 5  # DRIVEs in a row that end a test. The first after a pause has had no reply either


class RealMotors:
    def __init__(self, port: Port, rig: Rig, modes: ModeMachine) -> None:
        """`owner` has the Stop that `run` keeps for these motors."""
        self.motors = Motors(port, rig)
        self.modes = modes
        self._port = port
        self._rig = rig
        self._drivetrain = Drivetrain(rig)
        self._unanswered = 0

    def connect(self) -> None:
        """Wait for the first reply, asking for no movement."""
        self._require_released()
        end = self._port.now() + BOOT_S
        self.motors.poll(self._port.now())
        while self.motors.faults:
            if self._port.problem or self._port.now() > end:
                raise InputError("; ".join(self.motors.faults.values()))
            self.halt()
            self._port.sleep(STEP_S)
            self.motors.poll(self._port.now())

    def watch(self) -> None:
        """After each poll. Nobody may find the motors moving again once they seemed dead."""
        faults = self.motors.faults
        if self.motors.button:
            self.modes.send(Event.STOP)
        self._require_released()
        self._unanswered = self._unanswered + 1 if Fault.NO_STATUS in faults else 0
        if faults.keys() & {Fault.MOTORS_GONE, Fault.MOTOR_FAULT} or self._unanswered > UNANSWERED:
            raise InputError(f"{describe_faults(faults)}; that ends the test")

    def halt(self) -> None:
        self.motors.send([0] * len(self._rig.joints), self._port.now())

    def hold(self, seconds: float) -> None:
        end = self._port.now() + seconds
        while self._port.now() < end:
            self._step([0.0] * len(self._rig.joints))

    def return_to_neutral(self, joint_map: JointMap, check: Callable[[], None]) -> None:
        """As slowly as `jog` moves a joint. `check` raises if it must end."""
        self.hold((UNANSWERED + 2) * STEP_S)  # for a fresh reply, with its angles and its presses
        end = self._port.now() + BOOT_S + _longest_return_s(self._rig)
        while any(speeds := joint_map.showing(joint_map.still, self.motors.angles_deg)):
            check()
            if self._port.now() > end:
                joints = zip(self._rig.joints, speeds, strict=True)
                stuck = ", ".join(name for name, speed in joints if speed)
                raise InputError(f"{stuck} would not go back to 0°; try it with `myoctl jog`")
            self._step(speeds)
        self.halt()

    def _step(self, speeds: Sequence[float]) -> None:
        motors = self.motors
        now = self._port.now()
        motors.poll(now)
        self.watch()
        angles_deg = motors.known_angles_deg
        command = self._drivetrain.command(now, speeds, Source.KEYS, not motors.faults, angles_deg)
        motors.send(command, now)
        self._port.sleep(STEP_S)

    def _require_released(self) -> None:
        if self.modes.stopped:
            raise InputError(
                f"{self._port.name}: the arm is stopped, and a test does not release it; "
                "start `myoctl run` once with --release"
            )


def _longest_return_s(rig: Rig) -> float:
    return LOADED_SLOWING * max(
        max(joint.max_deg, -joint.min_deg)
        / (joint.full_speed_dps * min(joint.max_speed, SLOW_SPEED))
        for joint in rig.joints.values()
    )
