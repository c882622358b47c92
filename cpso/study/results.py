"""What a study found: as objects, as plain records, as CSV and as a table."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso import _csvfile, metrics
from cpso.run.result import Result
from cpso.study.trials import Run

_LEVEL = 0.05  # of the rank test
_FORMATS = {
    "function": "",
    "dim": "d",
    "method": "",
    "mean": ".6g",
    "best": ".6g",
    "deviation": ".3g",
    "reliability": ".0%",
    "efficiency": ",.0f",
    "seconds": ".3g",
    "p": ".2g",
    "verdict": "",
}


@dataclass(frozen=True, eq=False)
class Cell:
    """The runs of one method on one function at one size. `optimum` is None if it is not known."""

    method: str
    function: str
    dim: int
    optimum: float | None
    maximize: bool
    runs: tuple[Run, ...] = field(repr=False)

    @property
    def results(self) -> tuple[Result, ...]:
        """Each run's result."""
        return tuple(run.result for run in self.runs)

    @property
    def values(self) -> NDArray[np.float64]:
        """Each run's best value; NaN if it found nothing valid."""
        return np.array([run.result.fun for run in self.runs])

    def _key(self) -> dict[str, Any]:
        return {"function": self.function, "dim": self.dim, "method": self.method}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The cells of a study. It prints as a table; `study["sasac", "rastrigin", 10]` is one cell."""

    cells: tuple[Cell, ...]
    baseline: str
    tolerance: float

    def __getitem__(self, key: tuple[str, str, int]) -> Cell:
        """Return the cell of a method, function and size."""
        cells = {(cell.method, cell.function, cell.dim): cell for cell in self.cells}
        if key not in cells:
            raise KeyError(f"a cell's key is (method, function, dim), as in {list(cells)[:3]}; got {key!r}")
        return cells[key]

    def records(self) -> list[dict[str, Any]]:
        """Return a dict for each run, as `pandas.DataFrame` takes them. NaN stands for what is not known."""
        return [
            cell._key()
            | {
                "run": number,
                "seed": run.seed,
                "value": run.result.fun,
                "error": math.nan if cell.optimum is None else abs(run.result.fun - cell.optimum),
                "nfev": run.result.nfev,
                "nit": run.result.nit,
                "evaluations_needed": run.evaluations_needed,
                "iterations_needed": run.iterations_needed,
                "seconds": run.seconds,
            }
            for cell in self.cells
            for number, run in enumerate(cell.runs)
        ]

    def summary(self) -> list[dict[str, Any]]:
        """Return a dict for each cell, with the columns of the table."""
        baselines = {(cell.function, cell.dim): cell for cell in self.cells if cell.method == self.baseline}
        return [_summary(cell, baselines.get((cell.function, cell.dim), cell)) for cell in self.cells]

    def to_csv(self, path: str | os.PathLike[str], *, summary: bool = False) -> None:
        """Write a row for each run or, if `summary`, for each cell. What is not known is left empty.

        Labels and seeds that a spreadsheet would run or change are marked as text. `read_csv` undoes that.
        """
        _csvfile.write(path, self.summary() if summary else self.records())

    def __repr__(self) -> str:
        """Return the table."""
        rows = self.summary()
        tested = any(row["method"] != self.baseline for row in rows)
        columns = []
        for name, spec in list(_FORMATS.items())[: None if tested else -2]:
            texts = [name, *("-" if row[name] != row[name] else format(row[name], spec) for row in rows)]
            width = max(map(len, texts))
            columns.append([text.rjust(width) if spec else text.ljust(width) for text in texts])
        lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
        lines += [
            "",
            f"reliability: runs that came within {self.tolerance:g} of the optimum",
            "efficiency:  their mean evaluations until then",
        ]
        if tested:
            lines.append(f"p, verdict:  Mann-Whitney test against {self.baseline}, at the {_LEVEL:.0%} level")
        return "\n".join(lines)


def read_csv(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """Return the `records()` or the `summary()` that `Study.to_csv` wrote."""
    return _csvfile.read(path, text=("function", "method", "verdict"))


def _summary(cell: Cell, baseline: Cell) -> dict[str, Any]:
    sign, values = -1 if cell.maximize else 1, cell.values
    mean, deviation = metrics.stability(values)
    needed = [run.evaluations_needed for run in cell.runs if not math.isnan(run.evaluations_needed)]
    p, verdict = math.nan, ""
    if baseline is not cell:
        p, lower = metrics.rank_test(sign * values, sign * baseline.values)
        verdict = "unclear" if p >= _LEVEL else "better" if lower > 0.5 else "worse"
    return cell._key() | {
        "runs": len(values),
        "mean": mean,
        "best": sign * float(np.fmin.reduce(sign * values)),
        "deviation": deviation,
        "reliability": math.nan if cell.optimum is None else len(needed) / len(values),
        "efficiency": sum(needed) / len(needed) if needed else math.nan,
        "seconds": sum(run.seconds for run in cell.runs) / len(values),
        "p": p,
        "verdict": verdict,
    }
