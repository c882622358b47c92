"""One more call at the best point, which shows whether the objective is noisy."""

cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memcmp

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.workspace cimport Workspace


@cython.final
cdef class Repeat(RowSolver):
    name = "repeat"

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, 1)
        self.x = self.reals("x", work.d)

    cdef void note_first_batch(self, const double* violation, const double* value, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            if violation[i] == 0 and value[i] != 0 and isfinite(value[i]):
                self.now.size = min(self.now.size, fabs(value[i])) if self.now.size else fabs(value[i])

    cdef Py_ssize_t fill(self) noexcept nogil:
        copy(self.work.rows, self.work.best.x, self.work.d)
        copy(self.x, self.work.best.x, self.work.d)
        self.now.first = self.now.second = self.work.best.value
        return 1

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        if self.work.usable(0) and memcmp(self.work.rows, self.x, self.work.d * sizeof(double)) == 0:
            self.now.second = self.work.value[0]
        self.now.done = True
        return SETTLED

    @property
    def disagreement(self):
        """The two values, signed so that lower is better, if they differ by more than rounding; or else None.

        Sums in single precision differ in the sixth digit, and a value near 0 keeps the rounding of its terms.
        """
        cdef double allowed = 1e-4 * fabs(self.now.first) + 1e-6 * self.now.size
        return (self.now.first, self.now.second) if fabs(self.now.first - self.now.second) > allowed else None

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return 0
