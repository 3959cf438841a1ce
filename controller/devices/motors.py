"""A motor controller of any type, or none."""

from __future__ import annotations

import math
from collections.abc import Sequence

from controller.devices.catalogue import motor_driver
from controller.devices.driver import Status
from controller.devices.port import Port
from controller.faults import Fault, Faults
from controller.settings.rig import Rig

STATUS_TIMEOUT_S = 0.25
BOOT_S = 3.0  # for a controller that restarts as its port opens, which takes an Uno 2 s
FORGET_S = 0.15  # of silence either way, after which the device may have moved or restarted
MAX_STEP_S = 0.05  # a driver that integrates speeds must not make up for lost time with a jump


class Motors:
    """Without a port nothing is sent, and the angles are those of an ideal arm."""

    def __init__(self, port: Port | None, rig: Rig) -> None:
        self.port = port
        self.driver = motor_driver(rig.motors.type)(rig)
        if port:
            port.baud = rig.motors.baud or self.driver.baud
        self.faults: Faults = {}
        self.status: Status | None = None  # the newest
        self.angles_deg = [0.0] * len(rig.joints)  # as reported, or else by dead reckoning
        self._joints = list(rig.joints.values())
        self._reported = [False] * len(rig.joints)
        self.known_angles_deg = self._known_angles_deg()
        self._command: Sequence[int] = [0] * len(rig.joints)
        self._last_report: list[float | None] = []
        self._pressed = False
        self._openings = 0
        self._informed = False  # whether this driver has had a reply
        self._heard = self._sent = -math.inf

    @property
    def button(self) -> bool | None:
        """Whether it is down, or has been since the last reply. None while there is no reply."""
        unheard = Fault.NO_STATUS in self.faults or Fault.MOTORS_GONE in self.faults
        return None if unheard or self.status is None else self.status.button or self._pressed

    def poll(self, now: float) -> None:
        """Take in the replies. Afterwards `faults` holds what is wrong at this moment."""
        if self.port is None:
            return
        data = self.port.read(0)
        self.faults = {}
        self._pressed = False
        if self.port.openings != self._openings:
            self._openings = self.port.openings
            self._heard = -math.inf
            self._renew_driver()
        elif self._informed and now - self._heard > FORGET_S:
            self._renew_driver()
            data = b""  # any reply that has waited this long is stale
        if status := self.driver.feed(data):
            self._take(status, now)
        if self.port.problem:
            self.faults[Fault.MOTORS_GONE] = f"{self.port.name}: {self.port.problem}"
        elif now - self._heard > STATUS_TIMEOUT_S:
            self.faults[Fault.NO_STATUS] = f"no reply on {self.port.name}"
        elif self.status and self.status.fault:
            self.faults[Fault.MOTOR_FAULT] = self.status.fault

    def send(self, command: Sequence[int], now: float) -> None:
        elapsed_s = min(now - self._sent, MAX_STEP_S)
        if self.port:
            self.port.write(self.driver.drive(command, elapsed_s))
        if any(self._command):
            self._reckon(elapsed_s)
        self._command = command
        self._sent = now

    def announce(self, selected: int) -> None:
        """Say which joint or direction the muscles have. The controller signals each change."""
        if self.port and (data := self.driver.announce(selected)):
            self.port.write(data)

    def close(self) -> None:
        """Stop and let go of the port. Safe to call twice, and never raises."""
        if self.port:
            for _ in range(2):  # in case one is damaged on the line
                self.port.write(self.driver.drive([0] * len(self.angles_deg), 0.0))
            self.port.close()

    def _take(self, status: Status, now: float) -> None:
        # A board boots stopped, so its first reply may tell of a trip that is no news.
        if status.tripped and self._heard > -math.inf:
            self.faults[Fault.MOTOR_WATCHDOG] = "it had stopped for want of commands"
        moved = list(status.angles_deg) != self._last_report
        self._last_report = list(status.angles_deg)
        if self.status and status.presses not in (0, self.status.presses):
            self._pressed = True
        self.status = status
        self._heard = now
        self._informed = True
        if not moved:
            return
        for i, angle in enumerate(status.angles_deg[: len(self.angles_deg)]):
            self._reported[i] = angle is not None
            if angle is not None:
                self.angles_deg[i] = angle
        self.known_angles_deg = self._known_angles_deg()

    def _reckon(self, elapsed_s: float) -> None:
        for i, speed in enumerate(self._command):
            if speed and not self._reported[i]:
                self.angles_deg[i] = self._joints[i].moved(self.angles_deg[i], speed, elapsed_s)
                self.known_angles_deg = self._known_angles_deg()

    def _known_angles_deg(self) -> list[float | None]:
        """The angles that the joints' ranges are held against.

        Reckoning drifts, and would eat into the travel of a joint that reports no angle. So it
        counts only where the user has set a range; otherwise the limit switches end the travel.
        """
        known = zip(self._joints, self.angles_deg, self._reported, strict=True)
        return [
            angle if reported or joint.has_own_range else None for joint, angle, reported in known
        ]

    def _renew_driver(self) -> None:
        self.driver = type(self.driver)(self.driver.rig)
        self.driver.last_angles_deg = list(self.angles_deg)
        self._informed = False
