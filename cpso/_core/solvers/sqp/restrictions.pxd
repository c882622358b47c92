# All that restricts a point, as rows `lower <= value <= upper`. They lie in four runs:
#   0 to d           the box. These values are the point itself, so one vector holds a point and its values
#   d to first       the room under each dependent limit
#   first to known   the constraints that are known before the call
#   known to count   the constraints on outputs
# A value that is not finite takes its row out of a step. A *pin* is a value at which a row is to be held, or NaN.

cimport cython

from cpso._core.constraints.function cimport ConstraintFunction
from cpso._core.constraints.jacobian cimport Jacobian
from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.sqp.quadratic cimport QuadraticProgram
from cpso._core.solvers.sqp.sparse cimport Sparse
from cpso._core.space.inequalities cimport Inequalities
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points


@cython.final
cdef class Restrictions(Part):  # working memory only
    cdef Region region
    cdef Py_ssize_t d, first, known, count
    cdef const double* unit           # by variable: the length that counts as 1, or 0 to hold the variable
    cdef double* lower                # by row
    cdef double* upper
    cdef ConstraintFunction function  # this and the next are None unless some constraint is known before the call
    cdef Jacobian jacobian
    cdef Inequalities limits          # None unless some limit is dependent
    cdef Py_ssize_t* dependent        # its rows that are not those of the box
    cdef Points single                # for confining one point
    cdef double* point
    cdef double* factors
    cdef double* scratch

    cdef int connect(self, const Run* run) except -1 nogil  # take over the run's constraints and their present limits
    cdef int make_rows(self, Sparse* rows) except -1        # give a matrix room for all rows

    cdef bint confine(self, double* point) noexcept nogil   # false if it meets an empty interval, and stays in the box
    # Confine a point and compute its values up to `known`. Outside the space, it gives 0 and only those up to `first`.
    cdef int measure(self, double* values) except -1 nogil
    cdef bint is_valid(self, const double* values) noexcept nogil  # as the engine judges the rows `first` to `known`
    cdef double excess(self, Py_ssize_t row, double value) noexcept nogil
    # The first `count` rows at a point. `jacobian` has the derivatives from row `first` on, in search coordinates.
    cdef void linearize(
        self, const double* values, const double* jacobian, Sparse* rows, Py_ssize_t count
    ) noexcept nogil
    # Set a program's limits for a step from a point with these values. It is to end inside each inequality but the box,
    # by the length `depth` and by `roundings` times the row's rounding error. `pins` may be NULL.
    cdef void aim(
        self, QuadraticProgram program, const Sparse* rows, const double* values, const double* pins, double depth,
        double roundings,
    ) noexcept nogil

    cdef int link(self, void* handler) except -1 with gil
    cdef void find_rooms(self, const double* point) noexcept nogil
