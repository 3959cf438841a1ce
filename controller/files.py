"""Opening text as people save it, and writing files so that a failure loses nothing."""

from __future__ import annotations

import codecs
import glob
import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from controller.errors import InputError

DEAD_DRAFT_S = 3600.0  # without a change; far longer than any write pauses
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """The encoding of a text file that starts with these bytes."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8-sig"


def read_small(path: Path, limit: int, what: str) -> str:
    """The text of a file that is `what`, in whichever encoding it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"is larger than {limit // 1024} kB, the limit for {what}")
    return data.decode(encoding_of(data), errors="replace")


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` only once it is whole and on the disk."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a regular file; give a file name")
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    _remove_dead_drafts(target)
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
        with suppress(OSError):  # the file is in place, and some file systems cannot do this
            sync_folder(target.parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _remove_dead_drafts(target: Path) -> None:
    """Those of a writer that was killed, which would otherwise fill the disk."""
    with suppress(OSError):
        for draft in target.parent.glob(f".{glob.escape(target.name)}.[0-9]*.tmp"):
            if abs(time.time() - draft.stat().st_mtime) > DEAD_DRAFT_S:
                draft.unlink()


def sync_folder(folder: Path) -> None:
    """Put its list of files on the disk, against a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def dated(path: Path, word: str = "", ending: str = "") -> Path:
    """A free name beside `path`, with the date and time between `word` and `ending`."""
    stem = f"{path.stem}.{word}{time.strftime('%Y%m%d-%H%M%S')}"
    free = path.with_name(stem + ending + path.suffix)
    for number in itertools.count(1):
        if not free.exists():
            break
        free = path.with_name(f"{stem}-{number}{ending}{path.suffix}")
    return free


def set_aside(path: Path) -> Path:
    """A free name beside `path` that says when it was replaced."""
    return dated(path, "before-")


def state_folder() -> Path:
    """systemd's for the service, or else the user's."""
    if service := os.environ.get("STATE_DIRECTORY"):
        return Path(service.split(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "myoctl")
