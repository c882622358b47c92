"""What a checkpoint knows of its run's constraints."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import cpso
from cpso import Constraint

BOX = {"a": (0, 5), "b": (0, 5)}
LONG = " + ".join(["0.01 * a"] * 30)


def beam(x):
    return {"mass": -x[0] - x[1], "stress": x[0] + 2 * x[1]}


def run(constraints, path, max_evals=60):
    options = {"objective": "mass", "max_evals": max_evals, "rng": 1, "method": "spso2011"}
    return cpso.minimize(beam, BOX, constraints=constraints, checkpoint=path, **options)


def scaled(x, factor):
    return factor * x[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stress <= 3", "1.5 * stress <= 3", r"fun was 'stress' and is now '1.5 \* stress'"),
        ("stress <= 3 * a", "stress <= 2 * a", r"\(3 \* a\).* is now .*\(2 \* a\)"),
        (["a <= 3", "b <= 3"], ["a <= 3", "a * b <= 3"], r"constraints\[1\]\.fun was 'b'"),
        (f"{LONG} + b + {LONG} <= 3", f"{LONG} - b + {LONG} <= 3", r"a \+ b .* is now .*a - b"),
        ("a <= 3", Constraint(np.sum, upper=3), "was 'a' and is now a function"),
        (LinearConstraint([1, 1], ub=3), LinearConstraint([1, 2], ub=3), "matrix was"),
        (Constraint(scaled, upper=3, args=1), Constraint(scaled, upper=3, args=2), r"args\[0\] was 1"),
    ],
)
def test_a_changed_constraint_is_refused_by_name(old, new, words, tmp_path):
    first = run(old, tmp_path / "run")
    with pytest.raises(ValueError, match=words):
        run(new, tmp_path / "run", 120)
    with pytest.raises(ValueError, match=words):
        cpso.Swarm.load(tmp_path / "run", constraints=new)
    assert run(old, tmp_path / "run").fun == first.fun


def test_the_same_constraint_may_be_written_another_way(tmp_path):
    run("2*stress+a<=3", tmp_path / "run")
    assert run(Constraint("2 * stress + a", upper=3), tmp_path / "run", 120).nfev == 120


def test_a_run_whose_constraints_are_texts_loads_without_them(tmp_path):
    texts = [
        "stress <= 4",
        "a * b >= 0.1",
        Constraint("a - b", 1, 1, tol=0.01),
        Constraint("x", upper=[3, 2]),
    ]
    swarm = cpso.Swarm(BOX, objective="mass", constraints=texts, max_evals=200, rng=1)
    swarm.tell(list(map(beam, swarm.ask())))
    swarm.save(tmp_path / "run")
    loaded = cpso.Swarm.load(tmp_path / "run")
    for each in swarm, loaded:
        while not each.done:
            each.tell(list(map(beam, each.ask())))
    assert loaded.result().success
    assert loaded.result().x.tolist() == swarm.result().x.tolist()
