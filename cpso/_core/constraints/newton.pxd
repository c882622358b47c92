from cpso._core.constraints.function cimport ConstraintFunction
from cpso._core.constraints.jacobian cimport Jacobian
from cpso._core.linalg.least_distance cimport LeastDistance
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef class Newton(Part):  # working memory only. A Jacobian has d entries for each of the constraints' rows
    cdef Region region
    cdef ConstraintFunction constraints
    cdef LeastDistance problem  # the constraints' rows, and after them the cuts
    cdef Jacobian jacobian
    cdef Py_ssize_t d
    cdef Py_ssize_t m
    cdef bint mixed           # some variable is whole
    cdef double* cautious     # a step with margins, while one without them is tried
    cdef double* point
    cdef double* limits       # low and high of each variable, where the step starts
    cdef double* moved        # and at some other point
    cdef Py_ssize_t* cuts     # the limits, as indices into those, that the problem has a row for
    cdef unsigned char* is_cut  # by limit
    cdef unsigned char* used  # by variable: a new cut depends on it

    # Broyden's update, for a move from x to `to` that changed the values from `before` to `after`.
    cdef void update(
        self, double* jacobian, const double* x, const double* to, const double* before, const double* after
    ) noexcept nogil
    # The shortest step to where the linear model is valid, and `depth` times the violation farther in.
    cdef const double* step(
        self, const double* x, const double* values, const double* jacobian, double depth
    ) noexcept nogil

    cdef void aim(self, const double* x, const double* values, const double* jacobian, double depth) noexcept nogil
    cdef bint cut(self, const double* x) noexcept nogil
    cdef void tilt(self, const double* x, Py_ssize_t first) noexcept nogil
    cdef bint solve(self, const double* x) noexcept nogil
    cdef void reset(self, bint frozen) noexcept nogil
    cdef void round_off(self, const double* x) noexcept nogil
