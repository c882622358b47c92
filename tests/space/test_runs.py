"""Runs on spaces: the right optimum, and no call outside, for every method."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cpso
from cpso import Choice, Integer
from cpso.methods.names import PRESETS

every_method = pytest.mark.parametrize("method", PRESETS)

# Each problem: bounds, objective, what must hold at every call, the optimum.
PROBLEMS = {
    "a <= b": (
        {"a": (0, 10), "b": ("a", 10)},
        lambda a, b: (a - 7) ** 2 + (b - 3) ** 2,
        lambda a, b: 0 <= a <= b <= 10,
        [5, 5],
    ),
    "empty intervals": (
        {"a": (0, 1), "b": (0, 1), "c": (0, "a - b")},
        lambda a, b, c: (a - 0.2) ** 2 + (b - 0.8) ** 2 + c,
        lambda a, b, c: 0 <= c <= a - b,
        [0.5, 0.5, 0],
    ),
    "simplex": (
        cpso.simplex(["a", "b", "c"]),
        lambda a, b, c: math.dist((a, b, c), (0.6, 0.6, -0.2)),
        lambda a, b, c: min(a, b, c) >= 0 and abs(a + b + c - 1) < 1e-15,
        [0.5, 0.5, 0],
    ),
    "cycle": (
        {"a": (0, "10 - b"), "b": (0, "10 - a")},
        lambda a, b: -a * b,
        lambda a, b: 0 <= a <= 10 - b and 0 <= b <= 10 - a,
        [5, 5],
    ),
    "round cycle": (
        {"a": ("-sqrt(1 - b*b)", "sqrt(1 - b*b)"), "b": ("-sqrt(1 - a*a)", "sqrt(1 - a*a)")},
        lambda a, b: 3 * a + 4 * b,
        lambda a, b: abs(a) <= math.sqrt(1 - b * b) and abs(b) <= math.sqrt(1 - a * a),
        [-0.6, -0.8],
    ),
    "fixed": (
        {"a": (2, 2), "b": (-1, 1)},
        lambda a, b: a + b * b,
        lambda a, b: a == 2 and -1 <= b <= 1,
        [2, 0],
    ),
    "NaN limit": (
        {"a": (-1, 1), "b": (0, "sqrt(a)")},
        lambda a, b: a - b,
        lambda a, b: a >= 0 and 0 <= b <= math.sqrt(a),
        [0.25, 0.5],
    ),
    "integer": (
        {"a": Integer(1, 9), "b": (0, 1)},
        lambda a, b: (a - 4.4) ** 2 + (b - 0.3) ** 2,
        lambda a, b: type(a) is int and 1 <= a <= 9,
        [4, 0.3],
    ),
    "dependent integer": (
        {"a": (0, 5), "b": Integer("a / 2", "a")},
        lambda a, b: (a - 0.6) ** 2 + 0.1 * (b - 2) ** 2,
        lambda a, b: type(b) is int and a / 2 <= b <= a,
        [1, 1],
    ),
    "choices": (
        {"a": Choice([32, 0.5, 8, 2]), "b": Choice(["relu", "tanh"]), "c": (0, "a")},
        lambda a, b, c: a / 10 + (b == "relu") + (c - 3) ** 2,
        lambda a, b, c: a in (0.5, 2, 8, 32) and b in ("relu", "tanh") and 0 <= c <= a,
        [8, 1, 3],
    ),
}


@every_method
@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_call_is_valid_and_the_optimum_is_found(problem, method):
    bounds, objective, holds, optimum = PROBLEMS[problem]

    def checked(**params):
        assert holds(**params)
        return objective(**params)

    result = cpso.minimize(checked, bounds, keywords=True, method=method, max_evals=3000, rng=1)
    assert holds(**result.params)
    tolerances = {"auto": 1e-5, "refined_constriction": 0.3}  # the latter roams for most of a run
    np.testing.assert_allclose(result.x, optimum, atol=tolerances.get(method, 0.1))


@pytest.mark.parametrize("method", ["auto", "spso2011"])
def test_25_ordered_values_fit_a_ramp(method):
    ramp = np.linspace(0, 1, 25)
    bounds = cpso.ordered([f"t{i}" for i in range(25)], 0, 1)
    result = cpso.minimize(
        lambda x: ((x - ramp) ** 2).sum(axis=1),
        bounds,
        vectorized=True,
        method=method,
        max_evals=50_000,
        rng=1,
    )
    assert result.fun < 1e-12


@pytest.mark.parametrize("method", ["auto", "spso2011", "refined_constriction"])
@pytest.mark.parametrize("limits", [(2, "a"), (0, "sqrt(a - 2)"), ("max(2, c)", "min(c, 1)")])
def test_a_space_without_points_ends_the_run(limits, method):
    result = cpso.minimize(
        pytest.fail, {"a": (0, 1), "b": limits, "c": (0, "min(b, 9)")}, method=method, rng=1
    )
    assert (result.success, result.nfev) == (False, 0)


@st.composite
def random_dags(draw):
    """Each variable depends on earlier ones, and they are then declared in any order."""
    limits = {}
    for i in range(draw(st.integers(2, 8))):
        terms = st.recursive(
            st.sampled_from([*limits, *limits, "-1.5", "0.25", "2"]),
            lambda inner: st.builds(
                str.format,
                st.sampled_from(
                    [
                        "({} + {})",
                        "({} - {})",
                        "{} * sin({})",
                        "min({}, {})",
                        "max({}, {})",
                        "abs({}) / 3",
                        "floor({})",
                    ]
                ),
                inner,
                inner,
            ),
            max_leaves=3,
        )
        root = f"sqrt(v{i - 1} + 1)" if i else "1"
        low, high = draw(terms), draw(terms)
        shapes = [
            (low, f"{low} + 1"),
            (f"min({low}, {high}) - 1", f"{high} + 0.5"),
            (f"{low} - 1", f"{low} + {root}"),
        ]
        if i:
            shapes.append((f"{low} - 0.5 * v{i - 1}", f"{high} + 1"))
        limits[f"v{i}"] = (*draw(st.sampled_from(shapes)), draw(st.sampled_from([False, False, True])))
    return dict(draw(st.permutations(list(limits.items()))))


@given(random_dags(), st.sampled_from(["empty", "swap"]))
def test_affine_arithmetic_encloses_what_interval_arithmetic_lets_through(dag, crossed):
    variables = {
        name: Integer(low, high) if whole else (low, high) for name, (low, high, whole) in dag.items()
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cpso.space.maximal._LINKS", 0)
        low, high = cpso.Space(variables, crossed).maximal().T
        patch.setattr("cpso.space.maximal.MAX_VARIABLES", 0)
        region = cpso.Space(variables, crossed).region
    points, gaps = region.place(np.random.default_rng(1).uniform(-1, 2, (200, len(dag))).clip(0, 1))
    assert ((low <= points) & (points <= high))[gaps == 0].all()


@settings(max_examples=15)
@given(random_dags(), st.sampled_from(["empty", "swap"]), st.integers(0, 2**32))
def test_no_method_calls_outside_a_random_dag(dag, crossed, seed):
    space = cpso.Space(
        {name: Integer(low, high) if whole else (low, high) for name, (low, high, whole) in dag.items()},
        crossed,
    )
    code = {name: [compile(text, "limit", "eval") for text in pair[:2]] for name, pair in dag.items()}
    functions = vars(math) | {"min": min, "max": max, "abs": abs}
    target = np.random.default_rng(seed).normal(0, 3, len(space))

    def checked(x):
        values = dict(zip(dag, x.tolist(), strict=True))
        for name, value in values.items():
            low, high = (eval(limit, functions, values) for limit in code[name])
            assert low <= value <= high or (crossed == "swap" and high <= value <= low)
            assert value.is_integer() or not dag[name][2]
        return np.abs(x - target).sum()

    for method in PRESETS:
        budget = (
            {"max_evals": 600, "max_iter": 100} if method == "auto" else {"max_evals": 120, "max_iter": 4}
        )
        result = cpso.minimize(checked, space, method=method, rng=seed, **budget)
        assert result.nfev == 0 or checked(result.x) == result.fun
