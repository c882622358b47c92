"""Run NumPy code once on symbols, and record what it computes as a graph."""

from cpso.expressions.tracing import (  # noqa: F401  They fill HANDLERS.
    complexes,
    elementwise,
    indexing,
    labelled,
    library,
    reductions,
    shapes,
    sorting,
)
from cpso.expressions.tracing.symbols import Symbol, has_symbols
from cpso.expressions.tracing.trace import Trace, inlined
from cpso.expressions.tracing.unions import Option

__all__ = ["Option", "Symbol", "Trace", "has_symbols", "inlined"]
