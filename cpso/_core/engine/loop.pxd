from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.contracts cimport ConstraintHandler, Monitor, Run, Solver
from cpso._core.kernels.layout cimport Batch
from cpso._core.objectives.objective cimport Objective
from cpso._core.space.region cimport Region
from cpso._core.space.restoration cimport Restoration
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cpdef enum Ending:
    RUNNING = 0
    MAX_EVALS = 1
    MAX_ITER = 2
    CONVERGED = 3  # the search settled
    STOPPED = 4    # by the stop rule
    CALLED_OFF = 5  # by the caller
    FRUITLESS = 6  # point after point was invalid, and no closer to valid


cdef struct Count:
    Py_ssize_t empty   # points that met an empty interval
    Py_ssize_t scored  # points evaluated


cdef struct Share:  # one thread's share of a step, on a cache line of its own
    double* scratch
    Count count
    Py_ssize_t padding[5]


cdef class Engine(Part):
    cdef Run run
    cdef double* best             # run.best, to write to
    cdef readonly Region region
    cdef readonly Solver solver
    cdef readonly ConstraintHandler constraints  # this and the next two may be None
    cdef readonly Monitor stop
    cdef readonly Monitor history
    cdef Restoration restoration            # None unless limits depend on variables
    cdef readonly Ending ending
    cdef int64_t idle_points      # proposed since the last evaluation or gain
    cdef int64_t idle_since       # the iteration of that event

    cdef Batch* batch             # the points in flight
    cdef readonly bint asked      # they wait for their values
    cdef readonly Py_ssize_t pending  # how many of them are to be evaluated,
    cdef int32_t* chosen          # which ones,
    cdef double* rows             # those in the user's coordinates, one to a row,
    cdef double* values           # and what the objective returned

    cdef Objective objective      # of the current `advance`
    cdef ThreadPool pool
    cdef Share* shares
    cdef Py_ssize_t share_count
    cdef bint eager               # each tile is evaluated right after it is confined, while it is in cache
    cdef Py_ssize_t unpolled      # coordinates proposed since the last look for Ctrl-C
    cdef Py_ssize_t grain         # rows for one call of a compiled objective

    # The step, in two halves. Between them, `pending` rows wait for `values`.
    cdef int next_batch(self) except -1 nogil  # go on until there are points to evaluate, or the run ends
    cdef int accept(self) except -1 nogil      # take `values`

    cdef int equip(self, Objective objective, ThreadPool pool) except -1
    cdef int step(self) except -1 nogil
    cdef int propose(self) except -1 nogil
    cdef void choose(self) noexcept nogil
    cdef int evaluate(self) except -1 nogil
    cdef void score(self) noexcept nogil
    cdef void record(self, Py_ssize_t calls) noexcept nogil
    cdef int conclude(self) except -1 nogil
    cdef Count collect(self) noexcept nogil
