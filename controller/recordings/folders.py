"""Labels and repetitions that stand in file names."""

from __future__ import annotations

import itertools
import logging
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from controller.errors import InputError, blaming, option
from controller.labels import clean_label

log = logging.getLogger(__name__)
DEFAULT_PATTERN = "R_{repetition}_C_{label}.csv"
MAX_FILES = 20_000
MAX_HINT_DEPTH = 3  # a subject, a donning and a motion
# Usual ways to name trials, without the suffix. The first that fits a folder is suggested.
_USUAL = (
    "R_{repetition}_C_{label}",
    "C_{label}_R_{repetition}",
    "{label}/*",
    "{label}_{repetition}",
    "{label}-{repetition}",
    "{label}",
)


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
            f"{option('pattern', pattern)}: use each of {{label}} and {{repetition}} at most once, "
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
            raise InputError(f"{path}: its name does not fit {option('pattern', pattern)}")
        return [entry]
    fitted = pattern or DEFAULT_PATTERN
    files = _files(path, fitted.count("/"))
    entries = [entry for file in files if (entry := _entry(file, fitted, regex))]
    if not entries:
        raise InputError(f"{path}: no file fits the pattern {fitted}; {_hint(path)}")
    others = set(files) - {entry.path for entry in entries}
    others = {file for file in others if file.suffix == entries[0].path.suffix}
    if others and not pattern:
        log.warning(
            "%s: %d files, such as %s, do not fit %s and are left out.",
            path,
            len(others),
            min(others).name,
            fitted,
        )
    if len(entries) > MAX_FILES:
        raise InputError(f"{path}: has more than {MAX_FILES} recordings, the limit for a folder")
    return sorted(entries, key=lambda entry: (entry.repetition or 0, _natural(str(entry.path))))


def _files(folder: Path, depth: int) -> list[Path]:
    """Those that lie so many folders deep, but for hidden ones and packed copies."""
    files = {
        file
        for file in folder.glob("*/" * depth + "*")
        if file.is_file() and not any(part[0] == "." for part in file.relative_to(folder).parts)
    }
    return sorted(f for f in files if not (f.suffix == ".gz" and f.with_suffix("") in files))


def _hint(folder: Path) -> str:
    """A pattern that fits most of the commonest kind of file in it, if those are alike."""
    levels = [_files(folder, depth) for depth in range(MAX_HINT_DEPTH + 1)]
    kinds = Counter((depth, _suffix(file)) for depth, files in enumerate(levels) for file in files)
    for ((depth, suffix), count), usual in itertools.product(kinds.most_common(1), _USUAL):
        if usual.count("/") > depth:
            continue
        pattern = "*/" * (depth - usual.count("/")) + usual + suffix
        regex = _compile(pattern)
        files = [f for f in levels[depth] if regex.fullmatch(f.relative_to(folder).as_posix())]
        if 2 * len(files) > count:
            if len({_header(file) for file in (files[0], files[-1])} - {None}) > 1:
                largest = max(files, key=lambda file: file.stat().st_size)
                return f"its files have different columns, so name one, such as {largest}"
            name = files[0].relative_to(folder).as_posix()
            return f"for files such as {name}, give {option('pattern', pattern)}"
    return "it holds no files"


def _suffix(file: Path) -> str:
    return Path(file.name.removesuffix(".gz")).suffix.lower()


def _header(file: Path) -> bytes | None:
    """Its first line, if that is a row of names."""
    with file.open("rb") as opened:
        line = opened.readline(1000).strip().lower()
    return line if re.fullmatch(rb"[a-z][\w ]*([,;\t] ?[a-z][\w ]*)+", line) else None


def _natural(text: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), text.lower())
