"""Fills the templates swarm.c.in and swarm.h.in for one space."""

from __future__ import annotations

import math
import os
import re
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpso._checks import flag, one_of, show, whole_number
from cpso._core.space.explore import explore
from cpso._export import text
from cpso._export.limits import Limits
from cpso._version import __version__
from cpso.space import Choice, Integer, Real
from cpso.space.space import Bounds, Space, as_space

METHODS = "spso2011", "constriction"
MAX_VARIABLES, MAX_PARTICLES, MAX_OPTIONS, MAX_STEP = 10_000, 1_000, 32_767, 2**32 - 1  # as C's types hold
_MARK = "/* Written by cpso export"
_DRAWS = 256  # random points, to see whether a space is thin
_THIN = 0.25  # the share of them that is valid, below which the first points are made from the stock
_STOCK_NUMBERS = 2048  # the stock aims at 8 kB,
_LEAST_STOCK, _MOST_STOCK = 7, 32  # within these counts of points


def export(
    bounds: Bounds,
    path: str | os.PathLike[str],
    *,
    method: str = "spso2011",
    particles: int = 40,
    maximize: bool = False,
) -> None:
    """Write a swarm for one space as `NAME.c` and `NAME.h`, in C99 with no allocation or global state.

    `path` is that of `NAME.c`, and `NAME` begins each name in the header. `method` is "spso2011" or
    "constriction". Files of an earlier export are replaced, and other files are not.
    """
    source = _checked_path(path)
    method = one_of("method", method, METHODS)
    if (particles := whole_number("particles", particles, 2)) > MAX_PARTICLES:
        raise ValueError(f"particles must be at most {MAX_PARTICLES:,}; got {particles}")
    space = as_space(bounds)
    _refuse_what_c_lacks(space)
    fields = _describe(space, source.stem) | {
        "version": __version__,
        "name": source.stem,
        "NAME": source.stem.upper(),
        "method": method,
        "spso2011": int(method == "spso2011"),
        "particles": particles,
        "goal": "maximize" if flag("maximize", maximize) else "minimize",
        "sign": "(-1.0)" if maximize else "1.0",
    }
    for suffix in ".h", ".c":
        template = resources.files(__package__).joinpath(f"swarm{suffix}.in").read_text("ascii")
        source.with_suffix(suffix).write_text(Template(template).substitute(fields), "ascii")


def _checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must name a file such as 'tuner.c'; got {show(path)}")
    source = Path(path)
    if not re.fullmatch(r"[A-Za-z]\w{0,23}\.c", source.name, re.ASCII) or source.stem.lower() == "math":
        raise ValueError(
            "the file's name begins each name in C, so it must be like 'tuner.c': a letter, then up to 23 "
            f"letters, digits or underscores, and not 'math'; got {show(source.name)}"
        )
    for file in source, source.with_suffix(".h"):
        if file.exists() and file.stat().st_size and not file.read_bytes().startswith(_MARK.encode()):
            raise FileExistsError(
                f"{file} exists, and cpso export did not write it. Remove it, or choose another name"
            )
    return source


def _refuse_what_c_lacks(space: Space) -> None:
    plan = space._plan
    if len(space) > MAX_VARIABLES:
        raise ValueError(f"at most {MAX_VARIABLES:,} variables can be exported; got {len(space):,}")
    if sum(map(len, plan.values.values())) > MAX_OPTIONS:
        raise ValueError(f"choices with at most {MAX_OPTIONS:,} options in all can be exported")
    for entry in plan.declared.all_entries():
        variable, reason = plan.declared.variable(entry), None
        if not isinstance(variable, tuple | Real | Integer | Choice):
            reason = f"it is a {type(variable).__name__}, and only reals, integers and numeric choices can"
        elif isinstance(variable, Choice) and entry.start not in plan.values:
            reason = "its options are not all numbers. Number them, as in Choice([0, 1, 2])"
        elif getattr(variable, "periodic", False):
            reason = "it is periodic. Leave that out, and the swarm treats its ends as limits"
        elif isinstance(variable, Real) and getattr(variable, "step", None):
            reason = "it is a Real with a step. Make it an Integer that counts the steps"
        elif plan.declared.steps.get(entry.start, 1) > MAX_STEP:
            reason = f"its step is above {MAX_STEP:,}"
        elif np.isinf(plan.declared.limits[entry.indices]).any():
            reason = "it has a limit that is None or infinite. Make its limits finite"
        if reason:
            raise ValueError(f"{entry.name!r} cannot be exported: {reason}")


def _describe(space: Space, name: str) -> dict[str, Any]:
    """The fields of the templates that depend on the space."""
    plan, declared = space._plan, space._plan.declared
    places = text.identifiers(f"{name.upper()}_X_", space.names)
    options: list[float] = []
    first_options = {}
    for index, values in plan.values.items():
        first_options[index] = len(options)
        options += values.tolist()
    limits, skews = Limits(plan, places, first_options), space.region.skews
    rows = []
    for j, cycle in plan.steps[:, [0, 5]].tolist():
        step = declared.steps.get(j, int(declared.whole[j]))
        ends = ", ".join(map(text.number, plan.box[j].tolist()))
        fields = (
            ends,
            step,
            f"{skews[j]:.1f}f",
            places[j],
            cycle,
            first_options.get(j, -1),
            int(j in declared.logs),
        )
        rows.append(f"    {{{', '.join(map(str, fields))}}},")
    stock, thin = _stock(space)
    centre, *others = _coordinates(space, stock)
    offsets = (np.array(others or [centre]) - centre).clip(-1e38, 1e38).astype(np.float32)
    low, high = _coordinates(space, plan.box.T)
    return {
        "size": len(space),
        "described": "\n".join(
            f" *     {text.comment(f'{entry.name}: {declared.variable(entry)!r}')}"
            for entry in declared.all_entries()
        ),
        "places": ",\n".join(f"    {place}" for place in places),
        "swaps": int(plan.swap),
        "logs": int(bool(declared.logs)),
        "skews": int(skews.any()),
        "thin": int(thin),
        "unit": text.number(math.ldexp(1, max(math.frexp((high / 2 - low / 2).max())[1] - 1, -1000))),
        "variables": "\n".join(rows),
        "options": text.numbers(options or [0]),
        "centre": text.numbers(centre.tolist()),
        "stock_size": len(offsets),
        "stock": "\n".join(f"    {{{text.listed(f'{step!s}f' for step in row)}}}," for row in offsets),
        "helpers": limits.helpers,
        "limits": limits.body,
    }


def _stock(space: Space) -> tuple[NDArray[np.float64], bool]:
    """Valid points, with an option's number for a choice, and whether random points are seldom valid."""
    region, rng = space.region, np.random.default_rng(0)
    points, gaps = region.place(rng.random((_DRAWS, len(space))))
    valid = points[gaps == 0]
    thin = len(valid) < _THIN * _DRAWS
    count = min(max(_STOCK_NUMBERS // len(space), _LEAST_STOCK), _MOST_STOCK if thin else _LEAST_STOCK)
    count = count if region.dependent else 1
    if thin:
        valid = explore(region, valid[:count], rng)
    if not len(valid):
        raise ValueError(
            "no valid point was found in this space, so an exported swarm would find none either"
        )
    return space._unscaled.encode(region.decode(valid[:count])), thin


def _coordinates(space: Space, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """What `coordinate_of` gives in C."""
    declared, coordinates = space._plan.declared, points.copy()
    for j, step in declared.steps.items():
        coordinates[:, j] /= step
    for j in declared.logs:
        coordinates[:, j] = np.log(points[:, j])
    return coordinates
