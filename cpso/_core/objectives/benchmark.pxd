from cpso._core.kernels.table cimport Function
from cpso._core.objectives.objective cimport Objective


cdef class Benchmark(Objective):
    """An objective given by `compute_tile`, which may use the first two tiles of its scratch."""

    cdef Function function
