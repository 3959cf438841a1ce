"""The true cause behind a stream that keeps breaking, and a remedy that would help this board."""

from __future__ import annotations

import math

from controller.devices import link
from controller.devices.port import Port
from controller.devices.timing import Rhythm
from controller.faults import Fault, Faults
from controller.settings.rig import MIN_RATE_HZ

SYMPTOMS = frozenset({Fault.NO_SAMPLES, Fault.STALE, Fault.LOSS})
ROBBED_WITHIN_S = 3.0
LUMP_S = 0.06
SLOWEST_HZ = 0.8 * MIN_RATE_HZ  # the rhythm is rough, and a break in a fit stream lowers it
BITS_PER_BYTE = 10  # with the start and stop bits
BRIDGE_BAUD, ADVISED_BAUD = 9600, 115200  # the first is how an HC-05 or HC-06 leaves the factory
FULL_WITHIN = 0.03  # of the baud rate. A 16 MHz Uno's 115200 is 2.1 % fast
SPARE = 2.0  # times a line's length at rest, for more digits and for the sketch's own work
STALL_CURRENT_S = 1.0  # after a motor was last driven, within which it may have sunk the supply


def explained(faults: Faults, port: Port, rhythm: Rhythm, now: float) -> Faults:
    """The faults, with a cause in place of its symptoms."""
    if faults.keys().isdisjoint(SYMPTOMS) or not (cause := _cause(port, rhythm, now)):
        return faults
    return cause | {fault: text for fault, text in faults.items() if fault not in SYMPTOMS}


def silent(port_name: str) -> str:
    """For a port that opens, and never gives a byte."""
    power = "" if link.is_usb(port_name) else " Otherwise check its power and its wires."
    return (
        "its program may wait for a command: give that as `board: {start: TEXT}` in a config, "
        'in double quotes with any line end, as in "go\\n". Or '
        f"flash firmware/emg_text. An ESP32-S3 or C3 needs USB CDC On Boot.{power}"
    ).removesuffix(".")


def too_slow(rate_hz: float, rhythm: Rhythm) -> Faults:
    return {
        Fault.TOO_SLOW: f"it sends {rate_hz:.0f} samples a second, and at least {MIN_RATE_HZ} are "
        f"needed; {_pacing(rhythm)}"
    }


def full_line(port: Port, rate_hz: float, rhythm: Rhythm) -> str | None:
    """If the sketch prints as fast as its baud rate allows: that, and the remedy."""
    guesses = {} if link.passes_baud_on(port.name) else {BRIDGE_BAUD: FULL_WITHIN / 3}
    for baud, within in (guesses | {port.baud: FULL_WITHIN}).items():
        if abs(BITS_PER_BYTE * rate_hz * rhythm.sample_bytes / baud - 1) < within:
            return (
                f"it prints as fast as {baud} baud allows, so its rate falls whenever its numbers "
                f"get longer; {_pacing(rhythm, max(baud, ADVISED_BAUD))}"
            )
    return None


def _pacing(rhythm: Rhythm, baud: int = ADVISED_BAUD) -> str:
    """A delay in which the line can be sent, so that the delay sets the rate."""
    delay_ms = max(math.ceil(1000 * SPARE * BITS_PER_BYTE * rhythm.sample_bytes / baud), 2)
    shorter = ", and print less" if 1000 / delay_ms < 2 * MIN_RATE_HZ else ""
    return (
        f"in the sketch, use Serial.begin({baud}), and delay({min(delay_ms, 10)}) as the loop's "
        f"only delay{shorter}; or flash firmware/emg_text"
    )


def lumps(port_name: str, gap_s: float) -> str:
    """The remedy for samples that come so far apart."""
    if link.latency_timer_ms(port_name) > max(1000 * gap_s / 2, 1):
        return "the adapter's latency_timer is high; install the udev rule (docs/raspberry-pi.md)"
    if link.is_usb(port_name):
        return "the sketch holds them back; have it print each sample at once"
    if link.is_bluetooth(port_name):
        return "Bluetooth gathers them so; connect the board by a USB cable"
    return (
        "a Bluetooth or Wi-Fi link gathers them so; connect the board by a USB cable, and have it "
        "print each sample at once"
    )


def out_of_step(lag_s: float, rate_ratio: float | None, rate_hz: float) -> Faults:
    if rate_ratio is None:
        return {Fault.STALE: f"{1000 * lag_s:.0f} ms out of step with the clock"}
    change = f"{'dropped' if rate_ratio < 1 else 'risen'} by {abs(rate_ratio - 1):.0%}"
    return {Fault.MISMATCH: f"its rate has {change}, to about {rate_ratio * rate_hz:.0f} Hz"}


def _cause(port: Port, rhythm: Rhythm, now: float) -> Faults:
    if now - port.robbed_at < ROBBED_WITHIN_S:
        return {
            Fault.PORT_SHARED: f"another program also reads {port.name}; close it (a serial "
            "monitor, or ModemManager)"
        }
    if not (rhythm.rate_hz and rhythm.holds_at(now)):
        return {}
    if rhythm.rate_hz < SLOWEST_HZ:
        return too_slow(rhythm.rate_hz, rhythm)
    if rhythm.gap_s > LUMP_S:
        remedy = lumps(port.name, rhythm.gap_s)
        return {Fault.LUMPS: f"they are {1000 * rhythm.gap_s:.0f} ms apart; {remedy}"}
    return {}


class Supply:
    """A board that drops out while a motor runs is most often short of power."""

    DROPS = (Fault.BOARD_GONE, Fault.BOARD_RESTARTED)

    def __init__(self) -> None:
        self.driven_at = -math.inf
        self._in_a_row = 0  # drops that came with a motor
        self._dropped_at = -math.inf

    def explain(self, faults: Faults, now: float) -> None:
        """Change the details of `faults`. Call it whenever there are any."""
        for fault in faults.keys() & self.DROPS:
            if now - self._dropped_at > STALL_CURRENT_S or self.driven_at > self._dropped_at:
                self._in_a_row = self._in_a_row + 1 if now - self.driven_at < STALL_CURRENT_S else 0
            self._dropped_at = now
            if self._in_a_row > 1:
                faults[fault] = (
                    f"it has dropped out {self._in_a_row} times, each just as a motor ran, so it "
                    "is short of power; give the motors a supply of their own"
                )
            elif self._in_a_row:
                faults[fault] = (
                    "it dropped out just as a motor ran; if they share a supply, it is short of "
                    "power, so give the motors their own; otherwise check the cable"
                )
