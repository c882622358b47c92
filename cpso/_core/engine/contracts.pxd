# The four kinds of part that the engine calls in each step. None of them counts evaluations.

from libc.stdint cimport int64_t

from cpso._core.engine.feasibility cimport Limits
from cpso._core.engine.trials cimport Table, Trials
from cpso._core.kernels.layout cimport Batch, Tile
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef struct Tally:         # the run so far; only the engine writes it
    int64_t evaluations    # calls of the objective
    int64_t failures       # those that gave NaN
    int64_t derivatives    # those that gave derivatives too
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
    bint differentiable    # a batch gets derivatives if its solver asks for them
    const Table* trials    # its archive is empty unless the solver has an `archive_size`
    const Limits* limits   # of all constraints
    void* constraints      # the ConstraintHandler of those that are known before the call, or NULL


cdef enum:  # what `learn` returns
    UNDER_WAY = 0  # the iteration needs more batches
    ITERATED = 1
    SETTLED = 2    # iterated, and the solver has nothing more to find. It must still be able to go on


cdef class Solver(Part):
    """Proposes points and learns from their scores. The engine confines and evaluates them in between."""

    cdef readonly Py_ssize_t capacity  # points in a batch, at most
    # Finished evaluations that `Run.trials` is to hold, at most. Set it in `__init__`. The engine reads it again for
    # each batch, so 0 later on ends the keeping.
    cdef readonly Py_ssize_t archive_size
    cdef public tuple names            # of the solvers that it consists of, as `Result.calls_by_solver` gives them
    cdef readonly bint avoids_repeats  # it would rather be told a point's old score than have it evaluated again

    # Get the next batch, of at least one point, ready. If it raises, it must have changed nothing.
    cdef int propose(self, const Run* run) except -1 nogil
    cdef Batch* batch(self) noexcept nogil  # that batch; also right after a restore
    # The batch now holds the points as evaluated, with their scores, and `run` includes them.
    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil

    # The rest is optional.
    cdef bint wants_derivatives(self) noexcept nogil  # at the points of that batch; trials.pxd says where they go
    cdef Py_ssize_t author(self) noexcept nogil       # of that batch, as an index into `names`
    # Finish one tile of the batch, perhaps on another thread. `scratch` holds layout.scratch_size(d) doubles.
    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil
    # Called after `learn`. A tracker replaces the run's best by what is best now; a portfolio sets `local`.
    cdef void restate(self, Run* run, double* best) noexcept nogil
    cdef Batch* population(self) noexcept nogil  # what monitors see; by default the last batch


cdef class ConstraintHandler(Part):
    """Sees confined points before the objective does. Those with violation 0 lie in the space."""

    cdef double* values  # by point of the batch, once `apply` has returned: the rows that are known before the call

    # May move those points within the space, and give them a violation (with an infinite value), which spares
    # the call. If it raises, a second call must give what the first would have.
    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil
    # At a point with these values, give d derivatives in search coordinates for each row. It changes no state.
    cdef int differentiate(self, const double* x, const double* values, double* jacobian) except -1 nogil


cdef class Evaluator:
    """Takes points to their answers, which trials.pxd defines, and on request to the answers' derivatives.

    A subclass has `call`, or else `compute` and perhaps `compute_tile` and `differentiate`.
    """

    cdef readonly bint compiled        # `compute` works, without the GIL
    cdef readonly bint tiled           # `compute_tile` works too, and calling it has no effect but its result
    cdef readonly bint threaded        # several threads may be in them at once
    cdef public bint differentiable    # `differentiate` works, or `call` gives the Jacobians that trials ask for
    cdef readonly Py_ssize_t width     # numbers in the answer that `compute` gives
    cdef Py_ssize_t grain              # points for one `compute`, at most; 0 for as many as there are
    cdef Py_ssize_t scratch_size       # doubles of `scratch`, if it needs more than the usual
    cdef public Py_ssize_t calls       # points that the last `call` passed to the user's function, even if it raised

    cdef int call(self, Trials trials) except -1  # finish the pending trials of the batch, in any order
    # `rows` holds one point to a row, and must not change. `scratch` holds layout.scratch_size(d) doubles.
    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil
    cdef void compute_tile(self, const Tile* tile, double* values, double* scratch) noexcept nogil

    cdef int prepare_derivatives(self) except -1  # once, before `differentiate`. It may raise `scratch_size`
    # As `compute`, with each answer followed by its Jacobian: d derivatives for each of its numbers.
    cdef void differentiate(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil


cdef class Monitor(Part):
    """Sees the run after each iteration, when `iterations` already counts it."""

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil  # 1 ends the run

    # Optional. Whether `observe` would end the run if the iteration ended now, with a valid point of this signed value.
    cdef bint due(self, const Run* run, double value) noexcept nogil
