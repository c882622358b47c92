# The length that counts as 1 for each variable.
#
# That is its range, unless the values found are tiny beside it, as 1.2 is within +-1e9. Then the window closes in on
# 0 until it fits them, and so do the samples, steps and differences of the solvers that look through it. It limits
# nothing: they may leave it. Only ratios to the ranges are used, so nothing depends on the variables' units.

cimport cython

from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


@cython.final
cdef class Window(Part):
    cdef Region region
    cdef object starts
    cdef double* zoom              # by variable: its share of the widest window,
    cdef double* widest            # which is the range, if that is finite,
    cdef double* unit              # and their product
    cdef double* least             # by variable: the smallest zoom; 1 if the size of its coordinate means nothing
    cdef readonly Py_ssize_t scalable  # variables whose least zoom is under 1
    cdef bint zoomed
    cdef double* scratch           # a point, its limits, and room to compute them

    cdef void open(self) noexcept nogil
    cdef void match(self, Window other) noexcept nogil
    cdef double smallness(self, const double* x) noexcept nogil  # the share of scalable variables that are small in it
    cdef bint has_small(self, const double* x) noexcept nogil    # some is, or is 0
    cdef bint is_surely_small(self, const double* x) noexcept nogil  # most are, or one is by far
    cdef bint spans_decades(self) noexcept nogil                 # some range does, and stops short of 0
    # Close in on the variables that are small, all by one factor, so that the largest is 1 / `margin` of its unit.
    # With `sure`, only on those that are far too small to be chance. Both return whether anything changed.
    cdef bint narrow(self, const double* x, double margin, bint sure) noexcept nogil
    cdef bint widen(self, const double* x) noexcept nogil  # where x has outgrown it
    cdef void relax(self, double power) noexcept nogil     # raise each zoom to that power

    cdef double size(self, const double* x, Py_ssize_t j) noexcept nogil
    cdef const double* own_values(self, const double* x) noexcept nogil
    cdef void reach(self, const double* x) noexcept
    cdef void update(self) noexcept nogil
