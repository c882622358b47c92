"""The benchmark kernels against their formulas."""

import numpy as np
import pytest

import cpso
from cpso import functions


def index(x):
    return np.arange(1, x.shape[1] + 1)


NAIVE = {
    "sphere": lambda x: (x**2).sum(1),
    "hyper_ellipsoid": lambda x: (index(x) * x**2).sum(1),
    "rosenbrock": lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1),
    "rastrigin": lambda x: (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(1),
    "schwefel": lambda x: -(x * np.sin(np.sqrt(np.abs(x)))).sum(1),
    "griewank": lambda x: 1 + (x**2).sum(1) / 4000 - np.cos(x / np.sqrt(index(x))).prod(1),
    "ackley": lambda x: (
        20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean(1))) - np.exp(np.cos(2 * np.pi * x).mean(1))
    ),
    "step": lambda x: (np.trunc(x + 0.5) ** 2).sum(1),
}


@pytest.mark.parametrize("name", NAIVE)
@pytest.mark.parametrize("d", [1, 2, 7, 100])
@pytest.mark.parametrize("zoom", [1e-3, 1, 30])
def test_each_function_is_its_formula(name, d, zoom):
    fun = getattr(functions, name)
    x = np.random.default_rng(d).uniform(*fun.bounds(d)[0], (43, d)) * zoom
    np.testing.assert_allclose(fun(x), NAIVE[name](x), rtol=1e-12, atol=3e-13 * d * max(1, np.abs(x).max()))
    assert [fun(point) for point in x] == list(fun(x))


def test_tripod_has_three_legs():
    points = [[0, -50], [-50, 50], [50, 50], [3, -46], [-48, 0]]
    assert list(functions.tripod(points)) == [0, 1, 2, 7, 53]


@pytest.mark.parametrize("name", NAIVE)
def test_nan_goes_through(name):
    assert np.isnan(getattr(functions, name)([1, np.nan, 2]))


@pytest.mark.parametrize("name", ["sphere", "hyper_ellipsoid", "rastrigin", "griewank", "ackley"])
def test_the_origin_gives_exactly_zero(name):
    assert getattr(functions, name)(np.zeros(9)) == 0


def test_a_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"\(2, 2, 2\)"):
        functions.sphere(np.zeros((2, 2, 2)))
    with pytest.raises(ValueError, match="tripod takes 2 variables; got 1"):
        cpso.minimize(functions.tripod, [(0, 1)])
