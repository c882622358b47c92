# The table of trials: the one record of an evaluation, from when its point is handed out until it is forgotten.
#
# Its rows lie in three runs:
#   oldest to parked   the *archive*: the latest finished trials, as many as `Solver.archive_size` asks for
#   parked to batch    trials that are out in an asynchronous run, while the engine goes on with others
#   batch to end       the trials of the solver's present batch, in the order of its points
# Known evaluations join the archive before the first batch, and a batch's trials join it before the solver learns of
# them. A point that was never evaluated has no row, nor has one that the cache answered.
#
# An evaluator's *answer* for a point is its k objectives, and then the values of the constraints on its outputs.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from cpso._core.engine.feasibility cimport Feasibility
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part


cdef enum Status:
    PENDING = 0   # it waits for its answer
    COMPLETE = 1
    FAILED = 2    # its call is over, and an objective is NaN


cdef struct Table:  # Rows move from one batch to the next, so keep no pointer into them.
    int64_t* ids       # unique in a run, and rising in the order in which trials are handed out
    uint8_t* status
    double* values     # `width` numbers: k objectives in the user's signs, then each row of `Run.limits`; NaN for none
    double* x          # d numbers, as the objective sees them. Archived trials do without
    double* position   # the same in search coordinates, for archived and parked trials
    double* violation  # of an archived trial, as layout.pxd ranks it
    double* velocity   # of a parked trial,
    int64_t* tickets   # and what its solver wants to be reminded of

    Py_ssize_t d, k, width
    Py_ssize_t before  # values that are known before the call,
    Py_ssize_t after   # and those on its outputs
    Py_ssize_t oldest, parked, batch, end
    int64_t total      # trials ever archived, so the one at `index` is number total - archive_count + index
    double sign        # -1 to maximize

    # By point of the solver's batch, also while it learns:
    int32_t* rows      # its trial's row, or -1
    double* jacobians  # if it asked for them: d derivatives in search coordinates for each value of the answer


cdef struct Trial:  # as a solver reads a finished one
    Status status
    double value               # lower is better; also where a constraint is violated. NaN if the call failed
    double violation           # only in the archive,
    const double* x            # as are the search coordinates
    const double* constraints  # a value for each row of `Run.limits`


cdef inline Trial trial_at(const Table* table, Py_ssize_t row) noexcept nogil:
    cdef const double* values = table.values + row * table.width
    return Trial(
        <Status>table.status[row], table.sign * values[0], table.violation[row], table.position + row * table.d,
        values + table.k,
    )


cdef inline Py_ssize_t archive_count(const Table* table) noexcept nogil:
    return table.parked - table.oldest


cdef inline Trial archived(const Table* table, Py_ssize_t index) noexcept nogil:
    """From 0, the oldest, to archive_count - 1."""
    return trial_at(table, table.oldest + index)


cdef inline double* jacobian_of(const Table* table, Py_ssize_t point) noexcept nogil:
    """In the user's signs. It is NaN for a point of the batch that has no trial."""
    return table.jacobians + point * (table.k + table.after) * table.d


cdef enum:
    COLUMNS = 8


@cython.final
cdef class Trials(Part):
    cdef Table table
    cdef Region region
    cdef Feasibility feasibility
    cdef dict columns             # the arrays that the table points into
    cdef char* starts[COLUMNS]    # the same, and the bytes of one row, for moving rows
    cdef Py_ssize_t sizes[COLUMNS]
    cdef Py_ssize_t room          # rows that fit
    cdef int64_t next_id

    # Of the present batch:
    cdef Py_ssize_t capacity      # points that the arrays by point have room for
    cdef int32_t* slots           # by trial: the place of its point in the batch
    cdef readonly object outputs  # by trial: what the function returned; None if that was only ever numbers
    cdef readonly bint derived    # the solver asked for derivatives
    cdef object jacobians
    cdef bint cut                 # a stop rule has ended the batch, so pending trials will stay so
    cdef int64_t last_wanted      # and those with a later id are dropped

    # A batch's way through the table. `open` takes its first `most` valid points; `known` has the values that are known
    # before the call, by point, or is NULL.
    cdef int open(self, const Batch* batch, const double* known, int64_t most, bint derived) except -1 nogil
    cdef void finish(self, Py_ssize_t row, const double* answer) noexcept nogil  # threads may finish different rows
    cdef void take_jacobian(self, Py_ssize_t row, const double* jacobian) noexcept nogil  # in the user's coordinates
    cdef int assign(self, Py_ssize_t row, object answer, object outputs) except -1
    cdef int attach(self, Py_ssize_t row, object outputs) except -1
    cdef int score(self, const Batch* batch) except -1 nogil  # give the batch its trials' values and violations
    cdef int close(self, const Batch* batch, Py_ssize_t archive_size) except -1 nogil

    # In an asynchronous run the batch is one point.
    cdef void park(self, const Batch* batch, int64_t ticket) noexcept nogil
    cdef int64_t recall(self, Py_ssize_t row, const Batch* batch) except? -1 nogil  # unpark it; gives its ticket

    cdef int add(self, const Batch* batch, Py_ssize_t archive_size) except -1 nogil  # archive points by their scores
    cdef Py_ssize_t count(self, Status status) noexcept nogil  # among the batch's trials
    cdef Py_ssize_t row_of(self, int64_t id) noexcept nogil    # of a trial that is out, or -1
    cdef int fit(self, Py_ssize_t k) except -1 nogil           # k objectives, and the constraints' present rows
    cdef int resume(self, dict state, str prefix) except -1    # give the batch, opened again, what was saved of it

    cdef int lay_out(self, Py_ssize_t room, Py_ssize_t k) except -1 with gil
    cdef int make_room(self, Py_ssize_t points, bint derived) except -1 nogil
    cdef void move(self, Py_ssize_t to, Py_ssize_t source, Py_ssize_t count) noexcept nogil
    cdef void swap(self, Py_ssize_t row, Py_ssize_t other) noexcept nogil
