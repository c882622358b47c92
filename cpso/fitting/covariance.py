"""The linear estimate of a fit's uncertainty, which tells what the data do not determine."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

# A direction is undetermined if its singular value, with columns of length 1, is below all of these allow:
_ROUNDING = 1e-13  # for exact derivatives,
_DIFFERENCES = 1e-9  # for differences,
_MARGIN = 4  # and this many times their estimated error in that direction
_INVOLVED = (1e-6, 0.01)  # the least and the most that a parameter's share in such a direction must be
_DEPENDENT = 1e-6  # the singular value under which equalities count as one


class Spread(NamedTuple):
    """For residuals of variance 1, and the free variables.

    factor: a row for each direction that the data determine. The covariance is `factor.T @ factor`
    loose:  by variable, whether it changes in a direction that they do not
    """

    factor: _Array
    loose: NDArray[np.bool_]


def null_space(rows: _Array) -> _Array:
    """Return an orthonormal basis, as rows, of the directions that keep some equalities."""
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return np.eye(rows.shape[1])
    _, singular, basis = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    return basis[np.count_nonzero(singular > _DEPENDENT) :]


def spread(jacobian: _Array, error: _Array | None, equalities: _Array) -> Spread:
    """Return the inverse of J'J. `jacobian` has a row for each variable, as has its `error`, if any."""
    jacobian = np.where(np.isfinite(jacobian).all(axis=1, keepdims=True), jacobian, 0)
    norms = np.linalg.norm(jacobian, axis=1)
    scale = np.where(norms > 0, norms, np.abs(equalities).max(axis=0, initial=0) * norms.max(initial=0))
    scale = np.where(scale > 0, scale, 1)
    basis = null_space(equalities / scale)
    if not len(basis):
        return Spread(basis, np.zeros(len(scale), bool))
    triangle = np.linalg.qr((basis / scale @ jacobian).T, "r")
    _, singular, directions = np.linalg.svd(triangle)
    singular, directions = np.pad(singular, (0, len(basis) - len(singular))), directions @ basis
    noise = np.full(len(basis), _ROUNDING)
    if error is not None:
        noise = np.maximum(_MARGIN * np.linalg.norm(directions / scale @ error, axis=1), _DIFFERENCES)
    kept = singular > noise
    # An error in the Jacobian turns each lost direction a little toward those that are kept.
    doubt = noise[~kept].max(initial=0) / singular[kept].min(initial=1)
    loose = np.linalg.norm(directions[~kept], axis=0) > np.clip(doubt, *_INVOLVED)
    return Spread(directions[kept] / singular[kept, None] / scale, loose)


def quantile(level: float, dof: float) -> float:
    """Return the t for which Student's |T| < t has that probability. Infinite `dof` gives the normal one."""
    t = NormalDist().inv_cdf((1 + level) / 2)
    if dof > 1e7:
        return t
    # With T = sqrt(dof) tan(angle), the angle's density is a power of its cosine.
    # Newton's method rises to the root.
    nodes, weights = np.polynomial.legendre.leggauss(48)
    total = math.sqrt(math.pi) / 2 * math.exp(math.lgamma(dof / 2) - math.lgamma((dof + 1) / 2))
    angle = math.atan(t / math.sqrt(dof))
    for _ in range(100):
        area = angle / 2 * float(weights @ np.cos(angle * (nodes + 1) / 2) ** (dof - 1))
        step = (level * total - area) / math.cos(angle) ** (dof - 1)
        angle += step
        if step < 1e-12 * angle:
            break
    return math.sqrt(dof) * math.tan(angle)
