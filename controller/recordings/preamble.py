"""What the lines above a text recording's data state about it."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Sequence

from controller.recordings.names import SECONDS_PER
from controller.recordings.numbers import is_number

_NUMBER = r"([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_RATE_KEY = r"(?:rate[_ ]hz|sampl\w*?[ _]?(?:rate|freq\w*)(?:_hz)?|^\W*(?:fs|frequency|rate))"
_RATE = re.compile(rf"{_RATE_KEY}(?:\W{{1,3}}hz)?\W{{1,6}}?{_NUMBER}\s*(khz)?", re.IGNORECASE)
# In a sentence, only a number with its unit counts.
_IN_HZ = rf"(?<![\d.,-]){_NUMBER}\s*(?:(khz)|hz|sps|samples(?:/| per )s)"
_SENTENCES = [
    re.compile(rf"\bsampl(?:ed|\w*?[ _]?(?:rate|freq\w*))[^\d.,;]{{1,30}}{_IN_HZ}", re.IGNORECASE),
    re.compile(rf"{_IN_HZ}\w* sampl\w* (?:rate|freq)", re.IGNORECASE),
]
_RESAMPLED = re.compile(r"(?:down|up|re|sub)-?sampl|decimat", re.IGNORECASE)
_INTERVAL = re.compile(rf"Interval=\s*{_NUMBER} (s|ms)\b")
_CHANNELS = re.compile(r"number of channels\W{1,4}(\d{1,4})", re.IGNORECASE)


def _hz(text: str) -> float:
    return float(text.replace(",", "."))


def _match_hz(match: re.Match[str]) -> float:
    if match[2]:
        return 1000 * _hz(match[1])
    # 2,048 Hz can only have thousands, as 2.048 Hz is no rate of EMG.
    return _hz(re.sub(r"^(\d\d?),(\d{3})$", r"\1\2", match[1]))


def states_rate(line: str) -> bool:
    return bool(_RATE.search(line))


def stated_rates(
    lines: Sequence[str], rows: Sequence[list[str]], names: Sequence[str]
) -> list[float | None]:
    """Each column's. `rows` has the fields of those `lines` that have any."""
    rates: list[float | None] = [_lone_rate(rows)] * len(names)
    for keys, values in itertools.pairwise(rows):  # a row of keys, and their values under them
        for key, value in zip(keys, values, strict=False):
            if re.fullmatch(_RATE_KEY, key, re.IGNORECASE) and re.fullmatch(_NUMBER, value):
                rates = [_hz(value)] * len(names)
    for match in filter(None, map(_INTERVAL.match, lines)):
        if seconds := _hz(match[1]) * SECONDS_PER[match[2]]:
            rates = [round(1 / seconds, 6)] * len(names)
    found = [(line, m) for line in lines if (m := _RATE.search(line))]
    if not (found or any(rates) or _RESAMPLED.search("\n".join(lines))):  # then which is meant?
        found = [(line, m) for line in lines for form in _SENTENCES if (m := form.search(line))]
    for j, name in enumerate(names):  # where sensors differ, each has a line with its name
        own = [m for line, m in found if name and re.search(rf"{re.escape(name)}\s", line)]
        for match in (own or [m for _, m in found])[:1]:
            rates[j] = _match_hz(match)
    for row in rows:  # or its rate stands in its column
        cells = [re.fullmatch(rf"{_NUMBER} ?hz", cell, re.IGNORECASE) for cell in row]
        if 2 * sum(map(bool, cells)) > sum(map(bool, row)):
            for j, cell in enumerate(cells[: len(names)]):
                rates[j] = _hz(cell[1]) if cell else rates[j]
    return rates


def _lone_rate(rows: Sequence[list[str]]) -> float | None:
    """A section's title, its rate on a line alone, and then its header."""
    return _hz(rows[1][0]) if begins_section(rows) else None


def begins_section(rows: Sequence[list[str]]) -> bool:
    if len(rows) < 4 or len(rows[0]) > 1 or len(rows[1]) > 1:
        return False
    return not is_number(rows[0][0]) and rows[1][0].isdecimal() and "frame" in str(rows).lower()


def stated_channels(lines: Sequence[str]) -> int | None:
    match = _CHANNELS.search("\n".join(lines))
    return int(match[1]) if match else None


def stated_names(lines: Sequence[str]) -> list[str]:
    """From a comment in JSON that describes each device, as OpenSignals writes."""
    for line in lines:
        names = []
        try:
            for device in json.loads(line.lstrip("# ")).values():
                sensors = dict(zip(device["label"], device["sensor"], strict=True))
                names += [f"{name} ({sensors.get(name, 'digital')})" for name in device["column"]]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            continue
        return names
    return []


def titled_names(rows: Sequence[list[str]], width: int) -> list[str]:
    """LabChart's, whose time has no title, and may be left out."""
    titles = next((row[1:] for row in rows if row[0] == "ChannelTitle="), [])
    return ["time (s)", *titles][-width:] if titles else []
