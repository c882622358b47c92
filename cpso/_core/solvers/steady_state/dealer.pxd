# Any solver of batches, in an asynchronous run: its points go out one by one, and it learns when all are back.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Run, Solver
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef struct State:
    int64_t open     # the solver has a batch out
    int64_t first    # the ticket of its first point
    int64_t dealt    # its points that have gone out,
    int64_t back     # and come back
    int64_t calls    # that those took
    int64_t waited   # proposals that it has passed up since the last one went out
    int64_t settled  # so the solver said when it last learnt


@cython.final
cdef class Dealer(Part):
    cdef State now
    cdef Solver solver
    cdef Region region
    cdef ThreadPool pool
    cdef double* scratch

    # Put the next point in `single`, and give its ticket; or -1 if the solver waits for results.
    cdef int64_t deal(self, const Run* run, Batch* single, double crowd) except -2 nogil
    cdef int collect(self, const Run* run, const Batch* single, int64_t ticket) except -1 nogil

    cdef int open_batch(self, const Run* run) except -1 nogil
    cdef void begin(self) noexcept nogil
    cdef int close_batch(self, const Run* run) except -1 nogil
