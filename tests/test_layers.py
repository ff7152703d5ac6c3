"""Imports run one way through the layers of docs/architecture.md, and load nothing heavy."""

import ast
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import qbt_fast

PACKAGE = Path(qbt_fast.__file__).parent
ROOT = Path(__file__).parents[1]
#: A module may import from its own folder and from earlier rows.
LAYERS = [
    {"kernels", "_align", "_dtw", "_kurtosis", "errors", "interrupts", "limits"},
    {"arrays", "backends"},
    {"model", "dsp"},
    {"io"},
    {"features"},
    {"queries"},
    {"methods"},
    {"store"},
    {"ingest"},
    {"index"},
    {"engine"},
    {"__init__"},
    {"evaluation", "plots", "web"},
    {"cli"},
    {"__main__"},
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}
#: All that these layers may know of the methods.
FRAME = {"methods", "methods.base", "methods.blocks", "methods.passages", "methods.copies"}


def is_module(name):
    path = PACKAGE.joinpath(*name.split("."))
    # Matched against a listing, since `Index` would pass for `index` where case is ignored.
    return path.parent.is_dir() and any(
        entry.name.partition(".")[0] == path.name for entry in path.parent.iterdir()
    )


def imported_names(path):
    """The dotted name of all that a file imports, even inside functions."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path}: a relative import"
            origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (origin + alias.name for alias in node.names)


def imports(path):
    """The package's modules that a file imports."""
    for package, _, name in (each.partition(".") for each in imported_names(path)):
        if package == "qbt_fast":
            yield name if is_module(name) else name.rpartition(".")[0] or "__init__"


def layer(module):
    return module.partition(".")[0]


@pytest.fixture(scope="module")
def edges():
    """Each import, as the importing layer, its file and the imported module."""
    found = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), path.name, module)
        for path in PACKAGE.rglob("*.py")
        for module in imports(path)
    }
    assert ("backends", "backends.py", "kernels._cpu") in found
    return sorted(found)


def test_imports_point_only_at_earlier_layers(edges):
    assert not [
        (owner, file, module)
        for owner, file, module in edges
        if layer(module) != owner and RANKS[layer(module)] >= RANKS[owner]
    ]


def test_the_folders_around_the_package_import_one_way_too():
    ranks = {"src": 0, "research": 1, "scripts": 2, "benchmarks": 3, "tests": 3}
    found = {
        (folder, layer(name))
        for folder in ranks
        for path in (ROOT / folder).rglob("*.py")
        for name in imported_names(path)
        if layer(name) in ranks and layer(name) != folder
    }
    assert ("tests", "research") in found
    assert not [(owner, other) for owner, other in found if ranks[other] >= ranks[owner]]


def test_the_index_and_the_engine_know_no_one_method(edges):
    assert not [
        (owner, file, module)
        for owner, file, module in edges
        if owner in ("store", "ingest", "index", "engine")
        and layer(module) == "methods"
        and module not in FRAME
        and not (owner == "engine" and module.startswith("methods.audio"))
    ]


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for folder in ("src", "research", "benchmarks"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.parse(path.read_text("utf-8")).body:
                if isinstance(node, ast.ClassDef):
                    files[node.name].append(path.relative_to(ROOT).as_posix())
    assert "Index" in files
    assert not {name: paths for name, paths in files.items() if len(paths) > 1}


def test_analysing_a_sound_by_default_does_not_import_scipy():
    """Its import would take about as long as the rest of a first search."""
    program = """
import sys, qbt_fast
from tests import music, sounds
qbt_fast.search(qbt_fast.__path__[0] + "/bundled/example.wav")
qbt_fast.search(qbt_fast.Hum.from_audio(sounds.singing(16000), 16000))
qbt_fast.Clip.from_audio(music.piece(0), music.RATE)
print("scipy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).strip() == b"False"


def test_importing_and_a_tapped_search_load_no_package_but_numpy():
    program = """
import sys
import numpy
before = set(sys.modules)
import qbt_fast
qbt_fast.search([0, 0.38, 0.5, 1, 1.5, 2, 3, 3.38, 3.5])
print(*{name.partition(".")[0] for name in sys.modules.keys() - before} - sys.stdlib_module_names)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    cythons = {name for name in loaded if name.lstrip("_").startswith("cy")}
    assert set(loaded) - cythons - {"numpy"} == {"qbt_fast"}
