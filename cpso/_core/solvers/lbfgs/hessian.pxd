cimport cython

from cpso._core.support.part cimport Part


cdef enum:
    MOST_PAIRS = 100


@cython.final
cdef class Hessian(Part):
    cdef Py_ssize_t d
    cdef Py_ssize_t memory   # pairs that fit
    cdef Py_ssize_t pairs    # stored so far; set it to 0 to forget them
    cdef double* steps       # s, by pair
    cdef double* changes     # y, the change of the gradient over that step
    cdef double* curvatures  # s . y

    # Where the next pair is to be written. Once the memory is full, that is the oldest pair's place.
    cdef double* next_step(self) noexcept nogil
    cdef double* next_change(self) noexcept nogil
    cdef void accept(self, double curvature) noexcept nogil  # that pair, whose curvature is positive

    cdef void solve(self, double* vector) noexcept nogil  # multiply by the inverse
    # Write the matrix, with variables in `unit` and divided by `scale`, as I + sum of signs[i] terms[i] terms[i]'.
    # Returns the number of terms, up to two for each pair. `spare` holds one point.
    cdef Py_ssize_t unroll(
        self, const double* unit, double scale, double* terms, double* signs, double* spare
    ) noexcept nogil
