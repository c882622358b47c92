"""Imports point one way and form no cycle. Lazy ones and cimports count too."""

import graphlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "cpso"
# A module may import from its own folder, and from the rows above its own.
LAYERS = [
    "_core.kernels _core.__init__ _checks _notes _version _moved _csvfile _frozen _pyinstaller include",
    "_core.jit",
    "_core.support _info",
    "_core.linalg",
    "_core.space",
    "_core.engine",
    "_core.constraints _core.objectives",
    "_core.solvers",
    "expressions",
    "space",
    "problem",
    "noise",
    "methods stop workers storage",
    "evaluation",
    "run functions",
    "fitting",
    "tracking metrics compat _capi _export _report",
    "study",
    "plot",
    "cli",
    "__init__ __main__",
]
IMPORT = re.compile(r"^\s*(?:from ([\w.]+) c?import (\([^)]*\)|.*)|c?import (cpso[\w.]*))", re.MULTILINE)


def module_of(path):
    """A .pxd or .pyx file is its module, and the kernels' includes are part of their table."""
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return "_core.kernels.include" if path.suffix == ".pxi" else ".".join(parts)


def imports(sources):
    """Give the modules of cpso that each one imports."""
    graph = {module: set() for module, _ in sources}
    for module, text in sources:
        for origin, names, plain in IMPORT.findall(text):
            assert not origin.startswith("."), f"{module} imports by a relative name"
            for name in re.findall(r"(?:^|[,(])\s*(\w+)", names) or [""]:
                full = f"{origin or plain}.{name}.".removeprefix("cpso.")
                if (origin or plain).split(".")[0] == "cpso":
                    known = [m for m in graph if full.startswith(f"{m.removesuffix('.__init__')}.")]
                    graph[module].add(
                        max(known, key=lambda m: len(m.removesuffix("__init__")), default="__init__")
                    )
    return {module: used - {module} for module, used in graph.items()}


def place(module):
    for row, folders in enumerate(LAYERS):
        for folder in folders.split():
            if f"{module}.".startswith(f"{folder}."):
                return row, folder
    raise AssertionError(f"{module} belongs to no layer")


def check(graph):
    for module, used in graph.items():
        for other in used:
            assert place(other) == place(module) or place(other)[0] < place(module)[0], (
                f"{module} imports {other}"
            )
    graphlib.TopologicalSorter(graph).prepare()


def test_imports_point_one_way_and_form_no_cycle():
    paths = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pxi")]
    graph = imports([(module_of(path), path.read_text("utf-8")) for path in paths])
    assert "_core.engine.contracts" in graph["_core.solvers.cma"]
    assert "storage.saved" in graph["run.swarm"]
    check(graph)


def test_the_check_finds_an_import_upward_and_a_cycle():
    with pytest.raises(AssertionError, match=r"space\.a imports run\.b"):
        check(imports([("space.a", "def f():\n    from cpso.run import b"), ("run.b", "")]))
    with pytest.raises(graphlib.CycleError):
        check(imports([("run.a", "from cpso.run.b cimport x"), ("run.b", "import cpso.run.a")]))


def test_only_the_kernels_use_textual_includes():
    including = [
        path
        for path in PACKAGE.rglob("*.p[yx][xdi]")
        if re.search(r'(?m)^include "', path.read_text("utf-8"))
    ]
    assert {path.relative_to(PACKAGE).parts[:2] for path in including} == {("_core", "kernels")}
