"""The whole loop on a recording or a black box file, as fast as it goes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.driver import BoardInfo
from controller.devices.motors import Motors
from controller.errors import InputError
from controller.faults import SIGNAL_FAULTS
from controller.observers.incident import Incident
from controller.recordings.stream import Block
from controller.runtime.loop import Loop
from controller.runtime.offline import Controller, Drive, Tape

LEAST_BITS, MOST_BITS = 8, 24  # of the ADCs that EMG boards have


def likely_rails(blocks: Iterable[Block]) -> tuple[int, int] | None:
    """The range of the smallest ADC that could have given these counts. Other units have none."""
    low = high = 0.0
    for block in blocks:
        if not np.array_equal(block.samples, np.rint(block.samples)):
            return None
        low = min(low, block.samples.min())
        high = max(high, block.samples.max())
    if max(high, -low) >= 1 << MOST_BITS:
        return None
    if low < 0:
        half = 1 << max(int(max(high, -low - 1)).bit_length(), LEAST_BITS - 1)
        return -half, half - 1
    return 0, (1 << max(int(high).bit_length(), LEAST_BITS)) - 1


def replay(controller: Controller, blocks: Iterable[Block]) -> Iterator[Drive]:
    for block in blocks:
        if block.restart:
            controller.reset()
        yield from controller.push(block.samples)


def replay_incident(model: Model, incident: Incident) -> Iterator[tuple[Drive, list[int]]]:
    """Each DRIVE again, beside the command that was sent at the time.

    The link's faults, the holds and the joints' angles are as they were.
    """
    first, *entries = incident.entries
    if {len(first.angles_deg), len(first.cycle.command)} != {len(model.header.settings.joints)}:
        raise InputError(f"it has {len(first.angles_deg)} joints; give the --config of that run")
    tape = Tape(BoardInfo(incident.channels, *incident.rails, incident.rate_hz))
    motors = _RecordedMotors(None, model.header.settings)
    loop = Loop(Decoder(model), tape, motors)
    if loop.decoder.restore(first.snapshot, from_version_1=incident.version == 1):
        loop.safety.state = first.state
        loop.drivetrain.resume(first.cycle.now, first.cycle.command)
    loop.prefer(first.preferences)  # or the snapshot's thresholds would outlast another config
    loop.joint_map.guard.is_set = first.grip_guarded
    for entry in entries:
        if entry.preferences != loop.preferences:
            loop.prefer(entry.preferences)
        tape.arrivals = entry.cycle.arrivals
        tape.read_at = entry.cycle.now
        tape.faults = {f: details for f, details in entry.faults.items() if f not in SIGNAL_FAULTS}
        motors.recall(list(entry.angles_deg))
        command = loop.step().command
        yield Drive.of(loop, loop.decoder.consumed, command), entry.cycle.command


class _RecordedMotors(Motors):
    def recall(self, angles_deg: list[float | None]) -> None:
        self.known_angles_deg = angles_deg
        for i, angle in enumerate(angles_deg):
            if angle is not None:
                self.angles_deg[i] = angle
