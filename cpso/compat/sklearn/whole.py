"""Telling whether a pair such as `(2, 5)` is a range of whole numbers, by what the parameter takes."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

from cpso._checks import needs_extra

with needs_extra("sklearn"):
    from sklearn.base import clone
    from sklearn.utils._param_validation import make_constraint


def needs_whole_numbers(
    estimator: Any, can_fit: Callable[[dict[str, Any]], bool], name: str, branch: Mapping[str, Any]
) -> bool:
    """Go by scikit-learn's constraints on the parameter, or else its annotation, or else a trial fit."""
    low, high = (float(end) if isinstance(end, Real) else None for end in branch[name])
    if not all(end is None or end.is_integer() for end in (low, high)):
        return False
    between = [end + inward for end, inward in ((low, 0.5), (high, -0.5)) if end is not None] or [2.5]
    steps = {  # A pipeline's step may itself be searched.
        step: given[0]
        for step, given in branch.items()
        if name.startswith(f"{step}__") and isinstance(given, list | tuple) and given
    }
    path, _, own_name = name.rpartition("__")
    parameters = clone(estimator).set_params(**clone(steps, safe=False)).get_params(deep=True)
    if name not in parameters:  # which the first fit reports
        return False
    owner = parameters.get(path) if path else estimator
    constraints = getattr(owner, "_parameter_constraints", {}).get(own_name)
    if isinstance(constraints, list):

        def takes(value: float) -> bool:
            return any(make_constraint(each).is_satisfied_by(value) for each in constraints)

        # `max_features` takes 0.5 as a share and 5 as a count, but not 4.5.
        return any(not takes(value) and takes(math.ceil(value)) for value in between)
    if words := {"int", "float"}.intersection(re.findall(r"\w+", _annotation(owner, own_name))):
        return "float" not in words
    return isinstance(parameters[name], Integral | None) and not can_fit(steps | {name: between[0]})


def _annotation(owner: Any, name: str) -> str:
    """Return it as text, from whichever class of the owner's first has the parameter."""
    for kind in type(owner).__mro__:
        init = vars(kind).get("__init__")
        if inspect.isfunction(init) and name in (parameters := inspect.signature(init).parameters):
            return str(parameters[name].annotation)
    return ""
