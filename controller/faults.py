"""Everything that makes the arm hold still."""

from __future__ import annotations

from enum import StrEnum


class Fault(StrEnum):
    BOARD_GONE = "board port gone"
    NO_SAMPLES = "no samples"
    STALE = "stale samples"
    TOO_SLOW = "board too slow"
    LUMPS = "samples come in lumps"
    PORT_SHARED = "port shared"
    LOSS = "too many samples lost"
    BOARD_RESTARTED = "board restarted"
    MISMATCH = "board does not match the model"
    NOT_FINITE = "non-finite value"
    RAILED = "channel railed"
    FLAT = "channel flat"
    FROZEN = "signal frozen"
    NOISY = "channel noisy"
    MOTORS_GONE = "motor port gone"
    NO_STATUS = "no STATUS"
    MOTOR_FAULT = "motor fault"
    MOTOR_WATCHDOG = "motor watchdog tripped"
    STOP_BUTTON = "Stop button"
    CALIBRATING = "calibrating"
    REFITTING = "refitting"
    PRACTISING = "practising"


# Those that the loop finds in the samples themselves.
CHANNEL_FAULTS = frozenset({Fault.RAILED, Fault.FLAT, Fault.NOISY})
SIGNAL_FAULTS = CHANNEL_FAULTS | {Fault.FROZEN}

# Those under which no samples reach the decoder.
NO_SIGNAL = frozenset({Fault.BOARD_GONE, Fault.NO_SAMPLES, Fault.MISMATCH, Fault.TOO_SLOW})

# Those that the arm's mode raises for a task, which are no incident.
TASK_HOLDS = frozenset({Fault.CALIBRATING, Fault.REFITTING, Fault.PRACTISING})

Faults = dict[Fault, str]  # those that stand, each with its details


def describe_faults(faults: Faults) -> str:
    return "; ".join(f"{fault}: {details}" for fault, details in faults.items())
