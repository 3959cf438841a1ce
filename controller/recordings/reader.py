"""Any files and folders as one stream, with one rate and one channel count."""

from __future__ import annotations

import logging
import re
from collections.abc import Collection, Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from controller.errors import InputError, blaming, option
from controller.labels import REST, bare
from controller.recordings import label_files
from controller.recordings.columns import Choices
from controller.recordings.folders import DEFAULT_PATTERN, Entry, list_entries
from controller.recordings.formats import open_file
from controller.recordings.rates import Rate
from controller.recordings.stream import Block, Recording, Stream, gather, numbered
from controller.settings.rig import MAX_RATE_HZ, MIN_RATE_HZ

log = logging.getLogger(__name__)
RATE_AGREEMENT = 0.01
ESTIMATE_AGREEMENT = 0.05  # timestamps are less exact than a header


@dataclass(frozen=True)
class ReadOptions:
    rate_hz: float | None = None
    pattern: str | None = None
    repetitions: Container[int] | None = None
    renames: dict[str, str] = field(default_factory=dict)
    choices: Choices = field(default_factory=Choices)
    left_out: Collection[str] = ()  # labels whose rows count as unlabelled
    label_file: Path | None = None


class Reader:
    """Opens the first file at once, and each later one when its turn comes."""

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self.name = ", ".join(map(str, paths[:3])) + (" and more" if paths[3:] else "")
        self._options = options
        entries = [entry for path in paths for entry in list_entries(path, options.pattern)]
        # Files that their names rule out are not read. If all are, `blocks` says what there is.
        self._entries = [e for e in entries if e.repetition is None or self._wants(e.repetition)]
        self._entries = self._entries or entries
        if options.label_file and entries[1:]:
            raise InputError(f"{option('label_file')} is for one recording; name only one")
        with _reading(self._entries[0].path):
            self._first = open_file(self._entries[0].path, options.choices)
            rate = self._rate(self._first)
        self.rate_hz = rate.hz or 0.0
        self.rate_source = rate.source
        self.columns = self._first.columns
        self.channel_names = [column.title for column in self._first.channels]
        self.channels = len(self.channel_names)
        self._seen: set[str] = set()

    def load(self) -> Recording:
        return gather(self.name, self.rate_hz, self.blocks())

    def blocks(self) -> Iterator[Block]:
        """The blocks of the selected repetitions."""
        present = set[int]()
        empty = True
        for block in numbered(self._marked_blocks()):
            present.add(block.repetition or 0)
            if self._wants(block.repetition or 0):
                empty = False
                yield block
        if empty:
            have = ", ".join(map(str, sorted(present)[:20]))
            problem = f"has only the repetitions {have}; check {option('repetitions')}"
            raise InputError(f"{self.name}: {problem if present else 'holds no samples'}")
        self._remark_on_labels()

    def _wants(self, repetition: int) -> bool:
        return self._options.repetitions is None or repetition in self._options.repetitions

    def _marked_blocks(self) -> Iterator[Block]:
        for i, entry in enumerate(self._entries):
            with _reading(entry.path):
                previous = None
                named = entry.label
                blocks = (self._check(entry) if i else self._first).blocks
                if self._options.label_file:
                    blocks = label_files.labelled(blocks, self._options.label_file, self.rate_hz)
                for block in blocks:
                    if previous is None and block.label == REST:
                        named = None  # a whole trial, from rest to rest, labels itself
                    tag = (
                        self._relabelled(named or block.label),
                        block.repetition if entry.repetition is None else entry.repetition,
                    )
                    starts = block.starts_segment or block.restart or tag != previous
                    progress = (i + block.progress) / len(self._entries)
                    yield Block(block.samples, *tag, starts, block.restart, progress)
                    previous = tag

    def _relabelled(self, label: str | None) -> str | None:
        renamed = label and self._options.renames.get(label, label)
        self._seen.update(filter(None, (label, renamed)))
        return None if {label, renamed} & set(self._options.left_out) else renamed

    def _remark_on_labels(self) -> None:
        seen = ", ".join(sorted(self._seen)[:20]) or "none"
        for name, labels in (
            ("labels", self._options.renames),
            ("leave_out", self._options.left_out),
        ):
            if unknown := sorted(set(labels) - self._seen):
                log.warning(
                    "%s: there is no label %s; the labels are %s.",
                    option(name),
                    ", ".join(unknown),
                    seen,
                )
        if not self._seen and (other := label_files.find_beside(self._entries[0].path)):
            log.warning(
                "If %s has its labels, give %s.", other.name, option("label_file", str(other))
            )
        spellings: dict[str, str] = {}
        for label in sorted(self._seen - self._options.renames.keys()):
            if (first := spellings.setdefault(bare(label) or label, label)) != label:
                remedy = option("labels", f"{label}={first}")
                log.warning(
                    "%r and %r are two labels. If they are one, give %s.", first, label, remedy
                )
        endings = {re.sub(r"^\d+(?=_)", "", entry.label or "") for entry in self._entries}
        if not self._options.pattern and len(endings) == 1 and min(endings).startswith("_"):
            log.warning(
                "The labels all end in %s. If that is no part of them, give %s.",
                min(endings),
                option("pattern", DEFAULT_PATTERN.replace("{label}", "{label}" + min(endings))),
            )

    def _rate(self, stream: Stream) -> Rate:
        own = stream.rate
        given = self._options.rate_hz
        named = option("rate_hz")
        hz = own.hz if given is None else given
        if hz is None:
            raise InputError(f"{own.source}; give {named}, in Hz")
        for rate_hz in (hz, own.hz) if own.stated and own.hz else (hz,):
            if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
                remedy = (
                    "" if rate_hz == given else f" ({own.source}); record it again, within that"
                )
                raise InputError(
                    f"the rate must be {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz:g}{remedy}"
                )
        if given is None:
            return own
        gap = 0.0 if own.hz is None else abs(own.hz / given - 1)
        if own.stated and gap > RATE_AGREEMENT:
            raise InputError(f"its rate is {own.hz:g} Hz, but {named} says {hz:g}; leave that out")
        if gap > ESTIMATE_AGREEMENT:
            log.warning("%s: %s overrules %g Hz, %s.", stream.name, named, own.hz, own.source)
        return Rate(given, f"given with {named}", stated=True)

    def _check(self, entry: Entry) -> Stream:
        stream = open_file(entry.path, replace(self._options.choices, like=self.columns))
        rate = self._rate(stream)
        gap = abs((rate.hz or 0) / self.rate_hz - 1)
        channels = len(stream.channels)
        if channels != self.channels or gap > (
            RATE_AGREEMENT if rate.stated else ESTIMATE_AGREEMENT
        ):
            raise InputError(
                f"has {channels} channels at {rate.hz:g} Hz, but {self._first.name} has "
                f"{self.channels} at {self.rate_hz:g} Hz; use files from one set-up"
                + ("" if rate.stated else f", or give {option('rate_hz')}")
            )
        return stream


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with blaming(path):
        try:
            yield
        except OSError as error:
            other = error.filename and Path(error.filename).name != path.name
            what = f"its {Path(error.filename).name} " if other else ""
            raise InputError(f"{what}cannot be read: {error.strerror or error}") from None
