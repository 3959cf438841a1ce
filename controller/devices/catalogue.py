"""Every driver, by the name that a config gives it."""

from __future__ import annotations

from controller.devices.ability_hand import AbilityHand
from controller.devices.chords import Chords
from controller.devices.driver import BoardDriver, MotorDriver
from controller.devices.maestro import Maestro
from controller.devices.native import NativeBoard, NativeMotors
from controller.devices.spikershield import SpikerShield
from controller.devices.text import TextBoard

BOARDS: dict[str, type[BoardDriver]] = {
    "myoctl": NativeBoard,
    "text": TextBoard,
    "spikershield": SpikerShield,
    "chords": Chords,
}
MOTORS: dict[str, type[MotorDriver]] = {
    "myoctl": NativeMotors,
    "maestro": Maestro,
    "ability-hand": AbilityHand,
}
