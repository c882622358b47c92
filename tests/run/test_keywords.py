"""`args` together with `keywords=True`."""

import functools

import pytest

import cpso

BOUNDS = {"a": (0, 10)}


def distance(a, shift, scale):
    return (a - shift * scale) ** 2


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "fun",
    [
        distance,
        lambda shift, scale, a: distance(a, shift, scale),
        lambda shift, a, scale: distance(a, shift, scale),
        lambda shift, /, a, *, scale: distance(a, shift, scale),
        lambda a, shift, scale=9, other=0: distance(a, shift, scale) + other,
        lambda *given, **named: distance(named["a"], *given),
        functools.partial(lambda other, a, shift, scale: distance(a, shift, scale), None),
        cpso.WeightedSum([distance], [(0, 1)]),
    ],
)
def test_args_fill_the_parameters_that_are_not_variables(fun, vectorized):
    result = cpso.minimize(fun, BOUNDS, args=(4, 0.5), keywords=True, vectorized=vectorized, max_evals=500)
    assert result.x == pytest.approx([2], abs=1e-3)


def test_a_constraint_has_args_of_its_own():
    rule = cpso.Constraint(lambda a, least: a - least, lower=0, args=(3,))
    result = cpso.minimize(distance, BOUNDS, args=(4, 0.5), constraints=rule, keywords=True, max_evals=500)
    assert result.x == pytest.approx([3], abs=1e-3)


def test_too_many_args_are_refused():
    with pytest.raises(TypeError, match=r"distance\(a, shift, scale\) has 2 of those, and args has 3"):
        cpso.minimize(distance, BOUNDS, args=(1, 2, 3), keywords=True)
