"""Run a function once on symbols, and record what it computes as a graph."""

from cpso.expressions.tracing import (  # noqa: F401  They fill HANDLERS.
    complexes,
    elementwise,
    indexing,
    labelled,
    reductions,
    shapes,
    sorting,
)
from cpso.expressions.tracing.standins import defer
from cpso.expressions.tracing.symbols import Symbol, has_symbols
from cpso.expressions.tracing.trace import Trace, inlined
from cpso.expressions.tracing.unions import Option

__all__ = ["Option", "Symbol", "Trace", "has_symbols", "inlined"]


def _load_library() -> None:
    """It takes longer to import than a small formula takes to solve, and most formulas never use it."""
    from cpso.expressions.tracing import library  # noqa: F401


defer(_load_library)
