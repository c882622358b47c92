# build: hot, kernels, avx512
"""The kernels, compiled for processors with AVX-512."""

include "table.pxi"
