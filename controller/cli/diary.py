"""Show the diary of use that `run` keeps beside a model: daily totals, and no EMG."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from controller.cli import display, options
from controller.errors import InputError
from controller.files import replacing
from controller.fitting import practice_scores
from controller.observers.diary_files import Diary
from controller.reports import diary as report

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "--weeks",
        type=options.between(1, 1000),
        default=report.USUAL_WEEKS,
        metavar="N",
        help="how many to show, from the newest (default: %(default)s)",
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--csv", action="store_true", help="print every day's totals as CSV")
    action.add_argument("--report", type=Path, metavar="FILE.html", help="write a page to print")
    action.add_argument("--off", action="store_true", help="keep no diary from now on")
    action.add_argument("--on", action="store_true", help="keep it again")
    action.add_argument("--erase", action="store_true", help="erase it, and the practice scores")


def main(arguments: Namespace) -> None:
    diary = Diary(arguments.model)
    if not (arguments.model.is_file() or diary.folder.is_dir()):
        raise InputError(f"{arguments.model}: there is no such model; give the one that `run` uses")
    if arguments.csv or arguments.off or arguments.on or arguments.erase:
        options.refuse(arguments, "weeks", because="is only for showing or printing the diary")
    if arguments.off or arguments.on:
        diary.switch(arguments.on)
        log.info("The diary is %s.", "on" if arguments.on else "off. --erase removes what it holds")
    elif arguments.erase:
        diary.erase()
        practice_scores.erase(arguments.model)
        log.info("The diary and the practice scores are erased.")
    elif arguments.csv:
        print(report.as_csv(diary), end="")
    elif arguments.report:
        options.check_output(arguments.report)
        if arguments.report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{arguments.report}: a report's name must end in .html")
        with replacing(arguments.report) as file:
            file.write(report.as_html(diary, arguments.weeks).encode(errors="replace"))
        log.info("Wrote %s.", arguments.report)
    else:
        _print(report.weeks(diary, arguments.weeks))
        if not diary.is_on:
            log.info("The diary is off. --on keeps it again.")


def _print(weeks: list[report.Week]) -> None:
    if not weeks:
        print(report.EMPTY)
        return
    for week in reversed(weeks):
        print(f"{week.title}. {week.summary}")
        for heading, rows in week.sections:
            print(f"  {heading}")
            print(*(f"  {value:>8}  {name}" for name, value in rows), sep="\n")
        print()
    hours = [[week.title, *(f"{each:.1f}" for each in week.hours)] for week in reversed(weeks)]
    display.print_table(["Hours ready to move", *report.WEEKDAYS], hours)
