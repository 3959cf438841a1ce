"""The postures of the Target Achievement Control test: the usual ones, or a study's own."""

from __future__ import annotations

import itertools
import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np

from controller.errors import InputError, suggest
from controller.fitting.cue import TOLERANCE_DEG, Cue
from controller.labels import parts
from controller.settings.documents import YamlFile
from controller.settings.rig import Degrees
from controller.settings.schema import NOT_STORED, Range
from controller.wording import spoken

if TYPE_CHECKING:  # the page's process reads these settings, and loads no decoder
    from controller.control.grips import Grips
    from controller.decoding.model import Header

REACH_DEG = 40.0


@dataclass(frozen=True)
class TargetSettings:
    """The defaults are those of Simon and others (2011), with half their dwell."""

    targets: tuple[dict[str, Degrees], ...] = ()  # angles by joint; the others stay at 0
    tolerance_deg: Annotated[float, Range(0.5, 45)] = TOLERANCE_DEG
    dwell_s: Annotated[float, Range(0, 30)] = 1.0
    limit_s: Annotated[float, Range(1, 300)] = 15.0
    has_pairs: bool = field(default=True, metadata=NOT_STORED)  # of motions, among the usual ones

    def __post_init__(self) -> None:
        if self.dwell_s >= self.limit_s:
            raise InputError("dwell_s must be shorter than limit_s")

    def cues(self, header: Header, grips: Grips | None, chance: random.Random) -> list[Cue]:
        postures = [_own_posture(target, header) for target in self.targets]
        return [
            Cue(f"Reach: {name}", target_deg=angles_deg, tolerance_deg=self.tolerance_deg)
            for name, angles_deg in postures or _usual_postures(header, grips, self, chance)
        ]


def start_posture(header: Header, grips: Grips | None) -> list[float]:
    """Neutral, with the fingers halfway along the grip."""
    spans_deg = grips.spans_deg if grips else {}
    return [sum(spans_deg.get(i, ())) / 2 for i in range(len(header.settings.joints))]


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
    header: Header, grips: Grips | None, targets: TargetSettings, chance: random.Random
) -> list[tuple[str, tuple[float, ...]]]:
    """One for each motion, and half as many that need two motions."""
    settings = header.settings
    start = np.array(start_posture(header, grips))
    spans_deg = {i: (j.min_deg, j.max_deg) for i, j in enumerate(settings.joints.values())}
    spans_deg |= grips.spans_deg if grips else {}
    low, high = np.sort(list(spans_deg.values())).T - start
    other_grips = set(settings.grips) - {grips and grips.current}
    reaches = {}
    for motion in header.movements:
        # Short of each end stop, which would otherwise do the aiming.
        reach = np.clip(REACH_DEG * np.array(settings.shares(motion)), 0.8 * low, 0.8 * high)
        if np.abs(reach).max() > targets.tolerance_deg and not parts(motion) & other_grips:
            reaches[spoken(motion)] = reach
    if not reaches:
        raise InputError(
            "no motion drives a joint past the tolerance; map them under `motions`, "
            "or use --test motion"
        )
    doubles = [
        (a, b) for a, b in itertools.combinations(reaches, 2) if not (reaches[a] * reaches[b]).any()
    ]
    chosen = chance.sample(
        doubles, min(len(doubles), len(reaches) // 2 if targets.has_pairs else 0)
    )
    groups: list[tuple[str, ...]] = [*((name,) for name in reaches), *chosen]
    return [
        (", ".join(names), tuple(sum((reaches[name] for name in names), start).tolist()))
        for names in groups
    ]
