"""The settings of pyswarms' pictures."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Designer:
    """Sizes, labels and limits."""

    figsize: tuple[float, float] = (10, 8)
    title_fontsize: Any = "large"
    text_fontsize: Any = "medium"
    legend: str = "Cost"
    label: Any = ("x-axis", "y-axis", "z-axis")
    limits: Any = ((-1, 1),) * 3
    colormap: Any = "viridis"


@dataclass
class Animator:
    """The pace of an animation, in milliseconds."""

    interval: int = 80
    repeat_delay: int | None = None
    repeat: bool = True


@dataclass
class Mesher:
    """A function of two variables to draw behind the particles, on a grid with steps of `delta`."""

    func: Any
    delta: float = 0.001
    limits: Any = ((-1, 1),) * 2
    levels: Any = field(default_factory=lambda: np.arange(-2, 2, 0.07))
    alpha: float = 0.3

    def compute_history_3d(self, pos_history: Any, n_processes: int | None = None) -> Any:
        """Return the positions with their costs as a third coordinate."""
        return np.dstack([pos_history, [self.func(positions) for positions in pos_history]])

    def _grid(self) -> tuple[Any, Any, Any]:
        x, y = np.meshgrid(*(np.arange(low, high, self.delta) for low, high in self.limits[:2]))
        return x, y, np.reshape(self.func(np.column_stack([x.ravel(), y.ravel()])), x.shape)
