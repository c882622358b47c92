"""`pareto`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, cast

from cpso.run.driver import optimize
from cpso.run.minimize import with_defaults
from cpso.run.pareto.front import Front
from cpso.run.search import Search
from cpso.run.settings import FrontOptions
from cpso.run.start import start
from cpso.space import Bounds


def pareto(
    fun: Any,
    bounds: Bounds,
    *,
    objectives: Mapping[str, str] | Sequence[str] | None = None,
    size: int = 100,
    **options: Any,
) -> Front:
    """Find the best trade-offs between several objectives: points that no other beats in all of them.

    objectives: "min" or "max" by expression over outputs and variables, or a list of those words for a
                function that returns a sequence. Without it, every number that `fun` returns is minimized
    size:       the most points to return
    method:     "auto", or "smpso" for the plain swarm

    The other keywords are those of `minimize`. A callback gets the `Front` so far.

    >>> front = pareto(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-10, 10)], max_evals=2000, rng=1)
    >>> len(front), front.pick().x.round(1)
    (100, array([1.]))
    """
    settings = cast(FrontOptions, with_defaults("pareto", options, "objectives", "size"))
    settings["objectives"], settings["size"] = ... if objectives is None else objectives, size
    return cast(Front, optimize(fun, *start(Search, bounds, settings, False, fun), settings))
