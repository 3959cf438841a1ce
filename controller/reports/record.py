"""The record of a run of `test` or `bench`: its stamp, its file, and what got worse since."""

from __future__ import annotations

import contextlib
import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from controller.decoding.model import Model
from controller.errors import InputError, blaming
from controller.files import read_small, replacing
from controller.settings import schema
from controller.settings.schema import Range

FORMAT_VERSION = 1
MAX_BYTES = 16 << 20  # some 40,000 expectations

Record = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    """A figure that a later run is held against. Less is better."""

    value: Annotated[float, Range(-1e12, 1e12)] | None
    unit: str
    noise: Annotated[float, Range(0, 1e12)]  # by how much it can differ between two runs alike
    failed: bool = False


class Comparison(NamedTuple):
    compared: int
    worse: list[str]
    remarks: list[str]


def stamp(model: Model, path: Path | None, config: Path | None, firmware: dict[str, str]) -> Record:
    """`path` is the model's file. None: it was trained for this run."""
    return {
        "date": datetime.now().astimezone().isoformat(timespec="seconds"),
        "version": version("myoctl"),
        "model": path and str(path),
        "model_sha256": path and hashlib.sha256(path.read_bytes()).hexdigest(),
        "config": config and str(config),
        "machine": f"{_processor()}, {platform.platform()}, Python {platform.python_version()}",
        "firmware": firmware,
        "settings": schema.dump(model.header.settings),
    }


def _processor() -> str:
    """A Pi has a `Model` line, and a PC a `model name`."""
    with contextlib.suppress(OSError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {key.strip(): value.strip() for key, _, value in lines}
        return facts.get("Model") or facts.get("model name") or platform.machine()
    return platform.machine()


def make_record(
    kind: str, stamped: Record, results: Record, measures: Mapping[str, Measure]
) -> Record:
    return {
        "report": kind,
        "format_version": FORMAT_VERSION,
        "stamp": stamped,
        **results,
        "measures": schema.dump(dict(measures)),
    }


def save_record(path: Path, record: Record) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2).encode() + b"\n")


def load_record(path: Path, kind: str) -> Record:
    with blaming(path):
        text = read_small(path, MAX_BYTES, "a report")
        try:
            record: Record = json.loads(text)
            found, number = record["report"], int(record["format_version"])
            _measures(record)
            record["stamp"] = dict(record["stamp"])
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            raise InputError(
                f"is not a whole report of myoctl's; give the .json from `myoctl {kind} --report`"
            ) from None
        if found != kind:
            raise InputError(f"is a report of `myoctl {found}`; give one of `myoctl {kind}`")
        if number > FORMAT_VERSION:
            raise InputError(f"has format version {number}; upgrade myoctl")
    return record


def _measures(record: Record) -> dict[str, Measure]:
    return {name: schema.parse(Measure, data) for name, data in record["measures"].items()}


def compare(earlier: Record, record: Record) -> Comparison:
    before, now = _measures(earlier), _measures(record)
    shared = [name for name in now if name in before]
    worse = [f"{name}: {how}" for name in shared if (how := _worsening(before[name], now[name]))]
    remarks = [
        f"The {key.removesuffix('_sha256')} changed since then."
        for key in ("version", "model_sha256", "settings", "machine", "firmware")
        if earlier["stamp"].get(key) != record["stamp"][key]
    ]
    if dropped := [name for name in before if name not in now]:
        remarks.append(f"{len(dropped)} of its figures are not in this run, such as {dropped[0]}.")
    return Comparison(len(shared), worse, remarks)


def _worsening(before: Measure, now: Measure) -> str | None:
    if now.failed and not before.failed:
        return "it passed, and now it fails"
    noise = before.noise
    if before.value is None or now.value is None or now.value - before.value <= noise:
        return None
    return f"from {before.value:.4g} to {now.value:.4g} {now.unit}, where {noise:.2g} is noise"
