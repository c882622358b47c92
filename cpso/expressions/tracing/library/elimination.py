"""Linear systems, inverses and determinants, by Gaussian elimination and by Cholesky's method.

Each point chooses its own pivots. Entries that are 0 whatever the variables are left out, so a sparse matrix
costs little. All functions take stacks of matrices, real or complex.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cpso.expressions.tracing.library import small_systems
from cpso.expressions.tracing.library.common import at_most, constant, looked_up, numbers, replaces
from cpso.expressions.tracing.paths import fail_if
from cpso.expressions.tracing.symbols import alike, cast, lift

_MOST_ROWS = 128
_MOST_BANDED_ROWS = 1000
_STACKS_OF_VECTORS = np.lib.NumpyVersion(np.__version__) < "2.0.0"  # How np.linalg.solve reads its b


class SlogdetResult(NamedTuple):
    """As NumPy's."""

    sign: Any
    logabsdet: Any


def transposed(a: Any) -> Any:
    """Return each matrix of a stack transposed."""
    return np.swapaxes(a, -1, -2)


def square(a: Any, most: int = _MOST_ROWS) -> Any:
    """Return a stack of matrices, once it is known that they are square and not too large."""
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError(f"the last two axes must form square matrices; got shape {a.shape}")
    at_most(a.shape[-1], most, "factors a matrix of {} rows")
    return a


def mirrored(a: Any, lower: bool, hermitian: bool = True) -> Any:
    """Return the matrix that one triangle stands for."""
    mirror = transposed(np.conjugate(a) if hermitian else a)
    given = np.tri(a.shape[-1], dtype=bool)
    return lift(a.graph, np.where(given if lower else given.T, a, mirror))


def _filled(a: Any, axis: int) -> Any:
    """Return the places along an axis at which any entry can be other than 0."""
    ids = np.moveaxis(a.flat_ids().reshape(*a.shape, -1), axis - 1, 0)
    return np.flatnonzero((ids != a.graph.number(0.0)).any(axis=tuple(range(1, ids.ndim))))


def _eliminate(a: Any, keeps_lower: bool = False) -> list[Any]:
    """Make the leading square of `a` upper triangular in place, and return the row of each pivot."""
    size, pivots = a.shape[-2], list[Any]()
    for k in range(size):
        rows = np.append(k, k + 1 + _filled(a[..., k + 1 :, k], -1)) if k + 1 < size else np.array([k])
        if len(rows) == 1:
            pivots.append(np.full(a.shape[:-2], k))
            continue
        start = 0 if keeps_lower else k
        columns = start + _filled(a[..., rows, start:], -1)
        block, at = a[..., rows[:, None], columns], int(np.searchsorted(columns, k))
        column = block[..., at]
        sizes = np.abs(column.real) + np.abs(column.imag) if a.kind == "c" else np.abs(column)
        place = np.expand_dims(np.argmax(sizes, axis=-1), (-1, -2))
        top: Any = lift(a.graph, np.take_along_axis(block, place, -2))
        rest = np.where(place == np.arange(1, len(rows))[:, None], block[..., :1, :], block[..., 1:, :])
        rest, pivot = lift(a.graph, rest).copy(), top[..., at : at + 1]
        rest[..., at : at + 1] *= 1 / np.where(pivot == 0, 1.0, pivot)
        rest[..., at + 1 :] -= rest[..., at : at + 1] * top[..., at + 1 :]
        a[..., rows[:1, None], columns], a[..., rows[1:, None], columns] = top, rest
        pivots.append(looked_up(rows, place[..., 0, 0]))
    return pivots


def substituted(a: Any, b: Any, lower: bool, unit_diagonal: bool = False) -> Any:
    """Solve a triangular system for the columns of b."""
    a, b = alike([a, b]) if a.kind == "c" else (a, b)
    x, size = _beside(a, b)[1].copy(), a.shape[-1]
    for k in range(size) if lower else reversed(range(size)):
        if not unit_diagonal:
            x[..., k : k + 1, :] /= a[..., k : k + 1, k : k + 1]
        start, stop = (k + 1, size) if lower else (0, k)
        if start < stop and len(rows := start + _filled(a[..., start:stop, k], -1)):
            x[..., rows, :] -= a[..., rows, k : k + 1] * x[..., k : k + 1, :]
    return x


def _beside(a: Any, b: Any) -> list[Any]:
    """Return two stacks of matrices with as many rows, broadcast to one stack."""
    if b.shape[-2] != a.shape[-2]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a linear system")
    stack = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
    return [np.broadcast_to(each, stack + each.shape[-2:]) for each in (a, b)]


def _solved(a: Any, b: Any, most: int = _MOST_ROWS) -> Any:
    if (known := a.known()) is not None:
        return np.linalg.inv(known) @ b
    if small_systems.is_small(square(a, most), b):
        return small_systems.solved(a, b)
    both, size = np.concatenate(_beside(a, b), axis=-1), a.shape[-1]
    _eliminate(both)
    fail_if(np.diagonal(both, 0, -2, -1) == 0, np.linalg.LinAlgError("Singular matrix"))
    return substituted(both[..., :size], both[..., size:], lower=False)


def _for_columns(solve: Any, b: Any, is_vector: bool | None = None) -> Any:
    return solve(b[..., None])[..., 0] if (b.ndim == 1 if is_vector is None else is_vector) else solve(b)


@replaces("solve")
def solve(a: Any, b: Any) -> Any:
    """Trace np.linalg.solve."""
    a, b = numbers(a, b)
    is_vector = b.ndim == a.ndim - 1 if _STACKS_OF_VECTORS else b.ndim == 1
    return _for_columns(lambda columns: _solved(a, columns), b, is_vector)


@replaces("scipy.linalg:solve")
def _scipy_solve(
    a: Any,
    b: Any,
    lower: bool = False,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    assume_a: str | None = None,
    transposed: bool = False,
) -> Any:
    a, b = numbers(a, b)
    if assume_a and assume_a[:3] in ("sym", "her", "pos"):
        a = mirrored(a, lower, assume_a[:3] != "sym")
    return _for_columns(lambda columns: _solved(np.swapaxes(a, -1, -2) if transposed else a, columns), b)


@replaces("scipy.linalg:solve_banded")
def _solve_banded(l_and_u: Any, ab: Any, b: Any, *_: Any, **__: Any) -> Any:
    (below, above), (ab, b) = l_and_u, numbers(ab, b)
    at_most(size := ab.shape[1], _MOST_BANDED_ROWS, "solves a banded system of {} rows")
    a = lift(ab.graph, np.zeros((size, size), ab.dtype))
    for offset in range(-below, above + 1):
        columns = np.arange(max(offset, 0), size + min(offset, 0))
        a[columns - offset, columns] = ab[above - offset, columns]
    return _for_columns(lambda columns: _solved(a, columns, _MOST_BANDED_ROWS), b)


@replaces("scipy.linalg:solve_triangular")
def _solve_triangular(
    a: Any, b: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False, *_: Any, **__: Any
) -> Any:
    a, b = numbers(a, b)
    a = _as_asked(square(a), trans)
    return _for_columns(
        lambda columns: substituted(a, columns, lower == (trans in (0, "N")), unit_diagonal), b
    )


def _as_asked(a: Any, trans: Any) -> Any:
    return a if trans in (0, "N") else lift(a.graph, transposed(np.conjugate(a) if trans in (2, "C") else a))


@replaces("inv", "scipy.linalg:inv")
def _inv(a: Any, overwrite_a: bool = False, check_finite: bool = True) -> Any:
    a = square(numbers(a)[0])
    return _solved(a, lift(a.graph, np.eye(a.shape[-1])))


def _pivots_and_sign(a: Any) -> tuple[Any, Any]:
    a = square(numbers(a)[0]).copy()
    signs = [np.where(row == k, 1.0, -1.0) for k, row in enumerate(_eliminate(a))]
    return np.diagonal(a, 0, -2, -1), np.prod(lift(a.graph, signs), axis=0)


@replaces("det", "scipy.linalg:det")
def _det(a: Any, overwrite_a: bool = False, check_finite: bool = True) -> Any:
    pivots, sign = _pivots_and_sign(a)
    return np.prod(pivots, axis=-1) * sign


@replaces("slogdet")
def _slogdet(a: Any) -> SlogdetResult:
    pivots, sign = _pivots_and_sign(a)
    sizes = np.abs(pivots)
    turns = pivots / np.where(sizes == 0, 1.0, sizes) if pivots.kind == "c" else np.sign(pivots)
    return SlogdetResult(np.prod(turns, axis=-1) * sign, np.sum(np.log(sizes), axis=-1))


@replaces("scipy.linalg:lu_factor")
def _lu_factor(a: Any, overwrite_a: bool = False, check_finite: bool = True) -> tuple[Any, Any]:
    a = square(numbers(a)[0]).copy()
    pivots: Any = lift(a.graph, _eliminate(a, keeps_lower=True))
    return a, np.moveaxis(pivots, 0, -1)


@replaces("scipy.linalg:lu_solve")
def _lu_solve(lu_and_piv: Any, b: Any, trans: int = 0, *_: Any, **__: Any) -> Any:
    factors, pivots, b = numbers(*lu_and_piv, b)
    order: Any = lift(b.graph, np.arange(len(factors)))
    for k, row in enumerate(cast(pivots, "i")):
        order[k], order[row] = order[row], order[k]
    a = _as_asked(factors, trans)

    def solve(columns: Any) -> Any:
        if not trans:
            return substituted(a, substituted(a, columns[order], True, True), False)
        return substituted(a, substituted(a, columns, True), False, True)[np.argsort(order)]

    return _for_columns(solve, b)


def cholesky(a: Any, lower: bool = True) -> Any:
    """Return the factor on one side, from the triangle on that side."""
    a = square(numbers(a)[0])
    a, definite = (a if lower else transposed(a)).copy(), np.all([])
    for k in range(a.shape[-1]):
        pivot = a[..., k : k + 1, k].real
        definite &= np.all(pivot > 0)
        a[..., k : k + 1, k] = root = np.sqrt(pivot)
        if k + 1 < a.shape[-1] and len(rows := k + 1 + _filled(a[..., k + 1 :, k], -1)):
            a[..., rows, k] /= root
            i, j = (rows[each] for each in np.tril_indices(len(rows)))
            a[..., i, j] -= a[..., i, k] * np.conjugate(a[..., j, k])
    fail_if(np.logical_not(definite), np.linalg.LinAlgError("Matrix is not positive definite"))
    return np.tril(a) if lower else transposed(np.tril(a))


replaces("cholesky")(lambda a, *, upper=False: cholesky(a, not upper))
replaces("scipy.linalg:cholesky")(lambda a, lower=False, *_, **__: cholesky(a, lower))
replaces("scipy.linalg:cho_factor")(lambda a, lower=False, *_, **__: (cholesky(a, lower), lower))


@replaces("scipy.linalg:cho_solve")
def _cho_solve(c_and_lower: Any, b: Any, *_: Any, **__: Any) -> Any:
    factor, b = numbers(c_and_lower[0], b)
    left, right = (factor, _as_asked(factor, "C"))[:: 1 if c_and_lower[1] else -1]
    return _for_columns(lambda columns: substituted(right, substituted(left, columns, True), False), b)


@replaces("matrix_power")
def _matrix_power(a: Any, n: Any) -> Any:
    n = int(constant(n, "the power of a matrix"))
    if n < 0:
        return _matrix_power(_inv(a), -n)
    if n < 2:
        return numbers(a)[0].copy() if n else np.broadcast_to(np.eye(np.shape(a)[-1]), np.shape(a)).copy()
    half = _matrix_power(a, n // 2)
    return half @ half @ numbers(a)[0] if n % 2 else half @ half
