"""The report: one HTML page with no script and no link. Every text from a run goes through `escape`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._report.calls import Calls, Variable, column, counted
from cpso._report.charts import Axis, chart, legend
from cpso._report.importance import importance
from cpso._report.scales import Scale
from cpso._report.standing import Margin, Standing
from cpso._report.style import STYLE
from cpso._version import __version__
from cpso.problem.returns import fields_of
from cpso.run.pareto.front import Front
from cpso.run.result import Result
from cpso.storage.columns import Columns

_Array = NDArray[np.float64]

_MOST_CHARTS, _MOST_ROWS, _MOST_REASONS, _MOST_ENTRIES = 24, 200, 20, 50
_NEARLY = 0.01  # of a limit. A run with few calls seldom comes much nearer to a constraint that holds it back
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def page(standing: Standing) -> str:
    """Return the whole page."""
    title, result, calls = escape(standing.files[0].name), standing.result, standing.calls
    parts = [f"<h1>{title}</h1>", *_summary(standing)]
    if isinstance(result, Front):
        parts += _front(result, standing)
    elif result.success or result.outputs is not None:
        parts += [*_design(result), *_limits(result, standing)]
    if calls is None and result.nfev:
        parts.append(_note("Progress, importance and the reasons for failures need the run's log (--log)."))
    elif calls is not None and calls.rows:
        if not calls.failed.all():
            parts += _objectives(calls, standing) if calls.signs else _columns(calls)
        parts += _failures(calls)
    files = " and ".join(path.name for path in standing.files)
    when = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")
    parts.append(f"<footer>{escape(f'Made by cpso {__version__} from {files}, at {when}.')}</footer>")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}: cpso report</title>\n<style>{STYLE}</style></head>\n<body><main>\n"
        + "\n".join(parts)
        + "\n</main></body></html>\n"
    )


def _summary(standing: Standing) -> Iterator[str]:
    result, figures = standing.result, {}
    if isinstance(result, Front):
        figures["designs on the front"] = f"{len(result):,}"
    elif result.success:
        ((name, sign),) = standing.signs.items()
        figure = f"{result.fun:.6g}" + f" ± {result.fun_stderr:.2g}" * (result.fun_stderr > 0)
        figures[f"{name}, {'minimized' if sign > 0 else 'maximized'}"] = figure
    budget = "" if standing.max_evals is None else f", of at most {standing.max_evals:,}"
    figures |= {f"calls{budget}": f"{result.nfev:,}", "failed": f"{result.nfailed:,}"}
    cards = (f"<div><b>{escape(figure)}</b>{escape(name)}</div>" for name, figure in figures.items())
    yield f'<div class="figures">{"".join(cards)}</div>{_paragraph(result.message)}'
    yield from map(_note, standing.notes)


def _design(result: Result) -> Iterator[str]:
    yield "<h2>The best design</h2>" if result.success else "<h2>The nearest miss</h2>"
    tables = _table(["Variable", "Value"], result.params.items())
    if outputs := fields_of(result.outputs):
        tables += _table(["Output", "Value"], outputs.items())
    yield f'<div class="beside">{tables}</div>'


def _limits(result: Result, standing: Standing) -> Iterator[str]:
    yield "<h2>Limits that bind</h2>"
    if not standing.bounded:
        yield _paragraph("A log holds no limits. They are in the problem file and in the checkpoint.")
    elif result.active:
        yield f"<ul>{''.join(f'<li><code>{escape(text)}</code></li>' for text in result.active)}</ul>"
    elif result.success:
        yield _paragraph("The best design does not lie exactly on any limit.")
    if standing.margins:
        yield _table(["Constraint", "Value", "State"], map(_margin, standing.margins))


def _margin(margin: Margin) -> tuple[str, float, str]:
    name, value, lower, upper, room = margin
    sides = (
        [f"{lower:.10g} <= "] * math.isfinite(lower) + [name] + [f" <= {upper:.10g}"] * math.isfinite(upper)
    )
    text = f"{name} == {lower:.10g}" if lower == upper else "".join(sides)
    if math.isfinite(lower) and math.isinf(upper):
        text = f"{name} >= {lower:.10g}"
    if not room >= 0:
        return text, value, f"violated by {-room:.3g}"
    limit = abs(lower if value - lower < upper - value else upper)
    state = "binds" if room <= 1e-6 * limit else "nearly binds" if room <= _NEARLY * limit else "holds"
    return text, value, state + f", with {room:.3g} to spare" * (state != "binds")


def _front(front: Front, standing: Standing) -> Iterator[str]:
    if not len(front):
        return
    calls, charts = standing.calls, []
    for first, second in itertools.islice(itertools.combinations(range(len(front.names)), 2), _MOST_CHARTS):
        marks = {} if calls is None else _marks(calls, calls.values[:, first], calls.values[:, second])
        marks = {kind: points for kind, points in marks.items() if kind != "failed"}
        across, up = (_front_axis(front, k, calls) for k in (first, second))
        charts.append(chart(across, up, marks | {"front": (front.fun[:, first], front.fun[:, second])}))
    yield "<h2>The front</h2>"
    yield _paragraph("No design on the front can gain in one objective without a loss in another.")
    yield legend("front", *([] if calls is None else [kind for kind in _kinds(calls) if kind != "failed"]))
    yield _grid(charts)
    columns, knee = Columns(front.space), front.pick()
    designs = zip(front.fun.tolist(), front.x, strict=True)
    rows = ([*values, *columns.of_point(x).values()] for values, x in designs)
    yield _table([*front.names, *front.space.names], rows, "wide")
    yield "<h2>A compromise</h2>"
    yield _paragraph("This design is the knee of the front, or its middle if it has no knee.")
    outputs = dict(zip(front.names, np.ravel(knee.fun), strict=True)) | (fields_of(knee.outputs) or {})
    tables = _table(["Variable", "Value"], knee.params.items()) + _table(["Output", "Value"], outputs.items())
    yield f'<div class="beside">{tables}</div>'
    if knee.active:
        yield _paragraph(f"Limits that bind there: {', '.join(knee.active)}.")


def _front_axis(front: Front, objective: int, calls: Calls | None) -> Axis:
    """The whole front is in view, and the calls that lie within its own range of it."""
    values = front.fun[:, objective]
    if calls is not None:
        others = calls.values[:, objective]
        reach = values.max() / 2 - values.min() / 2 or abs(values[0]) / 2
        values = np.append(values, others[np.abs(others / 2 - np.median(values / 2)) <= 2 * reach])
    return Axis(f"{front.names[objective]} ({front.senses[objective]})", Scale.over(values))


def _objectives(calls: Calls, standing: Standing) -> Iterator[str]:
    """Yield the sections on progress, importance and variables, each for every objective."""
    numbers, result = np.arange(1.0, len(calls.rows) + 1), standing.result
    axes = [
        Axis(name, Scale.around(values, sign))
        for (name, sign), values in zip(calls.signs.items(), calls.values.T, strict=True)
    ]
    yield "<h2>Progress</h2>"
    luck = " With noisy values, that line shows luck as well as progress." * standing.noisy
    yield _paragraph(f"The line is the best valid call so far.{luck}") + legend(*_kinds(calls))
    across = Axis("calls", Scale.over(np.append(numbers, 0)))
    yield _grid(
        chart(across, up, _marks(calls, numbers, calls.values[:, k]), calls.best_so_far(k))
        for k, up in enumerate(axes)
    )
    shares = [importance(calls, k) for k in range(len(axes))]
    yield from _importance(dict(zip(calls.signs, shares, strict=True)), calls)
    best = result if isinstance(result, Result) and result.success else None
    yield "<h2>Each variable against the objective</h2>" + legend(*_kinds(calls), *["best"] * bool(best))
    most = max(_MOST_CHARTS // len(axes), 1)
    for up, values, share in zip(axes, calls.values.T, shares, strict=True):
        weights, charts = {} if isinstance(share, str) else share, []
        ranked = sorted(enumerate(calls.variables), key=lambda entry: -weights.get(entry[1].name, 0))
        for index, variable in ranked[:most]:
            if np.isnan(variable.values).all():  # It was never active.
                continue
            marks = _marks(calls, variable.values, values)
            if best and any(name in best.params for name in (variable.name, variable.name.split("[")[0])):
                marks["best"] = best.x[[index]], np.array([best.fun])
            charts.append(chart(_axis(variable), up, marks))
        yield _grid(charts, "small")
    if len(calls.variables) > most:
        yield _paragraph(f"These are {most} of the {len(calls.variables):,} variables.")


def _importance(shares: Mapping[str, dict[str, float] | str], calls: Calls) -> Iterator[str]:
    yield "<h2>Which variables matter</h2>"
    if not all(isinstance(share, str) for share in shares.values()):
        yield _paragraph(
            "These are rough shares of the objective's variation, within the ranges that were tried. They "
            "come from a model of the calls. A variable with a small share may still decide a constraint."
        )
    for objective, share in shares.items():
        if len(shares) > 1:
            yield f"<h3>{escape(objective)}</h3>"
        if isinstance(share, str):
            yield _paragraph(share)
            continue
        bars = (
            f'<span>{escape(name)}</span><span><i style="width:{part:.1%}"></i></span><span>{part:.0%}</span>'
            for name, part in share.items()
        )
        yield f'<div class="bars">{"".join(bars)}</div>'
        if fixed := [variable.name for variable in calls.variables if variable.name not in share]:
            yield _paragraph(f"These have not varied, so their importance is unknown: {', '.join(fixed)}.")


def _columns(calls: Calls) -> Iterator[str]:
    """Without an objective, each column is shown for itself."""
    numbers, columns = np.arange(1.0, len(calls.rows) + 1), [column(n, calls.rows) for n in calls.rows[0]]
    columns = [each for each in columns if not each.labels and np.isfinite(each.values).any()]
    yield "<h2>The columns of the log</h2>"
    ranges = ((each.name, np.nanmin(each.values), np.nanmax(each.values)) for each in columns)
    yield _table(["Column", "Least", "Greatest"], ranges)
    across = Axis("calls", Scale.over(np.append(numbers, 0)))
    charts = (
        chart(across, Axis(each.name, Scale.around(each.values)), _marks(calls, numbers, each.values))
        for each in columns[-_MOST_CHARTS:]
    )
    yield _grid(charts, "small")


def _failures(calls: Calls) -> Iterator[str]:
    yield "<h2>Failures</h2>"
    if not (groups := calls.failures()):
        yield _paragraph("No call has failed.")
        return
    rows = [(len(group), group[0] + 1, calls.faults[group[0]]) for group in groups[:_MOST_REASONS]]
    yield _table(["Calls", "First", "Reason, as the first of them gave it"], rows, "reasons")
    if rest := groups[_MOST_REASONS:]:
        yield _paragraph(f"The log has {counted(sum(map(len, rest)), 'more call')} with other reasons.")
    if calls.failed.all():
        yield _paragraph("No call has worked, so there is no progress to show, and too few calls to judge.")


def _marks(calls: Calls, xs: _Array, ys: _Array) -> dict[str, tuple[_Array, _Array]]:
    return {kind: (xs[rows], ys[rows]) for kind, rows in reversed(_kinds(calls).items())}


def _kinds(calls: Calls) -> dict[str, NDArray[np.bool_]]:
    kinds = {"valid": calls.valid, "invalid": ~calls.valid & ~calls.failed, "failed": calls.failed}
    return {kind: rows for kind, rows in kinds.items() if rows.any()}


def _axis(variable: Variable) -> Axis:
    if variable.labels:
        return Axis(variable.name, Scale.of_labels(variable.labels))
    return Axis(variable.name, Scale.over(variable.values, variable.log))


def _grid(charts: Iterable[str], kind: str = "") -> str:
    return f'<div class="charts {kind}">{"".join(charts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]], kind: str = "") -> str:
    listed = list(rows)
    lines = ["".join(f"<th>{escape(name)}</th>" for name in header)]
    lines += ["".join(map(_cell, row)) for row in listed[:_MOST_ROWS]]
    if more := len(listed[_MOST_ROWS:]):
        lines.append(f'<td colspan="{len(header)}">and {more:,} more</td>')
    return f'<div class="table {kind}"><table><tr>{"</tr><tr>".join(lines)}</tr></table></div>'


def _cell(value: Any) -> str:
    kind = ' class="number"' * isinstance(value, float)
    return f"<td{kind}>{escape(_text(value))}</td>"


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value[:_MOST_ENTRIES]))}{', …' * (len(value) > _MOST_ENTRIES)}]"
    return f"{value:.10g}" if isinstance(value, float | complex) else "" if value is None else str(value)
