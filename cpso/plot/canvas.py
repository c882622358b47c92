"""What all pictures share. matplotlib is imported only when one is drawn."""

from __future__ import annotations

import reprlib
from typing import TYPE_CHECKING, Any

from cpso._checks import needs_extra
from cpso.run.history import History
from cpso.run.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, BLUE, PALE, ORANGE = "#1b2a41", "#8b95a3", "#2a6f97", "#dcebf5", "#f0642b"


def axes(ax: Axes | None, size: tuple[float, float] = (6.0, 4.0)) -> Axes:
    """Return `ax`, or new axes in a figure of `size` inches."""
    with needs_extra("plot"):
        from matplotlib.axes import Axes
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None; got {reprlib.repr(ax)}")
    return ax


def history_of(result: Any, positions: bool = False) -> History:
    """Return a result's history, or say how to get one."""
    if not isinstance(result, Result):
        raise TypeError(f"this picture needs the Result of a run; got {reprlib.repr(result)}")
    history: History | None = result.history
    if history is None or (positions and history.x is None):
        wanted = "history='positions'" if positions else "history=True"
        raise ValueError(f"this picture needs a run that was made with {wanted}")
    if not len(history):
        raise ValueError("this picture needs a run that has finished at least one iteration")
    return history
