"""A calibration on the disk: a folder with a file for each trial, and the plan that they follow.

Each file is whole or absent, so a crash loses at most the trial under way.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal

import yaml

from controller.errors import InputError, blaming, suggest
from controller.files import replacing, set_aside
from controller.fitting.recorder import TrialId
from controller.labels import REST, USUAL_MOTIONS, clean_label
from controller.recordings.folders import DEFAULT_PATTERN, Entry, list_entries
from controller.recordings.reader import RATE_AGREEMENT, Reader, ReadOptions
from controller.recordings.stream import Recording, Segment
from controller.recordings.writer import save_recording
from controller.settings import documents, schema
from controller.settings.schema import Range

PLAN_FILE = "plan.yaml"
USUAL_REPETITIONS = 3
POSTURES = ("elbow bent", "arm reaching out", "arm hanging down", "arm raised")

Mode = Literal["resume", "add", "fresh"]


@dataclass(frozen=True)
class TrialPlan:
    motions: tuple[str, ...]
    repetitions: Annotated[int, Range(2, 1000)]
    postures: bool = False  # each repetition is in the next of POSTURES
    columns: tuple[str, ...] | None = field(default=None, kw_only=True)  # as the board names them

    def __post_init__(self) -> None:
        if not self.motions:
            raise InputError("motions must name at least one motion besides rest")
        for motion in self.motions:
            if not re.fullmatch(r"\w[\w +-]*", motion) or motion != clean_label(motion):
                raise InputError(
                    f"the motion {motion!r} cannot name a file; use lower-case letters, digits "
                    "and _"
                )

    def posture(self, trial: TrialId) -> str | None:
        return POSTURES[(trial.repetition - 1) % len(POSTURES)] if self.postures else None

    @property
    def trials(self) -> list[TrialId]:
        labels = (REST, *self.motions)
        return [TrialId(label, r + 1) for r in range(self.repetitions) for label in labels]


def folder_for(model: Path) -> Path:
    return model.with_name(f"{model.stem}-takes")


class TrialFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries: dict[TrialId, Entry] = {}
        if any(folder.glob("[Rr]_*")):
            entries = list_entries(folder, None)
            self._entries = {TrialId(e.label or "", e.repetition or 0): e for e in entries}
        self._superseded: list[Path] = []  # they stay in place until there is a new trial
        self.plan: TrialPlan | None = None
        if (path := folder / PLAN_FILE).exists():
            with blaming(path):
                self.plan = schema.parse(TrialPlan, documents.read_document(path))

    @classmethod
    def open(
        cls,
        folder: Path,
        motions: Sequence[str] | None,
        repetitions: int | None,
        mode: Mode,
        postures: bool = False,
    ) -> TrialFolder:
        """With its plan settled. What is not given stays as it was, so a calibration can resume."""
        trials = cls(folder)
        if mode == "add" and not trials:
            raise InputError(f"{folder}: holds no earlier calibration to add to")
        plan = (mode != "fresh" and trials.plan) or TrialPlan(USUAL_MOTIONS, USUAL_REPETITIONS)
        if motions is not None:
            plan = replace(plan, motions=tuple(m for m in dict.fromkeys(motions) if m != REST))
        if postures and not plan.postures:
            plan = replace(plan, postures=True)
            repetitions = repetitions or len(POSTURES)
        if mode != "add":
            recorded = [trial.repetition for trial in trials._entries if mode == "resume"]
            plan = replace(plan, repetitions=max([repetitions or plan.repetitions, *recorded]))
        elif not trials.missing:  # or else this resumes an addition that was cut short
            plan = replace(plan, repetitions=plan.repetitions + (repetitions or USUAL_REPETITIONS))
        trials.plan = schema.parse(TrialPlan, schema.dump(plan))
        if mode == "fresh" and trials:
            trials._superseded = [entry.path for entry in trials._entries.values()]
            trials._entries = {}
        return trials

    def _put_away(self) -> None:
        try:
            (archive := set_aside(self.folder / "takes")).mkdir()
            for path in [*self._superseded, *self.folder.glob(PLAN_FILE)]:
                path.rename(archive / path.name)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be set aside: {error.strerror}") from None
        self._superseded = []

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def missing(self) -> list[TrialId]:
        return (
            [trial for trial in self.plan.trials if trial not in self._entries] if self.plan else []
        )

    def find(self, label: str, repetition: int | None) -> list[TrialId]:
        """The planned trials of a label: one repetition, or all."""
        planned = self.plan.trials if self.plan else []
        labels = dict.fromkeys(trial.label for trial in planned)
        if label not in labels:
            raise InputError(f"there is no motion {label} to redo; {suggest(label, labels)}")
        found = [t for t in planned if t.label == label and repetition in (None, t.repetition)]
        if not found:
            raise InputError(f"{label} has the repetitions 1 to {planned[-1].repetition}")
        return found

    def matching_rate(self, rate_hz: float, channels: int) -> float:
        """The rate to save new trials with. Refuses a board that the earlier ones are not from."""
        if not self._entries:
            return rate_hz
        earlier = Reader([next(iter(self._entries.values())).path], ReadOptions())
        if earlier.channels != channels or abs(rate_hz / earlier.rate_hz - 1) > RATE_AGREEMENT:
            raise InputError(
                f"{self.folder}: has {earlier.channels} channels at {earlier.rate_hz:g} Hz, and "
                f"the board {channels} at {rate_hz:g} Hz; start a fresh calibration"
            )
        return earlier.rate_hz

    def make_folder(self) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made: {error.strerror}") from None

    def save_plan(self) -> None:
        with replacing(self.folder / PLAN_FILE) as file:
            file.write(yaml.safe_dump(schema.dump(self.plan), allow_unicode=True).encode())

    def save(self, trial: TrialId, segments: list[Segment], rate_hz: float) -> None:
        if self._superseded:
            self._put_away()
        self.save_plan()
        path = self.folder / DEFAULT_PATTERN.format(**trial._asdict())
        entry = self._entries.get(trial, Entry(path, *trial))
        save_recording(entry.path, Recording(path.name, rate_hz, segments))
        self._entries[trial] = entry

    def load(self) -> Recording:
        """The planned trials. Those of a motion that has been left out stay on the disk."""
        planned = self.plan.trials if self.plan else []
        paths = [self._entries[trial].path for trial in planned if trial in self._entries]
        reader = Reader(paths, ReadOptions(pattern=DEFAULT_PATTERN))
        return replace(reader.load(), name=str(self.folder))
