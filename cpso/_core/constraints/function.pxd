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

    # The values at `count` points of the space, `before` to a point. They last until the next call.
    cdef const double* read(self, const double* points, Py_ssize_t count) except? NULL nogil
    cdef const double* read_source(self, const double* points, Py_ssize_t count) except? NULL with gil
    cdef int make_room(self, Py_ssize_t count) except -1 with gil
