"""Working out how a text recording is laid out, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from controller.errors import InputError
from controller.recordings import preamble
from controller.recordings.logs import Log, is_cut
from controller.recordings.names import SECONDS_PER, Kind, kind_of
from controller.recordings.numbers import CLOCK, decimal_mark, is_number, or_nan

HEAD_LINES = 500
_DELIMITERS = ("\t", ";", "|", ",", None)  # None: any run of spaces
_DIGITS = re.compile(r"[-+\s.,;|]*\d[-+\d\s.,;|]*")
_SETTING = re.compile(r"(?:[A-Z][a-z]+)+=")
_REMARK = re.compile(r"#(\*|\d+) ")  # after a row, as LabChart has it
_UNITS = {*SECONDS_PER, "v", "mv", "uv", "µv", "g", "n", "deg", "deg/s", "m/s^2", "m/(s^2)"}

Rows = dict[int, list[str]]  # each line's fields, by its number from 0


@dataclass(frozen=True)
class Layout:
    skip: int  # lines before the data
    delimiter: str | None
    mark: str
    header: list[str]  # as written, or none
    names: list[str]  # one for each column, with its unit; empty if it has none
    rates_hz: list[float | None]  # for each column, where the file states it
    channels: int | None  # where the file states it
    sectioned: bool  # another table may follow, under a title of its own


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's fields, trimmed, without the empty ones or the remark that trail it."""
    if '"' in line:
        text = line if delimiter else line.strip().replace("\t", " ")
        try:
            fields = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"is not delimited text ({error})") from None
    else:
        fields = line.split(delimiter)
    fields = [field.strip(" \t\xa0\ufeff\u200b\x1a") for field in fields]
    while fields and (not fields[-1] or (fields[1:] and _REMARK.match(fields[-1]))):
        fields.pop()
    return fields


def is_comment(fields: list[str]) -> bool:
    """A setting such as `Interval=` counts too, unless its name could be that of a sample."""
    if fields[0].endswith("="):
        return bool(_SETTING.fullmatch(fields[0]))
    return fields[0].startswith(("#", "%")) and not re.match(r"#[A-Z/0]+[!?A]$", fields[0])


def _numbers(fields: list[str]) -> int:
    return sum(map(is_number, fields))


def has_values(fields: list[str]) -> bool:
    """Whether any is a number or a time of day."""
    return any(is_number(field) or CLOCK.fullmatch(field) for field in fields)


def _known(fields: list[str]) -> int:
    return sum(kind_of(field) is not Kind.PLAIN for field in fields)


def _is_header(fields: list[str], width: int) -> bool:
    """Whether a row is surely a header: it names a channel, or fits the data and has known names.

    Some of its names may be numbers, but then they count up.
    """
    numbers = [or_nan(field, "," if "," in field else ".") for field in fields if is_number(field)]
    if numbers:
        counting = list(range(len(numbers) + 1))
        if numbers not in (counting[:-1], counting[1:]) or is_number(fields[0]) or len(numbers) < 2:
            return False
    bare = [f for f in fields if kind_of(f) is Kind.NUMBERED and len(f.split()) <= 3]
    return bool(bare) or (len(fields) >= width and _known(fields) > 0)


def _garbled(field: str) -> bool:
    """Whether it is several numbers that have not been parted."""
    return not (is_number(field) or CLOCK.fullmatch(field)) and bool(_DIGITS.fullmatch(field))


def _fitness(lines: list[str], delimiter: str | None) -> float:
    """How well a delimiter turns these lines into rows of numbers and words."""
    scores = defaultdict[tuple[int, bool], float](float)  # by width, and whether a word leads
    rows = [split(line, delimiter) for line in lines]
    for line, fields in zip(lines, rows, strict=True):
        delimited = delimiter in (",", None) or str(delimiter) in line
        if (
            delimited
            and _numbers(fields)
            and not (is_comment(fields) or any(map(_garbled, fields)))
        ):
            # 0,012 is one number with a decimal comma, not a 0 and a 012.
            doubtful = delimiter == "," and re.fullmatch(r"-?\d+,0\d+", line)
            scores[len(fields), fields[0][:1].isalpha()] += 0.99 if doubtful else 1
    if not scores:
        return 0.0
    widths = {width for width, _ in scores}
    if delimiter:  # `split` drops an empty last column, which the header still names
        widths.add(lines[-1].count(delimiter) + 1)
    named = any(len(row) in widths and not _numbers(row) and _known(row) for row in rows)
    # Spaces find a stray number in any title, so with them only rows of one form count.
    return (sum(scores.values()) if delimiter else max(scores.values())) + 0.5 * named


def sniff(lines: list[str], mark: str | None, log: Log) -> Layout:
    head = lines[:HEAD_LINES]
    text = "\n".join(head)
    candidates = [sign for sign in _DELIMITERS if sign in (",", None) or str(sign) in text]
    delimiter = max(candidates, key=lambda candidate: _fitness(head, candidate))
    rows = {i: fields for i, line in enumerate(head) if (fields := split(line, delimiter))}
    plain = {i: fields for i, fields in rows.items() if not is_comment(fields)}
    shapes = Counter((len(row), _numbers(row)) for row in plain.values() if _numbers(row))
    if not shapes:
        raise InputError(f"has no rows of numbers in its first {HEAD_LINES} lines")
    shape = shapes.most_common(1)[0][0]
    typical = next(i for i, row in plain.items() if (len(row), _numbers(row)) == shape)
    written = head[typical].count(delimiter) + 1 if delimiter else shape[0]
    header, skip = _sure_header(plain, typical) or _likely_header(rows, plain, typical, written)
    data = [fields for i, fields in plain.items() if i >= skip]
    if not header and is_cut(data[0], data[1:-1], 0, log):
        skip = next(i for i in plain if i > skip)
    mark = mark or decimal_mark((v for row in data for v in row if is_number(v)), delimiter)
    above = [fields for i, fields in rows.items() if i < skip]
    width = len(header) or shape[0]
    names = _with_units(header, above) or list(log.names) or preamble.stated_names(head[:skip])
    names = names or preamble.titled_names(above, width)
    if len(names) != width:
        names = [""] * width
    return Layout(
        skip,
        delimiter,
        mark,
        header,
        names,
        preamble.stated_rates(head[:skip], above, header or names),
        preamble.stated_channels(head[:skip]),
        preamble.begins_section(above),
    )


def _sure_header(plain: Rows, typical: int) -> tuple[list[str], int] | None:
    """Its fields, and the number of the first line of data. Rows of units may come between."""
    width = len(plain[typical])
    found: list[int] = []
    for i in sorted((i for i in plain if i < typical), reverse=True):
        if _is_header(plain[i], width):
            found.append(i)
        elif found and (_numbers(plain[i]) or len(plain[i]) < width):
            break
    if not found:
        return None
    best = max(
        found, key=lambda i: (len(plain[i]) >= width, _known(plain[i]) * _is_names(plain[i]))
    )
    # All that follows it and has a number is data, and must stand up as data.
    return plain[best], next(i for i in plain if i > found[0] and has_values(plain[i]))


def _is_names(fields: list[str]) -> bool:
    return not all(field.lower() in _UNITS for field in fields if kind_of(field) is not Kind.PLAIN)


def _likely_header(rows: Rows, plain: Rows, typical: int, written: int) -> tuple[list[str], int]:
    """The same where no name is known. It may be none. `written` counts empty last fields too."""
    width = len(plain[typical])
    # A row that is mostly numbers is faulty data, and must not pass for a title.
    above = (i for i in plain if i < typical and 2 * _numbers(plain[i]) > len(plain[i]))
    first = next(above, typical)
    if width > 2 and [field for field in plain[first] if field] in (
        [str(j) for j in range(width)],
        [str(j) for j in range(width - 1)],
    ):
        return plain[first], first + 1  # the column numbers that pandas writes
    for i in sorted((i for i in rows if i < first), reverse=True):
        fields = [rows[i][0].lstrip("#% "), *rows[i][1:]]
        fields = fields[1:] if len(fields) > width and not fields[0] else fields
        remark = re.search("[:=]", "".join(fields))
        named = i in plain or (_is_header(fields, width) and not remark)  # numpy's is a comment
        fits = len(fields) in (width, written) and not _numbers(fields)
        if named and fits and not preamble.states_rate(" ".join(fields)):
            return fields, first
    return [], first


def _with_units(header: list[str], above: list[list[str]]) -> list[str]:
    names = list(header)
    for row in above[above.index(header) + 1 :] if header in above else ():
        for j, unit in enumerate(cell.strip("[]()") for cell in row[: len(names)]):
            if unit.lower() in _UNITS:
                names[j] += f" ({unit})"
    return names
