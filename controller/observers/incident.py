"""The black box's file: a stretch of the loop's life, as an `.npz`. See docs/formats.md."""

from __future__ import annotations

import json
import math
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller import archives
from controller.decision import Decision
from controller.devices.continuity import Arrival
from controller.errors import InputError, blaming
from controller.faults import Fault, Faults
from controller.files import replacing
from controller.quality.verdict import Condition, Verdict
from controller.runtime.loop import Cycle
from controller.runtime.safety import State
from controller.settings import schema
from controller.settings.preferences import Preferences

VERSION = 3
MAX_BYTES = 512 << 20


class Entry(NamedTuple):
    """One DRIVE, with all that led to it."""

    cycle: Cycle
    state: State
    faults: Faults
    angles_deg: Sequence[float | None]
    preferences: Preferences
    grip_guarded: bool
    snapshot: bytes = b""  # of the decoder after it; taken only now and then


@dataclass(frozen=True)
class Incident:
    rate_hz: float
    channels: int
    rails: tuple[float, float]
    entries: Sequence[Entry]
    version: int = VERSION

    def save(self, path: Path) -> None:
        blocks = [arrival.samples for entry in self.entries for arrival in entry.cycle.arrivals]
        chosen = [None, *(entry.preferences for entry in self.entries)]
        lines = [_line(entry, before) for entry, before in zip(self.entries, chosen, strict=False)]
        with replacing(path, mode=0o600) as file:  # a wearer's signals are nobody else's business
            np.savez(
                file,
                black_box_version=VERSION,
                rate_hz=self.rate_hz,
                rails=self.rails,
                samples=np.concatenate([np.empty((0, self.channels)), *blocks]),
                snapshot=np.frombuffer(self.entries[0].snapshot, np.uint8),
                cycles=np.array(lines, np.bytes_),
            )


def _line(entry: Entry, before: Preferences | None) -> str:
    cycle = entry.cycle
    changed = {} if entry.preferences is before else {"preferences": schema.dump(entry.preferences)}
    return json.dumps(
        {
            "time_s": cycle.now,
            "arrivals": [(len(samples), restart) for samples, restart in cycle.arrivals],
            "decisions": cycle.decisions,
            "command": cycle.command,
            "reason": cycle.reason,
            "channels": cycle.quality.channels,
            "state": entry.state,
            "faults": entry.faults,
            "angles_deg": entry.angles_deg,
            "grip_guarded": entry.grip_guarded,
            **changed,
        }
    )


def is_incident(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "black_box_version.npy" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def load_incident(path: Path) -> Incident:
    with blaming(path):
        try:
            return _load(path)
        except InputError:
            raise
        except (*archives.DAMAGE, IndexError, AttributeError, OverflowError):
            raise InputError("is a damaged black box file; copy it again") from None


def _load(path: Path) -> Incident:
    arrays = archives.read_arrays(path, MAX_BYTES)
    version = int(arrays["black_box_version"])
    if version > VERSION:
        raise InputError("is from a later myoctl; upgrade this one")
    samples = np.ascontiguousarray(arrays["samples"], np.float64)
    low, high = map(float, arrays["rails"])
    rate_hz = float(arrays["rate_hz"])
    if not (samples.ndim == 2 and low < high and 0 < rate_hz < math.inf):
        raise ValueError("no board is like that")
    entries = []
    start = 0
    preferences = Preferences()
    for fields in map(json.loads, arrays["cycles"]):
        arrivals = []
        for count, restart in fields["arrivals"]:
            if not 0 < count <= len(samples) - start:
                raise ValueError("samples are missing")
            arrivals.append(Arrival(samples[start : start + count], bool(restart)))
            start += count
        decisions = [Decision(*decision) for decision in fields["decisions"]]
        command = [int(speed) for speed in fields["command"]]
        reason = str(fields.get("reason", ""))
        quality = Verdict(tuple(map(Condition, fields.get("channels", ()))), {})
        cycle = Cycle(
            _finite(fields["time_s"]), arrivals, decisions, command, reason, None, quality
        )
        faults = {Fault(name): str(details) for name, details in fields["faults"].items()}
        angles_deg = [None if angle is None else _finite(angle) for angle in fields["angles_deg"]]
        if "preferences" in fields:
            preferences = schema.parse(Preferences, fields["preferences"])
        guarded = bool(fields.get("grip_guarded"))
        state = State(fields["state"])
        entries.append(Entry(cycle, state, faults, angles_deg, preferences, guarded))
    if len({len(entry.angles_deg) for entry in entries}) != 1:
        raise ValueError("the joints change")
    entries[0] = entries[0]._replace(snapshot=arrays["snapshot"].tobytes())
    return Incident(rate_hz, samples.shape[1], (low, high), entries, version)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise ValueError("not finite")
    return float(value)
