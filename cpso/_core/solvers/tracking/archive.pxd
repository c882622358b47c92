from libc.stdint cimport int64_t

from cpso._core.kernels.layout cimport Batch
from cpso._core.solvers.tracking.climb cimport Climber, Peak
from cpso._core.solvers.tracking.noise cimport NoiseMeter


cdef struct Standing:
    int64_t turn    # batches planned
    int64_t epoch   # changes noticed or announced
    int64_t leader  # the best peak, or -1
    int64_t top     # no place from this one on has been used
    double shift    # how far a change tends to move a peak


cdef class PeakArchive(Climber):
    cdef Standing now
    cdef NoiseMeter meter
    cdef Py_ssize_t room  # places
    cdef double* origin   # by peak: its best point when a change last woke it

    # Each finds a peak that is not yet in this batch, or -1.
    cdef Py_ssize_t best_unseen(self) noexcept nogil     # the best that was not seen since the last change
    cdef Py_ssize_t contender(self) noexcept nogil       # the one with the best hope of overtaking the leader
    cdef Py_ssize_t most_neglected(self) noexcept nogil
    cdef Py_ssize_t scout(self) noexcept nogil           # one that is under way
    cdef Py_ssize_t vacancy(self) noexcept nogil         # a free place, or else that of the worst

    cdef bint restless(self, Py_ssize_t k) noexcept nogil  # something is left to gain
    cdef void wake(self, Py_ssize_t k) noexcept nogil      # before each of its stencils
    cdef bint observe(self, Py_ssize_t k, const Batch* batch, Py_ssize_t row) noexcept nogil
    cdef void climb(
        self, Py_ssize_t k, Py_ssize_t slot, const Batch* batch, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil
    cdef void elect(self) noexcept nogil

    cdef bint waiting(self, Py_ssize_t k, bint settled) noexcept nogil
    cdef bint beats(self, const Peak* peak, const Peak* other) noexcept nogil
    cdef void merge(self, Py_ssize_t k) noexcept nogil
