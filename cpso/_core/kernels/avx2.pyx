# build: hot, kernels, avx2
"""The kernels, compiled for processors with AVX2."""

include "table.pxi"
