"""The diary of use by week, in the same words for the live page, the terminal and the printer."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterator
from typing import NamedTuple

from controller import wording
from controller.faults import Fault
from controller.observers.diary_files import Diary, Totals, summed
from controller.recordings.writer import csv_text
from controller.reports import html

USUAL_WEEKS = 13  # a quarter of a year, from one visit to the next
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
EMPTY = "The diary is empty."

Rows = list[tuple[str, str]]


class Week(NamedTuple):
    title: str
    summary: str
    hours: list[float]  # armed, from Monday to Sunday
    sections: list[tuple[str, Rows]]  # each with its heading


def _cause(key: str) -> str:
    if key in wording.FAULTS:
        return wording.fault_message(Fault(key)).what
    return wording.REASONS.get(key, wording.WAITING).what


# Each measure's heading, and how its items are named.
_SECTIONS: dict[str, tuple[str, Callable[[str], str]]] = {
    "movements": ("Movements", wording.spoken_joint),
    "grips": ("Grips closed", wording.spoken),
    "held_s": ("Time held still, and why", _cause),
    "faults": ("Problems", _cause),
    "channel_faults": ("Problems by electrode", lambda name: wording.spoken_channels([name])),
    "refits": ("Refits", str),
    "practice": ("Practices", str),
}


def duration(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s"


def weeks(diary: Diary, count: int = USUAL_WEEKS) -> list[Week]:
    """The newest that have any entry, the newest first."""
    days = diary.days(newest=7 * count)
    mondays = {day - datetime.timedelta(day.weekday()) for day in days}
    return [_week(monday, days) for monday in sorted(mondays, reverse=True)[:count]]


def _week(monday: datetime.date, days: dict[datetime.date, Totals]) -> Week:
    own = {(day - monday).days: totals for day, totals in days.items()}
    daily = [own.get(i, {}) for i in range(7)]
    armed_s = [totals.get(("armed_s", ""), 0.0) for totals in daily]
    used = sum(seconds > 0 for seconds in armed_s)
    totals = summed(daily)
    sections = [(heading, _rows(totals, measure)) for measure, (heading, _) in _SECTIONS.items()]
    return Week(
        f"Week of {monday.day} {monday:%B %Y}",
        f"Ready to move for {duration(sum(armed_s))}, on {used} day{'' if used == 1 else 's'}.",
        [seconds / 3600 for seconds in armed_s],
        [(heading, rows) for heading, rows in sections if rows],
    )


def _rows(totals: Totals, measure: str) -> Rows:
    """The largest first."""
    name = _SECTIONS[measure][1]
    amounts = [(amount, item) for (own, item), amount in totals.items() if own == measure]
    return [
        (name(item), duration(amount) if measure.endswith("_s") else f"{amount:.0f}")
        for amount, item in sorted(amounts, reverse=True)
        if amount >= 1
    ]


def as_csv(diary: Diary) -> str:
    """Every day, with a row for each total."""
    rows = [
        f"{day},{csv_text(measure)},{csv_text(item)},{amount:.10g}\n"
        for day, totals in diary.days().items()
        for (measure, item), amount in totals.items()
    ]
    return "".join(["date,measure,item,value\n", *rows])


def as_html(diary: Diary, count: int = USUAL_WEEKS) -> str:
    return html.document(f"Diary of use: {diary.folder.stem}", _parts(weeks(diary, count)))


def _parts(shown: list[Week]) -> Iterator[str]:
    yield html.paragraph("From myoctl, which is not a certified medical device.")
    yield html.heading("Hours ready to move") if shown else html.paragraph(EMPTY)
    if shown:
        hours = [[week.title, *(f"{each:.1f}" for each in week.hours)] for week in shown]
        yield html.table([["", *WEEKDAYS], *hours])
    for week in shown:
        tables = [html.table([(heading, ""), *rows]) for heading, rows in week.sections]
        yield html.section([html.heading(week.title), html.paragraph(week.summary)], tables)
