"""The engine's state in format version 2, where an evaluation had several records, as today's one table."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

State: TypeAlias = dict[str, Any]
_Array = NDArray[np.float64]

_REPLACED = ("trials.", "archive.", "judge.", "dispatcher.", "constraints.evaluator.")
_SETTLED = 1000  # batches that a row has seen: more than `Feasibility` ever waits for
_COMPLETE, _FAILED = 1, 2


def engine_from_2(old: State, sign: float) -> State:
    """Return the state with today's parts. Values of constraints that were not saved are NaN."""
    d, rows = len(old["best"]), (_rows(old, "constraints.evaluator.", "rows"), _rows(old, "judge.", "m"))
    before, after = (table.shape[1] for table in rows)
    state = {name: value for name, value in old.items() if not name.startswith(_REPLACED)}
    state |= {"failures": old.get("judge.failed", 0), "derivatives": 0, "widths": ()}
    state |= {"feasibility.rows": np.hstack(rows), "feasibility.before": before}
    state |= _ledger(old, d, before + after)
    state |= _table(old, "archive.", "trials.", d, sign, before, after)
    state |= _batch(old, before, after) | _parked(old, d, old["trials.objectives"].shape[1] + before + after)
    if "constraints.excess" in old:
        state["constraints.values"] = np.full(max(len(old["constraints.excess"]) * before, 1), np.nan)
    for name, value in old.items():
        if name.startswith("dispatcher."):
            state[name.replace("dispatcher", "pace", 1)] = value
    if "pace.solver.strategy.archive.rows" in state:  # the samples of the asynchronous CMA-ES
        own = "pace.solver.strategy.archive."
        state |= _table(state, own, own, d, 1.0, 0, 0)
    return state


def _rows(old: State, prefix: str, count: str) -> _Array:
    """Return the table of `Feasibility` for the constraints before the call, or for those on outputs."""
    m = max(old.get(prefix + count, 0), 0)
    table = np.zeros((7, m))
    for row, name in zip(table, ("lower", "upper", "tolerance", "unit", "unit"), strict=False):
        row[:] = old[prefix + name][:m] if m else 0
    table[6] = np.where(table[3] > 0, _SETTLED, 0) if prefix == "judge." else _SETTLED
    return table


def _ledger(old: State, d: int, m: int) -> State:
    """The best point's largest violation was with its batch, or else in the repair's account."""
    excess = old.get("constraints.best_excess", 0.0)
    for i in range(old.get("constraints.count", 0)):
        if np.array_equal(old["constraints.x"][i * d : (i + 1) * d], old["best"]):
            excess = float(old["constraints.excess"][i])
            break
    return {
        "ledger.position": old["best"],
        "ledger.x": old["judge.x"] if old.get("judge.evaluated") else np.full(d, np.nan),
        "ledger.values": np.full(m, np.nan),
        "ledger.excess": max(excess, old.get("judge.excess", 0.0)),
        "ledger.outputs": old.get("judge.outputs"),
        "ledger.calls": {"earlier release": old["evaluations"]} if old["evaluations"] else {},
    }


def _table(old: State, source: str, prefix: str, d: int, sign: float, before: int, after: int) -> State:
    """Return a table with just an archive. An old row had a value, a violation, a point and outputs."""
    rows = old.get(source + "rows", np.empty((0, 2 + d)))
    values = np.full((len(rows), 1 + before + after), np.nan)
    values[:, 0], values[:, 1 + before :][:, : rows.shape[1] - 2 - d] = sign * rows[:, 0], rows[:, 2 + d :]
    table = {
        "archive.status": np.where(np.isnan(rows[:, 0]), _FAILED, _COMPLETE).astype(np.uint8),
        "archive.values": values,
        "archive.position": rows[:, 2 : 2 + d],
        "archive.violation": rows[:, 1],
        "total": old.get(source + "total", 0),
        "next_id": 0,
        "k": 1,
        "batch.outputs": None,
    }
    for name in ("ids", "values", "x", "position", "velocity", "tickets"):
        table[f"parked.{name}"] = table[f"batch.{name}"] = table["batch.status"] = np.empty(0)
    return {prefix + name: value for name, value in table.items()}


def _batch(old: State, before: int, after: int) -> State:
    objectives = old["trials.objectives"]
    groups = [objectives]
    for name, width in ("constraints", before), ("measures", after):
        saved = old.get(f"trials.{name}", np.empty((0, 0)))
        groups.append(
            saved if saved.shape == (len(objectives), width) else np.full((len(objectives), width), np.nan)
        )
    return {
        "trials.next_id": old["trials.next_id"],
        "trials.k": objectives.shape[1],
        "trials.batch.status": old["trials.status"],
        "trials.batch.values": np.hstack(groups),
        "trials.batch.outputs": old.get("trials.outputs") or None,
    }


def _parked(old: State, d: int, width: int) -> State:
    if "dispatcher.ids" not in old:
        return {}
    x, position, velocity = np.reshape(old["dispatcher.rows"], (-1, 3, d)).transpose(1, 0, 2)
    columns = {
        "ids": old["dispatcher.ids"],
        "tickets": old["dispatcher.tickets"],
        "x": x,
        "position": position,
    }
    columns |= {"velocity": velocity, "values": np.full((len(x), width), np.nan)}
    return {f"trials.parked.{name}": column for name, column in columns.items()}
