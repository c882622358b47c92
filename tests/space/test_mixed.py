"""Random spaces that mix every kind of variable, against their rules as plain Python reads them."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cpso
from cpso import Choice, Integer, Real, Space
from cpso.methods.names import PRESETS

KINDS = ("steel", "wood", "glass")
METHODS = [*PRESETS, "track auto", "track species"]
METHODS += [f"wall {name}" for name in ("reflect", "wrap", "redraw")]


@st.composite
def spaces(draw, finite=False):
    """Return variables by name. Limits and conditions use earlier ones, and a cap may use a later one."""
    variables, terms, tests = {}, [], []
    count = draw(st.integers(2, 4 if finite else 6))
    for name in (f"v{k}" for k in range(count)):
        when = None
        if tests and draw(st.booleans()):
            when = " and ".join(draw(st.lists(st.sampled_from(tests), min_size=1, max_size=2)))
        kind = draw(st.sampled_from(["whole", "whole", "numbers", "words"] + ["real"] * 4 * (not finite)))
        if kind == "words":
            variables[name] = Choice(KINDS, when=when)
            tests += [f"{name} == 'wood'", f"{name} != 'glass'"]
            terms.append(f"(2 if {name} == 'steel' else 5)")
            continue
        if kind == "numbers":
            variables[name] = Choice([0.5, 2, 7], when=when)
            shape = None
        else:
            log, shape = draw(st.booleans()), draw(st.sampled_from([None, None, None, (2,)]))
            low = draw(st.sampled_from([0.3, 1, 2] if log else [-3, 0, 0.3, 2]))
            high = draw(st.sampled_from([3, 7] if finite else [3, 7.7, 1e4, None]))
            if terms and draw(st.booleans()):
                low = f"max({draw(st.sampled_from(terms))} / 3, {low})"
            if terms and draw(st.booleans()):
                high = f"min({draw(st.sampled_from(terms))} + 1.1, {high or 1e3})"
            elif high and name != f"v{count - 1}" and draw(st.integers(0, 3)) == 0:
                high = f"min(9 - last, {high})"
            if kind == "whole":
                step = draw(st.sampled_from([1, 1, 2, 3]))
                variables[name] = Integer(low, high, log=log, step=step, shape=shape, when=when)
            else:
                low = None if low == 0.3 and high is None else low
                variables[name] = Real(low, high, log=log, shape=shape, when=when)
        term = draw(st.sampled_from([f"{name}[1]", f"sum({name})"])) if shape else name
        terms.append(term)
        tests += [f"{term} > 2", f"{term} <= 2.5"]
    cap = f"min(9 - {draw(st.sampled_from(terms))}, 4)"
    variables["last"] = Integer(1, cap) if finite else Real(0.1, cap, log=draw(st.booleans()))
    return variables


def values_at(variables, x):
    values, numbers = {}, iter(x.tolist())
    for name, variable in variables.items():
        if getattr(variable, "shape", None):
            values[name] = [next(numbers), next(numbers)]
        else:
            words = getattr(variable, "options", None) == KINDS
            values[name] = KINDS[int(next(numbers))] if words else next(numbers)
    return values


def active_names(variables, values):
    active = set()
    for name, variable in variables.items():
        uses = {other for other in variables if other in (variable.when or "")}
        if uses <= active and eval(variable.when or "True", dict(values)):
            active.add(name)
    return active


def allowed(variable, value, values):
    if isinstance(variable, Choice):
        return value in variable.options
    low, high = (
        eval(limit, dict(values)) if isinstance(limit, str) else end if limit is None else limit
        for limit, end in ((variable.low, 5e-324 if variable.log else -math.inf), (variable.high, math.inf))
    )
    on_grid = isinstance(variable, Real) or (value - math.ceil(low)) % variable.step == 0
    return low <= value <= high and math.isfinite(value) and on_grid


def check(variables, x, resting):
    """Assert that a point obeys the rules, and that inactive variables hold what they did before."""
    values = values_at(variables, x)
    active = active_names(variables, values)
    for name, variable in variables.items():
        if name in active:
            assert all(allowed(variable, value, values) for value in np.ravel(values[name]).tolist()), name
        else:
            assert resting.setdefault(name, values[name]) == values[name]
    return active


def some_points(space, seed):
    """Return valid points that owe nothing to search coordinates."""
    box = space.maximal().clip(-20, 20)
    points = space.confine(np.random.default_rng(seed).uniform(*box.T, (12, len(space))))
    return points[space.contains(points)]


def swarm_for(method, space, **options):
    kind, _, name = method.rpartition(" ")
    if kind == "wall":
        return cpso.Swarm(space, method=cpso.methods.inertia(boundary=name), **options)
    return (cpso.Tracker if kind else cpso.Swarm)(space, method=name, **options)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=20)
@given(variables=spaces(), seed=st.integers(0, 99))
def test_no_point_lies_outside_and_the_starts_come_back_exactly(method, variables, seed):
    space = Space(variables)
    starts = some_points(space, seed)[:3]
    assume(len(starts))
    swarm = swarm_for(method, space, x0=starts, max_evals=400, rng=seed)
    seen, resting = [], {}
    while not swarm.done:
        points = swarm.ask()
        swarm.tell(np.sin(np.arcsinh(points) + seed).sum(axis=1))
        seen += points.tolist()
    for x in np.unique(seen, axis=0)[:: 1 + len(seen) // 150]:
        check(variables, x, resting)
    box = space.maximal()
    assert space.contains(seen).all()
    assert ((box[:, 0] <= seen) & (seen <= box[:, 1])).all()
    assert starts[0].tolist() in seen
    result = swarm.result()
    assert space.contains(result.x)
    assert space.contains(result.params)
    assert set(result.params) == check(variables, result.x, resting)


@given(variables=spaces(), seed=st.integers(0, 99))
def test_one_point_has_one_set_of_search_coordinates(variables, seed):
    starts = some_points(Space(variables), seed)
    assume(len(starts))
    space = pickle.loads(pickle.dumps(Space(variables).around(starts)))
    region = space.region
    assert region.decode(space.encode(starts)).tolist() == starts.tolist()
    wide = np.random.default_rng(seed).uniform(region.box[:, 0] - 1, region.box[:, 1] + 1, (200, region.d))
    points, gaps = region.confine(wide)
    points = points[gaps == 0]
    assert region.contains(points).all()
    assert len(np.unique(points, axis=0)) == len(np.unique(region.decode(points), axis=0))


@given(spaces(finite=True))
def test_a_finite_space_lists_each_of_its_points_once(variables):
    space = Space(variables)
    axes = [
        [0.5, 2, 7] if getattr(variables.get(name), "options", KINDS) != KINDS else np.arange(low, high + 1)
        for name, (low, high) in zip(space.names, space.maximal().tolist(), strict=True)
    ]
    assume(math.prod(map(len, axes)) < 20_000)
    grid = np.array(list(itertools.product(*axes)), float).reshape(-1, len(space))
    valid, resting = grid[space.contains(grid)], {}
    for x in valid[:: 1 + len(valid) // 100]:
        check(variables, x, resting)
    listed = space.region.enumerate(len(valid))
    assert space.region.contains(listed).all()
    assert sorted(space.region.decode(listed).tolist()) == valid.tolist()
    assert not len(valid) or space.region.enumerate(len(valid) - 1) is None
