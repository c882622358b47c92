"""Comparing a formula with its plain function."""

import re

import numpy as np
import pytest

import cpso


def pytest_generate_tests(metafunc):
    """A `case` is one of the module's FUNCTIONS, or an expression in x from its CASES."""
    if "case" in metafunc.fixturenames:
        names = vars(metafunc.module)
        texts = re.split(r"\n(?=\S)", names["CASES"].strip())
        cases = [pytest.param(eval(f"lambda x: ({text})", names), id=text[:50]) for text in texts]
        metafunc.parametrize("case", [*names.get("FUNCTIONS", ()), *cases])


def plain_values(fun, points):
    with np.errstate(all="ignore"):
        return np.array([fun(point.copy()) for point in points]) * 1.0


@pytest.fixture
def assert_agrees():
    """The formula has the plain function's values, and the same bits for a point alone."""

    def compare(fun, points, rtol=1e-11, atol=1e-12):
        compiled = cpso.formula(fun)
        found = compiled(points)
        np.testing.assert_allclose(found * 1.0, plain_values(fun, points), rtol=rtol, atol=atol)
        np.testing.assert_array_equal(compiled(points[1]), found[1])

    return compare


@pytest.fixture
def assert_derivatives_agree():
    """The formula's derivatives are those that central differences of the plain function show."""

    def compare(fun, point, step=1e-4, tolerance=1e-6):
        def real(x):
            values = np.ravel(fun(x))
            return np.concatenate([values.real, values.imag])

        def difference(h):
            steps = h * np.eye(len(point))
            return (plain_values(real, point + steps) - plain_values(real, point - steps)).T / (2 * h)

        with np.errstate(invalid="ignore"):
            expected = (4 * difference(step / 2) - difference(step)) / 3
        rows = np.isfinite(expected).all(axis=1)
        expected, weights = expected[rows], np.cos(np.arange(rows.sum()))
        atol = tolerance * np.abs(expected).max(axis=1, keepdims=True) + tolerance / 100
        found = cpso.formula(real).jacobian(point)[rows]
        np.testing.assert_array_less(np.abs(found - expected) / atol, 1)
        gradient = cpso.formula(lambda x: real(x)[rows] @ weights).jacobian(point)  # In reverse mode
        np.testing.assert_allclose(gradient, weights @ expected, atol=atol.sum())

    return compare
