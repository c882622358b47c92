"""Benchmark functions that change, for `cpso.track`. They are minimized, so their peaks point down."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import fits_in_memory, one_of, real_number, whole_number
from cpso._core.objectives.moving import Cones, Landscape
from cpso._core.support.random import Random
from cpso._core.support.seeds import seed_sequence

_CASES = {"alpha": (0.0, 0.7), "beta": (0.05, 0.0), "delta": (0.02, 0.7)}  # slide, swing of the heights
_REACH = 5.5


class MovingLandscape(Landscape):
    """The constriction paper's landscape in two variables, negated. It goes 155 changes forward and 155 back.

    case:   "alpha", the heights change; "beta", it slides by 0.05 in x1; "delta", by 0.02 as heights change
    period: evaluations between changes. With None it changes only at `advance()`

    Calling it counts as an evaluation, and `peek(x)` does not.
    """

    def __init__(self, case: str, *, period: int | None = 400) -> None:
        """Start from the landscape as the paper prints it."""
        self.case = one_of("case", case, _CASES)
        super().__init__(*_CASES[self.case], _period(period))

    def bounds(self, d: int = 2) -> list[tuple[float, float]]:
        """Return its range."""
        self.check(d)
        return [(-_REACH, _REACH)] * 2

    def minimizer(self) -> NDArray[np.float64]:
        """Return the point where it is lowest at present, from ever finer grids around the best nodes."""
        grid, cell = _grid(_REACH, 81), _grid(_REACH / 40, 9)
        starts = grid[np.argsort(self.peek(grid))[:16]]
        for level in range(12):
            near = np.clip(starts[:, None] + cell / 4**level, -_REACH, _REACH)
            values = self.peek(near.reshape(-1, 2)).reshape(len(starts), -1)
            starts = near[np.arange(len(starts)), values.argmin(axis=1)]
            if level:  # fine enough to tell which peak is the highest
                starts = starts[[values.min(axis=1).argmin()]]
        return np.array(starts[0])

    def minimum(self, d: int = 2) -> float:
        """Return its lowest value at present."""
        self.check(d)
        return float(self.peek(self.minimizer()))

    def __repr__(self) -> str:
        """Return its case and how far it has gone."""
        return f"<MovingLandscape {self.case} after {self.changes} changes>"


class MovingPeaks(Cones):
    """Branke's Moving Peaks, negated: cones on [0, 100]^d. The defaults are his scenario 2.

    peaks:           how many cones. Their heights stay within 30 to 70, and their slopes within 1 to 12
    period:          evaluations between changes. With None it changes only at `advance()`
    shift:           how far each cone moves at a change
    correlation:     λ, from 0 (each move in a new direction) to 1 (straight on)
    height_severity: the standard deviation of a change of height
    width_severity:  and of slope
    rng:             a seed, SeedSequence or Generator

    Calling it counts as an evaluation, and `peek(x)` does not. It keeps the score as `offline_error` and
    `error_before_change`.
    """

    def __init__(
        self,
        d: int = 5,
        *,
        peaks: int = 10,
        period: int | None = 5000,
        shift: float = 1.0,
        correlation: float = 0.0,
        height_severity: float = 7.0,
        width_severity: float = 1.0,
        rng: Any = None,
    ) -> None:
        """Place the cones at random, all 50 high."""
        d, peaks = whole_number("d", d, 1), whole_number("peaks", peaks, 1)
        fits_in_memory(f"{peaks:,} peaks of {d:,} variables", 32 * peaks * d)
        if real_number("correlation", correlation, 0) > 1:
            raise ValueError(f"correlation must be from 0 to 1; got {correlation!r}")
        # A stream of its own, or a tracker with the same seed would draw its first points on the tips.
        seed = np.random.SeedSequence(seed_sequence(rng).generate_state(4).tolist())
        super().__init__(
            d,
            peaks,
            Random(seed),
            period=_period(period),
            shift=real_number("shift", shift, 0),
            correlation=correlation,
            height_severity=real_number("height_severity", height_severity, 0),
            width_severity=real_number("width_severity", width_severity, 0),
        )

    def bounds(self, d: int | None = None) -> list[tuple[float, float]]:
        """Return its range."""
        self.check(self.d if d is None else d)
        return [(0.0, 100.0)] * self.d

    def __repr__(self) -> str:
        """Return its size and how far it has gone."""
        return (
            f"<MovingPeaks of {len(self.centres)} peaks in {self.d} variables after {self.changes} changes>"
        )


def _period(period: int | None) -> int:
    return 0 if period is None else whole_number("period", period, 1)


def _grid(reach: float, nodes: int) -> NDArray[np.float64]:
    line = np.linspace(-reach, reach, nodes)
    return np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
