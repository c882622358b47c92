from cpso._core.engine.contracts cimport Objective
from cpso._core.kernels.table cimport Function


cdef class Benchmark(Objective):
    """An objective given by `compute_tile`, which may use the first two tiles of its scratch."""

    cdef Function function
