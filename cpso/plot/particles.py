"""The particles in the plane of two variables: at one iteration, over all of them, and in motion."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import NDArray

from cpso._checks import real_number, whole_number
from cpso._core.objectives.moving import Moving
from cpso.plot.canvas import INK, ORANGE, axes, history_of
from cpso.plot.plane import Plane, PlaneOptions
from cpso.run.result import Result
from cpso.space import Bounds

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.contour import ContourSet

_SIZE = (5.6, 4.6)
_MOST_DOTS = 100_000  # sampled at random, since every kth could be the same few particles each time


def swarm(
    result: Result,
    fun: Any,
    bounds: Bounds,
    *,
    iteration: int = -1,
    ax: Axes | None = None,
    **options: Unpack[PlaneOptions],
) -> Axes:
    """Draw the particles of one iteration over the contours of `fun`, with what is not valid hatched.

    result:     of a run with `history="positions"`
    fun:        called on a grid, at valid points only. With None, the valid region is shaded evenly
    variables:  the two to show, by name or index. The others are held at the result's `x`
    resolution: nodes along each side of the grid

    `constraints`, `args`, `vectorized` and `keywords` are those of `minimize`.
    """
    count = len(history_of(result, positions=True))
    if whole_number("iteration", iteration, -count) >= count:
        raise ValueError(f"iteration must be at most the run's last, {count - 1}; got {iteration}")
    plane, ax = Plane(bounds, result, **options), axes(ax, _SIZE)
    if fun is not None:
        values = plane.values(fun)
        _key(ax, plane.draw_values(ax, values, values))
    plane.draw_region(ax)
    _particles(ax, result, plane)(int(iteration))
    return ax


def visited(
    result: Result, bounds: Bounds, *, ax: Axes | None = None, **options: Unpack[PlaneOptions]
) -> Axes:
    """Draw the positions of a whole run, coloured by iteration. The arguments are those of `swarm`."""
    history: Any = history_of(result, positions=True)
    plane, ax = Plane(bounds, result, **options), axes(ax, _SIZE)
    plane.draw_region(ax)
    points = np.concatenate([plane.shown(positions) for positions in history.positions])
    iterations = np.repeat(np.arange(len(history)), history.particles)
    kept = np.sort(np.random.default_rng(0).permutation(len(points))[:_MOST_DOTS])
    x, y = points[kept].T
    dots = ax.scatter(x, y, c=iterations[kept], s=9, cmap="plasma", lw=0, zorder=3, clip_on=False)
    ax.figure.colorbar(dots, ax=ax, label="iteration").outline.set_visible(False)
    return ax


def animate(
    result: Result,
    fun: Any,
    bounds: Bounds,
    path: str | os.PathLike[str] | None = None,
    *,
    frames: int = 60,
    fps: float = 10,
    rewind: Callable[[int], object] | None = None,
    ax: Axes | None = None,
    **options: Unpack[PlaneOptions],
) -> Axes:
    """Play `swarm` through up to `frames` iterations, spread over the run. The animation is `ax.animation`.

    path:   a GIF file to save it to
    rewind: for a `fun` that changed during the run. Before each frame it is given the evaluations spent by
            then, and must put `fun` as it then was. For a moving function of `cpso.functions`, pass instead
            a new one with the same arguments
    """
    history = history_of(result, positions=True)
    frames = min(whole_number("frames", frames, 1), len(history))
    shown = np.unique(np.linspace(len(history) - 1, 0, frames).round().astype(int))
    interval = 1000 / real_number("fps", fps, 0.01)
    if path is not None and not os.fspath(path).lower().endswith(".gif"):
        raise ValueError(f"path must end in .gif; got {path!r}. For other formats use ax.animation.save")
    plane, ax = Plane(bounds, result, **options), axes(ax, _SIZE)
    surfaces = [] if fun is None else _surfaces(plane, fun, rewind, history.evaluations[shown].tolist())
    among = np.array(surfaces)
    contours = plane.draw_values(ax, surfaces[0], among) if surfaces else None
    _key(ax, contours)
    plane.draw_region(ax)
    show = _particles(ax, result, plane)

    def frame(number: int) -> tuple[()]:
        nonlocal contours
        if contours is not None and len(surfaces) > 1:
            contours.remove()
            contours = plane.draw_values(ax, surfaces[number], among)
        show(shown[number])
        ax.set_title(
            f"iteration {shown[number]:,}, {history.evaluations[shown[number]]:,} evaluations", size=10
        )
        return ()

    from matplotlib.animation import FuncAnimation

    figure: Any = ax.figure.figure
    frame(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # or the axes would shift from frame to frame
    animation = vars(ax)["animation"] = FuncAnimation(figure, frame, len(shown), interval=interval)
    if path is not None:
        animation.save(os.fspath(path), writer="pillow")
    return ax


def _surfaces(
    plane: Plane, fun: Any, rewind: Callable[[int], object] | None, spent: list[int]
) -> list[NDArray[np.float64]]:
    """Return the objective's values for each frame, or once if it does not change."""
    if rewind is None and isinstance(fun, Moving) and fun.period:
        if fun.changes:
            raise ValueError(f"fun must be a new moving function, made as the run's was; got {fun!r}")

        def rewind(evaluations: int) -> None:
            while fun.changes < (evaluations - 1) // fun.period:
                fun.advance()

    if rewind is None:
        return [plane.values(fun)]
    surfaces = []
    for evaluations in spent:
        rewind(evaluations)
        surfaces.append(plane.values(fun))
    return surfaces


def _key(ax: Axes, contours: ContourSet | None) -> None:
    if contours is not None:
        bar = ax.figure.colorbar(contours, ax=ax, label="objective", format="%.3g")
        bar.outline.set_visible(False)


def _particles(ax: Axes, result: Result, plane: Plane) -> Callable[[int], None]:
    """Add marks for the particles and the best point, and return what moves them to an iteration."""
    history: Any = result.history
    style: dict[str, Any] = {"zorder": 3, "clip_on": False, "linewidth": 0.7}
    dots = ax.scatter([], [], s=30, color=ORANGE, edgecolor="white", label="particles", **style)
    star = ax.scatter([], [], s=190, marker="*", color="#ffd23f", edgecolor=INK, label="best", **style)

    def show(iteration: int) -> None:
        dots.set_offsets(plane.shown(history.positions[iteration]))
        star.set_offsets(history.x[iteration, plane.pair])

    return show
