"""Labels and repetitions that stand in file names."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError, blaming
from controller.labels import clean_label

DEFAULT_PATTERN = "R_{repetition}_C_{label}.csv"
MAX_FILES = 20_000


@dataclass(frozen=True)
class Entry:
    path: Path
    label: str | None = None
    repetition: int | None = None


def _compile(pattern: str) -> re.Pattern[str]:
    """`{label}` and `{repetition}` are captured; `*` and any other `{name}` match anything."""
    known = {"{label}": "(?P<label>[^/]+?)", "{repetition}": r"(?P<repetition>\d{1,9})"}
    pieces = re.split(r"(\{\w*\}|\*+)", pattern.lower().removesuffix(".gz"))
    if len(pieces) > 13 or any(pieces.count(field) > 1 for field in known):
        raise InputError(
            f"--pattern {pattern}: use each of {{label}} and {{repetition}} at most once, "
            "and at most six fields"
        )
    parts = (known.get(p, "[^/]*?") if i % 2 else re.escape(p) for i, p in enumerate(pieces))
    return re.compile("".join(parts) + r"(\.gz)?", re.IGNORECASE)


def _entry(path: Path, pattern: str, regex: re.Pattern[str]) -> Entry | None:
    match = regex.fullmatch("/".join(path.absolute().parts[-pattern.count("/") - 1 :]))
    if not match:
        return None
    label, repetition = (match.groupdict().get(name) for name in ("label", "repetition"))
    with blaming(path):
        return Entry(path, label and clean_label(label), int(repetition) if repetition else None)


def list_entries(path: Path, pattern: str | None) -> list[Entry]:
    """The files that `path` stands for, by repetition and then by name."""
    regex = _compile(pattern or DEFAULT_PATTERN)
    if not path.is_dir():
        entry = _entry(path, pattern, regex) if pattern else Entry(path)
        if entry is None:
            raise InputError(f"{path}: its name does not fit --pattern {pattern}")
        return [entry]
    pattern = pattern or DEFAULT_PATTERN
    files = {
        file for file in path.glob("*/" * pattern.count("/") + "*") if not file.name.startswith(".")
    }
    entries = [
        entry
        for file in files
        if (entry := _entry(file, pattern, regex))
        and not (file.suffix == ".gz" and file.with_suffix("") in files)  # also there unpacked
    ]
    if not entries:
        example = f", such as {min(files).relative_to(path)}" if files else ""
        raise InputError(
            f"{path}: no file fits the pattern {pattern}; give a --pattern for its files{example}"
        )
    if len(entries) > MAX_FILES:
        raise InputError(f"{path}: has more than {MAX_FILES} recordings, the limit for a folder")
    return sorted(entries, key=lambda entry: (entry.repetition or 0, _natural(str(entry.path))))


def _natural(text: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), text.lower())
