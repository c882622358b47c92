from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport Batch, Rule, Tile
from cpso._core.kernels.program cimport Program


cdef enum:
    LONG_CHAIN = 6  # dependent variables that count as a chain


cdef class Region:                 # never changes, so runs and threads can share one
    cdef Program program
    cdef const int32_t* tables     # by variable: where a numeric choice's values start in the constants, or -1
    cdef const unsigned char* whole  # by variable: it takes whole numbers only
    cdef readonly Py_ssize_t d
    cdef readonly bint coded       # some search coordinate is an index, which the objective must not see
    cdef readonly bint dependent   # some limit depends on a variable
    cdef bint plain                # the space is a box of real variables
    cdef readonly object box       # the maximal box, (d, 2)
    cdef readonly double widest    # the largest range in it
    cdef readonly Py_ssize_t scratch_size  # doubles of working memory for any method here, or for moving a tile
    cdef const double* leans       # by variable: how draws are skewed to fill a long chain evenly; or NULL
    cdef tuple arrays              # what the pointers lead into

    # Both return how many points met an empty interval, and mark them as layout.pxd says.
    cdef Py_ssize_t confine_tile(self, const Tile* tile, Rule rule, double* scratch) noexcept nogil
    cdef Py_ssize_t confine_batch(self, const Batch* batch, Rule rule, double* scratch) noexcept nogil

    cdef tuple settle(self, rows, Rule rule)  # (n, d) points after `confine_batch`, and their gaps

    cdef void decode_row(self, double* point) noexcept nogil  # from search coordinates to the user's, in place
