import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ("voices", "models", "patches", "engine", "control", "cli")
SOURCES = [file for layer in LAYERS for file in (ROOT / layer).rglob("*.py")]


def imports(file, nodes):
    """The files of Vapar that these statements name."""
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            whole = [getattr(node, "module", None) or "", *(each.name for each in node.names)]
            is_relative = getattr(node, "level", 0)
            assert is_relative or not any(name.split(".")[0] == "vapar" for name in whole), file
            for name in whole[1:] if is_relative else ():
                place = file.parents[node.level - 1].joinpath(*whole[0].split("."))
                files = place / f"{name}.py", place / name / "__init__.py", place.with_suffix(".py")
                yield next(filter(Path.is_file, files), place / "__init__.py")


def rank(file):
    return LAYERS.index(file.relative_to(ROOT).parts[0])


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    files = [file for file in SOURCES if LAYERS[rank(file)] == layer]
    pairs = [(f, i) for f in files for i in imports(f, ast.walk(ast.parse(f.read_bytes())))]
    assert pairs
    assert [(file, other) for file, other in pairs if rank(other) > rank(file)] == []


def test_no_files_import_one_another_in_a_ring():
    graph = {file: set(imports(file, ast.parse(file.read_bytes()).body)) for file in SOURCES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(SOURCES)
