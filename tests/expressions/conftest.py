"""Comparing a formula with its plain function."""

import re

import numpy as np
import pytest

import cpso


def pytest_generate_tests(metafunc):
    """A `case` is one of the module's FUNCTIONS, or an expression in x from its CASES. Indented lines go on."""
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
