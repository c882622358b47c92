"""The picture of a fit."""

from __future__ import annotations

import reprlib
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import real_number
from cpso.plot.canvas import BLUE, GREY, ORANGE, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cpso.fitting.result import Fit

_Array = NDArray[np.float64]

_COLOURS = (BLUE, ORANGE, "#3f8f5b", "#8a5fa8", "#b8901f")
_GRID = 300  # points on a curve
_DECADES = 1000  # x that spans this factor gets a log scale, if most of it would otherwise be crowded
_MOST_MARKERS = 2000  # beyond which they are small, and drawn as a picture
_NUDGE = 1e-3  # of a standard error, for the band's differences


def fit(result: Fit, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Draw the data, the fitted curve and its confidence band, with the residuals in a strip below.

    Complex data are drawn as their two parts. With several predictors, the points are in the order of `y`.
    A fit from `least_squares` has only its residuals to show.
    """
    from cpso.fitting.result import Fit

    if not isinstance(result, Fit):
        raise TypeError(f"this picture needs the Fit from cpso.fit; got {reprlib.repr(result)}")
    if not 0 < real_number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does; got {level!r}")
    analysis, residuals = result._analysis, result.residuals
    ax = axes(ax, (6.4, 4.8))
    if analysis.model is None:
        _residuals(ax, [(np.arange(row.size), row) for row in _series(residuals.ravel(), [residuals.size])])
        ax.set_xlabel("index")
        return ax
    y = np.asarray(analysis.misfit.y)
    places, sets, measured = _abscissas(analysis.model.x, y, analysis.model.sets)
    places, names = places * (1 + (y.dtype.kind == "c")), _names(len(places), y.dtype.kind == "c")
    order = y.shape[0] == sets[0] and y.ndim == 2 and not analysis.model.sets  # a data set in each column
    logarithmic = measured and all(0 < _DECADES * x.min() <= x.max() > 10 * np.median(x) for x in places)

    def split(values: Any, sizes: list[int] = sets) -> list[_Array]:
        return _series(np.reshape(values, (-1, len(sizes))).T if order else values, sizes)

    curves, bands, along = result.predict(), _band_at_data(result, level), places
    if measured and isinstance(analysis.model.x, np.ndarray) and not analysis.nearby.problem.expensive:
        spaced = np.geomspace if logarithmic else np.linspace
        grid = spaced(places[0].min(), places[0].max(), _GRID)
        with suppress(Exception):  # A model may work only on its own x.
            curves, bands = _on_grid(result, grid, len(sets), level)
            along = [grid] * len(places)
    sizes = [len(x) for x in along[: len(sets)]]
    drawn = zip(names, places, split(y), along, split(curves, sizes), split(bands, sizes), strict=True)
    for k, (name, x, data, dense, curve, band) in enumerate(drawn):
        colour, rising, first = _COLOURS[k % len(_COLOURS)], np.argsort(dense), k == 0
        ax.plot(x, data, "o", color=colour, label=name, **_markers(len(x)))
        dense, curve, band = dense[rising], curve[rising], band[rising]
        ax.plot(dense, curve, color=colour, linewidth=1.2, label="fit" if first else None)
        label = f"{100 * level:g}% band" if first else None
        ax.fill_between(dense, curve - band, curve + band, color=colour, alpha=0.25, linewidth=0, label=label)
    ax.set(xscale="log" if logarithmic else "linear", ylabel="y")
    ax.legend(frameon=False)
    ax.tick_params(labelbottom=False)
    strip = ax.inset_axes((0, -0.31, 1, 0.26), sharex=ax)
    strip.spines[["top", "right"]].set_visible(False)
    _residuals(strip, list(zip(places, split(residuals), strict=True)))
    strip.set_xlabel("x" if measured else "index")
    return ax


def _markers(count: int) -> dict[str, Any]:
    many = count > _MOST_MARKERS
    return {"markersize": 1 if many else 4, "markeredgewidth": 0, "alpha": 0.7, "rasterized": many}


def _residuals(ax: Axes, series: list[tuple[Any, _Array]]) -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    for k, (x, row) in enumerate(series):
        ax.plot(x, row, "o", color=_COLOURS[k % len(_COLOURS)], **_markers(len(x)))
    ax.set_ylabel("residual")


def _names(sets: int, is_complex: bool) -> list[str]:
    names = ["data"] if sets == 1 else [f"data set {k + 1}" for k in range(sets)]
    return [f"{name}, {part}" for part in ("real", "imaginary") for name in names] if is_complex else names


def _series(values: Any, sizes: list[int]) -> list[_Array]:
    """Return a row for each data set, and then one for each imaginary part."""
    parts = np.split(np.ravel(values), np.cumsum(sizes)[:-1])
    return [part.real for part in parts] + [part.imag for part in parts if part.dtype.kind == "c"]


def _abscissas(x: Any, y: NDArray[Any], sets: list[int]) -> tuple[list[Any], list[int], bool]:
    """Return the places and the size of each data set, and whether those are values of x and not indices."""

    def is_row(given: Any, size: int) -> bool:
        return isinstance(given, np.ndarray) and given.shape == (size,) and given.dtype.kind == "f"

    if not sets:
        length = next((n for n in y.shape if y.ndim == 2 and is_row(x, n)), y.size)
        sets = [length] * (y.size // length)
    if all(is_row(x, size) for size in sets):
        return [x] * len(sets), sets, True
    if (
        isinstance(x, tuple | np.ndarray)
        and np.iterable(x)
        and len(x) == len(sets)
        and all(map(is_row, x, sets))
    ):
        return list(x), sets, True
    return [np.arange(size) for size in sets], sets, False


def _half_width(result: Fit, changes: _Array, level: float) -> _Array:
    """`changes` has a row for each direction of the covariance."""
    analysis = result._analysis
    size = np.sqrt(analysis.variance) * analysis.quantile(level) if np.isfinite(analysis.variance) else np.nan
    return np.asarray(size * np.linalg.norm(changes, axis=0))


def _band_at_data(result: Fit, level: float) -> NDArray[Any]:
    analysis = result._analysis
    changes = analysis.misfit.unweighted(analysis.spread.factor @ np.nan_to_num(analysis.jacobian[0]))
    return analysis.shaped(_half_width(result, changes, level))


def _on_grid(result: Fit, grid: _Array, sets: int, level: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the curve and the band's half-width. The model is called only within the bounds."""
    from cpso.problem.misfit import in_pairs, numbers_of

    analysis = result._analysis
    model, space, y = analysis.model, analysis.space, np.asarray(analysis.misfit.y)
    assert model is not None

    def at(point: _Array) -> _Array:
        values = numbers_of(model.at(grid, space, point, analysis.misfit.output), "the model")
        return in_pairs(values.astype(y.dtype).reshape(sets * len(grid)))

    curve, changes, nudge = at(result.x.copy()), [], _NUDGE * np.sqrt(analysis.variance)
    if analysis.nearby.problem.constraints or not 0 < nudge < np.inf:
        raise ValueError("the band cannot be probed")
    for direction in analysis.spread.factor:
        points = np.array([result.x, result.x])
        points[:, analysis.free] += np.outer([nudge, -nudge], direction)
        changes.append((at(points[space.contains(points)][0]) - curve) / nudge)
    return curve.view(y.dtype), _half_width(result, np.reshape(changes, (-1, len(curve))), level).view(
        y.dtype
    )
