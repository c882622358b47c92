cimport cython

from cpso._core.support.part cimport Part


cdef struct Term:      # a function of the step that is 0 at the centre, and the limits on it
    double low
    double high
    double factor      # what the gradient and the Hessian are multiplied by
    const double* gradient
    const double* hessian  # or NULL
    bint soft          # its limits may be missed
    double multiplier
    double stiffness   # of its penalty
    double value       # at the step,
    double force       # as is the slope of its penalty
    double slope       # along the line that is being searched,
    double curvature   # likewise


@cython.final
cdef class Subproblem(Part):  # working memory only
    """Minimize the first of some quadratics within limits on the others, in a box and a ball."""

    cdef Py_ssize_t d
    cdef Term* box          # by variable. Equal limits fix it, and then the ball ignores it
    cdef Term* ball
    cdef Term* rows
    cdef Py_ssize_t count   # of rows
    cdef double* step       # where to start, and then the answer

    cdef double weight      # of the first row
    cdef double* normals    # by row: its gradient at the step
    cdef double* gradient
    cdef double* hessian
    cdef double* factor
    cdef double* direction
    cdef double* spare

    cdef Term* add_row(self, const double* gradient, const double* hessian, double factor) noexcept nogil
    cdef void reset(self) noexcept nogil                  # go to the centre, and forget the multipliers
    cdef double violation(self) noexcept nogil            # the Euclidean norm of what the rows miss at the step
    cdef void approach(self, double radius) noexcept nogil  # lower that as far as the hard limits allow
    cdef void minimize(self, double radius) noexcept nogil

    cdef void measure(self) noexcept nogil
    cdef void converge(self, double radius, bint hard) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef bint find_direction(self) noexcept nogil
    cdef double slope_at(self, double t, double* curvature) noexcept nogil
    cdef double search_line(self) noexcept nogil
