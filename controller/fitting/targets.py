"""The postures of the Target Achievement Control test: the usual ones, or a study's own."""

from __future__ import annotations

import itertools
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from controller.decoding.model import Header
from controller.errors import InputError, suggest
from controller.fitting.cue import TOLERANCE_DEG, Cue, spoken
from controller.settings.documents import YamlFile
from controller.settings.rig import Degrees
from controller.settings.schema import Range

REACH_DEG = 40.0


@dataclass(frozen=True)
class TargetSettings:
    """The defaults are those of Simon and others (2011), with half their dwell."""

    targets: tuple[dict[str, Degrees], ...] = ()  # angles by joint; the others stay at 0
    tolerance_deg: Annotated[float, Range(0.5, 45)] = TOLERANCE_DEG
    dwell_s: Annotated[float, Range(0, 30)] = 1.0
    limit_s: Annotated[float, Range(1, 300)] = 15.0

    def __post_init__(self) -> None:
        if self.dwell_s >= self.limit_s:
            raise InputError("dwell_s must be shorter than limit_s")

    def cues(self, header: Header, chance: random.Random) -> list[Cue]:
        postures = [_own_posture(target, header) for target in self.targets]
        return [
            Cue(f"Reach: {name}", target_deg=angles_deg, tolerance_deg=self.tolerance_deg)
            for name, angles_deg in postures or _usual_postures(header, self.tolerance_deg, chance)
        ]


def load_targets(path: Path, header: Header) -> TargetSettings:
    file = YamlFile(path)
    settings = file.parse(TargetSettings)
    if file.is_empty:
        raise InputError(f"{path}: is empty; docs/fitting.md has an example")
    for i, target in enumerate(settings.targets):
        for name, angle_deg in target.items():
            with file.locating(f"targets.{i}.{name}"):
                _require_reachable(name, angle_deg, header)
        with file.locating(f"targets.{i}"):
            if all(abs(angle_deg) <= settings.tolerance_deg for angle_deg in target.values()):
                raise InputError("the arm starts within tolerance_deg of it; move it further out")
    return settings


def _require_reachable(name: str, angle_deg: float, header: Header) -> None:
    joints = {key.lower(): joint for key, joint in header.settings.joints.items()}
    if name not in joints:
        raise InputError(f"there is no joint {name}; {suggest(name, joints)}")
    joint = joints[name]
    if joint.clamp(angle_deg) != angle_deg:
        raise InputError(f"{name} goes only from {joint.min_deg:g}° to {joint.max_deg:g}°")
    place = list(joints).index(name)
    shares = [header.settings.shares(motion)[place] for motion in header.movements]
    if angle_deg and not any(share * angle_deg > 0 for share in shares):
        raise InputError(f"none of the model's motions drives {name} towards {angle_deg:g}°")


def _own_posture(target: dict[str, float], header: Header) -> tuple[str, tuple[float, ...]]:
    name = ", ".join(f"{joint} {angle_deg:+g}°" for joint, angle_deg in target.items())
    return name, tuple(target.get(joint.lower(), 0.0) for joint in header.settings.joints)


def _usual_postures(
    header: Header, tolerance_deg: float, chance: random.Random
) -> list[tuple[str, tuple[float, ...]]]:
    """One for each motion, and half as many that need two motions."""
    settings = header.settings
    reaches = {}
    for motion in header.movements:
        pairs = zip(settings.joints.values(), settings.shares(motion), strict=True)
        # Short of each end stop, which would otherwise do the aiming.
        target = np.array([0.8 * joint.clamp(share * REACH_DEG / 0.8) for joint, share in pairs])
        if np.abs(target).max() > tolerance_deg:
            reaches[spoken(motion)] = target
    if not reaches:
        raise InputError(
            "no motion drives a joint past the tolerance; map them under `motions`, "
            "or use --test motion"
        )
    doubles = [
        (a, b) for a, b in itertools.combinations(reaches, 2) if not (reaches[a] * reaches[b]).any()
    ]
    chosen = chance.sample(doubles, min(len(doubles), len(reaches) // 2))
    groups: list[tuple[str, ...]] = [*((name,) for name in reaches), *chosen]
    return [
        (", ".join(names), tuple(np.sum([reaches[name] for name in names], axis=0).tolist()))
        for names in groups
    ]
