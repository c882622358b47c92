from libc.stdint cimport int64_t

from cpso._core.engine.archive cimport Archivist
from cpso._core.engine.cache cimport Cache
from cpso._core.engine.contracts cimport ConstraintHandler, Monitor, Objective, Run, Solver
from cpso._core.engine.front cimport FrontArchive
from cpso._core.engine.outputs cimport Judge
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.space.restoration cimport Restoration
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cpdef enum Ending:
    RUNNING = 0
    MAX_EVALS = 1
    MAX_ITER = 2
    CONVERGED = 3  # the solver settled
    STOPPED = 4    # by the stop rule
    CALLED_OFF = 5  # by the caller
    FRUITLESS = 6  # point after point was invalid, and no closer to valid
    EXHAUSTED = 7  # the space has no new point left


cdef struct Count:
    Py_ssize_t empty   # points that met an empty interval
    Py_ssize_t scored  # points evaluated


cdef struct Share:  # one thread's share of a step, on a cache line of its own
    double* scratch
    double* decoded  # a tile, if the region is coded
    Count count
    Py_ssize_t padding[4]


cdef enum Stage:  # of the solver's batch
    NONE     # it has been learnt from
    MOVED    # it is confined, but has yet to pass the constraints
    HANDED   # its valid points are trials


cdef class Engine(Part):
    cdef Run run
    cdef double* best             # run.best, to write to
    cdef readonly Region region
    cdef readonly Solver solver   # a dispatcher replaces it by its steady-state form
    cdef readonly Trials trials
    cdef readonly ConstraintHandler constraints  # this and the next two may be None
    cdef readonly Monitor stop
    cdef readonly Monitor history
    cdef readonly Judge judge     # None unless the function's outputs are read
    cdef readonly Archivist archivist  # None unless the solver asks for an archive
    cdef readonly FrontArchive front   # None unless there are several objectives
    cdef Cache cache              # None if points may repeat
    cdef Restoration restoration  # None unless limits depend on variables
    cdef readonly Ending ending
    cdef int64_t idle_points      # proposed since the last evaluation or gain
    cdef int64_t idle_since       # the iteration of that event

    cdef Batch* batch
    cdef Stage stage
    cdef Py_ssize_t empty         # its points that met an empty interval, until they have been seen to
    cdef bint proposing           # a user's function that is called from there must not step the run

    cdef Objective objective      # of the current `advance`
    cdef ThreadPool pool
    cdef Share* shares
    cdef Py_ssize_t share_count
    cdef Py_ssize_t scratch_size  # of each share
    cdef bint eager               # each tile is evaluated right after it is confined, while it is in cache
    cdef Py_ssize_t unpolled      # coordinates proposed since the last look for Ctrl-C
    cdef Py_ssize_t grain         # rows for one call of a compiled objective

    # The step, in two halves. Between them, the pending trials wait for their values.
    cdef int next_batch(self) except -1 nogil  # go on until there are some, or the run ends
    cdef int accept(self) except -1 nogil

    cdef int equip(self, Objective objective, ThreadPool pool) except -1
    cdef int step(self) except -1 nogil
    cdef int propose(self) except -1 nogil
    cdef int screen(self) except -1 nogil
    cdef int open_trials(self) except -1 nogil
    cdef int evaluate(self) except -1 nogil
    cdef int close_trials(self, Py_ssize_t calls) except -1 nogil
    cdef int score(self, const Batch* batch, Trials trials) except -1 nogil
    cdef int keep(self, const Batch* batch, Trials trials) except -1 nogil
    cdef int record(self, Trials trials, Py_ssize_t calls) except -1 nogil
    cdef int conclude(self) except -1 nogil
    cdef int end_iteration(self, bint settled) except -1 nogil
    cdef bint is_exhausted(self) noexcept nogil
    cdef int refuse_reentry(self) except -1 nogil
    cdef Count collect(self) noexcept nogil
