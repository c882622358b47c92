"""Searches for an optimizer's `options`, which run it once with each."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

__all__ = ["GridSearch", "RandomSearch"]


@dataclass
class GridSearch:
    """Tries every combination of the options, each of which is a value or a list."""

    optimizer: Any
    n_particles: int
    dimensions: int
    options: dict[str, Any]
    objective_func: Any
    iters: int
    bounds: Any = None
    velocity_clamp: Any = (0, 1)

    def __post_init__(self) -> None:
        """Check the optimizer."""
        if not hasattr(self.optimizer, "optimize"):
            raise TypeError(f"optimizer must be a class such as GlobalBestPSO; got {self.optimizer!r}")

    def generate_grid(self) -> list[dict[str, Any]]:
        """Return the options to try."""
        lists = [given if isinstance(given, list) else [given] for given in self.options.values()]
        return [dict(zip(self.options, values, strict=True)) for values in itertools.product(*lists)]

    def generate_score(self, options: dict[str, Any]) -> float:
        """Return the best cost of one run."""
        size = self.n_particles, self.dimensions
        optimizer = self.optimizer(*size, options, self.bounds, velocity_clamp=self.velocity_clamp)
        return float(optimizer.optimize(self.objective_func, self.iters, verbose=False)[0])

    def search(self, maximum: bool = False) -> tuple[float, dict[str, Any]]:
        """Return the lowest score, or the highest, and its options."""
        scored = [(self.generate_score(options), options) for options in self.generate_grid()]
        self.best_score, self.best_options = (max if maximum else min)(scored, key=lambda pair: pair[0])
        return self.best_score, self.best_options


class RandomSearch(GridSearch):
    """Tries `n_selection_iters` random options, each of which is a value or a pair of limits."""

    def __init__(
        self,
        optimizer: Any,
        n_particles: int,
        dimensions: int,
        options: dict[str, Any],
        objective_func: Any,
        iters: int,
        n_selection_iters: int,
        bounds: Any = None,
        velocity_clamp: Any = (0, 1),
    ) -> None:
        """Check the count."""
        super().__init__(
            optimizer, n_particles, dimensions, options, objective_func, iters, bounds, velocity_clamp
        )
        if not isinstance(n_selection_iters, int):
            raise TypeError(f"n_selection_iters must be a whole number; got {n_selection_iters!r}")
        self.n_selection_iters = n_selection_iters

    def generate_grid(self) -> list[dict[str, Any]]:
        """Return the options to try."""

        def draw(name: str, given: Any) -> Any:
            return (
                (np.random.randint if name in "kr" else np.random.uniform)(*given)
                if np.ndim(given)
                else given
            )

        return [
            {name: draw(name, given) for name, given in self.options.items()}
            for _ in range(self.n_selection_iters)
        ]
