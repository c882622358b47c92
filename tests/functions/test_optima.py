"""What each function, and each shifted or rotated form of it, says about its optimum is true."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cpso
from cpso.functions import (
    landscape,
    rastrigin,
    rosenbrock,
    rotated,
    schwefel,
    shifted,
    sphere,
    static,
    tripod,
)

FUNCTIONS = [value for value in vars(static).values() if isinstance(value, static.Function)]
FORMS = {
    "plain": lambda f: f,
    "shifted": lambda f: shifted(f, rng=4),
    "rotated": lambda f: rotated(f, rng=4),
    "both": lambda f: shifted(rotated(f)),
    "both, the other way": lambda f: rotated(shifted(f)),
}
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


def draw(function, d, count=50):
    return np.random.default_rng(d).uniform(*np.transpose(function.bounds(d)), (count, d))


def test_the_landscape_is_the_papers_equation():
    a, b = draw(landscape, 2).T
    hill = (-(a**2) - b**2) * np.sin(a / 4) * 2 * a * b / np.sinh(a) / np.sinh(b)
    waves = (hill + np.sin(3 * a) + np.sin(3 * b)) * np.sin(3 * b) + np.sin(3 * a)
    assert_allclose(landscape(np.c_[a, b]), waves * np.cos(a) * np.sin(b) * np.tan(a), atol=1e-13)
    assert landscape.maximum() == pytest.approx(4.802509, abs=1e-6)
    assert landscape.minimum() <= landscape(draw(landscape, 2, 100_000)).min() < landscape.minimum() + 0.01


def test_schwefels_minimum_is_the_published_one():
    assert schwefel.minimum(10) == pytest.approx(-4189.829, abs=1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("base", FUNCTIONS, ids=repr)
def test_no_point_in_the_range_beats_the_optimum(base, form):
    function, sign = FORMS[form](base), -1 if base.maximized else 1
    for d in [2] if base.d else [1, 2, 9]:
        where = function.argmax(d) if base.maximized else function.argmin(d)
        optimum = function.maximum(d) if base.maximized else function.minimum(d)
        assert optimum == (base.maximum(d) if base.maximized else base.minimum(d))
        assert cpso.Space(function.bounds(d)).contains(where)
        near = where + 1e-4 * np.random.default_rng(0).standard_normal((100, d))
        assert (sign * function(np.r_[near, draw(function, d, 5000)])).min() >= sign * optimum - 1e-9


def test_the_forms_follow_their_formulas():
    x, offset = draw(rosenbrock, 2), np.array([0.5, -2])
    assert_allclose(shifted(rosenbrock, offset)(x), rosenbrock(x - offset))
    assert_allclose(rotated(rosenbrock, TURN)(x), rosenbrock(1 + (x - 1) @ TURN.T))
    assert_allclose(shifted(rotated(rosenbrock, TURN), offset)(x), rosenbrock(1 + (x - offset - 1) @ TURN.T))
    twice = rotated(rotated(rosenbrock, TURN), np.diag([1, -1]))
    assert_allclose(twice(x), rotated(rosenbrock, TURN)(1 + (x - 1) * [1, -1]))


def test_a_drawn_rotation_keeps_distances_and_mixes_variables():
    x = draw(sphere, 20)
    assert_allclose(rotated(sphere)(x), sphere(x))
    assert not np.allclose(rotated(rastrigin)(x), rastrigin(x))
    assert not np.allclose(shifted(sphere, rng=1).argmin(3), shifted(sphere, rng=2).argmin(3))


@pytest.mark.parametrize("d", [3, 60])
@pytest.mark.parametrize("synchronous", [True, False])
def test_it_gives_the_same_bits_in_the_kernel_in_python_and_after_pickling(d, synchronous):
    compiled = shifted(rotated(schwefel))
    own = shifted(rotated(lambda x: schwefel(x), bounds=(-500, 500), argmin=schwefel.argmin(1)[0]))
    method = cpso.methods.constriction(particles=70, synchronous=synchronous)
    results = [
        cpso.minimize(fun, compiled.bounds(d), method=method, max_iter=5, rng=1)
        for fun in (compiled, own, pickle.loads(pickle.dumps(compiled)))
    ]
    assert compiled.compiled
    for result in results:
        assert result.fun == compiled(result.x)
        assert_array_equal(result.x, results[0].x)


def test_threads_may_use_one_function_at_several_sizes():
    def best(function, d):
        return cpso.minimize(function, function.bounds(d), method="spso2011", max_iter=50, rng=1).fun

    shared, sizes = rotated(rastrigin), range(1, 20)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(best, [shared] * 19, sizes)) == [best(rotated(rastrigin), d) for d in sizes]


def test_a_function_of_ones_own_stays_within_its_bounds():
    def roots(x, power):
        assert ((x >= 0) & (x <= 4)).all()
        return np.sum((np.sqrt(x) - 1) ** power)

    function = shifted(rotated(roots, bounds=[(0, 4)] * 3, argmin=[1, 1, 1]))
    assert cpso.minimize(function, function.bounds(), args=(2,), max_evals=4000, rng=1).fun < 1e-3
    assert function(function.argmin(), 2) == 0
    assert pickle.loads(pickle.dumps(shifted(np.sum, 2)))([1, 1, 1]) == -3


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: shifted(schwefel, 100), "outside its range"),
        (lambda: shifted(sphere, [[1]]), "offset must be one number, or one for each"),
        (lambda: shifted(sphere, np.nan), "finite"),
        (lambda: shifted(tripod, [1, 2, 3]), "differ in their number of variables"),
        (lambda: shifted(sphere, [1, 2])([0, 0, 0]), "takes 2 variables; got 3"),
        (lambda: shifted(np.sum), "give bounds, or an offset"),
        (lambda: shifted(np.sum, bounds=(1, 0)), "low ≤ high"),
        (lambda: shifted(np.sum, bounds=(0, 1), argmin=2), "within the bounds"),
        (lambda: shifted(np.sum, bounds=(0, 1)).minimum(2), "minimum of shifted_sum is not known"),
        (lambda: rotated(sphere, [[1, 1], [0, 1]]), "orthogonal"),
        (lambda: rotated(sphere, bounds=(0, 1)), "has its own bounds"),
        (lambda: sphere.maximum(2), "maximum of sphere is not known"),
    ],
)
def test_errors(make, words):
    with pytest.raises(ValueError, match=words):
        make()
