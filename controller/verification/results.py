"""What came of each scenario, as data and as JUnit XML."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from controller.files import replacing
from controller.reports.record import Measure
from controller.runtime.loop import HEARTBEAT_S
from controller.runtime.safety import State
from controller.settings.rig import Rig
from controller.verification.expectations import Expectation, SentDrive, Verdict, judge
from controller.verification.scenarios import ScenarioFile

NOISE_MS = 1000 * HEARTBEAT_S  # a response is known only to the nearest DRIVE


@dataclass(frozen=True)
class Case:
    """One expectation, and its verdict."""

    expectation: Expectation
    line: int
    verdict: Verdict | None  # None: it was skipped

    @property
    def failure(self) -> str | None:
        return self.verdict.failure if self.verdict else None

    @property
    def response_ms(self) -> float | None:
        return self.verdict.response_ms if self.verdict else None

    @property
    def outcome(self) -> str:
        if self.verdict is None:
            return "skipped"
        return "failed" if self.failure else "passed"


class Result:
    def __init__(
        self, name: str, file: ScenarioFile, rig: Rig, drives: list[SentDrive], skipped: str | None
    ) -> None:
        """`skipped` says why there are no drives."""
        self.name = name
        self.file = file
        self.drives = drives
        self.skipped = skipped
        self.cases = [
            Case(each, file.line(f"expect.{i}"), None if skipped else judge(each, drives, rig))
            for i, each in enumerate(file.test.expect)
        ]

    @property
    def never_armed(self) -> bool:
        return bool(self.drives) and all(drive.state is not State.ARMED for drive in self.drives)

    def as_data(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "description": self.file.test.description,
            "recording": self.file.test.recording,
            "skipped": self.skipped,
            "expectations": [
                {
                    "line": case.line,
                    "expected": str(case.expectation),
                    "outcome": case.outcome,
                    "response_ms": case.response_ms,
                    "failure": case.failure,
                }
                for case in self.cases
            ],
        }

    def measures(self) -> dict[str, Measure]:
        return {
            f"{self.name}: {case.expectation}": Measure(
                case.response_ms, "ms", NOISE_MS, failed=bool(case.failure)
            )
            for case in self.cases
            if case.verdict
        }


def count(results: Sequence[Result], outcome: str) -> int:
    return sum(case.outcome == outcome for result in results for case in result.cases)


def write_junit(path: Path, results: Sequence[Result]) -> None:
    """A suite for each scenario, and a test case for each expectation."""
    root = ElementTree.Element("testsuites", _totals(results), name="myoctl")
    for result in results:
        name = _printable(result.name)
        suite = ElementTree.SubElement(root, "testsuite", _totals([result]), name=name)
        for case in result.cases:
            element = ElementTree.SubElement(
                suite,
                "testcase",
                classname=name,
                name=_printable(str(case.expectation)),
                file=_printable(str(result.file.path)),
                line=str(case.line),
            )
            if case.failure:
                message = _printable(case.failure)
                ElementTree.SubElement(element, "failure", message=message).text = message
            elif result.skipped:
                ElementTree.SubElement(element, "skipped", message=result.skipped)
    ElementTree.indent(root)
    with replacing(path) as file:
        ElementTree.ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)


def _totals(results: Sequence[Result]) -> dict[str, str]:
    return {
        "tests": str(sum(len(result.cases) for result in results)),
        "failures": str(count(results, "failed")),
        "errors": "0",
        "skipped": str(count(results, "skipped")),
    }


def _printable(text: str) -> str:
    """XML has no way to write a control character."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
