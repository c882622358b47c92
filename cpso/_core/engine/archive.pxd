# Finished evaluations, for solvers that fit models to them. `Run.archive` leads here.
#
# The engine keeps the latest `Solver.archive_size` of them. It adds a batch's before the solver learns of it, and known
# ones before the first batch. A point that was never evaluated is not here, nor is one that the cache answered.

cimport cython
from libc.stdint cimport int64_t

from cpso._core.engine.trials cimport Status, Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.support.growable cimport GrowableArray
from cpso._core.support.part cimport Part


cdef struct Archive:
    double* rows       # they move, so keep no pointer from one batch to the next
    Py_ssize_t count   # evaluations held
    Py_ssize_t oldest  # the row of the oldest
    Py_ssize_t d
    Py_ssize_t m       # as in `Run.limits`: 0 until a call has shown how many values the output constraints have
    int64_t total      # evaluations ever added, so the one at `index` is number total - count + index


cdef struct Finished:
    Status status           # COMPLETE or FAILED
    double value            # lower is better; also where a constraint is violated. NaN if it failed; may be infinite
    double violation        # as layout.pxd ranks it
    const double* x         # d search coordinates
    const double* measures  # m values of the output constraints; NaN where the call gave none


cdef enum:
    LEADING = 2  # in a row, the value and the violation come before the point and the measures


cdef inline Finished archived(const Archive* archive, Py_ssize_t index) noexcept nogil:
    """From 0, the oldest, to count - 1."""
    cdef Py_ssize_t at = archive.oldest + index
    cdef const double* row = archive.rows + (at if at < archive.count else at - archive.count) * (
        LEADING + archive.d + archive.m
    )
    return Finished(
        Status.COMPLETE if row[0] == row[0] else Status.FAILED, row[0], row[1], row + LEADING, row + LEADING + archive.d
    )


@cython.final
cdef class Archivist(Part):
    cdef Archive archive
    cdef GrowableArray table

    # Add the finished trials of a scored batch, or all of it if `trials` is None. Keep at most `size`.
    cdef int add(self, const Batch* batch, Trials trials, double sign, Py_ssize_t size) except -1 nogil
    cdef double* next_row(self, Py_ssize_t size) except NULL nogil
    cdef int reshape(self, Py_ssize_t size, Py_ssize_t m) except -1 with gil
    cdef int load(self, rows) except -1
