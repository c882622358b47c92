"""One language for limits, constraints and formulas: parsing, tracing, and compiling for the kernels."""
