"""SciPy's splines and interpolators, as tables of polynomial pieces."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cpso.expressions.tracing.indexing import count_up_to
from cpso.expressions.tracing.library.common import at_most, constant, horner, looked_up, numbers, replaces
from cpso.expressions.tracing.memory import Passing
from cpso.expressions.tracing.refusals import PLAIN, refuse
from cpso.expressions.tracing.standins import stand_in_for
from cpso.expressions.tracing.symbols import as_known, graph_of, has_symbols, lift

_MOST_NODES = 512  # Of a spline whose values depend on the variables


def _scipy() -> Any:
    return sys.modules["scipy.interpolate"]


def _pieces(breaks: Sequence[Any], table: Any, points: Sequence[Any]) -> Any:
    """Return a piecewise polynomial's values, and continue its outer pieces for ever.

    The table has an axis of pieces for each coordinate, then an axis of rising powers for each, and then
    those of one value. Each piece is a polynomial in the distances from its lower corner.
    """
    count, points = len(breaks), np.broadcast_arrays(*points)
    graph, cell, offsets = graph_of(*points), 0, []
    for ends, x in zip(breaks, points, strict=True):
        piece = np.clip(count_up_to(lift(graph, ends), x) - 1, 0, len(ends) - 2)
        cell = cell * (len(ends) - 1) + piece
        offsets.append(x - looked_up(ends, as_known(piece)))
    rows, value_shape = table.reshape(-1, *table.shape[count:]), table.shape[2 * count :]

    def evaluate(part: Any, offsets: list[Any]) -> Any:
        if not offsets:
            return looked_up(part, cell)
        x = offsets[0].reshape(offsets[0].shape + (1,) * len(value_shape))
        return horner([evaluate(part[:, power], offsets[1:]) for power in range(part.shape[1])], x)

    return evaluate(rows, offsets)


def _outside(values: Any, condition: Any, filler: Any = math.nan) -> Any:
    extra = (1,) * (np.ndim(values) - np.ndim(condition))
    return np.where(np.reshape(condition, np.shape(condition) + extra), filler, values)


def _placed(values: Any, x: Any, axis: int) -> Any:
    """Move the axes of x to where the data had its axis of nodes."""
    return np.moveaxis(values, range(x.ndim), range(axis, axis + x.ndim)) if axis else values


def _along_a_line(ends: Any, table: Any, x: Any, extrapolate: Any, axis: int) -> Any:
    x = numbers(x)[0]
    if extrapolate == "periodic":
        x = ends[0] + (x - ends[0]) % (ends[-1] - ends[0])
    values = _pieces([ends], table, [x])
    return _placed(values if extrapolate else _outside(values, (x < ends[0]) | (x > ends[-1])), x, axis)


@replaces("scipy.interpolate:PPoly.__call__")
def _ppoly(spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    if spline.x[0] > spline.x[-1]:
        refuse("evaluates a PPoly whose breakpoints fall", "Build it with rising ones")
    table = np.moveaxis((spline.derivative(nu) if nu else spline).c[::-1], 0, 1)
    return _along_a_line(
        spline.x, table, x, spline.extrapolate if extrapolate is None else extrapolate, spline.axis
    )


def _from_basis(
    knots: Sequence[Any], weights: Any, degrees: Sequence[int], nu: Sequence[int]
) -> tuple[Any, Any]:
    """Return the breaks and the table of a tensor-product B-spline's derivative of the orders nu."""
    count, breaks = len(knots), []
    for axis, (t, k, order) in enumerate(zip(knots, degrees, nu, strict=True)):
        breaks.append(np.unique(t[k : len(t) - k]))
        if not k and t[-1] == t[-2]:  # From the last knot on, the last value holds.
            breaks[-1] = np.append(breaks[-1], np.nextafter(t[-1], math.inf))
        spline = _scipy().BSpline(t, np.moveaxis(weights, axis, 0)[: len(t) - k - 1], k)
        powers = [
            spline(breaks[-1][:-1], order + m) / math.factorial(m) for m in range(max(k - order, 0) + 1)
        ]
        weights = np.moveaxis(np.array(powers), (1, 0), (axis, count + axis))
    return breaks, weights


@replaces("scipy.interpolate:BSpline.__call__")
def _bspline(spline: Any, x: Any, nu: int = 0, extrapolate: Any = None) -> Any:
    (ends,), table = _from_basis([spline.t], spline.c, [spline.k], [nu])
    return _along_a_line(
        ends, table, x, spline.extrapolate if extrapolate is None else extrapolate, spline.axis
    )


@replaces("scipy.interpolate:splev")
def _splev(x: Any, tck: Any, der: int = 0, ext: Any = 0) -> Any:
    tck = tck.tck if hasattr(tck, "tck") else constant(tck, "a spline that was built beforehand")
    (t, c, k), x = tck, numbers(x)[0]
    if np.ndim(c) > 1:
        return [_splev(x, (t, row, k), der, ext) for row in c]
    (ends,), table = _from_basis([t], c, [k], [der])
    mode = {"extrapolate": 0, "zeros": 1, "raise": 2, "const": 3}.get(ext, ext)
    values = _pieces([ends], table, [np.clip(x, ends[0], ends[-1]) if mode == 3 else x])
    return (
        _outside(values, (x < ends[0]) | (x > ends[-1]), 0.0 if mode == 1 else math.nan)
        if mode in (1, 2)
        else values
    )


@replaces("scipy.interpolate:UnivariateSpline.__call__")
def _univariate(spline: Any, x: Any, nu: int = 0, ext: Any = None) -> Any:
    return _splev(x, spline._eval_args, nu, spline.ext if ext is None else ext)


@replaces("scipy.interpolate:BivariateSpline.__call__")
def _bivariate(spline: Any, x: Any, y: Any, dx: int = 0, dy: int = 0, grid: bool = True) -> Any:
    (x, y), knots, degrees = numbers(x, y), spline.get_knots(), spline.degrees
    shape = [len(t) - k - 1 for t, k in zip(knots, degrees, strict=True)]
    breaks, table = _from_basis(knots, spline.get_coeffs().reshape(shape), degrees, [dx, dy])
    points = (np.reshape(x, (-1, 1)), np.reshape(y, (1, -1))) if grid else (x, y)
    return _pieces(
        breaks, table, [np.clip(each, ends[0], ends[-1]) for each, ends in zip(points, breaks, strict=True)]
    )


replaces("scipy.interpolate:BivariateSpline.ev")(
    lambda spline, xi, yi, dx=0, dy=0: _bivariate(spline, xi, yi, dx, dy, False)
)


def _linear(grid: Sequence[Any], values: Any) -> Any:
    """Return the table that interpolates linearly along each axis of a grid."""
    for axis, ends in enumerate(grid):
        rows = np.moveaxis(values, axis, -1)
        pair = np.stack([rows[..., :-1], np.diff(rows) / np.diff(ends)])
        values = np.moveaxis(pair, (-1, 0), (axis, len(grid) + axis))
    return values


def _nearest(ends: Any, x: Any, side: Any = "left") -> Any:
    return np.searchsorted(ends[1:] / 2 + ends[:-1] / 2, x, side)


@replaces("scipy.interpolate:interp1d.__call__")
def _interp1d(table: Any, x: Any) -> Any:
    x, ends, kind = numbers(x)[0], table.x.astype(float), table._kind
    y = np.moveaxis(table.y, table.axis, 0)
    below, above = x < ends[0], x > ends[-1]
    if kind in ("nearest", "nearest-up"):
        values = looked_up(y, _nearest(ends, x, "left" if kind == "nearest" else "right"))
    elif kind in ("previous", "next"):
        place = np.searchsorted(ends, x, "right") - 1 if kind == "previous" else np.searchsorted(ends, x)
        values = _outside(looked_up(y, np.clip(place, 0, len(y) - 1)), below if kind == "previous" else above)
    elif kind == "linear":
        values = _pieces([ends], _linear([ends], y), [x])
    else:
        values = _bspline(table._spline, x).reshape(x.shape + y.shape[1:])
    if not isinstance(fill := table.fill_value, str):
        fill = (
            (math.nan, math.nan) if table.bounds_error else fill if isinstance(fill, tuple) else (fill, fill)
        )
        values = _outside(_outside(values, below, fill[0]), above, fill[1])
    return _placed(values, x, table.axis)


@replaces("scipy.interpolate:RegularGridInterpolator.__call__")
def _on_a_grid(table: Any, xi: Any, method: str | None = None) -> Any:
    grid, method = table.grid, method or table.method
    if isinstance(xi, tuple) and len(xi) > 1:
        points = list(np.broadcast_arrays(*numbers(*xi)))
    else:
        xi = numbers(xi[0] if isinstance(xi, tuple) else xi)[0]
        points = [*np.moveaxis(xi.reshape(-1, len(grid)) if xi.ndim < 2 else xi, -1, 0)]
    if len(points) != len(grid):
        raise ValueError(f"the points have {len(points)} coordinates, and the grid has {len(grid)}")
    if method == "linear":
        values = _pieces(grid, _linear(grid, np.asarray(table.values)), points)
    elif method == "nearest":
        values = numbers(table.values, *points)[0][tuple(map(_nearest, grid, points))]
    elif method == table.method and (spline := getattr(table, "_spline", None)) is not None:
        values = _pieces(*_from_basis(spline.t, spline.c, spline.k, [0] * len(grid)), points)
    else:
        refuse(f"interpolates on a grid by {method!r}", f"Use 'linear', 'nearest' or 'cubic', or {PLAIN}")
    if table.fill_value is None and not table.bounds_error:
        return values
    outside = sum((x < ends[0]) | (x > ends[-1]) for x, ends in zip(points, grid, strict=True)) > 0
    return _outside(values, outside, math.nan if table.bounds_error else table.fill_value)


@replaces("scipy.interpolate:interpn")
def _interpn(points: Any, values: Any, xi: Any, *args: Any, **options: Any) -> Any:
    points, values = constant([points, values], "the grid of interpn")
    return _on_a_grid(_scipy().RegularGridInterpolator(points, values, *args, **options), xi)


class _Linear(Passing):
    """A spline through values that depend on the variables: those times the splines through 0s and one 1."""

    def __init__(self, basis: Any, values: Any) -> None:
        self._basis, self._values = basis, values

    def _combined(self, weights: Any) -> Any:
        return np.tensordot(lift(self._values.graph, weights), self._values, 1)

    def __call__(self, x: Any, *args: Any, **options: Any) -> Any:
        found: Any = stand_in_for(self._basis)
        call = found.function if has_symbols(x := as_known(x)) else self._basis
        return self._combined(call(x, *args, **options))

    def derivative(self, nu: int = 1) -> _Linear:
        return _Linear(self._basis.derivative(nu), self._values)

    def antiderivative(self, nu: int = 1) -> _Linear:
        return _Linear(self._basis.antiderivative(nu), self._values)

    def integrate(self, a: Any, b: Any) -> Any:
        return self.antiderivative()(b) - self.antiderivative()(a)


def _built(name: str, /, x: Any, y: Any, *args: Any, **options: Any) -> _Linear:
    y = numbers(y, x)[0].copy()
    x = constant(x, f"the nodes of {name}")
    at_most(len(x), _MOST_NODES, f"builds {name} through {{}} variables")
    # Values that are stated for the ends would not be linear in y.
    ends, fill = options.get("bc_type") or "", options.get("fill_value", "")
    plain_ends = all(
        isinstance(end, str) and end != "periodic" for end in (ends if isinstance(ends, tuple) else [ends])
    )
    if (
        not plain_ends
        or not isinstance(fill, str)
        or len(args) > 1
        or (y.ndim > 1 and (name == "interp1d" or options.get("axis")))
    ):
        refuse(
            f"builds {name} through variables with these arguments",
            f"Pass y with its nodes along the first axis, and no periodic or stated ends, or {PLAIN}",
        )
    if name == "CubicSpline":
        args = ()  # The axis
    return _Linear(getattr(_scipy(), name)(x, np.eye(len(x)), *args, **options | {"axis": 0}), y)


@replaces("scipy.interpolate:BSpline")
def _built_from_weights(t: Any, c: Any, k: int, extrapolate: Any = True) -> _Linear:
    c = numbers(c, t)[0].copy()
    at_most(len(c), _MOST_NODES, "builds a BSpline from {} variables")
    return _Linear(_scipy().BSpline(constant(t, "the knots of a BSpline"), np.eye(len(c)), k, extrapolate), c)


for _name in ("CubicSpline", "make_interp_spline", "interp1d"):
    replaces(f"scipy.interpolate:{_name}")(partial(_built, _name))
