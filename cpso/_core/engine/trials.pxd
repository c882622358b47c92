# The record of an evaluation, and the table of those that are out.
#
# A trial is out from when the engine hands its point over until the solver learns of it. The table has a column for
# each field, so that the pending points and their objectives are plain arrays for whoever evaluates them.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from cpso._core.support.part cimport Part


cpdef enum Status:
    PENDING = 0   # it waits for its objectives
    COMPLETE = 1
    FAILED = 2    # its call is over, and an objective is NaN


cdef struct Evaluation:  # one row of the table; the pointers lead into it
    int64_t id           # unique in a run, and rising in the order in which trials are handed out
    Status status
    double* x            # d numbers, as the objective sees them
    double* objectives   # k numbers, in the user's signs; NaN while it is pending
    double* constraints  # m numbers, from before the call
    double* measures     # the values of the constraints on its outputs; NaN until the call gives them


@cython.final
cdef class Trials(Part):
    cdef readonly Py_ssize_t d, k, m
    cdef readonly Py_ssize_t count    # rows in use
    cdef readonly Py_ssize_t pending  # the first that many were pending when they were handed over
    cdef readonly Py_ssize_t measure_count
    cdef Py_ssize_t room
    cdef int64_t next_id
    cdef bint cut                     # a stop rule has ended the batch, so pending trials will stay so
    cdef int64_t last_wanted          # and those with a later id are dropped

    cdef int64_t* ids
    cdef uint8_t* status
    cdef double* x
    cdef double* objectives
    cdef double* constraints
    cdef double* measures
    cdef bint annotated               # some trial has had outputs
    cdef dict outputs                 # by id: what the function returned, if that was more than a number
    cdef int32_t* slots               # the trial's place in the solver's batch
    cdef tuple restored               # the saved columns, from `restore` until `resume`

    cdef int widen(self, Py_ssize_t m) except -1 with gil       # make room for m constraint values
    cpdef int widen_objectives(self, Py_ssize_t k) except -1  # while none has any but NaN
    cdef int assign(self, Py_ssize_t row, object value) except -1  # one number for all, or an array
    cdef int assign_all(self, object values) except -1  # a contiguous array, with an entry for each pending trial
    cdef int widen_measures(self, Py_ssize_t count) except -1
    cdef void open(self, Py_ssize_t count) noexcept nogil       # make the first rows new pending trials
    cdef Evaluation record(self, Py_ssize_t row) noexcept nogil
    cdef Py_ssize_t row_of(self, int64_t id) noexcept nogil     # of a pending trial, or -1
    cdef void finish(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil  # these rows have their objectives
    cdef void drop_unwanted(self) noexcept nogil
    cdef int resume(self) except -1  # give the reopened trials what was saved, and put the pending ones first
    cdef dict columns(self)          # views of the rows in use
