# A space as the solvers see it, in *search coordinates*. A coordinate is the variable's value, except that a Choice
# is an index and that kernels/scales.pxd spaces some variables otherwise. `decode_row` gives the user's point.
#
# Confinement takes all points that the objective would see as one to the very same coordinates: discrete variables
# are snapped, and one that its `when` has switched off is pinned. `kernels.limits` shows that as two equal limits.

from libc.stdint cimport int32_t

from cpso._core.kernels.layout cimport Batch, Rule, Tile
from cpso._core.kernels.program cimport LimitCode


cdef enum:
    LONG_CHAIN = 6  # dependent variables that count as a chain


cdef class Region:                 # never changes, so runs and threads can share one
    cdef LimitCode program
    cdef const int32_t* tables     # by variable: where a numeric choice's values start in the constants, or -1

    # By variable:
    cdef const unsigned char* whole        # its coordinate takes whole numbers only
    cdef const unsigned char* discrete     # it is whole, or snapped to uneven coordinates, as a log Integer is
    cdef const unsigned char* categorical  # it is a Choice whose options have no order
    cdef const unsigned char* conditional  # it has a `when`
    cdef const unsigned char* logarithmic  # its coordinate is log(x)
    # Its range is infinite. The coordinate is asinh(x / size of x0), or else log(x), and the box ends at 1e20 times
    # that size. So a step of 1 is at x0's scale, and the width says nothing. Draws (PLACE) stay near x0.
    cdef const unsigned char* unbounded

    cdef readonly Py_ssize_t d
    cdef readonly bint coded       # some search coordinate is not the value that the objective must see
    cdef readonly bint dependent   # some limit, or `when`, depends on a variable
    cdef bint plain                # the search coordinates fill a box
    cdef bint entangled            # the value that some coordinate stands for depends on other variables
    cdef readonly object box       # the maximal box, (d, 2)
    cdef readonly double widest    # the largest range in it
    cdef readonly Py_ssize_t scratch_size  # doubles of working memory for any method here, or for moving a tile
    cdef const double* leans       # by variable: how draws are skewed to fill a long chain evenly; or NULL
    cdef readonly Region unscaled  # the same space with values for coordinates, a Choice aside; None if this is it
    cdef tuple arrays              # what the pointers lead into

    # Both return how many points met an empty interval, and mark them as layout.pxd says.
    cdef Py_ssize_t confine_tile(self, const Tile* tile, Rule rule, double* scratch) noexcept nogil
    cdef Py_ssize_t confine_batch(self, const Batch* batch, Rule rule, double* scratch) noexcept nogil

    cdef tuple settle(self, rows, Rule rule)  # (n, d) points after `confine_batch`, and their gaps

    cdef void decode_row(self, double* point) noexcept nogil  # from search coordinates to the user's, in place

    # The coordinate of a discrete variable's next value up (side 1) or down (side -1). It may lie past a limit.
    cdef double neighbour(self, Py_ssize_t variable, double coordinate, int side) noexcept nogil
