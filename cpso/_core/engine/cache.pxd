# An index of the scores of points already evaluated, so that none is evaluated twice while the space has a new one.
#
# A repeat gets its old score and costs no call. A solver that proposes nothing else for long is given the remaining
# points of a finite space in their place. Points are known by a 64-bit hash: a collision, at odds of 1 in 30 million
# for a full table, would mislead the solver about one point, but never become the result.

cimport cython
from libc.stdint cimport int64_t, uint64_t

from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef struct Entry:
    uint64_t key  # 0 for none
    double violation
    double value


cdef struct State:
    int64_t idle       # points proposed since the last new one
    int64_t listed     # the space was last asked for its points, if there are at most this many
    int64_t cursor     # how many of those have had their turn,
    int64_t handed     # and how many more are in this batch
    int64_t finishing  # all the rest are to be


@cython.final
cdef class Cache(Part):
    cdef State now
    cdef Region region
    cdef Py_ssize_t capacity
    cdef bint strict        # the run ends rather than repeat a point, even with budget left
    cdef object table       # open addressing, at most half full
    cdef Entry* entries
    cdef Py_ssize_t size
    cdef Py_ssize_t count
    cdef uint64_t* keys     # of a batch's points, and after `capacity` of those a table of them, to find twins
    cdef bint hashed        # they are those of the present batch
    cdef object listing     # all points of the space, or None
    cdef const double* points
    cdef Py_ssize_t point_count
    cdef object known       # (n, 2, d): each known point, and how far rounding may have moved it; sorted by `axis`
    cdef const double* known_rows
    cdef Py_ssize_t known_count
    cdef Py_ssize_t axis    # the variable in which the known points differ most often
    cdef double reach       # the most that rounding may have moved that variable

    # For each confined batch, in this order.
    cdef int prepare(self, const Batch* batch) except -1 nogil  # make room, and put in new points if it is time to
    cdef int hide(self, const Batch* batch) except -1 nogil     # mark its repeats as not to be evaluated
    cdef void exchange(self, const Batch* batch, Trials trials) noexcept nogil  # keep their scores; give the repeats'

    # In an asynchronous run, in place of `exchange` for a trial that goes out: it is not to be handed out again.
    cdef void reserve(self, const Batch* batch, Trials trials) noexcept nogil
    cdef int make_room(self, Py_ssize_t count) except -1 nogil  # for that many more

    cdef bint exhausted(self) noexcept nogil  # no new point is left
    cdef int finish(self) except -1 nogil  # true if so few are left that they will now all be handed out

    cdef void hash(self, const Batch* batch) noexcept nogil
    cdef bint snap(self, const Batch* batch, Py_ssize_t i) noexcept nogil
    cdef void store(self, const Batch* batch, Py_ssize_t i) noexcept nogil
    cdef Entry* find(self, uint64_t key) noexcept nogil
    cdef int rebuild(self, entries, Py_ssize_t count) except -1
    cdef int list_if_due(self) except -1 nogil
    cdef int ask_space(self, Py_ssize_t most) except -1 with gil
