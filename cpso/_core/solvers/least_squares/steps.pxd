cimport cython

from cpso._core.linalg.least_distance cimport LeastDistance
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.space.inequalities cimport Inequalities
from cpso._core.support.part cimport Part


cdef struct Model:  # the sum of squares after a step p is |R p + c|^2, and a constant
    const double* triangle  # R, upper triangular, by rows
    const double* target    # c
    const double* scale     # by variable: the step's length is |scale p|. A variable with 0 stays as it is
    const double* low       # by variable: the least and the greatest step
    const double* high


@cython.final
cdef class Steps(Part):  # working memory only
    cdef Workspace work
    cdef Inequalities limits    # if they depend on variables
    cdef LeastDistance problem
    cdef Py_ssize_t room        # for rows of constraints
    cdef Py_ssize_t count       # linear rows, with `low <= row . step <= high`
    cdef double* rows           # each is followed by its two limits
    cdef double* upper          # the damped, scaled triangle, with its right-hand side as a last column
    cdef double* spare
    cdef double curvature       # after `solve`: -d log(length) / d damping, if no row holds the step

    cdef int make_room(self, Py_ssize_t constraints) except -1
    cdef void begin(self, const double* x, const double* unit) noexcept nogil  # the rows of dependent limits at x
    cdef void add_row(self, const double* row, double low, double high) noexcept nogil
    # Both return the step's length, which is infinite if the rows could not be met.
    cdef double solve(self, const Model* model, double damping, double* step) noexcept nogil
    cdef double within(self, const Model* model, double radius, double* damping, double* step) noexcept nogil

    cdef void factor(self, const Model* model, double damping) noexcept nogil
    cdef void substitute(self, double* y) noexcept nogil
    cdef void transpose(self, double* y) noexcept nogil
    cdef bint is_valid(self, const Model* model, const double* scaled) noexcept nogil
    cdef bint constrain(self, const Model* model, double* scaled) noexcept nogil
