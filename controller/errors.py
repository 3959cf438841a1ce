"""The exceptions that users are meant to see."""

from __future__ import annotations

import difflib
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

_NAMING = ContextVar("naming", default="")
_FLAGS = {"rate_hz": "rate"}  # where a flag is not named after its argument


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy."""


class WearerError(InputError):
    """One that a wearer can read: it has no path, no flag and no technical term."""


def for_wearer(error: Exception) -> tuple[str, str]:
    """What to tell the wearer, and the detail that is left for whoever fitted the arm."""
    if isinstance(error, WearerError):
        return str(error), ""
    return "That did not work. If it happens again, tell whoever fitted the arm.", str(error)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Put `place` in front of the message of any InputError raised in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def option(name: str, value: object = None) -> str:
    """As the user would write it: `--label-column 4` in a command, `label_column=4` in Python."""
    if _NAMING.get() == "arguments":
        return f"`{name}`" if value is None else f"{name}={value!r}"
    flag = "--" + _FLAGS.get(name, name).replace("_", "-")
    return flag if value is None else f"{flag} {shlex.quote(str(value))}"


@contextmanager
def naming(what: Literal["flags", "arguments"]) -> Iterator[None]:
    """What `option` gives in this block or function. The outermost decides, as the user's."""
    token = _NAMING.set(_NAMING.get() or what)
    try:
        yield
    finally:
        _NAMING.reset(token)


def gist(error: Exception) -> str:
    """A library's reason, on one short line."""
    return " ".join(str(error).split())[:200] or type(error).__name__


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    known = list(choices)
    close = difflib.get_close_matches(word, known, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
