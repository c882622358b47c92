"""Numerical methods of NumPy and SciPy, written in the graph's own operations.

So they have derivatives, and the same bits on each instruction set. Nothing here imports SciPy.
"""

from cpso.expressions.tracing.library import (  # noqa: F401  They register their handlers and stand-ins.
    distributions,
    elimination,
    fourier,
    odes,
    signals,
    special,
    spectra,
    splines,
    statistics,
)
