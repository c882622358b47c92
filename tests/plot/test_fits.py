import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import cpso

X = np.linspace(1, 2, 10)
NOISE = np.random.default_rng(0).normal(0, 0.1, 10)


def draw(model, x, y, **options):
    found = cpso.fit(model, x, y, [(-9, 9)] * 2, rng=0, max_evals=200, **options)
    return found, cpso.plot.fit(found, Figure().subplots())


@pytest.mark.parametrize("options", [{}, {"expensive": True}, {"sigma": 3}])
def test_the_band_of_a_line_is_the_textbooks(options):
    found, ax = draw(lambda x, a, b: a * x + b, X, X + NOISE, **options)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), X + NOISE)
    np.testing.assert_array_equal(ax.child_axes[0].lines[1].get_ydata(), found.residuals)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    deviation = np.sqrt(np.sum((found.predict() - X - NOISE) ** 2) / 8)
    half = stats.t.ppf(0.975, 8) * deviation * np.sqrt(1 / 10 + (x - 1.5) ** 2 / np.sum((X - 1.5) ** 2))
    np.testing.assert_allclose(np.abs(y - found.predict(x)), half, 1e-4)


@pytest.mark.parametrize(
    ("model", "x", "join"),
    [
        (lambda x, a, b: a * x + 1j * b * x, X, lambda u, v: u + 1j * v),
        (lambda x, a, b: [a * x, b * x], X, lambda u, v: [u, v]),
        (lambda x, a, b: np.column_stack([a * x, b * x]), X, lambda u, v: np.column_stack([u, v])),
        (lambda x, a, b: [a * x[0], b * x[1]], (X, X[:7]), lambda u, v: [u, v[:7]]),
    ],
    ids=["complex", "a list", "columns", "unequal"],
)
def test_each_data_set_has_its_points_and_its_curve(model, x, join):
    found, ax = draw(model, x, join(X + NOISE, 2 * X - NOISE))
    assert len(ax.lines) == 4
    for slope, data, points, curve in zip(
        found.x, (X + NOISE, 2 * X - NOISE), ax.lines[::2], ax.lines[1::2], strict=True
    ):
        np.testing.assert_array_equal(points.get_ydata(), data[: len(points.get_xdata())])
        np.testing.assert_allclose(curve.get_ydata(), slope * curve.get_xdata())


def test_several_predictors_and_bare_residuals_are_drawn_by_index():
    _, ax = draw(lambda x, a, b: a * x[0] + b * x[1], (X, X**2), X + NOISE)
    assert ax.lines[0].get_xdata().tolist() == list(range(10))
    found = cpso.least_squares(lambda p: p[0] - NOISE, [(-1, 1)], rng=0)
    np.testing.assert_array_equal(
        cpso.plot.fit(found, Figure().subplots()).lines[1].get_ydata(), found.residuals
    )
