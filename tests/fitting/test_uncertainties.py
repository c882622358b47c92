"""What a `Fit` says of how well its parameters are determined."""

import numpy as np
import pytest
from scipy import optimize, stats

import cpso
from cpso.fitting.covariance import quantile

X = np.linspace(0.1, 1, 12)
NOISE = np.random.default_rng(1).normal(0, 0.01, 12)
KINDS = pytest.mark.parametrize("kind", [lambda f: f, cpso.formula], ids=["plain", "formula"])


def saturation(x, top, half):
    return top * x / (half + x)


def line(x, a, b):
    return a * x + b


@pytest.mark.parametrize("dof", [1, 2, 5, 40, 1e4, 1e6, np.inf])
def test_quantiles_are_students(dof):
    for level in 0.01, 0.68, 0.95, 0.9999:
        assert quantile(level, dof) == pytest.approx(stats.t.ppf((1 + level) / 2, dof), 1e-6)


@KINDS
@pytest.mark.parametrize("absolute", [False, True])
def test_the_interval_of_a_linear_model_is_the_textbooks(kind, absolute):
    found = cpso.fit(kind(line), X, X + NOISE, [(-9, 9)] * 2, sigma=0.02, absolute_sigma=absolute, rng=0)
    half = stats.t.ppf(0.95, np.inf if absolute else 10) * found.stderr[0]
    np.testing.assert_allclose(found.interval("a", 0.9) - found.x[0], [-half, half], 1e-3)


@KINDS
@pytest.mark.parametrize("half", [(0.01, 100), cpso.Real(0.01, 100, log=True)])
def test_a_lopsided_interval_is_that_of_a_profile_in_closed_form(kind, half):
    y = saturation(X, 1, 2) + NOISE
    found = cpso.fit(kind(saturation), X, y, {"top": (0, 100), "half": half}, rng=0)

    def excess(half):
        least = np.linalg.lstsq(saturation(X, 1, half)[:, None], y, rcond=None)[1][0]
        return least - found.fun * (1 + stats.f.ppf(0.95, 1, 10) / 10)

    ends = [optimize.brentq(excess, found.x[1], limit) for limit in (0.01, 100)]
    np.testing.assert_allclose(found.interval("half"), ends, 1e-3)
    assert ends[1] - found.x[1] > 1.5 * (found.x[1] - ends[0])


@KINDS
def test_intervals_end_on_limits_and_the_fit_says_so(kind):
    found = cpso.fit(kind(line), X, X - 0.01 + NOISE, {"a": (0, 9), "b": (0, 1)}, rng=0)
    assert found.x[1] == found.interval("b")[0] == 0 < found.interval("b")[1]
    assert "limit b >= 0" in repr(found)
    found = cpso.fit(kind(line), X, X + 1.05 + NOISE, {"a": (0, 1), "b": (0, "a")}, rng=0)
    assert found.interval("b")[1] == pytest.approx(1, abs=1e-9)


@KINDS
@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(
    "model", [lambda x, a, b, c: a * b * x + c, lambda x, a, b, c: np.exp(a + b * b) * x + c]
)
def test_parameters_that_the_data_cannot_tell_apart_have_no_finite_error(kind, model, noise):
    y = 3 * X + 1 + noise * NOISE
    found = cpso.fit(kind(model), X, y, [(0.1, 4)] * 3, rng=0)
    assert np.isinf(found.stderr).tolist() == [True, True, False]
    assert "a and b, which they cannot tell apart" in repr(found)
    expected = np.sqrt(np.polyfit(X, y, 1, cov=True)[1][1, 1] * 10 / found.dof)
    assert found.stderr[2] == pytest.approx(expected, 1e-4, 1e-9)
    assert np.ptp(found.interval("a")) > 0.9


@KINDS
def test_a_parameter_with_no_effect_has_the_whole_range_as_its_interval(kind):
    found = cpso.fit(kind(lambda x, a, b: a * x), X, X + NOISE, [(0, 9), (2, 3)], rng=0)
    assert found.stderr[1] == np.inf and found.interval("b") == (2, 3)
    assert "do not determine b" in repr(found)


@KINDS
def test_another_minimum_that_fits_as_well_is_named(kind):
    found = cpso.fit(kind(lambda x, a, b: a * a * x + b), X, 4 * X + NOISE, [(-5, 5)] * 2, rng=0)
    (note,) = found.notes
    assert note.startswith("Another minimum") and f"a = {-found.x[0]:.6g}" in note


@KINDS
def test_a_fixed_or_pinned_parameter_costs_no_degree_of_freedom(kind):
    y = 0.3 * X + 0.7 + NOISE
    fixed = cpso.fit(kind(line), X, y, {"a": (0, 1), "b": (0.7, 0.7)}, rng=0)
    assert (fixed.dof, fixed.stderr[1], fixed.interval("b"), fixed.notes) == (11, 0, (0.7, 0.7), [])
    error = np.sqrt(optimize.curve_fit(lambda x, a: line(x, a, 1 - a), X, y)[1].item())
    for b, constraints in (("1 - a", "1 - a"), ()), ((0, 1), "a + b == 1"):
        tied = cpso.fit(kind(line), X, y, {"a": (0, 1), "b": b}, constraints=constraints, rng=0)
        np.testing.assert_allclose(tied.stderr, [error, error], 1e-4)
        np.testing.assert_allclose(np.ptp(tied.interval("b")), 2 * stats.t.ppf(0.975, 11) * error, 1e-3)
        assert (tied.dof, tied.notes) == (11, []) and tied.correlation[0, 1] == pytest.approx(-1)


def test_as_many_points_as_parameters_give_no_errors():
    found = cpso.fit(line, [0, 1], [1, 2], [(0, 9)] * 2, rng=0)
    assert np.isinf(found.stderr).all() and found.interval(0) == (0, 9) and "no more data" in repr(found)


def test_a_fit_that_was_cut_short_says_so():
    found = cpso.fit(line, X, X + NOISE, [(-9, 9)] * 2, max_evals=3, rng=0)
    assert "may not have converged" in repr(found)
    with pytest.warns(RuntimeWarning, match="better fit"):
        found.interval(0)


def test_a_function_whose_data_have_changed_is_refused():
    y = X + NOISE
    found = cpso.least_squares(lambda p: line(X, *p) - y, [(-9, 9)] * 2, rng=0)
    y += 0.001
    with pytest.raises(ValueError, match="no longer returns"):
        found.stderr  # noqa: B018


def test_a_tiny_parameter_in_a_wide_range_is_not_on_its_limit():
    found = cpso.fit(lambda x, a: 1e14 * a * x, X, X + NOISE, [(0, 1)], rng=0)
    assert found.x == pytest.approx(1e-14, 0.1, 0) and found.active == found.notes == []
