from cpso._core.engine.contracts cimport Solver
from cpso._core.space.region cimport Region
from cpso._core.support.points cimport Points
from cpso._core.support.random cimport Random


cdef class TrackingSolver(Solver):
    cdef Region region
    cdef Random random
    cdef Py_ssize_t d
    cdef Points points           # the batch
    cdef Points single           # for one draw from the space,
    cdef double* scratch         # with the memory to confine it
    cdef const double* starts    # points that the user gave, one to a row,
    cdef Py_ssize_t start_count
    cdef int* started            # and how many of them have been handed out

    cdef void draw(self, double* point) noexcept nogil  # the next start point, then uniform draws
    cdef Py_ssize_t append(self, const double* point) noexcept nogil  # append to the batch; gives the row
    cdef bint skipped(self, Py_ssize_t row) noexcept nogil  # the budget ran out before that row
