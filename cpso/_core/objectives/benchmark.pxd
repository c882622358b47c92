from cpso._core.engine.contracts cimport Evaluator
from cpso._core.kernels.table cimport Function


cdef class Benchmark(Evaluator):
    """An objective given by `compute_tile`, which may use the first two tiles of its scratch."""

    cdef Function function
