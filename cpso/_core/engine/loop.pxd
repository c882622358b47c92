# The one step of every run. It has two halves, and between them the trials that it has opened wait for their answers.
#
#   begin_step   the solver proposes a batch, which is confined and screened; each valid, new point becomes a trial
#   end_step     the trials score the batch, the run keeps what is best, and the solver and the monitors learn of it
#
# `advance` calls an evaluator between the halves, and `prepare` and `tell` leave that to their caller. In an
# asynchronous run a batch is one point, whose trial `suggest` parks in the table and `report` brings back.
# The only shortcut is the fused step: where nothing has to see the points first, a tile is evaluated as it is moved.

from libc.stdint cimport int64_t

from cpso._core.engine.cache cimport Cache
from cpso._core.engine.contracts cimport ConstraintHandler, Monitor, Run, Solver
from cpso._core.engine.feasibility cimport Feasibility
from cpso._core.engine.front cimport FrontArchive
from cpso._core.engine.ledger cimport Ledger
from cpso._core.engine.pace cimport Pace
from cpso._core.engine.runner cimport Runner
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.space.restoration cimport Restoration
from cpso._core.support.part cimport Part


cpdef enum Ending:
    RUNNING = 0
    MAX_EVALS = 1
    MAX_ITER = 2
    CONVERGED = 3  # the solver settled
    STOPPED = 4    # by the stop rule
    CALLED_OFF = 5  # by the caller
    FRUITLESS = 6  # point after point was invalid, and no closer to valid
    EXHAUSTED = 7  # the space has no new point left


cdef enum Stage:  # of the solver's batch
    NONE     # it has been learnt from
    MOVED    # it is confined, but has yet to pass the constraints
    HANDED   # its valid points are trials
    FUSED    # it was evaluated as it was moved


cdef class Loop(Part):
    cdef Run run
    cdef double* best             # run.best, to write to
    cdef readonly Region region
    cdef readonly Solver solver   # in an asynchronous run, its steady-state form
    cdef readonly Trials trials
    cdef readonly Feasibility feasibility
    cdef readonly Ledger ledger
    cdef Runner runner
    cdef readonly ConstraintHandler constraints  # this and the rest may be None
    cdef readonly Monitor stop
    cdef readonly Monitor history
    cdef readonly FrontArchive front  # if there are several objectives
    cdef Cache cache                  # if points are not to repeat
    cdef Restoration restoration      # if limits depend on variables
    cdef Pace pace                    # if the run is asynchronous

    cdef readonly Ending ending
    cdef int64_t idle_points      # proposed since the last evaluation or gain
    cdef int64_t idle_since       # the iteration of that event
    cdef Batch* batch
    cdef Stage stage
    cdef Py_ssize_t empty         # its points that met an empty interval, until they have been seen to

    cdef int begin_step(self) except -1 nogil  # after an exception it can be called again
    cdef int end_step(self, Py_ssize_t calls) except -1 nogil  # it is `record` and `learn`

    cdef int propose(self) except -1 nogil
    cdef int screen(self) except -1 nogil
    cdef int open_trials(self) except -1 nogil
    cdef int record(self, Py_ssize_t calls) except -1 nogil
    cdef int keep(self, const Batch* batch, bint fused) except -1 nogil
    cdef int learn(self) except -1 nogil
    cdef int end_iteration(self, bint settled) except -1 nogil
    cdef Py_ssize_t parked(self) noexcept nogil
    cdef bint is_exhausted(self) noexcept nogil
    cdef bint is_stop_due(self) noexcept nogil
