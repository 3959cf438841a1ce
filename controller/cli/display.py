"""Progress bars on stderr and tables on stdout. Users' text is never read as markup."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from controller.recordings.reader import Reader
from controller.recordings.stream import Block, Recording, gather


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
    columns: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 1
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
    for i, name in enumerate(columns):
        table.add_column(name, justify="right" if i else "left")
    for row in rows:
        table.add_row(*(cell(value, decimals) for value in row))
    # Wide enough never to cut a figure short.
    Console(markup=False, emoji=False, highlight=False, width=500).print(table)


def print_json(results: Mapping[str, object]) -> None:
    print(json.dumps(results, indent=2))
