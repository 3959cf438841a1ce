"""Scenario files: finding and reading them, and checking them against a model."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from controller.decoding.model import Header
from controller.errors import InputError, suggest
from controller.labels import KNOWN_MOTIONS, REST, parts
from controller.settings.documents import YamlFile
from controller.settings.rig import Rig
from controller.verification.expectations import STILL, Expectation
from firmware_sim.scenario import Scenario

log = logging.getLogger(__name__)
SUFFIXES = (".yaml", ".yml")
OVERRUN_DEG = 5.0  # past its range, which is as far as a joint can be taken to coast
MISSPELT = 0.8  # difflib's likeness: one or two wrong letters in a motion's name


@dataclass(frozen=True)
class BenchTest(Scenario):
    """A scenario, and what should come of it."""

    description: str = ""
    recording: str | None = None  # played in place of the script; relative to the file
    expect: tuple[Expectation, ...] = ()

    @property
    def length_s(self) -> float:
        return max(expectation.until_s for expectation in self.expect)


class ScenarioFile(YamlFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.test = self.parse(BenchTest)
        with self.locating("recording"):
            if self.test.script and self.test.recording:
                raise InputError("a recording takes the script's place; keep one")

    @property
    def recording(self) -> Path | None:
        name = self.test.recording
        return None if name is None else self.path.parent / Path(name).expanduser()

    def check(self, header: Header) -> None:
        """Refuse what this model could never do, or never get wrong."""
        with self.locating("expect"):
            if not self.test.expect:
                raise InputError("it expects nothing, so it can never fail; add `expect`")
        for i, act in enumerate(self.test.script):
            with self.locating(f"script.{i}.motion"):
                _check_spelling(act.motion, header)
        for i, fault in enumerate(self.test.faults):
            with self.locating(f"faults.{i}"):
                fault.check(header.input_channels)
        late = [i for i, f in enumerate(self.test.faults) if f.at_s >= self.test.length_s]
        if late:
            text = f"this fault comes after the last expectation, at {self.test.length_s:g} s"
            with self.locating(f"faults.{late[0]}"):
                if len(late) == len(self.test.faults):
                    raise InputError(f"{text}, so no fault is played; at_s is in seconds")
            log.warning("%s: line %d: %s", self.path, self.line(f"faults.{late[0]}"), text)
        for i, expectation in enumerate(self.test.expect):
            with self.locating(f"expect.{i}.motors"):
                _check_motion(expectation.motion, header)
            with self.locating(f"expect.{i}.joint"):
                _check_angles(expectation, header.settings)


def find_scenarios(names: Sequence[Path]) -> list[Path]:
    """Each name is a file, a folder of them, or one of those that come with myoctl."""
    shipped = Path(str(resources.files("myoctl_config") / "scenarios"))
    found: list[Path] = []
    for name in names:
        places = (name, shipped / name, shipped / f"{name}.yaml")
        path = next((place for place in places if place.exists()), name)
        if not path.is_dir():
            found.append(path)
        elif inside := sorted(p for p in path.iterdir() if p.suffix.lower() in SUFFIXES):
            found += inside
        else:
            raise InputError(f"{path}: holds no .yaml file")
    return list(dict.fromkeys(found))


def _check_spelling(motion: str, header: Header) -> None:
    """The simulated arm invents a motion for any name, which is how an untrained one is played."""
    known = {REST, *KNOWN_MOTIONS, *(part for label in header.motions for part in parts(label))}
    for part in parts(motion) - known:
        if close := difflib.get_close_matches(part, known, 1, MISSPELT):
            raise InputError(f"there is no motion {part}; did you mean {close[0]}?")


def _check_motion(motion: str | None, header: Header) -> None:
    if motion is None:
        return
    if parts(motion) not in map(parts, header.movements):
        raise InputError(
            f"the model has no motion {motion}; {suggest(motion, (STILL, *header.movements))}"
        )
    if not any(header.settings.shares(motion)):
        raise InputError(f"{motion} drives no joint; map it under `motions` in a config")


def _check_angles(expectation: Expectation, rig: Rig) -> None:
    joints = {name.lower(): joint for name, joint in rig.joints.items()}
    if expectation.joint is not None:
        if (name := expectation.joint.lower()) not in joints:
            raise InputError(f"there is no joint {expectation.joint}; {suggest(name, joints)}")
        joints = {name: joints[name]}
    lowest = min(joint.min_deg for joint in joints.values())
    highest = max(joint.max_deg for joint in joints.values())
    if expectation.max_travel_deg is not None:
        toothless = expectation.max_travel_deg >= highest - lowest
    else:
        low, high = expectation.bounds_deg
        outside = low < lowest - OVERRUN_DEG and high > highest + OVERRUN_DEG
        toothless = expectation.joint is not None and outside
    if toothless:
        raise InputError(
            f"`{expectation.subject}` can never fail, as the range is {lowest:g}° to {highest:g}°"
        )
