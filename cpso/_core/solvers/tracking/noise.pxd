from cpso._core.support.part cimport Part


cdef enum:
    WINDOW = 31


cdef class NoiseMeter(Part):
    cdef double* differences  # the last WINDOW of them, in a ring
    cdef int* cursor          # where the next one goes, and how many there are
    cdef double noise         # about one standard deviation, as of the last `update`

    cdef void add(self, double a, double b) noexcept nogil  # two values of one point, taken close together
    cdef void update(self) noexcept nogil
    cdef bint differ(self, double a, double b) noexcept nogil  # by more than noise explains
