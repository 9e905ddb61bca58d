"""Reading and writing the YAML files that users edit. Every error names its file and line."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..base import atomic_file
from ..base.errors import VaparError, unknown_name_error
from . import text as text_files
from . import yaml_tree
from .values import parse_number

MAX_FILE_BYTES = 1 << 20


class _Dumper(yaml.SafeDumper):
    """A YAML writer that lays files out as the docs show them."""

    def represent_keys(self, mapping: dict[Any, Any]) -> Any:
        """Write a route or a controller mapping on one line, and any other keys one to a line."""
        return self.represent_mapping("tag:yaml.org,2002:map", mapping, "from" in mapping)


_Dumper.add_representer(dict, _Dumper.represent_keys)


class _LineError(VaparError):
    """An error whose message already names its line."""


@contextlib.contextmanager
def item_at(container: Any, key: Any) -> Iterator[Any]:
    """Yield `container[key]`, or None if a mapping lacks the key.

    A `VaparError` that is raised within the block gets the item's line number.
    """
    try:
        yield container.get(key) if isinstance(container, dict) else container[key]
    except _LineError:
        raise
    except VaparError as error:
        if line := getattr(container, "lines", {}).get(key):
            raise _LineError(f"line {line}: {error}") from error
        raise


@contextlib.contextmanager
def reading(path: Path, kind: str, newest_version: int, example: str) -> Iterator[dict[Any, Any]]:
    """Yield a file's top-level mapping, after checking and removing its `format_version`.

    A `VaparError` that is raised within the block gets the file's name. Messages call the file a
    `kind`, and offer `example` as a line to write.
    """
    try:
        document = _parse(path)
        if not isinstance(document, dict):
            raise VaparError(f"it is not a {kind}; write lines such as `{example}`")
        with item_at(document, "format_version"):
            _check_version(document.pop("format_version", "1"), kind, newest_version)
        yield document
    except VaparError as error:
        raise VaparError(f"{path}: {error}") from error


def _parse(path: Path) -> Any:
    """Return a YAML file's content, as `yaml_tree.parse` builds it."""
    return yaml_tree.parse(text_files.read(path, MAX_FILE_BYTES, warn_if_guessed=True))


def _check_version(written: object, kind: str, newest: int) -> None:
    """Raise `VaparError` unless the written version is a whole number from 1 to `newest`."""
    version = parse_number(written)
    if not isinstance(version, float) or not version.is_integer() or version < 1:
        raise VaparError(f"format_version must be a whole number; write {newest}")
    if version > newest:
        raise VaparError(
            f"it has {kind} format {version:g}, and this Vapar reads up to {newest}; upgrade Vapar"
        )


def check_keys(mapping: Any, known: Sequence[str], what: str) -> None:
    """Raise `VaparError` unless `mapping` is a mapping with only known keys. `what` names it."""
    if not isinstance(mapping, dict):
        raise VaparError(f"{what} needs keys with values, among {', '.join(known)}")
    for key in mapping:
        if key not in known:
            with item_at(mapping, key):
                raise unknown_name_error("key", key, known, f"{what} has {', '.join(known)}")


def text(value: object, what: str) -> str:
    """Return a scalar as text, or "" for None. For a list or a mapping, the error names `what`."""
    if isinstance(value, list | dict):
        raise VaparError(f"{what} must be one line of text")
    return "" if value is None else str(value)


def write(
    path: Path, kind: str, version: int, document: dict[str, Any], marker_keys: Sequence[str]
) -> None:
    """Write a document atomically, with its format version first, if `check_replaceable` allows."""
    check_replaceable(path, kind, marker_keys)
    content = yaml.dump(
        {"format_version": version, **document},
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        encoding="utf-8",
    )
    if len(content) > MAX_FILE_BYTES:
        raise VaparError(f"cannot write {path}: it would pass 1 MB; shorten its contours and paths")
    with atomic_file.atomic_write(path) as temporary_path:
        temporary_path.write_bytes(content)


def check_replaceable(path: Path, kind: str, marker_keys: Sequence[str]) -> None:
    """Raise `VaparError` if `path` cannot be written, or holds a file of another kind.

    A file of this kind is recognised by having one of `marker_keys`.
    """
    atomic_file.check_writable(path)
    if path.is_file() and path.stat().st_size and not _has_any_key(path, marker_keys):
        raise VaparError(f"cannot write {path}: it holds no {kind}; choose another name")


def _has_any_key(path: Path, marker_keys: Sequence[str]) -> bool:
    """Return whether a file is a YAML mapping with at least one of these keys."""
    try:
        return isinstance(document := _parse(path), dict) and any(
            key in document for key in marker_keys
        )
    except VaparError:
        return False
