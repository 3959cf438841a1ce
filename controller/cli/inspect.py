"""Show how a recording is read, or what a model is.

For a recording: each column and what it is taken for, the rate and the labels. For a model: its
motions and channels, when it was trained and refitted, and how well it did.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path

from controller.cli import display, options
from controller.decoding.model import is_model_file
from controller.errors import InputError
from controller.recordings.reader import Reader
from controller.reports import model as model_report
from controller.reports.overview import Overview


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recordings", nargs="+", type=Path, metavar="REC", help="files or folders, or one model"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw it, as .png, .svg or .pdf")
    options.add_json(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    if models := list(filter(is_model_file, arguments.recordings)):
        _inspect_model(models[0], arguments)
    else:
        _inspect_recordings(arguments)


def _inspect_model(path: Path, arguments: Namespace) -> None:
    if len(arguments.recordings) > 1:
        raise InputError(f"{path}: is a model; inspect it on its own")
    for_recordings = set(vars(arguments)) - {"recordings", "json"}
    options.refuse(arguments, *for_recordings, because=f"is for a recording, and {path} is a model")
    facts = model_report.facts(path)
    if arguments.json:
        display.print_json(facts)
    else:
        print(*model_report.describe(facts), sep="\n")


def _inspect_recordings(arguments: Namespace) -> None:
    if arguments.plot:
        options.check_output(arguments.plot, arguments.recordings)
    reader = options.open_reader(arguments.recordings, arguments)
    overview = Overview(arguments.plot) if arguments.plot else None
    counts = Counter[str | None]()
    first_row: list[float] = []
    for block in display.with_progress(reader.blocks(), "Reading"):
        counts[block.label] += len(block.samples)
        first_row = first_row or block.samples[0].tolist()
        if overview:
            overview.add(block)
    if overview:
        overview.save(reader.channel_names, reader.rate_hz)
    if not arguments.json:
        _print(reader, counts)
        return
    columns = [
        {"number": place + 1, "name": name, "role": role, "why": why}
        for place, name, role, why in sorted(reader.columns)
    ]
    display.print_json(
        {
            "channels": reader.channel_names,
            "rate_hz": reader.rate_hz,
            "rate_source": reader.rate_source,
            "samples": counts.total(),
            "first_row": first_row,
            "labels": {label: count for label, count in counts.items() if label},
            "columns": columns,
        }
    )


def _print(reader: Reader, counts: Counter[str | None]) -> None:
    order = {column.place: i + 1 for i, column in enumerate(reader.columns)}
    rows = [
        (f"{place + 1:>2} {name}", f"ch{order[place]}" if role == "channel" else role, why)
        for place, name, role, why in sorted(reader.columns)
    ]
    display.print_table(["column", "read as", "why"], rows, texts=3)
    print(f"\nRate: {reader.rate_hz:g} Hz, {reader.rate_source}.")
    print(f"Length: {counts.total()} samples, {counts.total() / reader.rate_hz:.1f} s.")
    if not any(counts):
        print("No labels. --label-column and --pattern say where to find them.")
        return
    print()
    labels = [(label or "(none)", n, n / reader.rate_hz) for label, n in counts.items()]
    display.print_table(["label", "samples", "seconds"], labels)
