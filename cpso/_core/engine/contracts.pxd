# The three kinds of part that the engine calls in each step. None of them counts or evaluates.

from libc.stdint cimport int64_t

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
    bint open_ended        # the user gave no budget, so the search may end the run by returning SETTLED


cdef struct Run:
    Tally tally
    const double* best     # the best point, in search coordinates
    double sign            # what the objective's values were multiplied by: -1 to maximize


cdef enum:  # what `learn` returns
    UNDER_WAY = 0  # the iteration needs more batches
    ITERATED = 1
    SETTLED = 2    # iterated, and there is nothing more to find


cdef class Solver(Part):
    """Proposes points and learns from their scores. The engine confines and evaluates them in between."""

    cdef readonly Py_ssize_t capacity  # points in a batch, at most

    cdef int plan(self, const Run* run) except -1 nogil  # get the next batch, of at least one point, ready
    cdef Batch* batch(self) noexcept nogil               # that batch; also right after a restore
    # Finish one tile of it, perhaps on another thread. `scratch` holds layout.scratch_size(d) doubles.
    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil
    # The batch now holds the points as evaluated, with their scores, and `run` includes them.
    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil
    # Called after `learn`. A search whose objective changes replaces the run's best by what is best now.
    cdef void restate(self, Tally* tally, double* best) noexcept nogil
    cdef Batch* population(self) noexcept nogil          # what monitors see; by default the last batch


cdef class ConstraintHandler(Part):
    """Sees confined points before the objective does. Those with violation 0 lie in the space."""

    # May move those within the space, and give them a violation (with an infinite value), which spares the call.
    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil


cdef class Monitor(Part):
    """Sees the run after each iteration, when `iterations` already counts it."""

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil  # 1 ends the run
