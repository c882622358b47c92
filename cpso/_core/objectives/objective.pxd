from cpso._core.kernels.layout cimport Tile


cdef class Objective:
    """What the engine calls. A subclass gives `call`, or `compute` and perhaps `compute_tile`."""

    cdef readonly bint compiled   # `compute` works, without the GIL
    cdef readonly bint tiled      # `compute_tile` works too, and calling it has no effect but its result
    cdef readonly bint threaded   # several threads may be in them at once
    cdef Py_ssize_t grain         # points for one `compute`, at most; 0 for as many as there are
    cdef public Py_ssize_t calls  # points that the last `call` passed to the user's function, even if it raised

    # `rows` holds one point to a row, and must not change. `scratch` holds layout.scratch_size(d) doubles.
    # `values` comes filled with NaN, and keeps what was returned before an exception.
    cdef int call(self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values) except -1
    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil
    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil
