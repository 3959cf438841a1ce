"""Reading YAML files, and laying one over another."""

from __future__ import annotations

import copy
import os
import shlex
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

import yaml

from controller.errors import InputError, blaming
from controller.files import read_small
from controller.settings import schema

T = TypeVar("T")
Document = dict[str, Any]
Config = Mapping[str, Any] | str | os.PathLike[str] | None  # settings, or their YAML file
MAX_BYTES = 256 * 1024
_REPLACED_WHOLE = {"joints", "grips"}  # their order matters, so two lists cannot be mixed


class _Loader(yaml.SafeLoader):
    """Folds the case of keys, and refuses a repeated one, which YAML would silently drop."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        if not isinstance(node, yaml.MappingNode):
            raise InputError(f"line {node.start_mark.line + 1}: that is no mapping")
        mapping: dict[Hashable, Any] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be plain text")
            key = key_node.value.strip().lower()
            if key in mapping:
                raise InputError(f"line {line}: the key {key} appears twice; keep one")
            mapping[key] = self.construct_object(value_node, deep=True)
        return mapping

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        try:
            return super().construct_object(node, deep)
        except (LookupError, AttributeError, TypeError):  # as PyYAML raises for `!!bool x`
            kind = node.tag.rpartition(":")[2]
            raise InputError(f"line {node.start_mark.line + 1}: that is no {kind}") from None

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise InputError(f"line {self.line + 1}: aliases are not read; write the value out")
        return super().compose_node(parent, index)


def parse_yaml(text: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError("is not YAML text; save it as plain UTF-8") from None


def read_text(path: Path) -> str:
    text = read_small(path, MAX_BYTES, "a YAML file")
    return text.replace("\t", "  ").replace("\xa0", " ").rstrip("\x1a")


def read_document(path: Path) -> Document:
    return parse_document(read_text(path))


def parse_document(text: str) -> Document:
    document = parse_yaml(text)
    if not isinstance(document, dict | None):
        raise InputError("must hold `key: value` lines")
    return document or {}


class YamlFile:
    """A file whose errors name their line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with blaming(path):
            text = read_text(path)
            self._document = parse_document(text)
        self._root = yaml.compose(text, _Loader)
        self.is_empty = not self._document

    def parse(self, cls: type[T]) -> T:
        with self.locating():
            return schema.parse(cls, self._document)

    @contextmanager
    def locating(self, key: str = "") -> Iterator[None]:
        """Name this file in any InputError, and the line of its own key or else of this one."""
        try:
            yield
        except InputError as error:
            line = self.line(error.key if isinstance(error, schema.SettingError) else key)
            raise InputError(f"{self.path}: line {line}: {error}") from None

    def line(self, dotted_key: str) -> int:
        """Where a key such as `expect.0.until_s` stands, or else the nearest thing around it."""
        node = self._root
        line = 1
        for name in dotted_key.split("."):
            children: dict[str, tuple[yaml.Node, yaml.Node]] = {}
            if isinstance(node, yaml.MappingNode):
                children = {key.value.strip().lower(): (key, value) for key, value in node.value}
            elif isinstance(node, yaml.SequenceNode):
                children = {str(i): (item, item) for i, item in enumerate(node.value)}
            if name in children:  # a list of one may be written without its brackets
                start, node = children[name]
                line = start.start_mark.line + 1
        return line


def as_document(config: Config) -> Document:
    if isinstance(config, str | os.PathLike):
        return read_document(Path(config))
    if not isinstance(config, Mapping | None):
        raise InputError("must be a dict of settings, or the path of a YAML file")
    return dict(config or {})


def name_of(config: Config) -> str:
    """What a message calls it."""
    return str(config) if isinstance(config, str | os.PathLike) else "config"


def overlay(base: Any, changes: Any) -> Any:
    """`base` with `changes` laid over it. A list, or a stage of another kind, replaces whole."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    if str(changes.get("kind", base.get("kind"))).lower() != str(base.get("kind")).lower():
        return changes
    merged = dict(base)
    for key, value in changes.items():
        merged[key] = value if key in _REPLACED_WHOLE else overlay(base.get(key), value)
    return merged


def assign(document: Document, dotted_key: str, value: Any) -> Document:
    """A copy with one setting changed, named like `classifier.k` or `features.0.order`."""
    result = copy.deepcopy(document)
    node: Any = result
    *path, last = dotted_key.lower().split(".")
    try:
        for name in path:
            if isinstance(node, list) and not name.isdigit():
                node = node[0]
            node = node[int(name)] if isinstance(node, list) else node[name]
        if isinstance(node, list) and not last.isdigit():
            node = node[0]  # `features.order` is short for `features.0.order`
        if last == "kind":
            node.clear()
        node[int(last) if isinstance(node, list) else last] = value
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError(f"there is no setting {dotted_key}; see docs/configuration.md") from None
    return result


def rig_option(name: str) -> str:
    """The flag for a shipped rig, which works from any folder."""
    path = resources.files("myoctl_config") / "rigs" / f"{name}.yaml"
    return shlex.join(["--config", str(path)])
