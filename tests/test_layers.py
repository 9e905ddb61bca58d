"""The layout of the source: which folder may import which, and how large a folder may be."""

import ast
import collections
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CORE = ROOT / "engine" / "core"
# In each of these, a folder may import only from those before it. "" stands for the top files.
PACKAGES = ("base", "voices", "models", "patches", "engine", "control", "cli")
CORE_FOLDERS = (
    "threads",
    "events",
    "modulation",
    "midi",
    "mixer",
    "kinds",
    "notes",
    "performer",
    "",
)
SOURCES = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]


def imported_files(file, nodes):
    """Yield the files of Vapar that these statements of a file import."""
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            module, names = getattr(node, "module", None) or "", [each.name for each in node.names]
            if not getattr(node, "level", 0):
                # The kernel cache follows only relative imports.
                assert "vapar" not in [name.split(".")[0] for name in (module, *names)], file
                continue
            stem = file.parents[node.level - 1].joinpath(*module.split("."))
            for name in names:
                files = stem / f"{name}.py", stem / name / "__init__.py", stem.with_suffix(".py")
                yield next(filter(Path.is_file, files), stem / "__init__.py")


def all_imports(file):
    """Return the files of Vapar that a file imports, within its functions too."""
    return set(imported_files(file, ast.walk(ast.parse(file.read_bytes()))))


def folder_of(file, root):
    """Return the name of the folder of `root` that holds a file, or "" for a top file."""
    parts = file.relative_to(root).parts
    return parts[0] if len(parts) > 1 else ""


@pytest.mark.parametrize(
    ("root", "order", "folder"),
    [(ROOT, PACKAGES, name) for name in PACKAGES]
    + [(CORE, CORE_FOLDERS, name) for name in CORE_FOLDERS],
    ids=[*PACKAGES, *(f"core/{name}" for name in CORE_FOLDERS)],
)
def test_imports_run_one_way(root, order, folder):
    files = [f for f in SOURCES if f.is_relative_to(root) and folder_of(f, root) == folder]
    pairs = [(f, other) for f in files for other in all_imports(f) if other.is_relative_to(root)]
    allowed = order[: order.index(folder) + 1]
    assert pairs
    assert [(file, other) for file, other in pairs if folder_of(other, root) not in allowed] == []


def test_the_core_imports_nothing_from_the_rest_of_the_engine():
    imported = {other for f in SOURCES if f.is_relative_to(CORE) for other in all_imports(f)}
    in_engine = {file for file in imported if file.is_relative_to(CORE.parent)}
    assert in_engine
    assert [file for file in in_engine if not file.is_relative_to(CORE)] == []


def test_only_the_registry_and_the_kinds_themselves_import_a_voice_kind():
    shared = {"__init__.py", "interface.py", "registry.py", "crossfade.py", "sanity.py"}
    kinds = {file for file in (CORE / "kinds").glob("*.py") if file.name not in shared}
    importers = {
        file for file in SOURCES if file.is_relative_to(CORE) and all_imports(file) & kinds
    }
    assert importers - kinds == {CORE / "kinds" / "registry.py"}


def test_no_files_import_one_another_in_a_cycle():
    graph = {file: set(imported_files(file, ast.parse(file.read_bytes()).body)) for file in SOURCES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(SOURCES)


def test_no_folder_holds_more_than_20_source_files():
    folders = (*PACKAGES, "tests", "benchmarks")
    files = [f for name in folders for f in (ROOT / name).rglob("*") if f.suffix in (".py", ".js")]
    counts = collections.Counter(file.parent for file in files)
    assert counts[CORE] > 1
    assert {folder: count for folder, count in counts.items() if count > 20} == {}


def test_every_source_folder_is_installed():
    names = {".".join(("vapar", *file.parent.relative_to(ROOT).parts)) for file in SOURCES}
    listing = (ROOT / "pyproject.toml").read_text()
    assert [name for name in names if f'    "{name}",' not in listing] == []
