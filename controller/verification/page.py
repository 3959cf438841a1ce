"""The page of a test report: each scenario's signal, commands and expectations on one time axis."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.arrays import Floats
from controller.decoding.model import Header
from controller.reports import html, illustrated, plots
from controller.runtime.safety import State
from controller.verification.expectations import SentDrive
from controller.verification.results import Result, count

GREEN, RED, AMBER, GREY, BLUE = "#2e8b57", "#d62728", "#e0a020", "0.8", "#9db7d5"
STATE_COLOURS = {State.ARMED: GREEN, State.WAITING: AMBER, State.FAULT: RED}
LEGEND = (
    "In each plot, the state is green while armed, amber while waiting for rest, and red in a "
    "fault. An expectation is grey for the time that it allows, and green while it must hold. "
    "A red cross is a DRIVE that broke it. Each channel is drawn to its own scale."
)


def sections(results: Sequence[Result], header: Header) -> Iterator[str]:
    outcomes = ("passed", "failed", "skipped")
    rows = [[r.name, *(str(count([r], outcome)) for outcome in outcomes)] for r in results]
    yield html.heading("Scenarios") + html.table([["scenario", *outcomes], *rows])
    yield html.paragraph(LEGEND)
    for result in sorted(results, key=lambda result: not count([result], "failed")):
        yield html.heading(result.name) + html.paragraph(result.file.test.description)
        if result.skipped:
            yield html.paragraph(f"Skipped: {result.skipped}.")
            continue
        rows = [
            [
                str(case.line),
                str(case.expectation),
                case.outcome,
                "" if case.response_ms is None else f"{case.response_ms:.0f}",
            ]
            for case in result.cases
        ]
        yield html.table([["line", "expected", "outcome", "response, ms"], *rows])
        for case in result.cases:
            if case.failure:
                yield html.paragraph(f"Line {case.line}: {case.failure}.", alarm=True)
        yield illustrated.image(result.name, timeline(result, header), dpi=110)


def timeline(result: Result, header: Header) -> Figure:
    drives = result.drives
    times = np.array([drive.at_s for drive in drives])
    heights = [0.75, 0.2 + 0.22 * len(header.channels), 1.0, 1.0, 0.15 + 0.22 * len(result.cases)]
    figure = Figure((plots.WIDTH, sum(heights) + 0.9))
    played, signal, commands, angles, expected = figure.subplots(
        5, sharex=True, height_ratios=heights
    )
    _draw_played(played, result)
    _draw_signal(signal, times, drives, header)
    speeds = np.array([drive.command for drive in drives])
    degrees = np.array([drive.angles_deg for drive in drives])
    for i, name in enumerate(header.settings.joints):
        if speeds[:, i].any() or np.ptp(degrees[:, i]):
            commands.step(times, speeds[:, i], where="post", color=f"C{i}", label=f" {name}")
            angles.plot(times, degrees[:, i], color=f"C{i}")
    commands.set(ylabel="command", ylim=(-110, 110))
    angles.set(ylabel="angle, °")
    if speeds.any():
        commands.legend(loc="upper left", frameon=False, ncols=5)
    _draw_expectations(expected, result)
    expected.set(xlabel="seconds", xlim=(0, times[-1]))
    for axes in figure.axes:
        axes.grid(axis="x", color="0.92")
        axes.set_axisbelow(True)
    return figure


def _draw_played(axes: Axes, result: Result) -> None:
    """The script, the faults and the state, a row each."""
    test = result.file.test
    end_s = result.drives[-1].at_s
    acts = [(test.act(drive.at_s).motion, drive.at_s) for drive in result.drives if test.script]
    bars = [(0, *run) for run in _runs(acts, end_s) if run[0] != "rest"]
    bars += [(1, f.type, f.at_s, f.at_s + f.for_s) for f in test.faults if f.at_s < end_s]
    for row, text, start_s, stop_s in bars:
        axes.barh(row, stop_s - start_s, 0.85, start_s, color=AMBER if row else BLUE, alpha=0.5)
        axes.text(start_s, row, f" {text}", va="center", fontsize=7, clip_on=True)
    for state, start_s, stop_s in _runs([(d.state, d.at_s) for d in result.drives], end_s):
        axes.barh(2, stop_s - start_s, 0.6, start_s, color=STATE_COLOURS[State(state)])
    axes.set_yticks(range(3), ["script", "faults", "state"])
    axes.set_ylim(2.5, -0.5)


def _runs(marks: Sequence[tuple[str, float]], end_s: float) -> list[tuple[str, float, float]]:
    """Each stretch of one name, with its start and its end."""
    starts = [next(run) for _, run in itertools.groupby(marks, key=lambda mark: mark[0])]
    pairs = itertools.pairwise([*starts, ("", end_s)])
    return [(name, start_s, stop_s) for (name, start_s), (_, stop_s) in pairs]


def _draw_signal(axes: Axes, times: Floats, drives: Sequence[SentDrive], header: Header) -> None:
    for row, channel in enumerate(header.channels):
        ends = np.array([drive.signal[:, channel] for drive in drives])
        heard = ends[np.isfinite(ends)]
        if len(heard):
            middle = np.median(heard)
            ends = (ends - middle) / (2 * np.abs(heard - middle).max() or 1.0)
            low, high = row - ends.T
            axes.fill_between(times, low, high, step="pre", color="0.3", lw=0.4)
    axes.set_yticks(range(len(header.channels)), header.channel_names)
    axes.set_ylim(len(header.channels) - 0.4, -0.6)


def _draw_expectations(axes: Axes, result: Result) -> None:
    for row, case in enumerate(result.cases):
        wanted = case.expectation
        axes.barh(row, wanted.start_s - wanted.from_s, 0.6, wanted.from_s, color=GREY)
        axes.barh(row, wanted.until_s - wanted.start_s, 0.6, wanted.start_s, color=GREEN, alpha=0.5)
        broken = case.verdict.failed_at_s if case.verdict else ()
        axes.plot(broken, [row] * len(broken), "x", color=RED, ms=5)
    labels = [f"{case.line}: {case.expectation.subject[:40]}" for case in result.cases]
    axes.set_yticks(range(len(labels)), labels)
    for label, case in zip(axes.get_yticklabels(), result.cases, strict=True):
        label.set_color(RED if case.failure else "black")
    axes.set_ylim(len(labels) - 0.4, -0.6)
