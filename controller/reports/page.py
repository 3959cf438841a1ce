"""The page of `evaluate` and `compare`: a table, and plots of how a model decides."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from controller.arrays import Ints
from controller.decoding.model import Model
from controller.recordings.stream import Recording
from controller.reports import html, illustrated, plots
from controller.training.evaluation import Trace


def write_report(
    path: Path,
    title: str,
    table: Sequence[Sequence[str]],
    remark: str,
    model: Model,
    recording: Recording,
    trace: Trace,
    confusion: Ints,
    rivals: Mapping[str, Mapping[str, float | None]] | None = None,
) -> None:
    def parts() -> Iterator[str]:
        yield html.table(table) + html.paragraph(remark)
        if rivals:
            yield _section("Side by side", "On held-out repetitions.", plots.comparison(rivals))
        yield _section(
            "Confusion matrix",
            "Each true class's frames by raw decision, in per cent.",
            plots.confusion(trace.names, confusion),
        )
        yield _section(
            "Decisions over the signal",
            "Each channel is drawn to its own scale. Pale bands are what was meant, and dots "
            "each frame's class. Bars are what the arm was told: red for a wrong motion. "
            "All red counts in wrong_overall, but in wrong only from 300 ms after a change.",
            plots.decisions(recording, trace),
        )
        yield _section(
            "Clusters",
            "Training frames, along the two directions that part the classes best. Crosses "
            "are the condensed references, if the classifier keeps any.",
            plots.clusters(model),
        )
        yield _section(
            "Spectra",
            "Each motion's power before filtering, so that mains hum shows.",
            plots.spectra(recording, trace),
        )

    illustrated.write_page(path, title, parts())


def _section(heading: str, caption: str, figure: Figure) -> str:
    return html.heading(heading) + html.paragraph(caption) + illustrated.image(heading, figure)
