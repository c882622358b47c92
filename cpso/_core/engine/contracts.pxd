# The four kinds of part that the engine calls in each step. None of them counts evaluations.

from libc.stdint cimport int64_t

from cpso._core.engine.archive cimport Archive
from cpso._core.engine.outputs cimport Limits
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch, Tile
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef struct Tally:         # the run so far; only the engine writes it
    int64_t evaluations    # calls of the objective
    int64_t iterations     # iterations completed, so also the number of the one in progress
    int64_t max_evals      # the largest int64 when there is no such limit
    int64_t max_iter       # the number of the last iteration; likewise
    int64_t last_gain      # the iteration that last improved the best
    double best_value      # with the sign that makes lower better
    double best_violation
    double progress        # the share of the budget spent, from 0 to 1
    bint open_ended        # the user gave no budget, so the solver may end the run by returning SETTLED


cdef struct Run:
    Tally tally
    const double* best     # the best point, in search coordinates
    double sign            # what the objective's values were multiplied by: -1 to maximize
    Py_ssize_t calls       # of the objective, for the last batch
    bint observed          # a monitor looks at the solver's population
    bint local             # that population is one step of a wider search, which has yet to settle
    const Archive* archive  # never NULL; empty unless the solver has an `archive_size`
    const Limits* limits    # of the constraints on outputs; never NULL


cdef enum:  # what `learn` returns
    UNDER_WAY = 0  # the iteration needs more batches
    ITERATED = 1
    SETTLED = 2    # iterated, and the solver has nothing more to find. It must still be able to go on


cdef class Solver(Part):
    """Proposes points and learns from their scores. The engine confines and evaluates them in between."""

    cdef readonly Py_ssize_t capacity  # points in a batch, at most
    # Finished evaluations that `Run.archive` is to hold, at most. Set it in `__init__`. The engine reads it again for
    # each batch, so 0 later on ends the keeping.
    cdef readonly Py_ssize_t archive_size
    cdef readonly bint avoids_repeats  # it would rather be told a point's old score than have it evaluated again

    # Get the next batch, of at least one point, ready. If it raises, it must have changed nothing.
    cdef int propose(self, const Run* run) except -1 nogil
    cdef Batch* batch(self) noexcept nogil  # that batch; also right after a restore
    # The batch now holds the points as evaluated, with their scores, and `run` includes them.
    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil

    # The rest is optional.
    # Finish one tile of the batch, perhaps on another thread. `scratch` holds layout.scratch_size(d) doubles.
    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil
    # Called after `learn`. A tracker replaces the run's best by what is best now; a portfolio sets `local`.
    cdef void restate(self, Run* run, double* best) noexcept nogil
    cdef Batch* population(self) noexcept nogil  # what monitors see; by default the last batch


cdef class ConstraintHandler(Part):
    """Sees confined points before the objective does. Those with violation 0 lie in the space."""

    cdef Py_ssize_t m     # values that the constraints give for a point; 0 until they first have
    cdef double* values   # those values, by point of the batch, once `apply` has returned

    # May move those points within the space, and give them a violation (with an infinite value), which spares
    # the call. If it raises, a second call must give what the first would have.
    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil


cdef class Objective:
    """Gives trials their values. A subclass has `call`, or `compute` and perhaps `compute_tile`."""

    cdef readonly bint compiled   # `compute` works, without the GIL
    cdef readonly bint tiled      # `compute_tile` works too, and calling it has no effect but its result
    cdef readonly bint threaded   # several threads may be in them at once
    cdef Py_ssize_t grain         # points for one `compute`, at most; 0 for as many as there are
    cdef Py_ssize_t scratch_size  # doubles of `scratch`, if it needs more than the usual
    cdef public Py_ssize_t calls  # points that the last `call` passed to the user's function, even if it raised

    cdef int call(self, Trials trials) except -1  # finish the pending ones, in any order
    # `rows` holds one point to a row, and must not change. `scratch` holds layout.scratch_size(d) doubles.
    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil
    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil


cdef class Monitor(Part):
    """Sees the run after each iteration, when `iterations` already counts it."""

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil  # 1 ends the run

    # Optional. Whether `observe` would end the run if the iteration ended now, with a valid point of this signed value.
    cdef bint due(self, const Run* run, double value) noexcept nogil
