"""Score a model on labelled recordings, played back to back."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from controller.arrays import Ints
from controller.cli import display, options
from controller.decoding.decoder import Decoder
from controller.decoding.projections import NoProjection
from controller.errors import blaming
from controller.training.evaluation import MEANINGS, confusion, metrics, play
from controller.training.separation import FrameSampler


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("recordings", nargs="+", type=Path, metavar="REC", help="files or folders")
    options.add_json(parser)
    options.add_report(parser)
    options.add_config(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    if arguments.report:
        options.check_output(
            arguments.report, [arguments.model, *arguments.recordings, arguments.config]
        )
    model = options.load_model(arguments)
    with blaming(arguments.model):
        decoder = Decoder(model)
    reader = options.open_reader(arguments.recordings, arguments, model.header)
    recording = display.load(reader) if arguments.report else None  # only plots need it whole
    blocks, sampler = display.with_progress((recording or reader).blocks(), "Decoding"), None
    if not isinstance(model.header.settings.projection, NoProjection):
        sampler = FrameSampler(model)
        blocks = sampler.watch(blocks)
    trace = play(decoder, blocks, reader.name)
    figures, counts = metrics(trace) | (sampler.measures() if sampler else {}), confusion(trace)
    if recording:
        from controller.reports.page import write_report

        table = [
            ["figure", "value", "meaning"],
            *([k, display.cell(v), MEANINGS[k]] for k, v in figures.items()),
        ]
        title = f"{arguments.model.name} on {reader.name}"
        write_report(arguments.report, title, table, "", model, recording, trace, counts)
    if arguments.json:
        matrix = {"truths": trace.names, "decisions": decoder.labels, "counts": counts.tolist()}
        display.print_json({**figures, "frames": int(counts.sum()), "confusion": matrix})
        return
    print_confusion(trace.names, counts)
    print()
    for key, value in figures.items():
        print(f"{key:<19}{display.cell(value):>9}  {MEANINGS[key]}")


def print_confusion(names: Sequence[str], counts: Ints) -> None:
    """Each true class's frames by raw decision, in per cent. Columns are numbered like the rows."""
    rows = [
        [f"{i + 1:>2} {name}", *(round(100 * n / row.sum()) if n else "." for n in row), row.sum()]
        for i, (name, row) in enumerate(zip(names, counts, strict=True))
        if row.sum()
    ]
    display.print_table(
        ["true \\ decided %", *(str(i + 1) for i in range(counts.shape[1])), "frames"], rows
    )
    for i in range(counts.shape[1]):
        if not counts[i].sum() and counts[:, i].sum():
            print(f"{i + 1:>2} is {names[i]}, which the recordings do not have.")
