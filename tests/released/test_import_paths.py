"""Every module of 0.1.0 whose path has no leading underscore still imports, with the names it exported."""

import json
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from cpso._moved import MOVED

with zipfile.ZipFile(Path(__file__).with_name("0.1.0") / "programs.zip") as _archive:
    EXPORTED = json.loads(_archive.read("modules.json"))  # each module's `__all__`


@pytest.mark.parametrize("path", EXPORTED)
def test_a_module_imports_with_its_names(path):
    module = import_module(path)
    assert [name for name in EXPORTED[path] if not hasattr(module, name)] == []
    assert set(EXPORTED[path]) <= set(getattr(module, "__all__", ()))


@pytest.mark.parametrize("path", MOVED)
def test_an_old_path_gives_the_module_itself(path):
    assert import_module(path) is import_module(MOVED[path])
    assert import_module(path).__spec__.name == MOVED[path]


def test_old_paths_work_before_the_new_ones_are_imported():
    """And load no file a second time, which would give two classes of one name."""
    script = "".join(f"import {path}\n{path}.__name__\n" for path in sorted(MOVED, reverse=True))
    script += """
import sys
modules = {m for name, m in sys.modules.items() if name.startswith("cpso") and hasattr(m, "__file__")}
assert len(modules) == len({module.__file__ for module in modules})
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
