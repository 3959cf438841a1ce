"""Putting a model in the place of another, so that the wearer can always go back."""

from __future__ import annotations

import contextlib
import glob
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.errors import InputError, WearerError
from controller.files import replacing

KEPT = 10  # models of each kind. The calibration is inside the one in use, so older ones add little
Kind = Literal["before", "undone"]


def backups(path: Path, kind: Kind = "before") -> list[Path]:
    """The oldest first. They are numbered, as a Pi has no clock; earlier releases dated them."""
    found = path.parent.glob(f"{glob.escape(path.stem)}.{kind}-*{glob.escape(path.suffix)}")
    return sorted(found, key=lambda backup: (_number(path, backup), backup.name))


def replace_model(model: Model, path: Path) -> None:
    """The old one stays beside it. If the new one cannot be saved, nothing changes."""
    with _keeping(path, "before"):
        model.save(path)


def fingerprint(path: Path) -> bytes:
    """Of the file's content. Empty if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return b""


def require_unchanged(path: Path, based_on: bytes) -> None:
    """A refit of the model that was there must not replace a newer one. A damaged one may go."""
    if fingerprint(path) != based_on and _intact(path):
        raise InputError(f"{path.name} was replaced meanwhile, and that newer model stays")


def has_earlier(path: Path) -> bool:
    """Whether another model lies beside this one, to go back to."""
    current = fingerprint(path)
    return any(fingerprint(backup) != current for backup in reversed(backups(path)))


def undo(path: Path, in_use: Model | None = None) -> Model:
    """Bring back the model before. The one that it replaces stays, as NAME.undone-N.npz.

    `in_use` is that of a running loop, which cannot take one for another rig.
    """
    current = fingerprint(path)
    for backup in reversed(backups(path)):
        # A save that was killed leaves a twin of the model, and old releases a file cut off.
        if fingerprint(backup) == current or (model := _intact(backup)) is None:
            continue
        if in_use and _rig_of(model) != _rig_of(in_use):
            raise WearerError(
                "The fitting before was for another board or hand, so nothing was undone."
            )
        with _keeping(path, "undone"):
            _drop_twins(path, current)
            try:
                backup.replace(path.resolve())
            except OSError as error:
                raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        return model
    from controller.training.adaptation import without_last_refit

    if in_use and not _intact(path):
        before: Model | None = without_last_refit(in_use) or in_use
    else:
        before = without_last_refit(Model.load(path))
    if before is None:
        raise InputError(f"{path.name} has had no refit, so nothing can be undone")
    with _keeping(path, "undone"):
        _drop_twins(path, current)
        before.save(path)
    return before


def _intact(path: Path) -> Model | None:
    try:
        return Decoder.load(path).model
    except InputError:
        return None


def _drop_twins(path: Path, undone: bytes) -> None:
    """Or the next undo would bring back the model that is being undone."""
    for backup in reversed(backups(path)):
        if fingerprint(backup) != undone:
            break
        with contextlib.suppress(OSError):
            backup.unlink()


def _rig_of(model: Model) -> tuple[object, ...]:
    rig = model.header.settings
    wiring = (rig.motors, list(rig.joints.items()), rig.motions, rig.grips)
    return model.channels, round(model.rate_hz), rig.board.type, *wiring


def _number(path: Path, backup: Path) -> int:
    match = re.fullmatch(r"\.\w+-(\d+)", backup.stem.removeprefix(path.stem))
    return int(match[1]) if match else 0


@contextlib.contextmanager
def _keeping(path: Path, kind: Kind) -> Iterator[None]:
    """Keep the file that the block replaces, unless that fails."""
    earlier = backups(path, kind)
    if not path.is_file() or (earlier and fingerprint(earlier[-1]) == fingerprint(path)):
        yield
        return
    number = max((_number(path, backup) for backup in earlier), default=0) + 1
    copy = path.with_name(f"{path.stem}.{kind}-{number}{path.suffix}")
    try:
        os.link(path.resolve(), copy)  # a second name for the same file needs no room on the disk
    except OSError:
        with replacing(copy) as file:
            file.write(path.read_bytes())
    try:
        yield
    except InputError:
        copy.unlink()
        raise
    for old in earlier[: 1 - KEPT]:
        with contextlib.suppress(OSError):
            old.unlink()
