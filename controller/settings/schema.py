"""Turns plain data into dataclasses, and refuses by name whatever does not fit.

The type annotations are the schema. The members of a `Family` are told apart by the key `kind`.
"""

from __future__ import annotations

import dataclasses
import functools
import numbers
import reprlib
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from controller.errors import InputError, suggest

T = TypeVar("T")
MAX_ITEMS = 64
# Stored models and users' configs have these. Of two names for one key, the later counts.
FORMER_KEYS = {
    "suspicion": "rejection_bias",
    "wariness": "restless_rejection",
    "max_strangeness": "max_novelty",
}


class SettingError(InputError):
    """Bad input at a dotted key, such as `expect.0.until_s`, by which its line can be found."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclasses.dataclass(frozen=True)
class Range:
    """Inclusive bounds, for use in `Annotated`."""

    low: float
    high: float


Share = Annotated[float, Range(0, 1)]
NOT_STORED = {"stored": False}  # metadata for a field that only Python can set


class Family:
    """A choice among dataclasses. To join it, one inherits from the family and sets `kind`."""

    kind: ClassVar[str]

    @classmethod
    def members(cls) -> dict[str, type[Family]]:
        found = {cls.kind: cls} if "kind" in vars(cls) else {}
        for subclass in cls.__subclasses__():
            found |= subclass.members()
        return found


def parse(cls: type[T], data: object) -> T:
    result: T = _value(cls, data, "")
    return result


def dump(value: Any) -> Any:
    """The plain data that `parse` turns back into `value`. It omits unset keyword-only keys."""
    if dataclasses.is_dataclass(value):
        fields = {
            f.name: dump(getattr(value, f.name))
            for f in _stored_fields(type(value))
            if not (f.kw_only and getattr(value, f.name) is None)
        }
        return {"kind": value.kind, **fields} if isinstance(value, Family) else fields
    if isinstance(value, dict):
        return {key: dump(item) for key, item in value.items()}
    return [dump(item) for item in value] if isinstance(value, tuple) else value


def _refuse(key: str, wanted: str, data: object) -> InputError:
    return SettingError(key, f"{key or 'the top level'} must be {wanted}, not {reprlib.repr(data)}")


def _value(hint: Any, data: object, key: str) -> Any:
    origin = get_origin(hint)
    args = get_args(hint)
    if origin is Annotated:
        number = _value(args[0], data, key)
        bounds = args[1]
        if not bounds.low <= number <= bounds.high:
            raise _refuse(key, f"from {bounds.low:g} to {bounds.high:g}", data)
        return number
    if origin in (Union, UnionType):
        if data is None and NoneType in args:
            return None
        return _value(type(data) if type(data) in args else args[0], data, key)
    if origin is Literal:
        if str(data).lower() not in args:
            raise _refuse(key, f"one of {', '.join(args)}", data)
        return str(data).lower()
    if origin is tuple:
        items = data if isinstance(data, list | tuple) else [data]
        if len(items) > MAX_ITEMS:
            raise _refuse(key, f"a list of at most {MAX_ITEMS} items", data)
        return tuple(_value(args[0], item, f"{key}.{i}") for i, item in enumerate(items))
    if origin is dict:
        return {k: _value(args[1], v, f"{key}.{k}") for k, v in _mapping(data, key).items()}
    if issubclass(hint, Family):
        return _member(hint, data, key)
    if dataclasses.is_dataclass(hint):
        return _section(hint, data, key)
    return _scalar(hint, data, key)


def _scalar(hint: type, data: object, key: str) -> object:
    if hint in (bool, str):
        if not isinstance(data, hint):
            raise _refuse(key, "true or false" if hint is bool else "text", data)
        return data
    wanted = "a whole number" if hint is int else "a number (with a point for decimals)"
    if isinstance(data, bool) or not isinstance(data, numbers.Real | str):
        raise _refuse(key, wanted, data)
    try:
        number = float(data)  # YAML reads 1e-3 as text
    except (ValueError, OverflowError):
        raise _refuse(key, wanted, data) from None
    if hint is int and not number.is_integer():
        raise _refuse(key, wanted, data)
    return hint(number)


def _mapping(data: object, key: str) -> dict[str, object]:
    if data is None:
        return {}
    if not isinstance(data, Mapping) or len(data) > MAX_ITEMS:
        raise _refuse(key, f"a mapping of at most {MAX_ITEMS} keys", data)
    return {str(name): item for name, item in data.items()}


def _member(family: type[Family], data: object, key: str) -> Any:
    fields = {"kind": data} if isinstance(data, str) else _mapping(data, key)
    kinds = family.members()
    kind = fields.pop("kind", None)
    if not isinstance(kind, str) or kind.lower() not in kinds:
        raise _refuse(f"{key}.kind", f"one of {', '.join(kinds)}", kind)
    return _section(kinds[kind.lower()], fields, key)


def _section(cls: Any, data: object, key: str) -> Any:
    hints = _hints(cls)
    prefix = f"{key}." if key else ""
    values = {}
    for written, item in _mapping(data, key).items():
        name = FORMER_KEYS[written] if FORMER_KEYS.get(written) in hints else written
        if name not in hints:
            remedy = suggest(name, hints) if hints else "this stage has no settings"
            raise SettingError(prefix + name, f"unknown key {prefix}{name}; {remedy}")
        values[name] = _value(hints[name], item, prefix + name)
    for field in _stored_fields(cls):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in values:
            raise SettingError(key, f"{prefix}{field.name} is missing; add it")
    try:
        return cls(**values)
    except InputError as error:  # from __post_init__, which knows only its own field names
        raise SettingError(key, f"{prefix}{error}") from None


@functools.cache
def _hints(cls: Any) -> dict[str, Any]:
    hints = get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in _stored_fields(cls)}


def _stored_fields(cls: Any) -> list[dataclasses.Field[Any]]:
    return [field for field in dataclasses.fields(cls) if field.metadata != NOT_STORED]
