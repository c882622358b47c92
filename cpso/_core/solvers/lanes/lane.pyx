"""The base of the searches that can run in step. lane.pxd says what each must do."""

from libc.math cimport INFINITY

from cpso._core.linalg.dense cimport copy


cdef class Lane(Part):
    def __init__(self, Workspace work not None):
        self.work, self.x = work, self.reals("x_and_unit", 2 * work.d)
        self.unit = self.x + work.d

    cdef void begin(self, const double* start, const double* unit, double move) noexcept nogil:
        cdef Py_ssize_t j
        self.progress = Progress(INFINITY, INFINITY, 0)
        copy(self.x, start, self.work.d)
        for j in range(self.work.d):
            self.unit[j] = unit[j] if self.work.real[j] else 0

    cdef void propose(self, double* point) noexcept nogil:
        copy(point, self.x, self.work.d)

    cdef bint learn(self, Point point, const double* jacobian, double sign) noexcept nogil:
        return False

    cdef dict scalars(self):
        return self.progress

    cdef int load_scalars(self, dict scalars) except -1:
        self.progress = scalars
        return 0
