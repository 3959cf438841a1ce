"""Options that several commands share, and what they turn into."""

from __future__ import annotations

import logging
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from controller.decoding.decoder import Decoder
from controller.decoding.model import Header, Model
from controller.decoding.settings import DEFAULT_PRESET, Settings, preset_names
from controller.devices import catalogue
from controller.errors import InputError, blaming
from controller.fitting.backups import backups
from controller.labels import clean_label
from controller.recordings.columns import Choices
from controller.recordings.folders import DEFAULT_PATTERN
from controller.recordings.reader import Reader, ReadOptions
from controller.runtime.assembly import reconfigured
from controller.settings.rig import MAX_CHANNELS

log = logging.getLogger(__name__)
N = TypeVar("N", int, float)
READING = (
    "rate", "columns", "label_column", "time_column", "leave_out", "repetitions", "pattern",
    "labels", "decimal", "interleaved",
)  # fmt: skip


def between(low: N, high: N) -> Callable[[str], N]:
    """An argument type for a number in a range, whole if the bounds are."""

    def number(text: str) -> N:
        if not low <= (value := type(low)(text)) <= high:
            raise ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return value

    return number


def port(text: str) -> str:
    """An unset variable in a script must not turn a real device into a simulated one."""
    if not text.strip():
        raise ArgumentTypeError("is empty; name a serial port")
    return text


def number_list(text: str) -> tuple[int, ...]:
    """`1,3,5-7`."""
    numbers: list[int] = []
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < 100_000:
            raise ArgumentTypeError(f"{text!r} is not a list such as 1,3 or 1-4")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return tuple(dict.fromkeys(numbers))


def channel_list(text: str) -> tuple[int, ...]:
    """Also `ch4`, which cannot be taken for a count."""
    if 0 in (numbers := number_list(text.lower().replace("ch", ""))):
        raise ArgumentTypeError("channels are numbered from 1")
    channels = tuple(number - 1 for number in numbers)
    return _LikeACount(channels) if text.strip().isdecimal() and numbers[0] > 1 else channels


class _LikeACount(tuple[int, ...]):
    """One channel, given as a bare number."""


def warn_of_lone_channel(arguments: Namespace) -> None:
    if isinstance(arguments.channels, _LikeACount):
        log.warning(
            "--channels %(n)d uses only channel %(n)d. Write ch%(n)d for that, or 1-%(n)d for "
            "the first %(n)d.",
            {"n": arguments.channels[0] + 1},
        )


def name_list(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def label_list(text: str) -> list[str]:
    return [clean_label(name) for name in name_list(text)]


def _renames(text: str) -> dict[str, str]:
    pairs = [pair.split("=") for pair in text.split(",")]
    if any(len(pair) != 2 or not all(map(str.strip, pair)) for pair in pairs):
        raise ArgumentTypeError(f"{text!r} is not a list such as 0=rest,1=hand_open")
    return {clean_label(old): clean_label(new) for old, new in pairs}


def refuse(arguments: Namespace, *names: str, because: str) -> None:
    """Refuse any of these options that was given, as it would have no effect."""
    for action in arguments.parser._actions:
        if action.dest in names and getattr(arguments, action.dest) != action.default:
            raise InputError(f"{action.option_strings[0]} {because}; leave it out")


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading recordings")
    group.add_argument(
        "--rate", type=float, metavar="HZ", help="the sampling rate, if the file does not say"
    )
    group.add_argument(
        "--columns",
        type=name_list,
        default=[],
        metavar="2-9",
        help="those that hold EMG, by name or by number from 1",
    )
    for role in ("label", "time"):
        group.add_argument(
            f"--{role}-column", metavar="COLUMN", help=f"the one with the {role}, or none"
        )
    group.add_argument(
        "--label-file", type=Path, metavar="FILE", help="has a time and a label for each change"
    )
    group.add_argument(
        "--leave-out", type=label_list, default=[], metavar="A,B", help="labels not to use"
    )
    group.add_argument("--repetitions", type=number_list, metavar="1,2", help="use only these")
    group.add_argument("--pattern", help=f"labels in file names (for a folder: {DEFAULT_PATTERN})")
    group.add_argument(
        "--labels", type=_renames, default={}, metavar="0=rest,...", help="rename labels"
    )
    group.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, where it is ambiguous"
    )
    group.add_argument(
        "--interleaved", type=int, metavar="N", help="how many channels take turns in a bare .dat"
    )


def open_reader(paths: list[Path], arguments: Namespace, header: Header | None = None) -> Reader:
    """The recordings, checked against a model if one is given."""
    wanted = arguments.repetitions and frozenset(arguments.repetitions)
    choices = Choices(
        arguments.columns,
        arguments.label_column,
        arguments.time_column,
        arguments.decimal,
        interleaved=arguments.interleaved,
    )
    reader = Reader(
        paths,
        ReadOptions(
            arguments.rate,
            arguments.pattern,
            wanted,
            arguments.labels,
            choices,
            arguments.leave_out,
            arguments.label_file,
        ),
    )
    if header:
        header.require_match(reader.name, reader.channels, reader.rate_hz)
    return reader


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="an .npz from calibrate or train")


def add_output(parser: ArgumentParser, name: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar=name, help="the .npz to write"
    )


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of tables")


def add_report(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--report", type=Path, metavar="FILE.html", help="also write a self-contained page of plots"
    )


def add_preset(parser: ArgumentParser, more: str = "") -> None:
    names = ", ".join(preset_names())
    parser.add_argument(
        "--preset", metavar="NAME", help=f"{names}{more} (default: {DEFAULT_PRESET})"
    )


def add_wearer(parser: ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group(required=True)
    group.add_argument("--board", metavar="PORT", help="the acquisition board's serial port")
    group.add_argument("--sim", action="store_true", help="a simulated wearer follows the prompts")


def add_config(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="YAML settings (docs/configuration.md)"
    )


def add_channels(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        type=channel_list,
        metavar="1-4",
        help="use only these, such as 1-4 or ch2,ch5",
    )


def add_layout(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--layout",
        choices=["ring", "any"],
        help="ring: 6 or more electrodes evenly around the limb, in channel order, which is then "
        "followed when it is turned or put on the other way up",
    )


def add_electrodes(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--electrodes",
        "--channels",
        dest="channels",
        type=between(1, MAX_CHANNELS),
        default=4,
        metavar="N",
        help="electrodes on the simulated arm; 1 gives the thesis's arm (default: 4)",
    )


def add_device_types(parser: ArgumentParser, only: str | None = None) -> None:
    for role, drivers in (("board", catalogue.boards()), ("motors", catalogue.motors())):
        if only in (None, role):
            parser.add_argument(f"--{role}-type", choices=list(drivers), help="default: myoctl")


def with_device_types(settings: Settings, arguments: Namespace) -> Settings:
    chosen = {name: getattr(arguments, f"{name}_type", None) for name in ("board", "motors")}
    return settings.overlaid({name: {"type": kind} for name, kind in chosen.items() if kind})


def load_model(arguments: Namespace) -> Model:
    """The model, under the command's --config and device types."""
    return configured(load_stored(arguments), arguments)


def load_stored(arguments: Namespace) -> Model:
    try:
        return Decoder.load(arguments.model).model  # binding is what finds a damaged array
    except InputError as error:
        if backups(arguments.model):
            raise InputError(f"{error}. `myoctl undo` brings back the model before") from None
        raise


def configured(model: Model, arguments: Namespace) -> Model:
    model = reconfigured(model, arguments.config)
    return model.with_settings(with_device_types(model.header.settings, arguments))


def require_rest(model: Model, path: Path) -> None:
    with blaming(path):
        model.header.require_rest()


def check_output(path: Path, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before any work is done, an output that cannot be written or is also an input."""
    if not path.absolute().parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: cannot be written; give a file name in a folder that exists")
    if path.exists() and any(other and other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input, and would be lost; choose another name")
