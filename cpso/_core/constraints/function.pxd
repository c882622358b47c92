from cpso._core.engine.feasibility cimport Feasibility, Limits
from cpso._core.space.region cimport Region
from cpso._core.support.machine cimport Machine
from cpso._core.support.part cimport Part


cdef class ConstraintFunction(Part):  # working memory only
    """The constraints that are known before the call, as one function of points in search coordinates."""

    cdef object source           # `measure(points)` gives the values, and defines their rows in `feasibility`
    cdef Region region
    cdef Feasibility feasibility
    cdef const Limits* limits    # the first `before` rows are this function's; none until it has been read
    cdef object reading          # the array that the last `read_source` pointed into

    cdef Machine machine         # the source's, if all constraints are formulas: it does without Python
    cdef double* workspace
    cdef Py_ssize_t room         # points that the next two hold
    cdef double* decoded
    cdef double* computed

    cdef bint derivable          # the source has derivatives for some rows,
    cdef bint given              # and some of those are the user's, which may be wrong
    cdef Machine derived         # the values and their derivatives, once they are needed, if `machine` is not None
    cdef double* derivatives     # its results, and then the point
    cdef double* derived_workspace

    # The values at `count` points of the space, `before` to a point. They last until the next call.
    cdef const double* read(self, const double* points, Py_ssize_t count) except? NULL nogil
    # Their derivatives at one such point, d to a row, with NaN for those that the source lacks. 0 if it lacks all.
    cdef int differentiate(self, const double* x, double* jacobian) except -1 nogil

    cdef int prepare_derivatives(self) except -1 with gil
    cdef int ask_derivatives(self, const double* point, double* jacobian) except -1 with gil
    cdef const double* read_source(self, const double* points, Py_ssize_t count) except? NULL with gil
    cdef int make_room(self, Py_ssize_t count) except -1 with gil
