"""Eigenvalues, singular values, least squares and the matrix exponential.

Jacobi's rotations need no branch, and each point sweeps until it has converged (Golub and Van Loan, "Matrix
Computations", 8.5). The derivatives are those of perturbation theory, and do not go through the sweeps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpso.expressions.tracing.library.common import (
    accurate_as_a_whole,
    at_most,
    constant,
    frozen,
    numbers,
    repeated,
    replaces,
    with_derivatives,
)
from cpso.expressions.tracing.library.elimination import cholesky, mirrored, square, substituted, transposed
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.symbols import cast, joined, lift

_MOST_COLUMNS = 64
_MOST_SWEEPS = 40  # About 7 are needed.
_EPSILON = 2.0**-52
_ORTHOGONAL = 1e-13  # The cosine between two columns, below which a further sweep gains nothing
_NEGLIGIBLE = 1e-36  # A squared length that rounding leaves of a column that should be 0
_MOST_SQUARINGS = 1100  # Enough for any finite matrix


class EighResult(NamedTuple):
    """As NumPy's."""

    eigenvalues: Any
    eigenvectors: Any


class QRResult(NamedTuple):
    """As NumPy's."""

    Q: Any
    R: Any


def _as_real(a: Any) -> Any:
    """Return the real matrix that acts on real parts, stacked on imaginary ones, as a complex one does."""
    return lift(a.graph, np.block([[a.real, -a.imag], [a.imag, a.real]]))


def _rounds(size: int) -> Iterator[tuple[Any, Any]]:
    """Yield sets of pairs that share no index, as in a round-robin tournament."""
    seats = list(range(size + size % 2))
    for _ in range(len(seats) - 1 if size > 1 else 0):
        pairs = [
            (p, q) for p, q in zip(seats[: len(seats) // 2], seats[::-1], strict=False) if max(p, q) < size
        ]
        yield tuple(np.transpose(pairs))
        seats = [seats[0], seats[-1], *seats[1:-1]]


def _rotation(first: Any, second: Any, between: Any) -> tuple[Any, Any]:
    """Return the cosine and the sine of the least turn that makes a symmetric 2 by 2 matrix diagonal."""
    gap = (second - first) / 2
    divisor = gap + np.copysign(np.sqrt(gap * gap + between * between), gap)
    tangent = between / np.where(divisor == 0, 1.0, divisor)
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    return cosine[..., None, :], (tangent * cosine)[..., None, :]


def _turn(a: Any, p: Any, q: Any, cosine: Any, sine: Any) -> None:
    first, second = a[..., p], a[..., q]
    a[..., p], a[..., q] = cosine * first - sine * second, sine * first + cosine * second


def _start(a: Any) -> tuple[Any, Any, Any]:
    """Return matrices scaled to entries of at most 1, the scales, and identities to gather the rotations."""
    a, size = frozen(a), a.shape[-1]
    scale = np.max(np.abs(a), axis=(-1, -2), keepdims=True)
    scale = np.where(scale == 0, 1.0, scale)
    return a / scale, scale[..., 0], np.broadcast_to(np.eye(size), (*a.shape[:-2], size, size))


def _diagonalised(a: Any) -> tuple[Any, Any]:
    """Return the eigenvalues of real symmetric matrices, in no order, and the eigenvectors, all frozen."""
    size = a.shape[-1]

    def sweep(a: Any, vectors: Any) -> Any:
        for p, q in _rounds(size):
            turn = _rotation(a[..., p, p], a[..., q, q], a[..., p, q])
            for each in (a, transposed(a), vectors):
                _turn(each, p, q, *turn)
        return (a, vectors), np.max(np.abs(np.triu(a, 1))) > 4 * size * _EPSILON

    scaled, scale, identity = _start(a)
    diagonal, vectors = repeated(sweep, (scaled, identity), _MOST_SWEEPS)
    return np.diagonal(diagonal, 0, -2, -1) * scale, vectors


def _eigh(a: Any, lower: bool, wants_vectors: bool) -> Any:
    a = mirrored(square(numbers(a)[0], _MOST_COLUMNS), lower)
    if a.kind == "c":
        if wants_vectors:
            refuse("asks for the eigenvectors of a complex matrix", f"Use eigvalsh, or {PLAIN}")
        return _eigh(_as_real(a), True, False)[..., ::2]
    values, vectors = _diagonalised(a)
    if wants_vectors:
        order = np.argsort(values)
        values = np.take_along_axis(values, order, -1)
        vectors = np.take_along_axis(vectors, order[..., None, :], -1)
    mapped = a @ vectors
    exact = with_derivatives(values, (np.sum(vectors * mapped, axis=-2), 1))
    exact = accurate_as_a_whole(exact, 8 * _EPSILON)
    if not wants_vectors:
        return np.sort(exact)
    gaps = values[..., None, :] - values[..., None]
    mixing = np.where(gaps == 0, 0.0, 1 / gaps) * (transposed(vectors) @ mapped)
    return EighResult(exact, with_derivatives(vectors, (vectors @ mixing, 1)))


replaces("eigvalsh")(lambda a, UPLO="L": _eigh(a, UPLO.upper() == "L", False))
replaces("eigh")(lambda a, UPLO="L": _eigh(a, UPLO.upper() == "L", True))


@replaces("scipy.linalg:eigh")
def _scipy_eigh(
    a: Any,
    b: Any = None,
    *,
    lower: bool = True,
    eigvals_only: bool = False,
    subset_by_index: Any = None,
    check_finite: bool = True,
    driver: Any = None,
) -> Any:
    chosen = slice(None) if subset_by_index is None else slice(subset_by_index[0], subset_by_index[1] + 1)
    if b is not None:
        a, b = (mirrored(each, lower) for each in numbers(a, b))
        factor = cholesky(b)
        a = substituted(factor, np.conjugate(transposed(substituted(factor, a, True))), True)
    if eigvals_only:
        return _eigh(a, lower, False)[..., chosen]
    values, vectors = _eigh(a, lower, True)
    vectors = vectors if b is None else substituted(transposed(factor), vectors, False)
    return values[..., chosen], vectors[..., chosen]


replaces("scipy.linalg:eigvalsh")(
    lambda a, b=None, **options: _scipy_eigh(a, b, eigvals_only=True, **options)
)


def _right_singular_vectors(a: Any) -> Any:
    """Return the frozen rotation that makes the columns of real matrices orthogonal (Hestenes's method)."""
    at_most(size := a.shape[-1], _MOST_COLUMNS, "takes the singular values of a matrix of {} columns")

    def sweep(a: Any, vectors: Any) -> Any:
        again: Any = False
        for p, q in _rounds(size):
            first, second, between = (
                np.sum(a[..., i] * a[..., j], axis=-2) for i, j in ((p, p), (q, q), (p, q))
            )
            slanted = between * between > _ORTHOGONAL**2 * first * second
            again |= np.any(slanted & (np.minimum(first, second) > _NEGLIGIBLE))
            turn = _rotation(first, second, between)
            for each in (a, vectors):
                _turn(each, p, q, *turn)
        return (a, vectors), again

    scaled, _, identity = _start(a)
    return repeated(sweep, (scaled, identity), _MOST_SWEEPS)[1]


@replaces("svdvals", "scipy.linalg:svdvals")
def _svdvals(a: Any, overwrite_a: bool = False, check_finite: bool = True) -> Any:
    a = numbers(a)[0]
    if a.kind == "c":
        return _svdvals(_as_real(a))[..., ::2]
    a = a if a.shape[-2] >= a.shape[-1] else transposed(a)
    values = np.linalg.norm(a @ _right_singular_vectors(a), axis=-2)
    return np.sort(accurate_as_a_whole(values, 8 * _EPSILON))[..., ::-1]


@replaces("svd", "scipy.linalg:svd")
def _svd(a: Any, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    if compute_uv:
        refuse("asks for singular vectors", f"Pass compute_uv=False, use lstsq or pinv, or {PLAIN}")
    return _svdvals(a)


@replaces("cond")
def _cond(x: Any, p: Any = None) -> Any:
    if p not in (None, 2):
        return np.linalg.norm(x, p, (-2, -1)) * np.linalg.norm(np.linalg.inv(x), p, (-2, -1))
    values = _svdvals(x)
    return values[..., 0] / values[..., -1]


@replaces("matrix_rank")
def _matrix_rank(A: Any, tol: Any = None) -> Any:
    values = _svdvals(A)
    return np.sum(values > (values[..., :1] * max(np.shape(A)[-2:]) * _EPSILON if tol is None else tol), -1)


def _reflect(a: Any, columns: int) -> Any:
    """Make the first columns upper triangular by Householder's reflections, with LAPACK's signs."""
    a = a.copy()
    for k in range(min(columns, len(a) - 1)):
        head, tail = a[k, k], a[k + 1 :, k].copy()
        below = np.sum(tail * tail)
        diagonal = np.where(below == 0, head, -np.copysign(np.sqrt(head * head + below), head))
        lead = head - diagonal
        weights = (lead * a[k, k + 1 :] + tail @ a[k + 1 :, k + 1 :]) * np.where(
            below == 0, 0.0, 1 / (diagonal * lead)
        )
        a[k, k + 1 :] += lead * weights
        a[k + 1 :, k + 1 :] += tail[:, None] * weights
        a[k, k], a[k + 1 :, k] = diagonal, 0.0
    return a


def _one_matrix(a: Any, name: str) -> tuple[int, int]:
    if a.ndim != 2:
        refuse(f"calls {name} on an array of shape {a.shape}", "Pass one matrix at a time")
    at_most(a.shape[1], _MOST_COLUMNS, f"calls {name} on a matrix of {{}} columns")
    return a.shape  # type: ignore[no-any-return]


@replaces("qr")
def _qr(a: Any, mode: str = "reduced") -> Any:
    a = numbers(a)[0]
    rows, columns = _one_matrix(a, "qr")
    if a.kind == "c" or mode not in ("reduced", "complete", "r"):
        refuse("calls qr on a complex matrix, or in its raw mode", f"Use lstsq, or {PLAIN}")
    at_most(0 if mode == "r" else rows, 4 * _MOST_COLUMNS, "asks qr for a Q of {} rows")
    both = _reflect(a if mode == "r" else np.hstack([a, np.eye(rows)]), columns)
    both = both if mode == "complete" else both[:columns]
    return both if mode == "r" else QRResult(both[:, columns:].T, both[:, :columns])


def _least_squares(a: Any, b: Any, cutoff: float) -> tuple[Any, Any, Any]:
    """Return the least solution for each column of b, the rank and the singular values."""
    if (known := a.known()) is not None:
        values = np.linalg.svd(known, compute_uv=False)
        return np.linalg.pinv(known, cutoff) @ b, np.sum(values > cutoff * values[0]), values
    rows, columns = _one_matrix(a, "lstsq or pinv")
    if "c" in (a.kind, b.kind):
        x, rank, values = _least_squares(
            _as_real(cast(a, "c")), lift(a.graph, np.vstack([b.real, b.imag])), cutoff
        )
        return joined(x[:columns], x[columns:]), rank // 2, values[::2]
    both = _reflect(frozen(np.hstack([a, b])), columns)[:columns]
    vectors = _right_singular_vectors(both[:, :columns])
    mapped = both[:, :columns] @ vectors
    squares = np.sum(mapped * mapped, axis=0)
    kept = squares > cutoff**2 * np.max(squares)
    weighted = vectors * np.where(kept, 1 / squares, 0.0)
    x = weighted @ (mapped.T @ both[:, columns:])
    # This has the derivative of x, by Golub and Pereyra (1973). The second term is 0 at full rank.
    inverse, null = weighted @ vectors.T, np.where(kept, 0.0, vectors) @ vectors.T
    change = inverse @ (a.T @ (b - a @ x)) + null @ (a.T @ frozen(a @ (inverse @ x)))
    values = np.sort(accurate_as_a_whole(np.linalg.norm(a @ vectors, axis=0), 8 * _EPSILON))[::-1]
    return with_derivatives(x, (change, 1)), np.sum(kept), values[:rows]


@replaces("lstsq")
def _lstsq(a: Any, b: Any, rcond: Any = None) -> tuple[Any, ...]:
    """With more rows than columns there are sums of squared residuals, whatever the rank."""
    (a, b), rcond = numbers(a, b), constant(rcond, "the cutoff of lstsq")
    if len(a) != len(b):
        raise np.linalg.LinAlgError(f"the shapes {a.shape} and {b.shape} do not fit a linear system")
    columns = b.reshape(len(b), -1)
    cutoff = _EPSILON * max(a.shape) if rcond is None else _EPSILON if rcond < 0 else rcond
    x, rank, values = _least_squares(a, columns, cutoff)
    sums = np.sum(np.abs(columns - a @ x) ** 2, axis=0) if a.shape[0] > a.shape[1] else np.zeros(0)
    return x.reshape(-1, *b.shape[1:]), sums, rank, values


@replaces("scipy.linalg:lstsq")
def _scipy_lstsq(a: Any, b: Any, cond: Any = None, *_: Any, **__: Any) -> tuple[Any, ...]:
    x, sums, rank, values = _lstsq(a, b, -1 if cond is None else cond)
    return x, sums[0] if x.ndim == 1 and len(sums) else sums, rank, values


@replaces("pinv")
def _pinv(a: Any, rcond: Any = 1e-15) -> Any:
    a = numbers(a)[0]
    at_most(len(a), 4 * _MOST_COLUMNS, "calls pinv on a matrix of {} rows")
    return _lstsq(a, np.eye(len(a)), rcond)[0]


replaces("scipy.linalg:pinv")(lambda a, *, rtol=None, check_finite=True: _pinv(a, rtol))


@replaces("polyfit")
def _polyfit(x: Any, y: Any, deg: int, *, w: Any = None) -> Any:
    x, y, weights = numbers(x, y, np.ones(len(x)) if w is None else w)
    powers = np.vander(x, deg + 1) * weights[:, None]
    scale = np.linalg.norm(powers, axis=0)
    return (_lstsq(lift(x.graph, powers / scale), (y.T * weights).T, len(x) * _EPSILON)[0].T / scale).T


@replaces("scipy.linalg:expm")
def _expm(A: Any) -> Any:
    """Halve until the norm is at most 1/2, sum Taylor's series to the power 15, and square again."""
    a = square(numbers(A)[0], _MOST_COLUMNS)
    size = a.shape[-1]
    if a.kind == "c":
        real = _expm(_as_real(a))
        return joined(real[..., :size, :size], real[..., size:, :size])
    norms = frozen(np.max(np.sum(np.abs(a), axis=-1, keepdims=True), axis=-2, keepdims=True))
    halvings = np.clip(np.ceil(np.log2(norms)) + 1, 0, _MOST_SQUARINGS)
    powers = [np.eye(size), a * np.exp2(-halvings)]
    for _ in range(3):
        powers.append(powers[-1] @ powers[1])
    total = None
    for first in (12, 8, 4, 0):  # Paterson and Stockmeyer's way, with few products of matrices
        terms = sum(power / math.factorial(first + k) for k, power in enumerate(powers[:4]))
        total = terms if total is None else terms + powers[4] @ total

    def squared(total: Any, left: Any) -> Any:
        return (np.where(left > 0, total @ total, total), left - 1), np.max(left) > 1

    return accurate_as_a_whole(repeated(squared, (total, halvings), _MOST_SQUARINGS)[0], 8 * _EPSILON)
