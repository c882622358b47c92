from libc.stdint cimport int64_t

from cpso._core.constraints.function cimport ConstraintFunction
from cpso._core.constraints.newton cimport Newton
from cpso._core.engine.contracts cimport ConstraintHandler, Run
from cpso._core.engine.feasibility cimport Feasibility
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region


cdef struct Attempt:     # to mend one point
    Py_ssize_t point     # its index in the batch
    double* jacobian
    double reach         # the share of the next step that is taken
    int steps
    int setbacks         # steps that gained little, although the Jacobian was fresh
    bint fresh           # the Jacobian was surveyed at this very point
    bint doubtful        # it is to be surveyed before the next step
    bint retreating      # the model is given up; the point falls back toward the best one


cdef struct Account:      # what carries over from batch to batch, besides the arrays
    int64_t credit       # calls that repairs may still spend
    int64_t age          # calls they have spent since the shared Jacobian was surveyed; -1 before it first is
    int64_t turn         # where in a batch they start, so that every point gets its turn
    double valid_share   # a running mean over the points let through or turned away


cdef class Repair(ConstraintHandler):
    cdef Region region
    cdef ConstraintFunction constraints
    cdef Feasibility feasibility
    cdef Newton newton
    cdef Py_ssize_t m          # rows that there is room for
    cdef Py_ssize_t capacity   # points in a batch, at most
    cdef Py_ssize_t room       # attempts that go on side by side, at most
    cdef Account account
    cdef double* shared        # the Jacobian that each attempt starts from,
    cdef double* surveyed      # and where it was found
    cdef double* backup        # both, as they were before this batch

    cdef double* x             # by point of the batch: its position, one to a row
    cdef double* trials        # the points of one call of the constraints
    cdef Attempt* attempts
    cdef double* jacobians

    cdef int equip(self) except -1 with gil
    cdef int inspect(self, const Batch* batch) except -1 nogil
    cdef int mend_all(self, const Batch* batch, const Run* run) except -1 nogil
    cdef int share(self, const Run* run, Py_ssize_t point) except -1 nogil
    cdef int propose(self, Attempt* attempt, const Run* run, double* trial) except -1 nogil
    cdef bint judge(self, Attempt* attempt, const double* trial, const double* values, double* violation) noexcept nogil
    cdef int mend(self, const Batch* batch, const Run* run, Py_ssize_t count) except -1 nogil
    cdef void hand_back(self, const Batch* batch) noexcept nogil
