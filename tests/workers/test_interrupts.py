"""Ctrl-C at the moment when a worker is forked."""

import sys

import pytest

SCRIPT = """
import multiprocessing, os, signal
from concurrent.futures import ProcessPoolExecutor
import cpso

os.register_at_fork({hook}=lambda: signal.raise_signal(signal.SIGINT))
try:
    cpso.minimize({fun}, [(0, 1)], max_evals=100, {options})
except KeyboardInterrupt as error:
    print("stopped after", error.cpso_result.nfev)
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
print(len(multiprocessing.active_children()), "left")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only there")
@pytest.mark.parametrize(
    ("hook", "fun", "options", "left"),
    [
        ("before", "sum", "workers=2", 0),
        ("after_in_parent", "sum", "workers=2, asynchronous=True", 0),
        ("after_in_parent", "cpso.Simulation(sum, timeout=9)", "", 0),
        ("after_in_parent", "sum", "workers=ProcessPoolExecutor(1, multiprocessing.get_context('fork'))", 1),
    ],
)
def test_it_stops_the_run(run_script, hook, fun, options, left):
    printed = run_script(SCRIPT.format(hook=hook, fun=fun, options=options))
    assert printed == f"stopped after 0\n{left} left\n"
