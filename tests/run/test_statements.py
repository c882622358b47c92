"""One problem, stated in any way and driven in any way, keeps the same promises and has the same optimum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso

BUDGET = 600
SPACE = cpso.Space({"a": (-3, 3), "b": ("a - 4", 3), "c": (-3, 3)})


class Plane:
    """The point nearest to `target` with `normal @ x <= level`, which a projection gives."""

    def __init__(self, seed, equal):
        random = np.random.default_rng(seed)
        self.target, self.normal = random.uniform(-1, 1, 3).round(3), random.uniform(0.5, 2, 3).round(3)
        gap = round(random.uniform(0.2, 1), 3)
        self.level = round(float(self.normal @ self.target) - gap, 6)
        self.least = gap**2 / (self.normal @ self.normal)
        self.limits = {"lower": self.level if equal else -np.inf, "upper": self.level}
        self.seen = []

    def cost(self, x):
        return np.sum((x - self.target) ** 2)

    def load(self, x):
        return np.sum(self.normal * x)

    def outputs(self, x):
        return {"cost": self.cost(x), "load": self.load(x)}

    def watched(self, fun):
        return lambda x: (self.seen.append(x.copy()), fun(x))[1]

    def statement(self, form):
        """The function for `minimize`, the function for a loop of one's own, and the keywords."""
        if "outputs" in form:
            fun = cpso.formula(self.outputs) if "formula" in form else self.watched(self.outputs)
            rule = cpso.Constraint("load", **self.limits)
            return fun, self.watched(self.outputs), {"objective": "cost", "constraints": rule}
        fun, rule = self.watched(self.cost), self.load
        if form == "formula":
            fun, rule = cpso.formula(self.cost), cpso.formula(self.load)
        if form == "text":
            fun = " + ".join(f"({name} - {at})**2" for name, at in zip("abc", self.target, strict=True))
            rule = " + ".join(f"{by} * {name}" for name, by in zip("abc", self.normal, strict=True))
        return fun, self.watched(self.cost), {"constraints": cpso.Constraint(rule, **self.limits)}


def by_minimize(fun, plain, **options):
    return cpso.minimize(fun, SPACE, **options)


def by_batches(fun, plain, **options):
    swarm = cpso.Swarm(SPACE, **options)
    while not swarm.done:
        swarm.tell([plain(x) for x in swarm.ask()])
    return swarm.result()


def by_trials(fun, plain, **options):
    swarm = cpso.Swarm(SPACE, **options)
    while (trial := swarm.suggest()) is not None:
        swarm.report(trial, plain(trial.x))
    return swarm.result()


@pytest.mark.parametrize("drive", [by_minimize, by_batches, by_trials])
@pytest.mark.parametrize("form", ["function", "text", "formula", "outputs", "formula with outputs"])
@given(seed=st.integers(0, 2**32), equal=st.booleans())
@settings(max_examples=4)
def test_every_statement_keeps_the_promises_and_finds_the_optimum(form, drive, seed, equal):
    plane = Plane(seed, equal)
    fun, plain, options = plane.statement(form)
    result = drive(fun, plain, max_evals=BUDGET, rng=seed, **options)

    assert result.success and result.fun == pytest.approx(plane.least, abs=1e-7)
    assert result.fun == pytest.approx(plane.cost(result.x), rel=1e-14)
    assert abs(plane.load(result.x) - plane.level) < 1e-7
    assert len(result.active) == 1 and result.active[0].endswith(f"= {plane.level:.12g}")
    assert sum(result.calls_by_solver.values()) == result.nfev <= BUDGET
    if plane.seen:
        seen = np.array(plane.seen)
        assert len(seen) == result.nfev and SPACE.contains(seen).all()
        assert "outputs" in form or (seen @ plane.normal <= plane.level + 1e-7).all()


@pytest.mark.parametrize(("size", "tolerance"), [(1e-6, 3e-6), (1, 1e-8), (1e9, 1e-12)])
@pytest.mark.parametrize("form", ["function", "text", "output"])
def test_an_equality_is_met_as_closely_in_every_form_and_unit(form, size, tolerance):
    """To 1e-8, but at most a millionth of the farthest miss, which is 3, and at least 1e-12 of the level."""

    def outputs(x):
        return {"cost": x[0] ** 2 + 2 * x[1] ** 2, "total": size * (x[0] + x[1])}

    rule = {"function": lambda x: outputs(x)["total"], "text": f"{size} * (x[0] + x[1])", "output": "total"}
    equality = cpso.Constraint(rule[form], size, size)
    result = cpso.minimize(
        outputs, [(0, 2)] * 2, objective="cost", constraints=equality, max_evals=400, rng=1
    )
    assert result.success and result.x.sum() == pytest.approx(1, abs=tolerance + 1e-15)
    assert result.fun == pytest.approx(2 / 3, abs=2 * tolerance + 1e-9)
