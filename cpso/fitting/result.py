"""`Fit`: the best parameters, and how well the data determine them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import real_number, show, suggestion
from cpso.fitting.analysis import Analysis
from cpso.fitting.data import predictors
from cpso.run.result import Result

_Array = NDArray[np.float64]

_MOST_PRINTED = 40  # parameters


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Result):
    """A `Result` whose `fun` is the sum of squares, or of the losses.

    The uncertainties are computed when they are first read, as they are by printing. Unless the function is a
    formula, that calls it again. Those calls are not in `nfev`, and `max_evals` does not limit them.
    """

    _analysis: Analysis = field(kw_only=True)

    @property
    def residuals(self) -> NDArray[Any]:
        """At `x`: what the function returned, or for `fit`, `(model - y) / sigma` in the shape of `y`."""
        return self._analysis.shaped(self._analysis.residuals.copy())

    @property
    def dof(self) -> int:
        """The degrees of freedom: residuals less parameters. A complex residual counts as two."""
        return self._analysis.dof

    @property
    def cov(self) -> _Array:
        """The covariance of the parameters, as SciPy's `curve_fit` defines it."""
        return self._analysis.cov.copy()

    @property
    def stderr(self) -> _Array:
        """Like `x`: infinite if a parameter is undetermined, 0 if it is fixed, and NaN if it is discrete."""
        return self._analysis.stderr

    @property
    def correlation(self) -> _Array:
        """The matrix of correlations between the parameters."""
        return self._analysis.correlation

    @property
    def notes(self) -> list[str]:
        """A sentence for each limit that binds, undetermined parameter, or rival minimum."""
        return self._analysis.notes()

    def interval(self, name: str | int, level: float = 0.95) -> tuple[float, float]:
        """Return a confidence interval by profile likelihood, for a parameter's name or its index in `x`.

        It stays within the bounds and constraints. An end on a limit says that the data set no closer one.
        """
        if not 0 < real_number("level", level) < 1:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does; got {level!r}")
        analysis = self._analysis
        for names in analysis.labels, analysis.space.names:
            if isinstance(name, str) and name in names:
                return analysis.interval(names.index(name), level)
        if isinstance(name, int | np.integer) and -len(self.x) <= name < len(self.x):
            return analysis.interval(int(name) % len(self.x), level)
        hint = suggestion(str(name), analysis.labels)
        raise ValueError(f"there is no parameter {name!r}; the fit has {show(list(analysis.labels))}.{hint}")

    def predict(self, x: Any = None) -> Any:
        """Return the model's values at `x`, or without it at the data, which takes no call."""
        analysis = self._analysis
        if analysis.model is None:
            raise TypeError("least_squares knows only residuals, so it cannot predict. Use cpso.fit for that")
        if x is None or not self.success:
            return analysis.misfit.y + analysis.shaped(analysis.misfit.unweighted(analysis.residuals))
        return analysis.model.at(predictors(x), analysis.space, self.x.copy(), analysis.misfit.output)

    def to_frame(self) -> Any:
        """Return a pandas table with a row for each parameter, and the columns `value` and `stderr`."""
        import pandas  # type: ignore[import-untyped]

        index = pandas.Index(self._analysis.labels, name="parameter")
        return pandas.DataFrame({"value": self._values(), "stderr": self.stderr}, index)

    def _values(self) -> list[Any]:
        """A choice shows as its option."""
        pairs = zip(self._analysis.space.names, self.x.tolist(), strict=True)
        return [self.params.get(name, value) for name, value in pairs]

    def __repr__(self) -> str:
        """Return a table of the parameters and their standard errors, and then the notes."""
        if not self.success:
            return super().__repr__()
        rows = [("parameter", "value", "stderr")]
        for name, value, error in zip(self._analysis.labels, self._values(), self.stderr, strict=True):
            shown = f"{value:.8g}" if isinstance(value, float) else show(value)
            rows.append((name, shown, "" if math.isnan(error) else f"{error:.3g}"))
        hidden, rows = len(rows) - 1 - _MOST_PRINTED, rows[: _MOST_PRINTED + 1]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [f"{a:<{widths[0]}}  {b:>{widths[1]}}  {c:>{widths[2]}}".rstrip() for a, b, c in rows]
        lines += [f"... and {hidden:,} more"] * (hidden > 0)
        total = "losses" if self._analysis.misfit.robust else "squares"
        lines.append(f"The sum of {total} is {self.fun:.8g}, with {self.dof:,} degrees of freedom.")
        failed = f", of which {self.nfailed:,} failed" * bool(self.nfailed)
        return "\n".join([*lines, f"{self.message} It took {self.nfev:,} calls{failed}.", *self.notes])
