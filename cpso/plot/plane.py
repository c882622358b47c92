"""The plane of two variables: where it is valid, and the objective's values there."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from cpso._checks import function, suggestion, whole_number
from cpso._core.engine.contracts import Evaluator
from cpso.evaluation.calling import bind
from cpso.evaluation.compiling import compile_objective
from cpso.evaluation.constraints import Source
from cpso.evaluation.formula import Formula
from cpso.plot.canvas import GREY, INK, PALE, history_of
from cpso.problem import Problem
from cpso.problem.forms import called_like
from cpso.problem.returns import as_value, as_values
from cpso.run.result import Result
from cpso.space import Bounds, Space, as_space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet

_Array = NDArray[np.float64]

_OUTLINE_NUMBERS = 2_000_000  # looked at to trace the edge of the space; it takes no call of the objective
_MOST_TICKS = 20
_SHADES = ("#1f5f8b", "#4a93bd", "#9ccbe0", "#eaf5f7")


class PlaneOptions(TypedDict, total=False):
    """The keywords of `Plane`."""

    variables: Sequence[str | int]
    constraints: Any
    args: Any
    vectorized: bool
    keywords: bool
    resolution: int


class Plane:
    """Two variables vary. The others stay at a result, or on the nearest limit if that has moved past."""

    def __init__(
        self,
        bounds: Bounds,
        result: Result,
        *,
        variables: Sequence[str | int] = (0, 1),
        constraints: Any = (),
        args: Any = (),
        vectorized: bool = False,
        keywords: bool = False,
        resolution: int = 100,
    ) -> None:
        """Find the valid nodes of a grid. This calls the constraints, but not the objective."""
        self.space = space = as_space(bounds)
        history = history_of(result, positions=True)
        through, lead = result.x, history.best - history.mean
        self._maximized = bool((lead > 0).sum() > (lead < 0).sum())  # the best lies above the mean
        if len(through) != len(space):
            raise ValueError(f"bounds must have the run's {len(through)} variables; got {len(space)}")
        self.pair = self._pair(variables)
        self._ranges = _finite_ranges(space, history)
        self._through = np.where(np.isnan(through), self._ranges.mean(axis=1), through)
        self._calling = args if isinstance(args, tuple) else (args,), vectorized, keywords
        self._nodes = self._grid(whole_number("resolution", resolution, 2))
        rows = [self._row(self._nodes[0], y) for y in self._nodes[1]]
        self._points, self._valid = np.array([row[0] for row in rows]), np.array([row[1] for row in rows])
        self._excess: _Array | None = None  # over the limits of the inequalities, at each node
        self._residuals = np.empty((0, *self._valid.shape))  # of each equality
        if (given := called_like(constraints, space, vectorized, keywords)) and self._valid.any():
            self._constrain(Source(Problem(space, given)))

    def _pair(self, variables: Sequence[str | int]) -> list[int]:
        names = self.space.names
        known: dict[Any, int] = {key: index for index, name in enumerate(names) for key in (name, index)}
        pair = [known.get(key) for key in variables] if isinstance(variables, tuple | list) else []
        if len(pair) != 2 or pair[0] is None or pair[1] is None or pair[0] == pair[1]:
            hints = [
                suggestion(str(key), names) for key, at in zip(variables, pair, strict=False) if at is None
            ]
            raise ValueError(
                f"variables must be the names or indices of two of {reprlib.repr(list(names))}; "
                f"got {variables!r}.{''.join(hints)}"
            )
        for index in (pair[0], pair[1]):
            low, high = self.space.maximal()[index]
            if low == high:
                raise ValueError(f"{names[index]!r} is fixed at {low:g}; give two others as variables=")
        return [pair[0], pair[1]]

    def _grid(self, count: int) -> list[_Array]:
        """Return the nodes along each axis: values that the variable can take."""
        nodes, plan = [], self.space._plan
        for index in self.pair:
            options = plan.values.get(index)
            low, high = self._ranges[index] if options is None else plan.box[index]
            line = (np.geomspace if index in plan.declared.logs else np.linspace)(low, high, count)
            if plan.declared.whole[index]:
                # Steps that count from a dependent limit may fall on any whole number.
                step = 1 if (index, 0) in plan.declared.texts else plan.declared.steps.get(index, 1)
                line = np.unique(low + step * ((line - low) / step).round())
            nodes.append(line if options is None else options[line.astype(int)])
        return nodes

    def _row(self, xs: _Array, y: float) -> tuple[_Array, NDArray[np.bool_]]:
        wanted = np.tile(self._through, (len(xs), 1))
        wanted[:, self.pair[0]], wanted[:, self.pair[1]] = xs, y
        points = self.space.confine(wanted)
        return points, self.space.contains(points) & (points == wanted)[:, self.pair].all(axis=1)

    def _constrain(self, source: Source) -> None:
        measured = source.measure(self._points[self._valid])
        lower, upper, *_ = source.feasibility.rows(False)
        equal = lower == upper
        values = np.full((len(equal), *self._valid.shape), np.nan)
        values[:, self._valid] = measured.T
        self._residuals = values[equal] - lower[equal, None, None]
        if not equal.all():
            values = np.moveaxis(values, 0, -1)[..., ~equal]
            with np.errstate(invalid="ignore"):
                self._excess = np.fmax(lower[~equal] - values, values - upper[~equal]).max(axis=-1)
            self._valid &= self._excess <= 0

    def shown(self, points: _Array) -> _Array:
        """Return the two coordinates of points, with NaN for those that have gone past an open side."""
        pairs, (low, high) = points[:, self.pair], self._ranges[self.pair].T
        return np.where((pairs < low) | (pairs > high), np.nan, pairs)

    def values(self, fun: Any) -> _Array:
        """Return the objective on the grid. It is called at valid points only, and NaN stands elsewhere."""
        args, vectorized, keywords = self._calling
        if isinstance(fun, Evaluator):  # a moving one must not count these calls
            fun, vectorized = getattr(fun, "peek", fun), True
        elif isinstance(fun, Formula | str):
            fun = compile_objective(fun, self.space, args, vectorized, keywords)
            args, vectorized, keywords = (), True, False
        function("fun", fun)
        call, points = bind(fun, self.space, args, vectorized, keywords), self._points[self._valid]
        values = np.full(self._valid.shape, np.nan)
        if vectorized and len(points):
            values[self._valid] = as_values(call(points), len(points))
        else:
            values[self._valid] = [as_value(call(point)) for point in points]
        return _spread(values, ~self._valid)

    def draw_values(self, ax: Axes, values: _Array, among: _Array) -> ContourSet | None:
        """Draw contours at quantiles of `among`, closer toward the best, so that any scale shows."""
        from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap

        finite = among[np.isfinite(among)]
        shares = np.linspace(0, 1, 15) ** 1.5
        levels = (
            np.unique(np.quantile(finite, 1 - shares if self._maximized else shares))
            if len(finite)
            else finite
        )
        if len(levels) < 3:
            return None
        shades = LinearSegmentedColormap.from_list("cpso", _SHADES[:: -1 if self._maximized else 1])
        norm = BoundaryNorm(levels, shades.N)
        return ax.contourf(*self._nodes, values, levels, cmap=shades, norm=norm, zorder=1)

    def draw_region(self, ax: Axes) -> None:
        """Shade what is valid, hatch what is not, draw equalities as dashed lines, and label the axes."""
        xs, ys = self._grid(int(np.clip((_OUTLINE_NUMBERS / len(self.space)) ** 0.5, 50, 700)))
        ax.fill_between(xs[[0, -1]], ys[0], ys[-1], color=PALE, linewidth=0, zorder=0.5)
        if self._excess is not None:
            excess = np.nan_to_num(_spread(self._excess, np.isnan(self._excess)), nan=1)
            _cover(ax, self._nodes[0], self._nodes[1], excess)
        for residual in self._residuals:
            if (residual < 0).any() and (residual > 0).any():
                ax.contour(*self._nodes, residual, [0], colors=INK, linestyles="--", linewidths=1, zorder=1.2)
        _cover(ax, xs, ys, 0.5 - np.array([self._row(xs, y)[1] for y in ys]))
        x_name, y_name = (self.space.names[index] for index in self.pair)
        plan = self.space._plan
        x_scale, y_scale = ("log" if index in plan.declared.logs else "linear" for index in self.pair)
        ax.set(xscale=x_scale, yscale=y_scale)
        ax.set(xlim=xs[[0, -1]], ylim=ys[[0, -1]], xlabel=x_name, ylabel=y_name)
        for axis, index in zip((ax.xaxis, ax.yaxis), self.pair, strict=True):
            options = plan.declared.choices[index].options if index in plan.declared.choices else ()
            if index not in plan.values and 0 < len(options) <= _MOST_TICKS:
                labels = [str(getattr(option, "__name__", option))[:20] for option in options]
                axis.set_ticks(range(len(options)), labels, parse_math=False)


def _finite_ranges(space: Space, history: Any) -> _Array:
    """Return the maximal box. An open side ends just past the best points and the middle of each swarm."""
    ranges, open_sides = space.maximal(), space._plan.open_sides()
    if not open_sides.any():
        return ranges
    middles = [np.median(positions, axis=0) for positions in history.positions if len(positions)]
    seen = np.vstack([history.positions[0], history.x, *middles])
    for index in np.flatnonzero(open_sides.any(axis=1)):
        low, high = np.nanmin(seen[:, index]), np.nanmax(seen[:, index])
        if index in space._plan.declared.logs:
            wider = np.array([low / 2, high * 2])
        else:
            wider = np.array([low, high]) + np.array([-0.2, 0.2]) * (high - low or abs(high) or 1)
        if space._plan.declared.whole[index]:
            wider = np.array([np.floor(wider[0]), np.ceil(wider[1])]).clip(*ranges[index])
        ranges[index] = np.where(open_sides[index], wider, ranges[index])
    return ranges


def _cover(ax: Axes, xs: _Array, ys: _Array, excess: _Array) -> None:
    """Hatch where `excess` is above 0."""
    if (excess > 0).any():
        levels = [np.finfo(float).tiny, np.inf]
        cover = ax.contourf(xs, ys, excess, levels, colors="white", hatches=["////"], zorder=1.3)
        cover.set(edgecolor="#dde1e6", linewidth=0)
    if (excess > 0).any() and (excess < 0).any():
        ax.contour(xs, ys, excess, [0], colors=GREY, linewidths=1, zorder=1.3)


def _spread(values: _Array, into: NDArray[np.bool_]) -> _Array:
    """Carry values two nodes past the edge of what is valid, so that its outline cuts them cleanly."""
    values = np.where(np.isfinite(values), values, np.nan)
    for _ in range(2):
        padded = np.pad(values, 1, constant_values=np.nan)
        for neighbour in (padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]):
            values = np.where(into & np.isnan(values), neighbour, values)
    return values
