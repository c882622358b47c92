"""Every instruction set gives the same bits."""

import os
import subprocess
import sys

import cpso

SCRIPT = """
import hashlib, cpso
from cpso import functions as f, methods as m
from cpso.methods.names import PRESETS

dependent = {"a": (0, 5), "b": ("-a", "sqrt(a)"), "c": cpso.Integer("-5*a+b", "exp(b)"), "d": ("c", 3)}
cycle = {"x": (0, "10 - y"), "y": (0, "10 - x")}
runs = [(f.rastrigin, space, preset()) for preset in PRESETS.values() for space in (dependent, cycle)]
runs += [(f.ackley, f.ackley.bounds(9), make(particles=27, synchronous=False)) for make in PRESETS.values()]
runs += [
    (fun, fun.bounds(d), preset(particles=n, boundary=boundary))
    for fun, d, n, boundary in [
        (f.sphere, 1, 3, "clamp"), (f.rosenbrock, 30, 40, "rebound"), (f.schwefel, 51, 70, "reflect"),
        (f.griewank, 5, 130, "wrap"), (f.landscape, 2, 9, "redraw"),
    ]
    for preset in (m.spso2011, m.constriction)
]
print(cpso.info()["isa"])
for fun, space, method in runs:
    result = cpso.minimize(fun, space, method=method, max_evals=1500, rng=5, history=True)
    print(hashlib.sha1(result.x.tobytes() + result.history.mean.tobytes()).hexdigest())
"""


def run(isa, folder):
    command, environment = [sys.executable, "-c", SCRIPT], os.environ | {"CPSO_ISA": isa}
    return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)


def test_all_instruction_sets_agree(tmp_path):
    outputs = {isa: run(isa, tmp_path) for isa in cpso.info()["isas"]}
    expected = outputs["baseline"].stdout.split()[1:]
    assert len(set(expected)) > 40
    for isa, output in outputs.items():
        assert output.stdout.split() == [isa, *expected], output.stderr


def test_an_unknown_one_is_refused(tmp_path):
    assert "CPSO_ISA is 'mmx', but this processor runs only baseline" in run("mmx", tmp_path).stderr
