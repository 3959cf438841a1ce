"""What goes wrong between the skin and the ADC."""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats
from firmware_sim.arm import MAINS_HZ
from firmware_sim.scenario import Injection

KNOCK_HZ = 3.0
# Real mains is a little off its rate, and rectifiers give it odd harmonics above all.
STRAY_HZ = MAINS_HZ - 0.07
HARMONICS = np.array([1.0, 0.1, 0.5, 0.05, 0.25, 0.04, 0.12, 0.02, 0.06])


def buzz(times: Floats) -> Floats:
    """Mains as a poor contact picks it up, with unit RMS."""
    orders = np.arange(1, len(HARMONICS) + 1)
    waves = np.sin(2 * np.pi * STRAY_HZ * np.outer(times, orders) + orders**2)
    return np.asarray(waves @ HARMONICS / np.sqrt(HARMONICS @ HARMONICS / 2))


def disturb(
    millivolts: Floats, times: Floats, fault: Injection, random: np.random.Generator
) -> None:
    """Lay one fault over a block of (time, channel), in place."""
    channel = millivolts[:, min(fault.channel or 1, millivolts.shape[1]) - 1]
    match fault.type:
        case "lead-off":
            channel[:] = 0.0
        case "rail":
            channel[:] = 1e9
        case "clipping":
            channel *= fault.size
        case "gain":
            millivolts *= fault.size
        case "hum":
            millivolts += fault.size * np.sin(2 * np.pi * MAINS_HZ * times)[:, None]
        case "artefact":  # knocks on an electrode, each a step that dies away
            channel += fault.size * np.exp(-((times - fault.at_s) % (1 / KNOCK_HZ)) / 0.03)
        case "poor-contact":
            channel += fault.size * buzz(times)
        case "lifted":
            channel[:] = fault.size * (buzz(times) + random.normal(0, 0.1, len(times)))
        case "taken-off":  # no muscle and no skin: only the amplifiers' noise, and stray mains
            stray = np.linspace(0.5, 1.5, millivolts.shape[1]) * buzz(times)[:, None]
            millivolts[:] = fault.size * (stray + random.normal(0, 0.5, millivolts.shape))
        case "noise":
            channel += random.normal(0, fault.size, len(times))
        case "creep":  # as sweat dries, or a pad slowly comes away
            grown = (times - fault.at_s) / fault.for_s
            channel += grown * random.normal(0, fault.size, len(times))
        case "servo-noise":  # through a shared supply
            millivolts += random.normal(0, fault.size, millivolts.shape)
