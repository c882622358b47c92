"""numpy.linalg and scipy.linalg in formulas, against LAPACK."""

import numpy as np
import pytest
from numpy import linalg as la
from scipy import linalg as sla  # noqa: F401  CASES use it.

import cpso

POINTS = np.random.default_rng(7).uniform(-2, 2, (9, 16))
D = np.random.default_rng(8).normal(size=(9, 4))
T = np.linspace(0, 2, 30)


def m(x):
    return x.reshape(4, 4)


def z(x):
    return m(x) + 1j * m(x[::-1]).T ** 2


def definite(a):
    return a @ a.conj().T + np.eye(4)


def basis(x):
    return np.stack([np.exp(-(x[0] ** 2) * T), np.sin((3 + x[1]) * T), np.ones(30)], axis=1)


def deficient(x):
    return np.outer(x[:5], x[5:8]) + np.outer(x[8:13], x[13:])


CASES = """
np.concatenate([la.solve(m(x), x[:4]), la.solve(D[:4], x[:4]), la.solve(m(x), D[:4]).ravel(),
    la.inv(m(x))[1]])
np.concatenate([la.solve(m(x) * (1 - np.eye(4)), D[0]), la.solve([[1e-20 * x[0], 1], [1, x[1]]], [1, 2])])
np.concatenate([la.solve(z(x), x[:4]), la.solve(m(x), z(x)[0]), la.inv(z(x))[2], [la.det(z(x)),
    *la.slogdet(z(x))]])
la.solve(x.reshape(4, 2, 2), D[None, :2]) + la.inv(x.reshape(4, 2, 2))[..., :1] + la.det(x.reshape(4, 2, 2))
[la.det(m(x)), *la.slogdet(m(x)), la.det(np.triu(m(x))), la.det(m(x) * [1, 0, 1, 1]), sla.det(m(x)[:1, :1])]
la.cholesky(definite(m(x))) + sla.cholesky(definite(z(x))) + la.cholesky(definite(z(x)) + np.triu(m(x), 1))
sla.solve(m(x), D[0]) + sla.solve(definite(m(x)), D[1], assume_a="pos") + sla.solve(m(x), D[2],
    transposed=True)
sla.cho_solve(sla.cho_factor(definite(z(x))), x[:4]) + sla.cho_solve(sla.cho_factor(definite(D[:4]), True),
    x[:4])
sla.lu_solve(sla.lu_factor(m(x)), D[0]) + sla.lu_solve(sla.lu_factor(z(x)), D[:4], 2) + sla.lu_factor(m(x))[0]
sla.solve_triangular(m(x), D[0]) + sla.solve_triangular(m(x), D[1], "T", True, True) + sla.inv(m(x))
    + sla.norm(x)
sla.solve_banded((1, 1), np.cos(np.outer(x[:3], T)) + np.array([[0], [1.5], [0]]), T)
np.concatenate([la.eigvalsh(m(x)), la.eigvalsh(m(x)[:3, :3], "U"), la.eigvalsh(definite(z(x))),
    la.eigvalsh([[x[0]]])])
np.concatenate([la.eigvalsh(x.reshape(4, 2, 2)).ravel(), la.eigvalsh(np.diag(x[:5])),
    la.eigh(m(x))[1].ravel() ** 2])
sla.eigh(m(x), definite(m(x**2)), eigvals_only=True) + sla.eigh(m(x), definite(D[:4]))[1] ** 2
    + sla.eigvalsh(m(x))
np.hstack([*la.lstsq(basis(x), np.cos(T), rcond=None), *sla.lstsq(basis(x), np.cos(x[2] * T))])
np.hstack([*la.lstsq(D, x[:9], rcond=None), *la.lstsq(m(x)[:2], x[:2], rcond=None), *la.lstsq(z(x)[:, :2],
    D[0], None)])
np.hstack([la.lstsq(deficient(x), D[:5], rcond=1e-10)[0].ravel(), la.pinv(deficient(x), 1e-10).ravel()])
np.hstack([la.svd(m(x), compute_uv=False), sla.svdvals(z(x)[:2]), la.norm(m(x), 2), la.cond(m(x)),
    la.cond(m(x), 1)])
np.hstack([np.polyfit(T, np.cos(x[0] * T), 3), np.polyfit(x, x**3, 2), la.matrix_rank(deficient(x), 1e-9)])
la.qr(m(x))[0] + la.qr(D * x[:4])[1] + la.matrix_power(m(x), 5) + la.matrix_power(m(x), -2) + sla.pinv(m(x))
sla.expm(m(x)) + sla.expm(z(x) / 9) + sla.expm(-30 * definite(m(x)))
"""


def test_values_agree_with_lapack(case, assert_agrees):
    assert_agrees(case, POINTS, rtol=1e-9, atol=1e-11)


def test_derivatives_agree_with_differences(case, assert_derivatives_agree):
    assert_derivatives_agree(case, POINTS[0])


@pytest.mark.parametrize("fun", [lambda a: la.solve(a, [1, 1]), la.inv, la.cholesky])
def test_a_point_is_nan_where_numpy_raises(fun):
    values = cpso.formula(lambda x: np.sum(fun(x.reshape(2, 2))))(np.array([[1, 2, 2, 4], [2, 1, 1, 2]]))
    assert np.isnan(values).tolist() == [True, False]


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: la.solve(1 / (np.add.outer(T[:12], T[:12]) + 2 + x[0]), T[:12]).sum(),
        lambda x: la.eigvalsh(np.cos(np.outer(T[:5], T[:5]) * x[0]))[2],
        lambda x: la.det(np.outer(np.exp(T[:4] * x[0]), T[1:5] + x[1])),
        lambda x: la.lstsq(np.vander(T * x[0], 9), np.cos(T), rcond=None)[0][0],
        lambda x: la.svd(np.exp(np.outer(T[:6], T[:6]) * x[0]), compute_uv=False)[-1],
    ],
)
def test_an_ill_conditioned_matrix_raises_no_false_alarm(fun):
    cpso.minimize(cpso.formula(fun), [(0.1, 1)] * 2, max_evals=300, rng=1)


@pytest.mark.parametrize("fun", [la.inv, la.eigvalsh, la.cholesky])
def test_a_large_matrix_is_refused(fun):
    with pytest.raises(TypeError, match="of 200 rows"):
        cpso.formula(lambda x: fun(np.eye(200) * x[0]))(POINTS)


@pytest.mark.parametrize("size", [3, 9, 16, 17])
def test_a_solution_has_the_derivatives_of_its_system(size):
    rng = np.random.default_rng(size)
    parts, loads, x = rng.normal(size=(5, size, size)), rng.normal(size=(size, 5)), rng.normal(size=5)
    parts[:, 0, 0] = 0  # so that it must swap rows

    def moves(x):
        return np.linalg.solve(sum(each * part for each, part in zip(x, parts, strict=True)), loads @ x**2)

    matrix = np.tensordot(x, parts, 1)
    expected = np.linalg.solve(matrix, 2 * loads * x - (parts @ moves(x)).T)
    assert cpso.formula(moves)(x) == pytest.approx(moves(x), rel=1e-9)
    assert cpso.formula(moves).jacobian(x) == pytest.approx(expected, rel=1e-8)
    assert cpso.formula(lambda x: moves(x).sum()).jacobian(x) == pytest.approx(expected.sum(axis=0), rel=1e-8)
    assert np.isnan(cpso.formula(moves)(0 * x)).all()
