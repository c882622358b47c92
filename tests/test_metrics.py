"""The measures, against closed forms, NumPy and SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpso
from cpso import metrics
from cpso.functions import sphere

SQUARE = np.array([[0, 0], [0, 2], [2, 0], [2, 2]])


@pytest.fixture(scope="module")
def run():
    return cpso.minimize(sphere, sphere.bounds(3), method="spso2011", max_iter=99, history="positions", rng=1)


def test_accuracy(run):
    assert metrics.accuracy([-3, 1], -1).tolist() == [2, 2]
    assert metrics.accuracy(-3) == -3
    assert metrics.accuracy(run, 0) == metrics.accuracy([run], 0)[0] == run.fun


def test_reliability_counts_nan_as_a_miss():
    assert metrics.reliability([1.0, 1.5, 2.5, math.nan], 1, 0.5) == 0.5


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_stability_in_any_units(unit):
    assert metrics.stability(unit * np.array([1, 3, 5])) == pytest.approx(
        (3 * unit, 2 * unit), abs=0, rel=1e-12
    )


@pytest.mark.parametrize("values", [[4.0], [4.0, math.inf]])
def test_stability_without_a_deviation(values):
    assert metrics.stability(values).mean == values[-1]
    assert math.isnan(metrics.stability(values).deviation)


def test_efficiency_is_what_a_target_rule_spends(run):
    stopped = cpso.minimize(sphere, sphere.bounds(3), method="spso2011", stop=cpso.stop.Target(1e-3), rng=1)
    assert metrics.efficiency(run, 0, 1e-3) == stopped.nfev
    assert metrics.efficiency(run, 0, 1e-3, "iterations") == stopped.nit
    assert metrics.efficiency(run, -1) == math.inf
    with pytest.raises(TypeError, match="history=True"):
        metrics.efficiency(stopped, 0)


def test_diversity(run):
    assert metrics.diversity(SQUARE) == pytest.approx(math.sqrt(2))
    assert metrics.normalized_diversity(1e200 * SQUARE) == pytest.approx(0.5)
    assert metrics.normalized_diversity([SQUARE, SQUARE[:1]]).tolist() == pytest.approx([0.5, 0])
    assert metrics.diversity(run.history.positions) == pytest.approx(run.history.diversity)


samples = st.lists(st.integers(0, 12), min_size=1, max_size=30)


@given(samples, samples)
def test_the_rank_test_is_scipys(first, second):
    expected = pytest.importorskip("scipy.stats").mannwhitneyu(first, second, method="asymptotic")
    p, lower = metrics.rank_test(first, second)
    assert p == pytest.approx(expected.pvalue if len({*first, *second}) > 1 else 1)
    assert lower == pytest.approx(1 - expected.statistic / (len(first) * len(second)))


def test_the_rank_test_puts_nan_last():
    assert metrics.rank_test([1, math.inf, math.nan], [math.nan] * 3) == metrics.rank_test([1, 2, 3], [3] * 3)


@pytest.mark.parametrize("bad", [[], "12", None, [None]])
@pytest.mark.parametrize("measure", [metrics.stability, metrics.diversity])
def test_errors(measure, bad):
    with pytest.raises(ValueError, match="must be"):
        measure(bad)
