"""All that a `Fit` says of its uncertainty. Each part is worked out when it is first read."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso.fitting.covariance import Spread, null_space, quantile, spread
from cpso.fitting.data import Model
from cpso.fitting.jacobian import by_differences, equalities
from cpso.fitting.profile import Profile
from cpso.fitting.run import Nearby
from cpso.problem.misfit import Misfit
from cpso.space import Space

_Array = NDArray[np.float64]

_LEVEL = 0.95  # at which another minimum fits about as well
_APART = 3  # standard errors in some parameter, for it to be another
_MOST_RIVALS = 3  # that are followed to their end
_RESOLUTION = 1e-11  # of the model's values: residuals below this are as good as 0
_DRIFT = 1e-9  # of those: residuals that have changed more are not the ones that were fitted
_INDISTINCT = 1e-3  # standard errors, within which a parameter counts as on its limit
_ENTANGLED = 0.999  # a correlation
_UNFINISHED = 1  # the fall, in variances, that one more step may promise at a minimum


@dataclass(eq=False)
class Analysis:
    """The neighbourhood of a result.

    position: `x` in search coordinates
    raw:      the residuals there, as a row of real numbers, if the run has kept them
    form:     their shape, and whether they are complex
    ends:     the values and positions at which local searches ended
    binding:  a text for each limit or constraint that `x` lies on, or very near
    """

    nearby: Nearby
    model: Model | None
    absolute_sigma: bool
    x: _Array
    position: _Array
    value: float
    raw: _Array | None
    form: tuple[tuple[int, ...], bool] | None
    ends: list[tuple[float, _Array]]
    binding: list[str]

    def __reduce__(self) -> tuple[Any, ...]:
        """The function goes by value, so that a lambda can."""
        import cloudpickle  # type: ignore[import-untyped]

        return _unpickled, (cloudpickle.dumps(vars(self)),)

    @property
    def space(self) -> Space:
        """The parameters."""
        return self.nearby.problem.space

    @property
    def misfit(self) -> Misfit:
        """The data and the loss."""
        assert self.nearby.problem.misfit is not None
        return self.nearby.problem.misfit

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A name for each number in `x`."""
        return self.space.names if self.model is None else self.model.labels(self.space)

    def shaped(self, row: _Array) -> NDArray[Any]:
        """Return a row of real numbers in the form of the data."""
        shape, is_complex = self.form or ((-1,), False)
        return (row.view(np.complex128) if is_complex else row).reshape(shape)

    @cached_property
    def residuals(self) -> _Array:
        """As a row of real numbers, before any loss."""
        if not math.isfinite(self.value):
            raise ValueError("the fit found no point at which the function has a value")
        if self.nearby.formula() is not None:
            return self._exact[0]
        return self._again() if self.raw is None else self.raw

    @cached_property
    def _exact(self) -> tuple[_Array, _Array]:
        compiled = self.nearby.formula()
        assert compiled is not None
        return compiled.linearize(self.x)

    def _again(self) -> _Array:
        calls = self.nearby.residuals(self.x[None])
        return calls[0][1] if calls else np.zeros(0)

    @cached_property
    def varied(self) -> NDArray[np.bool_]:
        """By variable, whether the fit chose its value."""
        return np.asarray((self.space.region.width > 0) & self.space._plan.active(self.x[None])[0])

    @cached_property
    def free(self) -> NDArray[np.intp]:
        """The real variables among those."""
        real = self.varied.copy()
        real[self.space.region.discrete_variables] = False
        return np.flatnonzero(real)

    @cached_property
    def _equalities(self) -> _Array:
        return equalities(self.nearby.problem, self.x, self.free)

    @cached_property
    def dof(self) -> int:
        """Real residuals, less the parameters that can vary by themselves."""
        sizes = np.linalg.norm(self._equalities, axis=0)
        tied = len(self.free) - len(null_space(self._equalities / np.where(sizes, sizes, 1)))
        return len(self.residuals) - int(self.varied.sum()) + tied

    @cached_property
    def variance(self) -> float:
        """Of a residual."""
        return 1.0 if self.absolute_sigma else self.value / self.dof if self.dof > 0 else math.inf

    @cached_property
    def jacobian(self) -> tuple[_Array, _Array | None]:
        """Of the residuals, with a row for each free variable; and its error, unless it is exact."""
        residuals = self.residuals
        if self.nearby.formula() is not None or not len(self.free):
            return self._exact[1][self.free] if len(self.free) else np.zeros((0, len(residuals))), None
        jacobian, error = by_differences(self.nearby, self.x, residuals, self.free)
        self._refuse_if_changed(self._size_of(jacobian))
        return jacobian, error

    def _refuse_if_changed(self, size: float) -> None:
        """A function may read data that a loop has since replaced. An expensive one is taken on trust."""
        if self.nearby.problem.expensive or self.nearby.problem.compiled:
            return
        then, now = self.residuals, self._again()
        if now.shape != then.shape or np.linalg.norm(now - then) > _DRIFT * (size + np.linalg.norm(then)):
            raise ValueError(
                "the function no longer returns what it did in the fit, so the uncertainties cannot be "
                "computed. If it reads data that have been replaced, read stderr and the intervals before "
                "that, or pass the data in args. If it is random, give it a fixed seed"
            )

    @cached_property
    def spread(self) -> Spread:
        """Under a robust loss, the Jacobian is weighted as SciPy's is."""
        jacobian, error = self.jacobian
        if self.misfit.robust:
            z, _, slope, curvature = self.misfit.losses(self.residuals)
            weights = np.sqrt(np.maximum(slope + 2 * curvature * z, np.finfo(float).eps))
            jacobian, error = jacobian * weights, None if error is None else error * weights
        return spread(jacobian, error, self._equalities)

    @cached_property
    def cov(self) -> _Array:
        """0 for a fixed parameter, and NaN for one that is discrete or switched off."""
        d, width = len(self.x), self.space.region.width
        if not math.isfinite(self.value):
            return np.full((d, d), np.nan)
        factor, loose = self.spread
        loose = loose | math.isinf(self.variance)
        block = factor.T @ factor * (0 if loose.all() else self.variance)
        block[loose], block[:, loose] = np.nan, np.nan
        block[np.ix_(loose, loose)] = np.inf
        cov = np.where(np.outer(width, width) > 0, np.nan, 0)
        cov[np.ix_(self.free, self.free)] = block
        return cov

    @property
    def stderr(self) -> _Array:
        """The roots of the covariance's diagonal."""
        return np.sqrt(np.diag(self.cov))

    @property
    def correlation(self) -> _Array:
        """NaN where a parameter has no standard error."""
        correlation = np.full((len(self.x),) * 2, np.nan)
        if math.isfinite(self.value):
            factor, loose = self.spread
            with np.errstate(all="ignore"):
                columns = np.where(loose, np.nan, factor / np.linalg.norm(factor, axis=0))
            correlation[np.ix_(self.free, self.free)] = (
                np.clip(columns.T @ columns, -1, 1) if len(factor) else np.nan
            )
        return correlation

    def quantile(self, level: float) -> float:
        """Return the standard errors within which the linear estimate has that probability."""
        return quantile(level, math.inf if self.absolute_sigma or self.dof <= 0 else self.dof)

    def rise(self, level: float) -> float:
        """Return how far the value may rise in an interval: by F, or chi-squared if sigma is known."""
        return max(self.variance * self.quantile(level) ** 2, (_RESOLUTION * self._size) ** 2, 1e-280)

    @cached_property
    def _size(self) -> float:
        """Of the model's values, as far as they depend on the parameters."""
        return self._size_of(self.jacobian[0])

    def _size_of(self, jacobian: _Array) -> float:
        effects = np.linalg.norm(jacobian, axis=1) * np.abs(self.x[self.free])
        return float(effects[np.isfinite(effects)].max(initial=0))

    def interval(self, j: int, level: float) -> tuple[float, float]:
        """Return the ends of a variable's profile."""
        region, rise, box = self.space.region, self.rise(level), self.space.maximal()[j]
        if j in self.space._plan.declared.choices:
            raise TypeError(f"{self.labels[j]!r} is a Choice, which has no interval")
        if not region.width[j] or math.isinf(rise):
            return float(box[0]), float(box[1])
        if not self.varied[j]:
            raise ValueError(f"{self.labels[j]!r} is switched off at the result, so it has no interval")
        self._refuse_if_changed(self._size)
        profile, ends = Profile(self.nearby, self.position, self.value, rise, j, self._size), []
        for side in -1, 1:
            end = profile.end(side, self._guess(j, rise)) if j in self.free else profile.whole_end(side)
            on_limit = end[j] == region.box[j, int(side > 0)]
            ends.append(float(box[int(side > 0)] if on_limit else region.decode(end[None])[0, j]))
        return min(ends[0], float(self.x[j])), max(ends[1], float(self.x[j]))

    def _guess(self, j: int, rise: float) -> float:
        """Return the linear estimate of an interval's half-width, in search coordinates."""
        (factor, loose), k, region = self.spread, self.free.tolist().index(j), self.space.region
        reach = math.sqrt(rise) * np.linalg.norm(factor[:, k])
        reach = (abs(self.x[j]) / 2 or 0.01 * region.width[j]) if loose[k] or not reach else reach
        points = np.array([self.x, self.x])
        points[:, j] = np.clip(self.x[j] + np.array([-reach, reach]), *self.space.maximal()[j])
        distances = np.abs(region.encode(points)[:, j] - self.position[j])
        return float(max(distances[1] or distances[0], 100 * np.spacing(abs(self.position[j]))))

    @cached_property
    def rivals(self) -> list[tuple[float, _Array]]:
        """The value and the point of each other minimum that the run met, and that fits about as well."""
        rise, found = self.rise(_LEVEL), list[tuple[float, _Array]]()
        if math.isinf(rise):
            return found
        margins = np.nan_to_num(_APART * self.stderr, nan=0, posinf=np.inf) + 1e-6 * np.abs(self.x)
        region, hopeful = self.space.region, 1.2 * self.value + 3 * rise + (1e-6 * self._size) ** 2

        def is_new(position: _Array) -> bool:
            x = region.decode(position[None])[0]
            return all((np.abs(x - other) > margins).any() for other in (self.x, *(x for _, x in found)))

        candidates = [end for end in self.ends if end[0] <= hopeful and is_new(end[1])]
        for value, position in candidates[:_MOST_RIVALS]:
            if not self.nearby.problem.expensive:
                position, value = self.nearby.descend(position)
            if value <= self.value + rise and is_new(position):
                found.append((value, region.decode(position[None])[0]))
        return found

    def notes(self) -> list[str]:
        """Return a sentence for each reason not to take the standard errors as they stand."""
        if not math.isfinite(self.value):
            return []
        notes = [self._on_limit(text) for text in self.binding if self._is_news(text)]
        if math.isinf(self.variance):
            return [
                *notes,
                "There are no more data points than parameters, so the errors cannot be estimated.",
            ]
        notes += self._undetermined()
        factor, finished = self.spread.factor, notes or self.misfit.robust
        fall = np.sum((factor @ np.nan_to_num(self.jacobian[0]) @ self.residuals) ** 2) if not finished else 0
        if fall > _UNFINISHED * self.variance + (1e3 * _RESOLUTION * self._size) ** 2:
            notes.append("The sum of squares still falls near this point, so the fit may not have converged.")
        for value, x in self.rivals:
            pairs = zip(self.labels, x, self.x, strict=True)
            point = ", ".join(
                f"{name} = {other:.6g}" for name, other, own in pairs if abs(other - own) > 1e-6 * abs(own)
            )
            notes.append(
                f"Another minimum fits about as well, with a sum of squares of {value:.6g}: {point}."
            )
        return notes

    def short_of_zero(self, text: str) -> int | None:
        """Return the variable of a limit at 0 that it is only near. Even 1e-14 may be far from it."""
        name, _, limit = text.partition(" ")
        j = self.space.names.index(name) if limit in (">= 0", "<= 0") and name in self.space.names else None
        return j if j is not None and self.x[j] else None

    def _is_news(self, text: str) -> bool:
        """An equality always binds, and so do two limits that are the same."""
        if (j := self.short_of_zero(text)) is not None:
            return not abs(self.x[j]) > _INDISTINCT * self.stderr[j]
        sides = {text.replace(" >= ", " <= ", 1), text.replace(" <= ", " >= ", 1)}
        return " == " not in text and not sides <= set(self.binding)

    def _on_limit(self, text: str) -> str:
        name, _, rest = text.partition(" ")
        name = self.labels[self.space.names.index(name)] if name in self.space.names else name
        return f"The fit lies on the limit {name} {rest}. Intervals respect that; standard errors do not."

    def _undetermined(self) -> list[str]:
        stderr, widths, notes = self.stderr, np.ptp(self.space.maximal(), axis=1), []
        idle = self.free[self.spread.loose & ~np.nan_to_num(self.jacobian[0]).any(axis=1)]
        loose = np.setdiff1d(np.flatnonzero(np.isinf(stderr)), idle)
        with np.errstate(invalid="ignore"):
            vague = np.isfinite(stderr) & (stderr > np.abs(self.x) / 2)
            entangled = vague & (np.abs(self.correlation - np.eye(len(stderr))) > _ENTANGLED).any(axis=1)
        for indices, text in (
            (idle, "The data do not determine {}: the residuals show no change with {} at this point."),
            (
                loose,
                "The data do not determine {}"
                + (", which they cannot tell apart." if len(loose) > 1 else "."),
            ),
            (
                np.flatnonzero(entangled),
                "The data can hardly tell {} from other parameters: a correlation exceeds 0.999.",
            ),
            (
                np.flatnonzero(np.isfinite(stderr) & (stderr > widths / 2) & ~entangled),
                "The data do not determine {} more closely than the bounds do.",
            ),
        ):
            if len(indices):
                *others, last = (self.labels[j] for j in indices)
                notes.append(
                    text.format(
                        f"{', '.join(others)} and {last}" if others else last, "them" if others else "it"
                    )
                )
        return notes


def _unpickled(fields: bytes) -> Analysis:
    import pickle

    analysis = Analysis.__new__(Analysis)
    vars(analysis).update(pickle.loads(fields))
    return analysis
