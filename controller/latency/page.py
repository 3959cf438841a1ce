"""The page of a benchmark's report: the delay, drawn part by part, and the host's figures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

from controller.latency.tables import TITLES, budget_table, footprint_text, latency_table
from controller.reports import html, illustrated, plots

LEGEND = (
    "Each bar is a part's median, and starts where the one before ends. Its line goes on to its "
    "95th percentile, which is in brackets. Hatched bars are calculated. Medians need not add up "
    "to the total's."
)


def sections(results: dict[str, Any]) -> Iterator[str]:
    budget = results["delay"]
    yield html.heading("The whole delay") + html.paragraph(LEGEND)
    yield illustrated.image("The whole delay", waterfall(budget))
    for edge, title in TITLES.items():
        yield html.heading(title) + html.table(budget_table(budget[edge]))
    yield html.heading("The host") + html.table(latency_table(results["latency_ms"]))
    yield html.paragraph(footprint_text(results))
    stages = [[name, f"{us:.1f}"] for name, us in results["stages_us"].items()]
    yield html.table([["stage", "µs"], *stages])


def waterfall(budget: dict[str, list[dict[str, Any]]]) -> Figure:
    heights = [len(rows) for rows in budget.values()]
    figure = Figure((plots.WIDTH, 1.2 + 0.26 * sum(heights)))
    grid = figure.subplots(len(budget), sharex=True, height_ratios=heights)
    for axes, (edge, rows) in zip(grid, budget.items(), strict=True):
        start = 0.0
        for place, row in enumerate(rows):
            is_total = row is rows[-1]
            start = 0.0 if is_total else start
            end, tail = start + row["median_ms"], start + row["p95_ms"]
            colour = "#1f6fc4" if is_total else "#9db7d5"
            hatch = "////" if row["how"] == "calculated" else None
            axes.barh(
                place, end - start, 0.7, start, color=colour, hatch=hatch, ec="#1f4f84", lw=0.4
            )
            axes.plot([end, tail], [place, place], color="black", lw=1, marker="|", markevery=[1])
            axes.text(tail, place, "  {median_ms:.1f} ({p95_ms:.1f})".format(**row), va="center")
            start = end
        axes.set_yticks(range(len(rows)), [row["part"] for row in rows])
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_title(TITLES[edge], loc="left")
        axes.margins(x=0.12)
    grid[-1].set(xlabel="ms", xlim=(0, None))
    return figure
