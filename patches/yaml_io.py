"""YAML files that users edit, read so that every mistake can name its line."""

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

LARGEST_BYTES = 1 << 20


class _Dumper(yaml.SafeDumper):
    def mapping(self, mapping: dict[Any, Any]) -> Any:
        """A line for each key, but for a route's."""
        return self.represent_mapping("tag:yaml.org,2002:map", mapping, "from" in mapping)


_Dumper.add_representer(dict, _Dumper.mapping)


class _LineError(VaparError):
    """It names its line already."""


@contextlib.contextmanager
def at(container: Any, key: Any) -> Iterator[Any]:
    """Yields an item, or None if it is absent. Mistakes within the block get its line."""
    try:
        yield container.get(key) if isinstance(container, dict) else container[key]
    except _LineError:
        raise
    except VaparError as error:
        if line := getattr(container, "lines", {}).get(key):
            raise _LineError(f"line {line}: {error}") from error
        raise


@contextlib.contextmanager
def reading(path: Path, kind: str, version: int, example: str) -> Iterator[dict[Any, Any]]:
    """Yields a file's mapping. Mistakes within the block get the file's name."""
    try:
        document = _parse(path)
        if not isinstance(document, dict):
            raise VaparError(f"it is not a {kind}; write lines such as `{example}`")
        with at(document, "format_version"):
            _check_version(document.pop("format_version", "1"), kind, version)
        yield document
    except VaparError as error:
        raise VaparError(f"{path}: {error}") from error


def _parse(path: Path) -> Any:
    return yaml_tree.parse(text_files.read(path, LARGEST_BYTES, has_words=True))


def _check_version(written: object, kind: str, newest: int) -> None:
    version = parse_number(written)
    if not isinstance(version, float) or not version.is_integer() or version < 1:
        raise VaparError(f"format_version must be a whole number; write {newest}")
    if version > newest:
        raise VaparError(
            f"it has {kind} format {version:g}, and this Vapar reads up to {newest}; upgrade Vapar"
        )


def check_keys(mapping: Any, known: Sequence[str], what: str) -> None:
    if not isinstance(mapping, dict):
        raise VaparError(f"{what} needs keys with values, among {', '.join(known)}")
    for key in mapping:
        if key not in known:
            with at(mapping, key):
                raise unknown_name_error("key", key, known, f"{what} has {', '.join(known)}")


def text(value: object, what: str) -> str:
    if isinstance(value, list | dict):
        raise VaparError(f"{what} must be one line of text")
    return "" if value is None else str(value)


def write(
    path: Path, kind: str, version: int, document: dict[str, Any], marks: Sequence[str]
) -> None:
    check_replaceable(path, kind, marks)
    content = yaml.dump(
        {"format_version": version, **document},
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        encoding="utf-8",
    )
    if len(content) > LARGEST_BYTES:
        raise VaparError(f"cannot write {path}: it would pass 1 MB; shorten its contours and paths")
    with atomic_file.atomic_write(path) as draft:
        draft.write_bytes(content)


def check_replaceable(path: Path, kind: str, marks: Sequence[str]) -> None:
    """A file replaces only one of its own kind, which has one of the keys in `marks`."""
    atomic_file.check_writable(path)
    if path.is_file() and path.stat().st_size and not _holds(path, marks):
        raise VaparError(f"cannot write {path}: it holds no {kind}; choose another name")


def _holds(path: Path, marks: Sequence[str]) -> bool:
    try:
        return isinstance(old := _parse(path), dict) and any(key in old for key in marks)
    except VaparError:
        return False
