import math

import numpy as np
import pytest
from scipy import optimize

from cpso.compat import curve_fit

X = np.linspace(0, 4, 40)


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


Y = decay(X, 2.5, 1.3, 0.5) + np.random.default_rng(0).normal(0, 0.1, 40)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"p0": [2, 1, 0], "maxfev": 500, "ftol": 1e-12},
        {"bounds": (0, [3, 2, 1]), "sigma": 1 + X, "absolute_sigma": True, "method": "dogbox"},
        {"bounds": optimize.Bounds([0] * 3, np.inf), "loss": "soft_l1", "f_scale": 0.1, "max_nfev": 200},
        {"nan_policy": "omit", "ydata": np.where(X[3] == X, np.nan, Y), "sigma": 1 + X},
    ],
)
def test_it_gives_scipys_results(options):
    given = {"f": decay, "xdata": X, "ydata": Y} | options
    for own, scipys in zip(curve_fit(**given), optimize.curve_fit(**given), strict=True):
        np.testing.assert_allclose(own, scipys, 1e-3)


def test_it_finds_the_frequency_that_scipy_misses():
    given = (lambda x, a, w: a * np.sin(w * x), X, 2 * np.sin(11 * X))
    assert abs(optimize.curve_fit(*given, bounds=(0, 14))[0][1] - 11) > 1
    x, _, info, _, flag = curve_fit(*given, bounds=(0, 14), full_output=True)
    np.testing.assert_allclose(x, [2, 11])
    assert flag == 1 and np.abs(info["fvec"]).max() < 1e-9


def test_a_model_may_raise_far_from_its_start():
    assert curve_fit(lambda x, a: math.sqrt(a) * x, X, 2 * X)[0] == pytest.approx(4)


def test_an_undetermined_parameter_gets_scipys_warning():
    with pytest.warns(optimize.OptimizeWarning, match="Covariance"):
        assert np.isinf(curve_fit(lambda x, a, b: a * b * x, X, Y, bounds=(0, 3))[1]).all()
