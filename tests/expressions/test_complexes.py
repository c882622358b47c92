"""Complex numbers in formulas, against NumPy and cmath."""

import cmath  # noqa: F401  CASES use it.

import numpy as np
import pytest

import cpso

POINTS = np.random.default_rng(3).uniform(-2, 2, (12, 8))
C = np.random.default_rng(4).normal(size=(5, 4, 2)) @ [1, 1j]
W = np.linspace(0.5, 3, 7)
UFUNCS = "sqrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh square reciprocal sign"
UFUNCS += " arcsin arccos arctan arcsinh arccosh arctanh abs angle conj negative rint"


def z(x):
    return x[:4] + 1j * x[4:]


def exactly(x):
    """x[0] + 1j * x[1] would lose the sign of a zero."""
    value = np.zeros(1, complex)
    value.real, value.imag = x[0], x[1]
    return value[0]


def coating(x):
    matrix = np.eye(2, dtype=complex)
    for index, thickness in zip([1.4 + 0.01j, 2.3, 0.2 + 3j], x, strict=False):
        cosine = np.sqrt(1 - (1.5 * np.sin(x[3]) / index) ** 2 + 0j)
        phase, eta = 2 * np.pi * index * thickness * cosine, index * cosine
        matrix = matrix @ np.array(
            [[np.cos(phase), 1j * np.sin(phase) / eta], [1j * eta * np.sin(phase), np.cos(phase)]]
        )
    b, c = matrix @ [1, 1.52]
    return abs((b - c) / (b + c)) ** 2


def stored(x):
    a = np.zeros((2, 4), dtype=complex)
    a[0], a[1, ::2] = z(x), x[:2]
    first = a[0, 0]
    a.T[0] *= 1j
    a.imag[1] += 2
    a[a.real > 1] = 3j
    return a + first


@pytest.mark.parametrize("name", UFUNCS.split())
def test_a_function_has_numpys_values_on_both_sides_of_each_branch_cut(name, assert_agrees):
    along = [-30.0, -2.5, -1.0, -0.4, -1e-9, -0.0, 0.0, 1e-9, 0.4, 1.0, 2.5, 30.0]
    points = np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)
    function = getattr(np, name)
    with np.errstate(all="ignore"):
        points = points[np.isfinite(function(points.view(complex)[:, 0]))]
    assert_agrees(lambda x: function(exactly(x)), points, rtol=1e-14, atol=1e-15)


CASES = """
z(x) * C / (z(x)[::-1] - 1) + 2 / z(x) - x[0] * z(x) / 3
np.concatenate([z(x) ** 2, z(x) ** -3, z(x) ** 0.5, z(x) ** 1.7, z(x) ** 0, z(x) ** z(x),
    2j ** x, (0 * z(x)) ** x[0] ** 2])
np.concatenate([np.sqrt(x + 0j), np.sqrt(-(x + 0j)), np.log(x * (1 + 0j)), np.sqrt(x.astype(complex).conj())])
np.concatenate([C @ z(x), C @ x[:4], C.real @ z(x), z(x) @ C.T, [np.vdot(z(x), C[0]), np.dot(z(x), z(x))]])
[z(x).sum(), z(x).prod(), z(x).mean(), z(x).std(), np.var(z(x)), np.linalg.norm(z(x)), np.linalg.norm(z(x),
    1)]
np.concatenate([np.cumsum(z(x)), np.cumprod(z(x)), np.diff(z(x)), (C * z(x)).sum(0), (C * z(x)).prod(1)])
np.concatenate([np.where(x[:4] > 0, z(x), 1), np.pad(z(x), 1), np.append(x, 1j), np.roll(z(x), 1),
    np.hstack([1, z(x)])])
np.diag(z(x)) + np.triu(np.outer(z(x), x[:4])) + np.einsum("ij,j->ji", C[:4], z(x)) + np.full(4, z(x)[0])
np.concatenate([np.polyval(x, 1j * W), np.convolve(z(x), C[0]), np.interp(x, W[:4], z(x)),
    np.interp(x, W[:4], C[0])])
[z(x)[np.argmin(x[:4])], z(x)[x[:4] > 0].sum(), z(x)[0].real, z(x)[0].conjugate(),
    x[0].imag, z(x).tolist()[1]]
np.concatenate([z(x) == z(x)[0], np.isreal(z(x) - 1j * x[4]), np.isfinite(z(x)), np.isclose(z(x), 1, atol=1)])
np.unwrap(np.angle(np.exp(3j * x[0] * W))) + np.abs(np.polyval([1, 2], 1 / (1j * W * x[1])))
    + np.emath.sqrt(x[0])
[complex(x[0], x[1]) ** 2, complex(z(x)[0], 1j), complex(x[0]), np.complex128(x[1]), abs(complex(1, x[2]))]
[cmath.exp(1j * x[0]), cmath.sqrt(x[0]), cmath.log(x[1]), cmath.log(z(x)[0], 10), cmath.phase(x[0]),
    cmath.acos(x[0])]
[*cmath.polar(z(x)[0]), cmath.rect(x[0], x[1]), cmath.tanh(z(x)[1]), cmath.isnan(z(x)[0]), cmath.log10(x[2])]
"""
FUNCTIONS = [coating, stored]


def test_complex_code_agrees_with_numpy(case, assert_agrees):
    assert_agrees(case, POINTS)


def test_derivatives_agree_with_differences(case, assert_derivatives_agree):
    assert_derivatives_agree(case, POINTS[0])


def test_an_objective_must_be_real_but_an_output_need_not_be():
    with pytest.raises(TypeError, match=r"must return real numbers.*abs\(\)"):
        cpso.minimize(cpso.formula(lambda x: x[0] * 1j), [(0, 1)])
    fun = cpso.formula(lambda x: {"s11": (x[0] + 1j * x[1] - 2 - 1j) / (x[0] + 2), "all": x * 1j})
    result = cpso.minimize(fun, [(0, 5)] * 2, objective="abs(s11)", max_evals=1500, rng=1)
    np.testing.assert_allclose(result.outputs["all"], [2j, 1j], atol=1e-3)


def test_complex_numbers_have_no_order():
    with pytest.raises(TypeError, match="its abs first"):
        cpso.formula(lambda x: np.maximum(z(x), 0))(POINTS)
