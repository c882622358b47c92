"""Settings for all tests."""

import os
import random
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Beside an installed copy, the source folder would hide the compiled one.
ROOT = Path(__file__).resolve().parents[1]
if not {".so", ".pyd"} & {path.suffix for path in (ROOT / "cpso" / "_core" / "engine").iterdir()}:
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "cpso",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("cpso")


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """A job that a script starts in the background ignores it, and the tests of Ctrl-C would never end."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(autouse=True)
def _repeatable_entropy(request, monkeypatch):
    """Let `rng=None` differ from call to call, but not from one run of the tests to the next."""
    monkeypatch.setattr(np.random.bit_generator, "randbits", random.Random(request.node.name).getrandbits)


@pytest.fixture(scope="session")
def compiler():
    """Give a function that finds a build tool on PATH, or skips the test."""

    def find(name):
        if sys.platform == "win32" or not (path := shutil.which(name)):
            pytest.skip(f"needs {name}, on a system like Unix")
        return path

    return find
