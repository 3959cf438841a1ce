"""Files of named arrays: MATLAB's, HDF5 and `.npz`."""

from __future__ import annotations

import logging
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.archives import read_arrays
from controller.errors import InputError, option
from controller.extras import require
from controller.recordings.biopatrec import open_session
from controller.recordings.columns import SIGNAL_KINDS, Choices
from controller.recordings.names import Kind, folded, kind_of
from controller.recordings.shapes import MIN_ROWS, Shape, shape_of
from controller.recordings.stream import (
    MAX_COLUMNS,
    MAX_UNPACKED_BYTES,
    PEEK_ROWS,
    Stream,
    require_small,
)
from controller.recordings.tables import Table, damage_as, open_table

log = logging.getLogger(__name__)
_RATE = re.compile(r"s?_?(fs|sf|sr|rate|freq|frequency)(_hz)?|sampl\w*?(rate|freq|frequency)(_hz)?")
FEW_SAMPLES = 100  # times its rows: an array no wider than that is under a second of 10 channels
_COMPRESSED = 15  # the type of a MATLAB element

Arrays = dict[str, NDArray[Any]]


def open_npz(path: Path, choices: Choices) -> Stream:
    with damage_as("an .npz of numbers"):
        arrays = read_arrays(path, MAX_UNPACKED_BYTES)
    if "format_version" in arrays:
        raise InputError("is a model or a black box file, not a recording")
    return _open_arrays(str(path), arrays, choices)


def open_mat(path: Path, choices: Choices) -> Stream:
    from scipy.io import loadmat, matlab

    with damage_as("a MATLAB file"):
        version = matlab.matfile_version(path)[0]
        if version == 2:
            return open_hdf5(path, choices)
        require_small(path.stat().st_size)
        if version == 1:
            _require_small_unpacked(path)
        variables = loadmat(path, simplify_cells=True)
    if "recSession" in variables:
        return open_session(str(path), variables["recSession"])
    return _open_arrays(str(path), dict(_flattened(variables)), choices)


def open_hdf5(path: Path, choices: Choices) -> Stream:
    h5py = require("h5py", "formats", "HDF5, which MATLAB 7.3 files are,")
    found = {}
    stated_hz = {}

    def note(name: str, item: Any) -> None:
        for key in filter(_names_rate, item.attrs):
            with suppress(ValueError, TypeError):  # it is no single number
                stated_hz[name.replace("/", ".")] = float(np.asarray(item.attrs[key]).item())
        numeric = isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf"
        if numeric and item.attrs.get("MATLAB_class") != b"char" and not name.startswith("#"):
            found[name.replace("/", ".")] = item

    with damage_as("an HDF5 file"), h5py.File(path, "r") as file:
        if "recSession" in file:
            raise InputError("is a BioPatRec session in MATLAB's 7.3 format; save it with -v7")
        note("", file)
        file.visititems(note)
        require_small(sum(8 * (item.size or 0) for item in found.values()))
        arrays = {name: np.asarray(item[()]) for name, item in found.items()}
    return _open_arrays(str(path), arrays, choices, stated_hz)


def _require_small_unpacked(path: Path) -> None:
    """By unpacking it in pieces, as the sizes that it states could be wrong."""
    total = 0
    with path.open("rb") as file:
        order = "<" if file.read(128)[-2:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            packed = file.read(size)
            unpacker = zlib.decompressobj()
            for start in range(0, len(packed) if kind == _COMPRESSED else 0, 1 << 14):
                total += len(unpacker.decompress(packed[start : start + (1 << 14)]))
                require_small(total)


def _flattened(variables: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{within}{name}.")
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            yield within + name, np.asarray(value)
        elif isinstance(value, list) and not name.startswith("__"):  # an array of structs
            yield within + name, np.fromiter(value, object)


def _names_rate(name: str) -> bool:
    return bool(_RATE.fullmatch(folded(name.rpartition(".")[2])))


def _open_arrays(
    name: str, arrays: Arrays, choices: Choices, stated_hz: Mapping[str, float] | None = None
) -> Stream:
    """The samples are the array named as EMG, or the largest. Others of its length join it.

    `stated_hz` has the rates that arrays, or the groups around them, have as attributes.
    """
    paths = {path.rpartition(".")[2]: path for path in arrays}
    if len(paths) < len(arrays):
        paths = {path: path for path in arrays}
    arrays = {key: np.squeeze(arrays[path]) for key, path in paths.items()}
    numeric = {key: a for key, a in arrays.items() if a.dtype.kind in "biuf"}
    nested = [key for key, a in arrays.items() if _is_nested(a)]
    series = {
        key: (a if len(a) >= a.shape[-1] else a.T).reshape(max(a.shape), -1)
        for key, a in arrays.items()
        if a.ndim in (1, 2) and a.size and key not in nested
    }
    chosen = {folded(text) for text in choices.channels}
    main = max(
        series.keys() & numeric.keys(),
        key=lambda key: (folded(key) in chosen, kind_of(key) is Kind.EMG, series[key].size, key),
        default=None,
    )
    if main is None or (nested and not chosen and not _could_be_emg(main, series[main])):
        raise InputError(
            f"has no array of (time, channel); it holds {_shapes(arrays, nested or list(arrays))}; "
            "join any trials end to end, and save them as one"
        )
    rows = len(series[main])
    apart = [key for key, a in series.items() if abs(len(a) - rows) > rows // 1000]
    left_out = nested + [key for key in apart if _could_be_emg(key, series[key]) or _is_label(key)]
    if left_out and not chosen:
        log.warning(
            "%s: arrays of %d rows are read, and not %s.", name, rows, _shapes(arrays, left_out)
        )
    series = {key: a for key, a in series.items() if key not in apart}
    if sum(a.shape[1] for a in series.values()) > MAX_COLUMNS:
        raise InputError(f"has more than {MAX_COLUMNS} columns, the limit")
    if len(arrays[main]) < rows < FEW_SAMPLES * len(arrays[main]) and not chosen:
        log.warning(
            "%s: %s is read as %d channels of only %d samples. If each row is a trial, join them "
            "end to end, and save that.",
            *(name, main, len(arrays[main]), rows),
        )
    rivals = [key for key in series if key in numeric and kind_of(key) is kind_of(main)]
    if len(rivals) > 1 and series[main].shape[1] > 1 and not chosen:
        raise InputError(
            f"{' and '.join(rivals)} could each be the EMG; name one, as in "
            + option("columns", main)
        )
    rates = {float(a) for key, a in numeric.items() if not a.ndim and _names_rate(key)}
    around = [
        path for path in stated_hz or () if not path or f"{paths[main]}.".startswith(f"{path}.")
    ]
    if stated_hz and around and not rates:
        rates = {stated_hz[max(around, key=len)]}
    return open_table(name, _table(series, rates.pop() if len(rates) == 1 else None), choices)


def _table(series: Arrays, rate_hz: float | None) -> Table:
    columns: list[tuple[str, NDArray[Any]]] = []
    ends = []
    for key, array in series.items():
        if key == "rerepetition":
            columns.append((key, _shared_with_rest(array[:, 0])))
        elif array.shape[1] == 1:
            columns.append((key, array[:, 0]))
        else:
            ends += [len(columns), len(columns) + array.shape[1] - 1]
            columns += [(f"{key} {j + 1}", column) for j, column in enumerate(array.T)]
    return replace(Table.of(columns, rate_hz), matrix_ends=ends)


def _is_nested(array: NDArray[Any]) -> bool:
    """Whether it has more than two dimensions, or is a cell array of arrays or of structs."""
    cells = array.ravel()[:1] if array.dtype == object else ()
    return array.ndim > 2 or any(isinstance(cell, np.ndarray | Mapping) for cell in cells)


def _could_be_emg(key: str, array: NDArray[Any]) -> bool:
    if kind_of(key) not in SIGNAL_KINDS or array.dtype.kind not in "iuf" or len(array) < MIN_ROWS:
        return False
    columns = array[:PEEK_ROWS, :MAX_COLUMNS].T.astype(float)
    return any(shape_of(column) is Shape.SIGNAL for column in columns)


def _is_label(key: str) -> bool:
    return kind_of(key) in (Kind.LABEL, Kind.PERHAPS_LABEL, Kind.CORRECTED_LABEL)


def _shapes(arrays: Arrays, keys: list[str]) -> str:
    listed = (
        f"{key} {arrays[key].shape}{' of cells' * (arrays[key].dtype == object)}"
        for key in keys[:10]
    )
    return ", ".join(listed) or "no numbers"


def _shared_with_rest(repetitions: NDArray[Any]) -> NDArray[Any]:
    """Where rest is numbered 0, it joins the repetition before it, so that each has some."""
    latest = np.maximum.accumulate(np.where(repetitions > 0, np.arange(len(repetitions)), 0))
    return repetitions[np.maximum(latest, np.argmax(repetitions > 0))]
