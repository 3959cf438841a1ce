"""Progress bars on stderr and tables on stdout. Users' text is never read as markup."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from controller.arrays import Ints
from controller.decoding.model import Model
from controller.fitting.sites import describe_sites
from controller.labels import CLOSE, OPEN
from controller.recordings.reader import Reader
from controller.recordings.stream import Block, Recording, gather
from controller.settings.preferences import Preferences

log = logging.getLogger(__name__)
WIDTH = 80


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(question: str, usual: bool) -> bool:
    """No, if there is nobody to ask."""
    if not can_ask():
        return False
    print(question, "[Y/n] " if usual else "[y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline().strip().lower()
    return answer.startswith("y") if answer else usual


def progress_bar() -> Progress:
    console = Console(stderr=True)
    return Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    )


def with_progress(blocks: Iterable[Block], task_name: str) -> Iterator[Block]:
    with progress_bar() as bar:
        task = bar.add_task(task_name, total=1.0)
        for block in blocks:
            yield block
            bar.update(task, completed=block.progress)


def load(reader: Reader) -> Recording:
    return gather(reader.name, reader.rate_hz, with_progress(reader.blocks(), "Reading"))


def cell(value: object, decimals: int = 1) -> str:
    if isinstance(value, float):
        return (
            f"{value:.{decimals}f}"
            if 10 ** (1 - decimals) <= abs(value) < 1e6 or not value
            else f"{value:.3g}"
        )
    return "-" if value is None else str(value)


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 1, texts: int = 1
) -> None:
    """The first `texts` columns hold words. Figures that do not fit go on in another table."""
    cells = [[cell(value, decimals) for value in row] for row in rows]
    headings = list(columns)
    pages = _pages([headings, *cells], texts)
    stacked = [name.replace("_", "\n") for name in columns]
    if len(pages) > 1 and len(fewer := _pages([stacked, *cells], texts)) == 1:
        headings = stacked
        pages = fewer
    for page in pages:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        for j in range(texts):
            table.add_column(headings[j], overflow="fold")
        for j in page:
            table.add_column(headings[j], justify="right", no_wrap=True)
        for row in cells:
            table.add_row(*row[:texts], *(row[j] for j in page))
        Console(markup=False, emoji=False, highlight=False, width=WIDTH).print(table)
        if page is not pages[-1]:
            print()


def _pages(rows: list[list[str]], texts: int) -> list[list[int]]:
    """The columns of figures, in groups that fit beside those of words."""
    widths = [
        2 + max(len(line) for text in column for line in text.split("\n"))
        for column in zip(*rows, strict=True)
    ]
    pages: list[list[int]] = [[]]
    for j in range(texts, len(widths)):
        if pages[-1] and sum(widths[k] for k in [*range(texts), *pages[-1], j]) > WIDTH + 2:
            pages.append([])
        pages[-1].append(j)
    return pages


def print_json(results: Mapping[str, object]) -> None:
    print(json.dumps(results, indent=2))


def print_confusion(names: Sequence[str], counts: Ints) -> None:
    """Each true class's frames by raw decision, in per cent. Columns are numbered like the rows."""
    rows = [
        [f"{i + 1:>2} {name}", *(round(100 * n / row.sum()) if n else "." for n in row), row.sum()]
        for i, (name, row) in enumerate(zip(names, counts, strict=True))
        if row.sum()
    ]
    print_table(
        ["true \\ decided %", *(str(i + 1) for i in range(counts.shape[1])), "frames"], rows
    )
    for i in range(counts.shape[1]):
        if not counts[i].sum() and counts[:, i].sum():
            print(f"{i + 1:>2} is {names[i]}, which the recordings do not have.")


def track(names: Collection[str]) -> Iterator[str]:
    with progress_bar() as bar:
        yield from bar.track(names, description="Comparing")


def save(model: Model, path: Path) -> None:
    model.save(path)
    describe_saved(model, path)


def describe_saved(model: Model, path: Path) -> None:
    header = model.header
    log.info(
        "Saved %s: %d channel%s at %g Hz; %s.",
        path,
        len(header.channels),
        "s" if len(header.channels) > 1 else "",
        header.rate_hz,
        ", ".join(model.labels),
    )
    for line in describe_sites(model, Preferences()):
        log.info("%s", line)
    if header.movements == (CLOSE,) and any(header.settings.shares(OPEN)):
        log.warning("This hand can close, and never open. With one muscle, use --preset one-site.")
    if not header.has_rest:
        log.warning(
            "There is no `rest` among the labels, so this model can be evaluated but cannot "
            "drive an arm."
        )
