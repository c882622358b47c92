"""Pictures of an optimizer's histories. They need matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np

from cpso._checks import needs_extra
from cpso.compat.pyswarms.utils.plotters.formatters import Animator, Designer, Mesher

with needs_extra("plot"):
    from matplotlib import pyplot
    from matplotlib.animation import FuncAnimation

__all__ = ["plot_contour", "plot_cost_history", "plot_surface"]


def plot_cost_history(
    cost_history: Any,
    ax: Any = None,
    title: str = "Cost History",
    designer: Designer | None = None,
    **kwargs: Any,
) -> Any:
    """Draw the cost by iteration, and return the axes."""
    designer = designer or Designer(label=["Iterations", "Cost"])
    ax = ax or pyplot.subplots(figsize=designer.figsize)[1]
    ax.plot(range(len(cost_history)), cost_history, **{"color": "black", "label": designer.legend} | kwargs)
    ax.legend(fontsize=designer.text_fontsize)
    _label(ax, "xy", title, designer)
    return ax


def plot_contour(
    pos_history: Any,
    canvas: Any = None,
    title: str = "Trajectory",
    mark: Any = None,
    designer: Designer | None = None,
    mesher: Mesher | None = None,
    animator: Animator | None = None,
    n_processes: int | None = None,
    **kwargs: Any,
) -> FuncAnimation:
    """Return an animation of the particles in a plane. `canvas` is a figure and its axes."""
    designer = designer or Designer()
    ax = (canvas or pyplot.subplots(figsize=designer.figsize))[1]
    if mesher is not None:
        ax.contour(*mesher._grid(), levels=mesher.levels)
    return _animation(ax, "xy", pos_history, title, mark, designer, animator, kwargs)


def plot_surface(
    pos_history: Any,
    canvas: Any = None,
    title: str = "Trajectory",
    designer: Designer | None = None,
    mesher: Mesher | None = None,
    animator: Animator | None = None,
    mark: Any = None,
    n_processes: int | None = None,
    **kwargs: Any,
) -> FuncAnimation:
    """Return the same in space, for positions from `Mesher.compute_history_3d`."""
    designer = designer or Designer()
    figure, given = canvas or (pyplot.figure(figsize=designer.figsize), None)
    ax: Any = given if getattr(given, "name", None) == "3d" else figure.add_subplot(projection="3d")
    if mesher is not None:
        ax.plot_surface(*mesher._grid(), cmap=designer.colormap, alpha=mesher.alpha)
    return _animation(ax, "xyz", pos_history, title, mark, designer, animator, kwargs)


def _label(ax: Any, axes: str, title: str, designer: Designer) -> None:
    ax.set_title(title, fontsize=designer.title_fontsize)
    for axis, label in zip(axes, designer.label, strict=False):
        getattr(ax, f"set_{axis}label")(label, fontsize=designer.text_fontsize)


def _animation(
    ax: Any,
    axes: str,
    frames: Any,
    title: str,
    mark: Any,
    designer: Designer,
    pace: Animator | None,
    style: Any,
) -> FuncAnimation:
    _label(ax, axes, title, designer)
    ax.set(**{f"{axis}lim": limits for axis, limits in zip(axes, designer.limits, strict=False)})
    if mark is not None:
        ax.scatter(*mark[: len(axes)], color="red", marker="x")
    dots = ax.scatter(*[[]] * len(axes), **{"c": "black", "alpha": 0.6} | style)

    def draw(index: int) -> list[Any]:
        if len(axes) == 2:
            dots.set_offsets(frames[index])
        else:
            dots._offsets3d = np.transpose(frames[index])
        return [dots]

    timing: dict[str, Any] = {
        name: value for name, value in vars(pace or Animator()).items() if value is not None
    }
    return FuncAnimation(ax.figure, draw, len(frames), **timing)
