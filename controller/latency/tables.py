"""A benchmark's results as rows of text, for the terminal and the page, and as measures."""

from __future__ import annotations

from typing import Any

from controller.latency.budget import CLOCK_NOISE_MS
from controller.reports.record import Measure

TITLES = {
    "onset": "From the muscle's onset to the DRIVE",
    "release": "From its release to the stop",
}
# By which share each differs between runs alike on our virtual machine, with some room.
NOISE = {"cpu_ratio": ("times", 0.6), "resident_mb": ("MB", 0.1), "first_drive_s": ("s", 1.0)}
HOST_TAIL_NOISE = 2.0  # times itself, as a few late wakings set it


def budget_table(rows: list[dict[str, Any]]) -> list[list[str]]:
    figures = [
        [r["part"], r["how"], r["source"], f"{r['median_ms']:.1f}", f"{r['p95_ms']:.1f}"]
        for r in rows
    ]
    return [["part", "how", "from", "median, ms", "p95, ms"], *figures]


def latency_table(latencies: dict[str, dict[str, Any]]) -> list[list[str]]:
    keys = ("p50", "p99", "max")
    figures = [[name, *(f"{own[key]:.2f}" for key in keys)] for name, own in latencies.items()]
    return [["wire to wire, ms", *keys], *figures]


def footprint_text(results: dict[str, Any]) -> str:
    return (
        "myoctl run takes {cpu_percent:.1f} % of a core, which is {cpu_ratio:.1f} times the "
        "{floor_percent:.2f} % of a program that only wakes, reads and writes. It takes "
        "{resident_mb:.0f} MB, and sends its first DRIVE {first_drive_s:.2f} s after a warm "
        "start.".format(**results)
    )


def measures(results: dict[str, Any]) -> dict[str, Measure]:
    found = {}
    for edge, rows in results["delay"].items():
        for row in rows:
            for figure in ("median", "p95") if row is rows[-1] else ("median",):
                name = f"{edge}, {row['part']}, {figure}"
                found[name] = Measure(row[f"{figure}_ms"], "ms", row[f"{figure}_noise_ms"])
    for name, latency in results["latency_ms"].items():
        tail_noise_ms = CLOCK_NOISE_MS + HOST_TAIL_NOISE * latency["p99"]
        found[f"wire to wire, {name}, p50"] = Measure(latency["p50"], "ms", CLOCK_NOISE_MS / 2)
        found[f"wire to wire, {name}, p99"] = Measure(latency["p99"], "ms", tail_noise_ms)
    for name, (unit, share) in NOISE.items():
        found[name] = Measure(results[name], unit, share * results[name])
    return found
