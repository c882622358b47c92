"""Indices and masks that depend on the variables, sorting, and NumPy's other array functions."""

import numpy as np
import pytest

import cpso

POINTS = np.random.default_rng(5).uniform(-2, 2, (15, 12))
POINTS[:, :2] = np.abs(POINTS[:, :2]) * [1, -1]  # So that no mask by sign is empty
D = np.random.default_rng(6).normal(size=(12, 12))
T = np.cumsum(np.abs(D[0]))


def penalised(x):
    y, m = np.zeros_like(x), x > 0.5
    y[m] = np.sqrt(x[m] - 0.5) + x[m] ** 2
    y[x < -1] += 3 * np.abs(x[x < -1])
    low = np.where(x < 0)
    y[low] = y[low] - x[low]
    rows = y.reshape(4, 3).copy()
    rows[x[:4] > 0] *= x[4:7]
    rows[:, x[:3] < 0] = 7
    rows[1, x[3:6] < 0] = -x[3:6][x[3:6] < 0]
    return np.append(y, rows)


def placed(x):
    a, i, j = x.reshape(3, 4).copy(), np.argmin(x[:3]), np.argmax(x[4:8])
    a[i, j] = 9
    a[:, j - 1] += x[:3]
    row = a[i]
    row[0] = 5
    a[:, 1] = 4
    row *= 3
    a[i - 1] = a[i] * 2
    ranks = np.zeros(12)
    ranks[np.argsort(x)] = np.arange(12)
    np.add.at(ranks, [0, 0, 5], x[:3])
    np.add.at(ranks, (x > 0).astype(int), x)
    np.put(ranks, [j, -1], x[0])
    x.sort()
    return np.concatenate([a.ravel(), ranks, x])


def binned(x):
    table, n = np.zeros((3, 4)), np.argmax(x[:3])
    table[n][1] = x[0]
    table[n - 1] += x[:4]
    if x[5] > 0:
        table[n][2] = 7
    return np.append(table, [len(x[x > 0]), sum(x[x > 0]), max(x[x < 0]), D[n, n], T[n]])


def m(x):
    return x.reshape(3, 4)


CASES = """
[np.argmin(x), x.argmax(), np.argmax(x > 1), np.argmin(np.sqrt(x)), np.nanargmin(np.sqrt(x)),
    np.argmax(np.rint(x))]
np.concatenate([m(x).argmin(0), np.argmax(m(x), -1, keepdims=True)[:, 0], np.argsort(x),
    m(x).argsort(0).ravel()])
np.concatenate([np.argsort(np.rint(np.log(x)), kind="stable"), np.sort(np.log(x)),
    np.sort(np.partition(x, 3)[:3])])
[np.percentile(x, 30), *np.quantile(x, [0, 0.9, 1]), np.nanmedian(np.log(x)), *np.median(m(x), 0),
    np.median(x[x > 0])]
np.concatenate([x[np.argsort(-x)], np.take(D, np.argsort(x)[:2], 1)[3], np.take(x, (9 * x).astype(int),
    mode="wrap")])
(D * x[0])[np.argsort(x), np.roll(np.argsort(x), 1)] + (D * x)[:, np.argmin(x)]
    + (D * x)[..., None][np.argmax(x), :, 0]
np.take_along_axis(m(x), np.argsort(m(x), 1), 1) + np.choose((x[:4] > 0) * 1, [x[4:8], 3])
[x[x > 0].sum(), np.mean(x[x < 0] ** 2), x[x > 0].prod(), x[x > 0].max(), np.min(x[x > 0]),
    x[x > -1.5].std(), x[x > 0].size]
[np.sum(x[x > 0] * np.log(x[x > 0])), x[x > 0] @ (D[0] * x)[x > 0], np.linalg.norm(x[x < 0]),
    (x[x > 0] > 1).any()]
[x[x > 0][0], x[x < 0][-1], np.where(x < 0)[0][-1], np.flatnonzero(x > 0).sum(), np.argmax(x[x > 0]),
    np.ptp(x[x > 0])]
[*m(x)[x[:3] > 0].mean(0), m(x)[x[:3] > 0].sum(1).max(), m(x)[m(x) > 0].sum(),
    m(x)[np.nonzero(m(x) < 0)].sum()]
[np.sum(x, where=x > 0), np.mean(x, where=x > 0), np.max(x, where=x < 0, initial=-1),
    np.var(x, where=D[0] > 0)]
[x[0][x[0] > 1].sum(), x[x[1] < -1].sum(), *x[2][None], x[3][()], T[0][x[0] > 1].sum()]
np.concatenate([np.bincount((x + 2).astype(int), x, 4), np.digitize(x, [-1, 0, 1]), np.digitize(x, [1, 0],
    True)])
np.concatenate([np.interp(x, [0.1, 0.5, 1.7], x[:3], period=1), np.piecewise(x, [x < 0, x > 1],
    [np.exp, 2, np.sin])])
np.concatenate([np.gradient(x), np.gradient(x, T, edge_order=2), np.gradient(m(x), 0.5)[0].ravel(),
    np.ediff1d(x)])
np.concatenate([np.correlate(x, x[:3]), np.correlate(x[:4], x[:7], "same"), np.correlate(x[:3], T, "full")])
np.cov(m(x)) + np.corrcoef(x, T)[0, 1] + np.vander(x[:3]) + np.block([[m(x)[:2, :2], np.ones((2, 1))],
    [x[:3]]])
np.kron(m(x), x[:2]).sum(0) + np.tensordot(m(x), D[:3, :4]) + np.logspace(x[0], 1, 8) + np.geomspace(x[0],
    9, 8)
np.einsum("...i,...i", m(x), x[:4]) + np.einsum("a...,a->...", m(x).T, x[:4]) + np.linalg.multi_dot([m(x),
    D[:4], x])
[np.linalg.norm(m(x), 1), np.linalg.norm(m(x), np.inf), np.allclose(x, x[0], atol=3), *np.modf(x[1]),
    np.ldexp(x[0], 3)]
np.concatenate([(9 * x).astype(int) & 5, (9 * x).astype(int) ^ (x * 3).astype(int),
    (99 * x).astype(int) >> 2])
"""
FUNCTIONS = [penalised, placed, binned]


def test_array_code_agrees_with_numpy(case, assert_agrees):
    assert_agrees(case, POINTS)


def test_derivatives_agree_with_differences(case, assert_derivatives_agree):
    assert_derivatives_agree(case, POINTS[0])


@pytest.mark.parametrize(
    "fun", [lambda x: x[x > 0] + x[x < 0], lambda x: np.diff(x[x > 0]), lambda x: x[x > 0]]
)
def test_what_needs_the_number_of_masked_entries_is_refused(fun):
    with pytest.raises(TypeError, match=r"np\.where\(condition, a, 0\)"):
        cpso.formula(fun)(POINTS)


def test_a_long_sort_is_refused():
    with pytest.raises(TypeError, match="Sort at most 1,024"):
        cpso.formula(lambda x: np.sort(x[0] * np.arange(5000.0)))(POINTS)


def test_arithmetic_on_long_vectors_sees_what_was_stored_and_stores_in_place():
    def fun(x):
        weights, total = np.arange(8.0), np.ones(8)
        alias = total
        weights[3] = x[0]
        total += weights * x
        return np.concatenate([alias * x, np.float64(2) / x - weights, np.sin(x[::-1]) ** 2 > x])

    x = np.linspace(0.1, 1.5, 8)
    assert cpso.formula(fun)(x) == pytest.approx(fun(x), rel=1e-14)
