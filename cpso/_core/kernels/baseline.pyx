# build: hot, kernels
"""The kernels, compiled for any processor."""

include "table.pxi"
