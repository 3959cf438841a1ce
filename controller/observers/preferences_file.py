"""The wearer's preferences, in a file beside the model, so that they outlast a restart."""

from __future__ import annotations

import contextlib
import logging
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import yaml

from controller.errors import InputError
from controller.files import replacing
from controller.observers.saver import Saver
from controller.runtime.loop import Loop
from controller.settings import documents, schema
from controller.settings.documents import Document
from controller.settings.preferences import Preferences

log = logging.getLogger(__name__)
MAX_PROBLEMS = 20  # past which the file is no list of preferences at all


class PreferencesFile(Saver[Preferences]):
    """It gives the loop those that were stored, and then saves each change."""

    subject = "the last change of settings"

    def __init__(self, loop: Loop, model_path: Path) -> None:
        self._loop = loop
        self._path = model_path.with_suffix(".preferences.yaml")
        problems: list[InputError] = []
        if os.path.exists(self._path):
            loop.prefer(_read(self._path, problems))
        for problem in problems:
            log.warning("%s: %s. That setting is as usual.", self._path, problem)
        self._is_damaged = bool(problems)
        super().__init__(loop.preferences)

    def wanted(self) -> Preferences:
        return self._loop.preferences

    def write(self, value: Preferences) -> None:
        if self._is_damaged:  # what could not be read is kept for a person to mend
            with contextlib.suppress(OSError):
                shutil.copyfile(self._path, self._path.with_suffix(".damaged.yaml"))
        with replacing(self._path) as file:
            file.write(yaml.safe_dump(schema.dump(value), allow_unicode=True).encode())
        self._is_damaged = False


def _read(path: Path, problems: list[InputError]) -> Preferences:
    """Every one that is good. What is wrong with the others is added to `problems`."""
    good: Document = {}
    try:
        text = documents.read_text(path)
    except InputError as error:
        problems.append(error)
        text = ""
    for document in _documents(text, problems):
        for setting in _settings(document):
            try:
                schema.parse(Preferences, merged := documents.overlay(good, setting))
                good = merged
            except InputError as error:
                problems.append(error)
            if len(problems) > MAX_PROBLEMS:
                return schema.parse(Preferences, good)
    return schema.parse(Preferences, good)


def _documents(text: str, problems: list[InputError]) -> Iterator[Document]:
    """The whole or, if that is not YAML, each of its top-level entries that is."""
    try:
        yield documents.parse_document(text)
    except InputError as error:
        problems.append(error)
        for entry in re.split(r"\n(?=\w)", text)[:MAX_PROBLEMS]:
            with contextlib.suppress(InputError):
                yield documents.parse_document(entry)


def _settings(document: Document) -> Iterator[Document]:
    """Each on its own, and so each joint's speed."""
    for key, value in document.items():
        if isinstance(value, dict):
            yield from ({key: {name: item}} for name, item in value.items())
        else:
            yield {key: value}
