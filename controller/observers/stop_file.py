"""Stop holds until a person releases it. A file carries it across a restart.

The file is named after the motors' port, so that two arms keep their Stops apart. Ports can change
their names, so a run starts stopped whichever port a file is for.
"""

from __future__ import annotations

import logging
import os
import tempfile
from pathlib import Path
from urllib.parse import quote, unquote

from controller.errors import InputError
from controller.files import sync_folder
from controller.observers.saver import Saver
from controller.runtime.mode import ModeMachine

log = logging.getLogger(__name__)
NAME = "stopped"  # which earlier releases gave no port


class StopFile(Saver[bool]):
    subject = "Stop"

    def __init__(self, folder: Path, motors: str, board: str, release: bool = False) -> None:
        """`release` lets go of every Stop from before. `owner` is for the loop."""
        own_ports = [os.path.abspath(port) for port in (motors, board)]
        self._path = folder / f"{NAME}-{quote(own_ports[0], safe='')[-200:]}"
        found, in_doubt = _find(folder)
        # A Release here must not release an arm that is plugged in elsewhere.
        self._inherited = [path for path in found if release or not _is_others(path, own_ports)]
        for path in set(found) - set(self._inherited):
            log.warning("The arm on %s is stopped, so this one starts stopped too.", _port(path))
        self.modes = ModeMachine(stopped=(bool(found) or in_doubt) and not release)
        super().__init__(stored=bool(self._inherited))

    def wanted(self) -> bool:
        return self.modes.stopped

    def is_due(self, value: bool) -> bool:
        return value or super().is_due(value)  # as another run may have taken the file away

    def write(self, value: bool) -> None:
        folder = self._path.parent
        present = [path for path in {self._path, *self._inherited} if os.path.lexists(path)]
        try:
            if value and (self.problem or self._path not in present):
                folder.mkdir(0o700, parents=True, exist_ok=True)
                self._path.touch()  # empty, so that a full disk still has room for it
                sync_folder(folder)
            elif not value and present:
                for path in present:
                    path.unlink()
                self._inherited = []
                sync_folder(folder)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None


def _find(folder: Path) -> tuple[list[Path], bool]:
    """The files of Stops, and whether one may have been lost."""
    found: list[Path] = []
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        found = [path for path in folder.iterdir() if path.name.partition("-")[0] == NAME]
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            "%s: %s. No Stop can be kept there, so runs start stopped.", folder, error.strerror
        )
        return found, True
    return found, False


def _port(path: Path) -> str:
    return unquote(path.name.partition("-")[2])


def _is_others(path: Path, own_ports: list[str]) -> bool:
    port = _port(path)
    return os.path.exists(port) and os.path.realpath(port) not in map(os.path.realpath, own_ports)
