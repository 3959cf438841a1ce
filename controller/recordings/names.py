"""What a column's name, with its unit, says that it holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum

SECONDS_PER = {
    **dict.fromkeys(["s", "sec", "secs", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9),
}


class Kind(Enum):
    NUMBERED = "named as a channel"
    EMG = "named as EMG"
    PLAIN = "no telling name"
    OTHER_BODY_SIGNAL = "named as another signal of the body"
    SENSOR = "named as another sensor"
    BOOKKEEPING = "named as a counter or a status"
    TIME = "named as a time"
    CORRECTED_LABEL = "named as the corrected label"
    LABEL = "named as the label"
    PERHAPS_LABEL = "named like a label"
    CORRECTED_REPETITION = "named as the corrected repetition"
    REPETITION = "named as the repetition"


_NUMBERED = re.compile(r"(?:ch|chan|channel|emg)_?(\d{1,4})(_[^\d_]\w*|_\ufffd\w*)?")
_WHOLE_NAMES = {
    Kind.LABEL: "labels?|class|motion|gesture|movement",
    Kind.CORRECTED_LABEL: "restimulus",
    Kind.REPETITION: "repetitions?|rep|trial",
    Kind.CORRECTED_REPETITION: "rerepetition",
    Kind.TIME: r"t(_[a-zµμ]+)?|ts|x_s|x_value|ms|secs?|seconds",
    Kind.BOOKKEEPING: r"n|i|no|nr|row|id|count|samples?(_?(n|no|nr|num|number|id|count))?",
    Kind.SENSOR: r"[agmq]_?[wxyz]_?\d*|f[xyz]_?\d*|.*_(g|n|nm|deg|deg_s|dps|rad_s|m_s_?2|m_s²)",
}
# Any one word of a name is enough. The first kind that has one wins.
_WORDS = {
    Kind.TIME: "times?|timestamps?|datetime|date|elapsed|clock|epoch|millis|micros|milliseconds",
    Kind.PERHAPS_LABEL: "labels?|class|classes|gestures?|pose|stimulus|target|category|action",
    Kind.BOOKKEEPING: (
        "index|idx|counter|seq|nseq|sequence|frame|packet|package|unnamed|status|markers?|"
        "trigger|trig|events?|sync|battery|batt|digital|used|unused|reserved|other|aux|subject|"
        "participant|session|crc|checksum|flags?|annotations?|impedance|rssi"
    ),
    Kind.SENSOR: (
        r"acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|imu|quat\w*|orientation|roll|pitch|yaw|"
        r"euler|inclin\w*|force|torque|moment|angle|gonio\w*|glove|position|velocity|temp|"
        "temperature|pressure|eda|gsr|ppg|resp"
    ),
    Kind.EMG: r"\w*emg\w*|exg",
    Kind.OTHER_BODY_SIGNAL: r"e[ceko]g\w*",
}


def folded(name: str) -> str:
    return re.sub(r"[^\w\ufffd]+", "_", name.lower()).strip("_")


def words(name: str) -> list[str]:
    """`AccelX2 (m/s)` has accel, x, m and s."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def kind_of(name: str) -> Kind:
    whole = folded(name)
    numbered = _NUMBERED.fullmatch(whole)
    if numbered and len(words(numbered[2] or "")) == 0:
        return Kind.NUMBERED
    for kind, pattern in _WHOLE_NAMES.items():
        if re.fullmatch(pattern, whole) and not (numbered or "emg" in whole):
            return kind
    for kind, pattern in _WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words(name)):
            return Kind.NUMBERED if numbered and kind is Kind.EMG else kind
    return Kind.NUMBERED if numbered else Kind.PLAIN


def channel_number(name: str) -> tuple[int, bool]:
    """Of a name of the kind NUMBERED, and whether anything follows it, such as a unit."""
    match = _NUMBERED.fullmatch(folded(name))
    assert match
    return int(match[1]), bool(match[2])


def with_unit(name: str, unit: str | None) -> str:
    return f"{name.strip()} ({unit.strip()})" if unit and unit.strip() else name.strip()


def are_axes(names: Sequence[str]) -> bool:
    """Whether three names differ only in an x, a y and a z."""
    first, *others = sorted(name.lower() for name in names)
    return any(
        [first[:i] + axis + first[i + 1 :] for axis in "yz"] == others
        for i, letter in enumerate(first)
        if letter == "x"
    )


def seconds_per_tick(name: str) -> float | None:
    if re.search("m:s", name, re.IGNORECASE):  # the ms of HH:MM:SS.ms is no unit
        return 1.0
    return next((SECONDS_PER[word] for word in words(name)[::-1] if word in SECONDS_PER), None)
