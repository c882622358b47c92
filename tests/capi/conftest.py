import os
import subprocess

import pytest


@pytest.fixture(scope="session")
def run():
    """Give a function that runs a command, checks its status, and returns all that it printed."""

    def output(*command, status=0, **how):
        command = list(map(os.fspath, command))
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, **how)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return output
