"""Whether a function can be given a seed."""

from __future__ import annotations

import inspect
from typing import Any

from cpso._checks import show
from cpso._core.engine.contracts import Evaluator
from cpso.evaluation.formula import Formula


def refuse_unless_seeded(fun: Any, keyword: str) -> None:
    """Raise unless it is a Python function that takes the keyword, as far as its signature shows."""
    if isinstance(fun, Formula | str | Evaluator) or not callable(fun) or hasattr(fun, "argtypes"):
        raise TypeError(f"seed_keyword needs a function in Python, or a Program; got {show(fun)}")
    try:
        signature = inspect.signature(fun)
    except (TypeError, ValueError):
        return
    try:
        signature.bind_partial(**{keyword: 0})
    except TypeError:
        raise TypeError(f"seed_keyword={keyword!r}, but fun has no such parameter: {signature}") from None
