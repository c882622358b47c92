"""What `cpso run` shows: progress and failures on standard error, results on standard output."""

from __future__ import annotations

import csv
import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cpso._csvfile import to_cell
from cpso.evaluation.program.calls import News
from cpso.evaluation.program.launcher import RECORD, plain
from cpso.run.pareto.front import Front
from cpso.run.result import Result
from cpso.storage.columns import Columns

_MOST_SHOWN = 3  # failed calls
_LOGGED_SECONDS = 10  # between the states of a bar that goes to a file


class Bar(tqdm):  # type: ignore[type-arg]
    """Has no thread of its own, so that workers can be forked."""

    monitor_interval = 0


class Progress:
    """A listener that keeps a bar up to date, call by call, and says why the first failures happened."""

    def __init__(self, max_evals: int | None, log: Any) -> None:
        """Show nothing yet."""
        self._total, self._log, self._shown = max_evals, log, 0
        self._bar: Bar | None = None
        self._latest: News | None = None

    def __call__(self, news: News) -> None:
        """Hear of the run's beginning, or of a call."""
        if self._bar is None:
            if news.calls:
                print(f"Resuming after {news.calls:,} calls.", file=sys.stderr)
            wait = 0.1 if sys.stderr.isatty() else _LOGGED_SECONDS
            self._bar = Bar(total=self._total, initial=news.calls, unit="call", mininterval=wait, miniters=1)
        if news.fault is not None and (shown := self._shown) <= _MOST_SHOWN:
            where = f"see {self._log}" if self._log else "set log to keep them"
            more = f"More calls have failed. For the reasons, {where}."
            self._bar.write(
                f"Call {news.calls:,} failed: {news.fault}" if shown < _MOST_SHOWN else more, sys.stderr
            )
            self._shown += 1
        self._update(self._bar, news)

    def _update(self, bar: Bar, news: News) -> None:
        tally, self._latest = news.run.engine.tally, news
        figures: dict[str, Any] = {"failed": news.failed} if news.failed else {}
        if news.run.engine.front is not None:
            figures["front"] = news.run.engine.front.count
        elif tally["best_violation"] == 0:
            figures["best"] = f"{news.run.problem.sign * tally['best_value']:.6g}"
        bar.set_postfix(figures, refresh=False)
        bar.update(news.calls - bar.n)

    def close(self) -> None:
        """Leave the bar in its last state."""
        if self._bar is not None and self._latest is not None:
            self._update(self._bar, self._latest)
            self._bar.close()


def print_json(data: Mapping[str, Any]) -> None:
    """Print one object, in which null stands for what is not finite."""
    print(json.dumps(plain(data), indent=2))


def print_named(title: str, named: Mapping[str, Any]) -> None:
    """Print a line for each entry, with all its digits."""
    print(f"{title}:")
    for name, value in named.items():
        print(f"  {name} = {json.dumps(plain(value), ensure_ascii=False)}")


def print_front(front: Front, as_json: bool, **more: Any) -> None:
    """Print a row of CSV for each point."""
    if as_json:
        fields = ("success", "message", "names", "senses", "fun", "params", "x", "outputs", "nfev", "nfailed")
        print_json({name: getattr(front, name) for name in fields} | more)
        return
    print(f"{front}\n")
    columns, table = Columns(front.space), csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(map(to_cell, [*front.space.names, *front.names]))
    for x, values in zip(front.x, front.fun.tolist(), strict=True):
        table.writerow(map(to_cell, [*columns.of_point(x).values(), *values]))


def print_result(result: Result | Front, keep: Path | None, as_json: bool, **more: Any) -> None:
    """Print the best point. If no call has succeeded there is none. `more` has further fields for JSON."""
    if isinstance(result, Front):
        print_front(result, as_json, **more)
        return
    found = result.success or result.outputs is not None
    params, folder = result.params if found else None, _kept_folder(keep, result.params) if found else None
    if as_json:
        fields = {name: getattr(result, name) for name in ("success", "message", "fun", "outputs", "maxcv")}
        fields |= {"fun_stderr": result.fun_stderr} if result.fun_stderr else {}
        point = {"params": params, "x": result.x if found else None, "folder": folder}
        print_json(fields | point | {"nfev": result.nfev, "nfailed": result.nfailed} | more)
        return
    print(result.message)
    print(f"calls: {result.nfev}" + f", of which {result.nfailed} failed" * bool(result.nfailed))
    if params is not None:
        print(f"objective: {result.fun!r}" if result.success else f"largest violation: {result.maxcv:.6g}")
        if result.success and result.fun_stderr:
            print(f"standard error: {result.fun_stderr:.3g}")
        print_named("best point" if result.success else "nearest miss", params)
    if result.outputs is not None:
        print_named("outputs", result.outputs)
    if folder is not None:
        print(f"folder: {folder}")


def _kept_folder(keep: Path | None, params: Mapping[str, Any]) -> Path | None:
    for path in sorted(keep.glob(f"*/{RECORD}"), reverse=True) if keep is not None else ():
        with suppress(OSError, ValueError, KeyError):
            record = json.loads(path.read_bytes())
            if (record["params"], record["status"]) == (plain(params), "ok"):
                return path.parent
    return None
