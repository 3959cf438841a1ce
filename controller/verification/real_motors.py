"""Real motors in a bench test: each scenario starts at neutral, and Stop ends them all."""

from __future__ import annotations

from collections.abc import Callable

from controller.control.drive import Drivetrain
from controller.control.mapping import SLOW_SPEED, Source
from controller.errors import InputError
from controller.faults import describe_faults
from controller.runtime.loop import Loop
from controller.runtime.mode import Event, Owner
from controller.settings.rig import LOADED_SLOWING, Rig

STEP_S = 0.03  # between DRIVEs, as in the loop
BOOT_S = 3.0  # for a controller that restarts as its port opens, which takes an Uno 2 s


class RealMotors:
    def __init__(self, port: str, owner: Owner) -> None:
        """`owner` has the Stop that `run` keeps for these motors."""
        self.port = port
        self.owner = owner

    def require_released(self) -> None:
        if self.owner.stopped:
            raise InputError(
                f"{self.port}: the arm is stopped, and a test does not release it; "
                "start `myoctl run` once with --release"
            )

    def return_to_neutral(self, loop: Loop, check: Callable[[], None]) -> None:
        """As slowly as `jog` moves a joint. `check` raises if it must end."""
        motors = loop.motors
        port = motors.port
        assert port
        drivetrain = Drivetrain(loop.header.settings)
        began = sound_at = port.now()
        while True:
            now = port.now()
            motors.poll(now)
            if motors.button:
                self.owner.send(Event.STOP)
            self.require_released()
            check()
            speeds = loop.joint_map.showing(loop.joint_map.still, motors.angles_deg)
            sound = not motors.faults
            command = drivetrain.command(now, speeds, Source.KEYS, sound, motors.known_angles_deg)
            motors.send(command, now)
            if sound and not any(speeds):
                return
            sound_at = now if sound else sound_at
            if now - sound_at > BOOT_S:
                raise InputError(describe_faults(motors.faults))
            if now - began > BOOT_S + _longest_return_s(loop.header.settings):
                joints = zip(loop.header.settings.joints, speeds, strict=True)
                stuck = ", ".join(name for name, speed in joints if speed)
                raise InputError(f"{stuck} would not go back to 0°; try it with `myoctl jog`")
            port.sleep(STEP_S)


def _longest_return_s(rig: Rig) -> float:
    return LOADED_SLOWING * max(
        max(joint.max_deg, -joint.min_deg)
        / (joint.full_speed_dps * min(joint.max_speed, SLOW_SPEED))
        for joint in rig.joints.values()
    )
