"""The trials of a calibration that has not been accepted, kept apart from those of the last one."""

from __future__ import annotations

import filecmp
import shutil
from pathlib import Path

from controller.errors import InputError
from controller.files import set_aside
from controller.fitting.trial_folder import PLAN_FILE, Mode, folder_for


def draft_folder(model: Path) -> Path:
    return model.with_name(f"{folder_for(model).name}-unfinished")


def open_draft(model: Path, mode: Mode) -> Path:
    """Only a calibration that resumes keeps an earlier draft."""
    draft = draft_folder(model)
    if mode == "resume" and _files(draft):
        return draft
    try:
        if draft.exists():
            shutil.rmtree(draft)
        draft.mkdir()
        for path in _files(folder_for(model)) if mode != "fresh" else []:
            shutil.copyfile(path, draft / path.name)
    except OSError as error:
        raise InputError(f"{draft}: cannot be written: {error.strerror}") from None
    return draft


def accept_draft(model: Path) -> None:
    """Its trials become the last calibration. Any that it lacks are set aside."""
    draft, folder = draft_folder(model), folder_for(model)
    try:
        folder.mkdir(exist_ok=True)
        replaced = [path for path in _files(folder) if not _is_in(path, draft)]
        if any(path.name != PLAN_FILE for path in replaced):
            (archive := set_aside(folder / "takes")).mkdir()
            for path in replaced:
                path.rename(archive / path.name)
        for path in _files(draft):
            shutil.move(path, folder / path.name)
        shutil.rmtree(draft)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None


def _files(folder: Path) -> list[Path]:
    return [path for path in [*folder.glob("[Rr]_*"), folder / PLAN_FILE] if path.is_file()]


def _is_in(path: Path, folder: Path) -> bool:
    twin = folder / path.name
    return twin.is_file() and filecmp.cmp(path, twin, shallow=False)
