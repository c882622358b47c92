"""`Misfit`: how what a function returns becomes residuals, and how those add up to the value of a fit."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import show
from cpso.problem.outputs import as_array, as_complex

_Array = NDArray[np.float64]

# SciPy's losses, each with its first two derivatives, in z = (residual / f_scale) ** 2. Formulas trace them.
LOSSES: dict[str, Callable[[Any], Any]] = {
    "linear": lambda z: (z, 1 + 0 * z, 0 * z),
    "soft_l1": lambda z: (2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5),
    "huber": lambda z: (
        np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        np.maximum(z, 1) ** -0.5,
        np.where(z <= 1, 0, -0.5 * np.maximum(z, 1) ** -1.5),
    ),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z * z), -2 * z / (1 + z * z) ** 2),
}
_TINY = 1e-30  # a z below which every loss is linear, and above which its quotient is safe


def numbers_of(given: Any, what: str) -> NDArray[Any]:
    """Return real or complex numbers as an array. Data sets of unequal lengths are joined into one row."""
    if type(given) is np.ndarray and given.dtype.char in "dD" and given.dtype.isnative:
        return given
    if isinstance(given, list | tuple) and any(
        isinstance(part, list | tuple) or np.ndim(part) for part in given
    ):
        parts = [numbers_of(part, what) for part in given]
        alike = len({part.shape for part in parts}) == 1
        return np.array(parts) if alike else np.concatenate(parts, axis=None)
    if hasattr(given, "iloc") and given.isna().to_numpy().any():  # pandas has a missing value of its own
        given = given.astype(object).where(given.notna(), np.nan)
    array = as_complex(given)
    found = as_array(given) if array is None else array
    if found is None:
        raise TypeError(f"{what} must be real or complex numbers; got {type(given).__name__} {show(given)}")
    return found


def in_pairs(numbers: NDArray[Any]) -> _Array:
    """Return a row of real numbers, in which a complex one has two places."""
    return np.ascontiguousarray(numbers).reshape(-1).view(np.float64)


@dataclass(frozen=True, eq=False)
class Misfit:
    """The residuals are what the function returns, or `(returned - y) / sigma` if there are data.

    y:       real or complex, in any shape
    sigma:   a number for each real number of `y`
    whiten:  in its place, a matrix that makes correlated errors independent, and of size 1
    output:  which of the function's outputs to take, if it returns them by name
    length:  of the predictor, which an error may mention
    """

    y: NDArray[Any] | None = None
    sigma: _Array | None = None
    whiten: _Array | None = None
    loss: str | Callable[[Any], Any] = "linear"
    f_scale: float = 1.0
    output: str | None = None
    length: int | None = None

    @property
    def robust(self) -> bool:
        """Whether large residuals count for less than their squares."""
        return self.loss != "linear"

    def check(self, shape: tuple[int, ...], is_complex: bool) -> None:
        """Refuse a model's values that do not belong to the data. One number stands for all."""
        assert self.y is not None
        if is_complex and self.y.dtype.kind != "c":
            raise TypeError("the model gives complex numbers, but y is real. Return abs() or .real of them")
        if shape == self.y.shape or not shape:
            return
        given, wanted = ([n for n in each if n != 1] for each in (shape, self.y.shape))
        if given == wanted or (min(len(given), len(wanted)) == 1 and np.prod(shape) == self.y.size):
            return
        cause = f"the model gives shape {shape}, but y has shape {self.y.shape}"
        if self.length in shape and self.length not in self.y.shape:
            cause = f"x and y must have the same length: x has {self.length:,} values, and so {cause}"
        raise ValueError(cause)

    def residuals(self, values: NDArray[Any]) -> _Array:
        """Return a new row of them, before any loss."""
        if self.y is None:
            return in_pairs(values).copy()
        if values.shape != self.y.shape or values.dtype != self.y.dtype:
            self.check(values.shape, values.dtype.kind == "c")
            values = values.reshape(self.y.shape) if values.ndim else values
        differences = in_pairs(values - self.y)
        return differences if self.sigma is None and self.whiten is None else self.weighted(differences)

    def weighted(self, differences: Any) -> Any:
        """Divide by `sigma`, along the last axis. It works on symbols too."""
        if self.whiten is not None:
            return differences @ self.whiten.T
        return differences if self.sigma is None else differences / self.sigma

    def unweighted(self, residuals: _Array) -> _Array:
        """Undo `weighted`."""
        if self.whiten is not None:
            return np.asarray(np.linalg.solve(self.whiten, residuals.T).T, np.float64)
        return residuals if self.sigma is None else residuals * self.sigma

    def losses(self, residuals: Any) -> Any:
        """Return z, and then the loss and its two derivatives there."""
        z = np.maximum((residuals / self.f_scale) ** 2, _TINY)
        loss = LOSSES[self.loss](z) if isinstance(self.loss, str) else self.loss(z)
        return z, loss[0], loss[1], loss[2]

    def softened(self, residuals: Any) -> Any:
        """Return residuals whose squares are the losses, so that the search need not know of those."""
        z, loss, _, _ = self.losses(residuals)
        return residuals * np.sqrt(loss / z)

    def describe(self) -> dict[str, Any]:
        """Return what must match for a run to resume."""
        arrays = {"y": self.y, "sigma": self.sigma if self.whiten is None else np.float32(self.whiten)}
        digests = {
            name: a if a is None else hashlib.sha256(a.tobytes()).hexdigest()[:16]
            for name, a in arrays.items()
        }
        return digests | {"loss": self.loss, "f_scale": self.f_scale, "objective": self.output}
