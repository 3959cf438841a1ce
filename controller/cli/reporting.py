"""The options --json, --report and --compare, which `test` and `bench` share."""

from __future__ import annotations

import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

import yaml
from serial.tools import list_ports

from controller.cli import display, options
from controller.errors import InputError
from controller.reports.record import Comparison, Record, compare, load_record, save_record

log = logging.getLogger(__name__)
DISCLAIMER = "myoctl is not a certified medical device."


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a record of the run")
    group.add_argument("--json", action="store_true", help="print the report as JSON")
    group.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write it as a page, and as FILE.json"
    )
    group.add_argument(
        "--compare",
        type=Path,
        metavar="OLD.json",
        help="say what got worse since that report, and then exit with status 1",
    )
    group.add_argument(
        "--firmware", metavar="TEXT", help="the real devices' build, which they do not tell"
    )


def describe_devices(arguments: Namespace, board_type: str, motors_type: str) -> dict[str, str]:
    """What is known of each one's firmware."""
    usb = {Path(port.device).resolve(): port for port in list_ports.comports() if port.vid}
    described = {}
    for role, kind in (("board", board_type), ("motors", motors_type)):
        if not (name := getattr(arguments, role, None)):
            described[role] = f"{kind}, simulated"
            continue
        facts = [f"{kind} on {name}", arguments.firmware or "build not stated"]
        if port := usb.get(Path(name).resolve()):
            facts.append(f"{port.description}, {port.hwid}")
        described[role] = "; ".join(facts)
    return described


class Reporter:
    """Made before the run, so that a bad file name is refused before the work is done."""

    def __init__(self, kind: str, arguments: Namespace, inputs: Iterable[Path | None]) -> None:
        self._arguments = arguments
        self._earlier = None
        if not (arguments.motors or getattr(arguments, "board", None)):
            options.refuse(arguments, "firmware", because="is for real devices, on a port")
        old = arguments.compare and _named(arguments.compare, ".json", as_given=True)
        if old:
            self._earlier = load_record(old, kind)
        self.outputs: list[Path] = []
        if arguments.report:
            options.check_output(arguments.report)
            self.outputs = [_named(arguments.report, suffix) for suffix in (".html", ".json")]
        read = [*inputs, old]
        for path in self.outputs:
            options.check_output(path, read)

    def finish(self, record: Record, title: str, summary: str, sections: Iterable[str]) -> bool:
        """Print and write what was asked for. True if something got worse."""
        comparison = self._earlier and compare(self._earlier, record)
        if comparison:
            record["comparison"] = {"with": str(self._arguments.compare), **comparison._asdict()}
        if self._arguments.json:
            display.print_json(record)
        elif comparison and comparison.compared:
            print("", *self._findings(comparison), *comparison.remarks, sep="\n")
        if self.outputs:
            from controller.reports.illustrated import write_page

            page, data = self.outputs
            save_record(data, record)
            write_page(page, title, self._parts(record, summary, comparison or None, sections))
            sys.stdout.flush()
            log.info("Saved %s and %s.", page, data)
        if comparison and not comparison.compared:
            raise InputError(
                f"{self._arguments.compare}: has no figure in common with this run; "
                "they are matched by the scenario's file name and the whole expectation"
            )
        return bool(comparison and comparison.worse)

    def _findings(self, comparison: Comparison) -> list[str]:
        count = len(comparison.worse) or "None"
        verdict = f"{count} of {comparison.compared} got worse since {self._arguments.compare}."
        return [verdict, *(f"WORSE {line}" for line in comparison.worse)]

    def _parts(
        self, record: Record, summary: str, comparison: Comparison | None, sections: Iterable[str]
    ) -> Iterator[str]:
        from controller.reports import html

        stamp = dict(record["stamp"])
        settings, devices = stamp.pop("settings"), stamp.pop("firmware")
        yield html.paragraph(f"{summary} {DISCLAIMER}")
        facts = [[key.replace("_", " "), text or "none"] for key, text in (stamp | devices).items()]
        yield html.table(facts, headed=False)
        yield html.folded("Every setting", yaml.safe_dump(settings, sort_keys=False))
        if comparison:
            yield html.heading("Comparison")
            for line in self._findings(comparison):
                yield html.paragraph(line, alarm=bool(comparison.worse))
            yield from map(html.paragraph, comparison.remarks)
        yield from sections


def _named(path: Path, suffix: str, as_given: bool = False) -> Path:
    """One of a report's two files, by the name of either."""
    if path.suffix.lower() == suffix:
        return path
    if path.suffix.lower() in (".html", ".json"):
        return path.with_suffix(suffix)
    return path if as_given else path.with_name(path.name + suffix)
