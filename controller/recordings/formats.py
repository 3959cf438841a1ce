"""Which reader a file needs."""

from __future__ import annotations

from pathlib import Path

from controller.errors import InputError, option
from controller.recordings import binary, edf, laboratory, variables
from controller.recordings.columns import Choices
from controller.recordings.sheets import open_workbook
from controller.recordings.stream import Stream
from controller.recordings.tables import open_table
from controller.recordings.text import open_text

_TABLES = {
    ".npy": binary.npy_table,
    ".wav": binary.wav_table,
    ".edf": edf.edf_table,
    ".bdf": edf.edf_table,
    ".hea": laboratory.wfdb_table,
    ".c3d": laboratory.c3d_table,
    ".xdf": laboratory.xdf_table,
}
_OPENERS = {
    ".mat": variables.open_mat,
    ".npz": variables.open_npz,
    ".h5": variables.open_hdf5,
    ".hdf5": variables.open_hdf5,
    ".xlsx": open_workbook,
}
_UNREADABLE = {
    ".xls": "an old Excel workbook",
    ".ods": "an OpenDocument spreadsheet",
    ".acq": "a BIOPAC AcqKnowledge file",
    ".hpf": "a Delsys EMGworks file",
    ".shpf": "a Delsys Trigno Discover file",
    ".otb+": "an OT Bioelettronica file",
    ".poly5": "a TMSi Poly5 file",
    ".adicht": "a LabChart file",
    ".smr": "a Spike2 file",
    ".gdf": "a GDF file",
    ".fif": "an MNE FIF file",
    ".set": "an EEGLAB file",
    ".vhdr": "a BrainVision file",
    ".tdms": "a LabVIEW TDMS file",
    ".parquet": "a Parquet file",
    ".pkl": "a Python pickle, which is not safe to open",
    ".xdfz": "a packed XDF file",
    ".zip": "a ZIP archive (one from `myoctl pack` is for `myoctl restore`)",
}
_NUMERIC_TEXT = set(b"0123456789+-.,; \t\r\n")


def open_file(path: Path, choices: Choices) -> Stream:
    suffix = path.suffix.lower()
    if suffix == ".dat" and path.with_suffix(".hea").is_file():
        suffix = ".hea"
    if choices.interleaved and suffix != ".dat":
        raise InputError(f"{option('interleaved')} is only for a bare .dat; leave it out")
    if suffix not in {".dat", *_UNREADABLE, *_OPENERS, *_TABLES}:
        return open_text(path, choices)
    is_text = _looks_like_text(path)  # which also gets the system's own word on a missing file
    if is_text and (suffix == ".dat" or suffix in _UNREADABLE):
        return open_text(path, choices)
    if suffix in _UNREADABLE:
        raise InputError(f"is {_UNREADABLE[suffix]}; myoctl cannot read it, so export CSV or EDF")
    if suffix in _OPENERS:
        return _OPENERS[suffix](path, choices)
    table = (
        binary.dat_table(path, choices.interleaved) if suffix == ".dat" else _TABLES[suffix](path)
    )
    return open_table(str(path), table, choices)


def _looks_like_text(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4096)
    # Every second byte of 12-bit counts is below 16, which text never keeps up.
    return (
        sum(byte in _NUMERIC_TEXT for byte in head) > len(head) / 2
        and max(head[1::2] or b"\0") > 15
    )
