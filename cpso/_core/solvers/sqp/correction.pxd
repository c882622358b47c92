cimport cython

from cpso._core.solvers.sqp.quadratic cimport QuadraticProgram
from cpso._core.solvers.sqp.restrictions cimport Restrictions
from cpso._core.solvers.sqp.sparse cimport Sparse
from cpso._core.support.part cimport Part


cdef struct Goal:
    const Sparse* rows  # the linear model in use, or NULL if there is none yet
    const double* pins  # or NULL
    double accuracy     # the length by which a pinned row may be missed, and by which a step aims inside the others
    int models          # that may be made, at most
    int bold            # of those, the first ones, whose first step is taken even if it gains nothing


@cython.final
cdef class Correction(Part):  # working memory only
    cdef Restrictions restrictions
    cdef QuadraticProgram program
    cdef Sparse own          # the model at a point on the way,
    cdef double* jacobian    # and its derivatives
    cdef double* moved       # the step from where that model was taken up
    cdef double* candidate   # a point with its values
    cdef bint inside         # the present point lies in the space
    cdef double worst        # the largest term in the last `miss`
    cdef double cap          # the farthest that one row may push the point

    # Move a point to a valid one nearby, and give it its values. Returns 0 if it found none.
    cdef int correct(self, double* values, Goal goal) except -1 nogil

    cdef int land(self, double* values, const Goal* goal) except -1 nogil
    cdef double miss(self, const double* values, const Goal* goal) noexcept nogil
    cdef void find_step(
        self, const double* values, const Goal* goal, double depth, int roundings, bint first
    ) noexcept nogil
    cdef int follow(self, double* values, const Goal* goal, bint fresh) except -1 nogil
