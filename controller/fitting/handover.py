"""All that belongs to one wearer in one zip file, to keep safe or to take to another Pi."""

from __future__ import annotations

import errno
import filecmp
import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from controller import archives
from controller.decoding.history import installed_version
from controller.decoding.model import Model
from controller.errors import InputError, blaming
from controller.files import dated, replacing, sync_folder
from controller.fitting.backups import backups
from controller.observers.diary_files import KEPT_DAYS, OFF_FILE, Diary

VERSION = 1
MAX_BYTES, MAX_FILES, MAX_MANIFEST_BYTES = 2 << 30, 2 * KEPT_DAYS, 4096
MANIFEST, MODEL, CONFIG = "pack.json", "model.npz", "config.yaml"
_SINGLE = ("preferences.yaml", "practice.json", CONFIG, f"diary/{OFF_FILE}")
_NUMBERED = re.compile(r"(before|undone)-[0-9-]{1,30}\.npz|diary/\d{4}-\d\d-\d\d\.json", re.ASCII)


def place_of(entry: str, model_path: Path) -> Path:
    """Where an entry of a pack lies, beside this model."""
    if entry == MODEL:
        return model_path
    ending = entry.replace(".npz", model_path.suffix)
    return model_path.parent / f"{model_path.stem}.{ending}"


def files_of(model_path: Path) -> dict[str, Path]:
    """Those that exist, by their names in a pack."""
    older = [*backups(model_path), *backups(model_path, "undone")]
    numbered = [
        *(f"{path.name[len(model_path.stem) + 1 :].partition('.')[0]}.npz" for path in older),
        *(f"diary/{path.name}" for path in Diary(model_path).files()),
    ]
    entries = [MODEL, *_SINGLE, *filter(_NUMBERED.fullmatch, numbered)]
    places = {entry: place_of(entry, model_path) for entry in entries}
    return {entry: path for entry, path in places.items() if path.is_file()}


def pack(model_path: Path, output: IO[bytes], config: Path | None = None) -> list[str]:
    """Gives the names of what it holds. `config` is the file that `run` is given, if any."""
    files = files_of(model_path) | ({CONFIG: config} if config else {})
    manifest = {"version": VERSION, "model": model_path.name, "myoctl": installed_version()}
    # A Pi with no clock may date its files 1970, which zip cannot.
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest))
        for entry, path in files.items():
            try:
                with path.open("rb") as source, archive.open(entry, "w") as target:
                    shutil.copyfileobj(source, target)
            except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return list(files)


class Restoration:
    """A pack that has been checked and unpacked, and is ready to be moved into place."""

    def __init__(self, model_path: Path, unpacked: dict[str, Path]) -> None:
        self.model_path = model_path
        self.entries = list(unpacked)
        self._unpacked = unpacked
        # One that the pack lacks is in the way too, or two wearers' files would mix.
        self.in_the_way = [
            path
            for entry, path in files_of(model_path).items()
            if not (entry in unpacked and filecmp.cmp(path, unpacked[entry], shallow=False))
        ]

    def finish(self) -> Path | None:
        """Gives the pack in which all that was in the way is kept, if anything was."""
        kept = None
        if self.in_the_way:
            kept = dated(self.model_path.with_suffix(".zip"), "replaced-")
            with replacing(kept) as file:
                pack(self.model_path, file)
        places = {entry: place_of(entry, self.model_path) for entry in self._unpacked}
        for path in set(self.in_the_way) - set(places.values()):
            path.unlink()
        for entry, path in places.items():
            path.parent.mkdir(0o700, exist_ok=True)
            shutil.move(self._unpacked[entry], path.resolve())
        with suppress(OSError):  # the files are in place, and some file systems cannot do this
            for folder in {path.parent for path in places.values()}:
                sync_folder(folder)
        return kept


@contextmanager
def unpacking(path: Path, model_path: Path | None) -> Iterator[Restoration]:
    """With no `model_path`, it goes into the working folder under the name that it had."""
    with _open(path) as archive:
        with _reading(path):
            name, entries = _contents(archive)
        model_path = model_path or Path(name)
        with tempfile.TemporaryDirectory(prefix=".restoring-", dir=model_path.parent) as folder:
            unpacked = {entry: Path(folder, entry.replace("/", "-")) for entry in entries}
            for entry, place in unpacked.items():
                with replacing(place) as target, _reading(path), archive.open(entry) as source:
                    shutil.copyfileobj(source, target)
            try:
                Model.load(unpacked[MODEL])
            except InputError as error:
                why = str(error).removeprefix(f"{unpacked[MODEL]}: ")
                raise InputError(f"{path}: its model {why}") from None
            yield Restoration(model_path, unpacked)


def _open(path: Path) -> zipfile.ZipFile:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file; `myoctl pack` makes one")
    with _reading(path):
        return zipfile.ZipFile(path)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with blaming(path):
            yield
    except (InputError, PermissionError):
        raise
    except archives.DAMAGE as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise
        raise InputError(f"{path}: is damaged, or not from `myoctl pack`; copy it again") from None


def _contents(archive: zipfile.ZipFile) -> tuple[str, list[str]]:
    """The model's name, and the entries to restore. No other entry is ever unpacked."""
    listed = archive.infolist()
    if len(listed) > MAX_FILES or sum(entry.file_size for entry in listed) > MAX_BYTES:
        raise InputError(f"holds more than {MAX_FILES} files or {MAX_BYTES >> 30} GB, the limits")
    with archive.open(MANIFEST) as file:
        manifest = json.loads(file.read(MAX_MANIFEST_BYTES))
    if (version := int(manifest["version"])) > VERSION:
        raise InputError(f"has version {version}, and this one reads {VERSION}; upgrade myoctl")
    name = Path(manifest["model"]).name
    others = [e for e in archive.namelist() if e in _SINGLE or _NUMBERED.fullmatch(e)]
    is_plain = name.endswith(".npz") and name.isprintable() and not name.startswith(".")
    return name if is_plain else "arm.npz", [*others, MODEL]


def describe(entries: list[str]) -> str:
    """What a pack holds, in a line."""
    older = sum(entry.endswith(".npz") for entry in entries) - 1
    days = sum(entry.startswith("diary/") and entry.endswith(".json") for entry in entries)
    names = {
        "preferences.yaml": "the wearer's settings",
        "practice.json": "the practice scores",
        CONFIG: "a config",
    }
    singles = [name for entry, name in names.items() if entry in entries]
    return ", ".join(["the model", f"backups ({older})", *singles, f"days of diary ({days})"])
