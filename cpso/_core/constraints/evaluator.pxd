from cpso._core.space.region cimport Region
from cpso._core.support.machine cimport Machine
from cpso._core.support.part cimport Part


cdef class ConstraintEvaluator(Part):
    cdef object source           # `measure(points)` gives the values, and after that `limits()` their limits
    cdef Region region
    cdef readonly Py_ssize_t m   # rows, one for each value that the constraints return; -1 until they first have
    cdef double* lower           # by row, like the next three
    cdef double* upper
    cdef double* tolerance       # the violation that still counts as none
    cdef double* unit            # the violation that counts as 1 in a violation; 0 until it is known
    cdef object reading          # the array that the last `read_source` pointed into

    cdef Machine machine         # the source's, if all constraints are formulas: it does without Python
    cdef double* workspace
    cdef Py_ssize_t room         # points that the next two hold
    cdef double* decoded
    cdef double* computed

    # The values at `count` points of the space, m to a point. They last until the next call.
    cdef const double* read(self, const double* points, Py_ssize_t count) except? NULL nogil
    cdef const double* read_source(self, const double* points, Py_ssize_t count) except? NULL with gil
    cdef int make_room(self, Py_ssize_t count) except -1 with gil
    cdef double excess(self, Py_ssize_t row, double value) noexcept nogil  # how far outside its limits
    cdef double violation(self, const double* values) noexcept nogil            # as layout.pxd ranks it; 0 if valid
    cdef double worst(self, const double* values) noexcept nogil           # the largest excess
    cdef int resize(self, Py_ssize_t m) except -1
    cdef int calibrate(self, object values) except -1
