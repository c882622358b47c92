"""Files that the first release wrote must open in every later one."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cpso

FIXTURES = sorted(Path(__file__).with_name("version1").glob("*.cpso"))


def test_the_fixtures_are_there():
    assert {"auto.cpso", "watched.cpso", "tracker.cpso"} <= {path.name for path in FIXTURES}


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_a_version_1_file_opens_and_its_run_goes_on(path):
    expected = json.loads(path.with_suffix(".cpso.json").read_text())
    swarm = getattr(cpso, expected["kind"]).load(path)
    saved = swarm.result()
    assert (saved.x.tolist(), saved.nfev) == (expected["x"], expected["nfev"])
    assert swarm.ask().tolist() == expected["asked"]
    while not swarm.done:
        swarm.tell(np.abs(swarm.ask() - 3.25).sum(axis=1))
    assert swarm.result().nfev == 400
    assert swarm.result().fun < saved.fun


def test_a_process_that_has_imported_nothing_else_knows_every_part():
    code = "import sys, cpso\nfor path in sys.argv[1:]: cpso.Swarm.load(path)"
    swarms = [path for path in reversed(FIXTURES) if path.stem != "tracker"]
    subprocess.run([sys.executable, "-P", "-c", code, *swarms], check=True)
