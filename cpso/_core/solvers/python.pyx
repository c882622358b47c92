"""The base of solvers in plain Python and NumPy, for those that work between slow calls."""

import copy

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport ITERATED, SETTLED, Run
from cpso._core.engine.trials cimport Table, archive_count
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.part cimport Part

from cpso._core.solvers.snapshot import Scored, Snapshot


cdef struct State:
    int64_t count       # points in the last batch
    int64_t starting    # `start` was called since the last batch was suggested
    int64_t settling    # and `settle` for that batch
    int64_t iterations  # batches since the start that lowered the value
    double value        # the least since the start
    double rival        # the run's best value at the start


cdef object copied(const double* numbers, Py_ssize_t rows, Py_ssize_t width):
    array = np.empty((rows, width))
    if array.size:
        memcpy(address(array), numbers, rows * width * sizeof(double))
    return array


cdef object scored(const double* rows, Py_ssize_t count, Py_ssize_t d):
    """Each row is a point, its value and its violation."""
    table = copied(rows, count, d + 2)
    return Scored(table[:, :d], table[:, d], table[:, d + 1])


cdef void write(double* row, Point point, Py_ssize_t d) noexcept nogil:
    memcpy(row, point.x, d * sizeof(double))
    row[d], row[d + 1] = point.value, point.violation


cdef class PythonSolver(LocalSearch):
    """A subclass has a `name`, and gives `suggest`. It sees the latest `archive_size` evaluations.

    It keeps all that changes in `memory`, a dict of numbers, texts and arrays, and draws from `random`. Then
    checkpoints hold it, and an exception in `suggest`, such as Ctrl-C, leaves it as it was.
    """

    cdef State now
    cdef double* last    # rows, as `scored` reads them
    cdef double* origin  # one such row for the start,
    cdef double* best    # and one for the run's best point
    cdef public dict memory
    cdef readonly object box     # the low and high of each variable, in search coordinates
    cdef readonly Part random
    cdef readonly object region       # the space, which can confine and draw points
    cdef readonly object categorical  # by variable: it is a Choice whose options have no order

    def __init__(self, Workspace work not None, Py_ssize_t capacity, Py_ssize_t archive_size=1000):
        LocalSearch.__init__(self, work, capacity)
        self.archive_size, self.iteration_cost = archive_size, self.capacity
        self.last, self.origin = self.reals("last", self.capacity * (work.d + 2)), self.reals("origin", work.d + 2)
        self.best = self.reals(None, work.d + 2)
        self.memory, self.box, self.random = {}, np.array(work.region.box), work.random
        self.region, self.categorical = work.region, np.frombuffer(work.region.categorical[:work.d], np.bool_)
        self.now.value = self.now.rival = INFINITY

    def suggest(self, run):
        """Return the next batch, given a `Snapshot`: from 1 to `capacity` points. The engine confines them."""
        raise NotImplementedError

    def settle(self):
        """Say, in `suggest`, that it has nothing more to find after this batch. It may still be asked for more."""
        self.now.settling = True

    cdef bint start(self, Point point) noexcept nogil:
        write(self.origin, point, self.work.d)
        self.now = State(0, True, False, 0, point.value if point.violation == 0 else INFINITY, self.work.best.value)
        return True

    cdef Reached reached(self) noexcept nogil:
        return Reached(self.now.value, self.now.value <= self.now.rival, self.now.iterations)

    cdef object snapshot(self, const Run* run):
        cdef const Table* table = run.trials
        cdef Py_ssize_t d = table.d, first = table.oldest, count = archive_count(table), m = run.limits.m
        values = copied(table.values + first * table.width, count, table.width)
        violations, tolerance = copied(table.violation + first, count, 1)[:, 0], copied(run.limits.tolerance, 1, m)[0]
        write(self.best, self.work.best, d)
        return Snapshot(
            trials=Scored(copied(table.position + first * d, count, d), table.sign * values[:, 0], violations),
            objectives=values[:, :table.k],
            constraints=values[:, table.k:],
            lower=copied(run.limits.lower, 1, m)[0] - tolerance,
            upper=copied(run.limits.upper, 1, m)[0] + tolerance,
            pending=copied(table.position + table.parked * d, table.batch - table.parked, d),
            last=scored(self.last, self.now.count, d),
            best=scored(self.best, self.work.best.violation < INFINITY, d),
            start=scored(self.origin, self.now.starting, d),
            calls_left=run.tally.max_evals - run.tally.evaluations,
        )

    cdef Py_ssize_t ask(self, const Run* run) except -1 with gil:
        """Write the suggested points to the rows, and count them."""
        before = copy.deepcopy((self.memory, self.random.state()))
        self.now.settling = False
        try:
            points = doubles(self.suggest(self.snapshot(run)))
            if points.shape[1:] != (self.work.d,) or not 0 < len(points) <= self.capacity or np.isnan(points).any():
                raise ValueError(
                    f"{type(self).__name__}.suggest must return 1 to {self.capacity} rows of {self.work.d} numbers, "
                    f"none of them NaN; got {points!r}"
                )
        except BaseException:
            self.memory = before[0]
            self.random.restore(before[1])
            raise
        memcpy(self.work.rows, address(points), points.size * sizeof(double))
        self.now.starting = False
        return len(points)

    cdef int propose(self, const Run* run) except -1 nogil:
        self.work.follow(run)
        self.work.send(self.ask(run))
        return 0

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        cdef Point best = self.work.best_of_batch()
        for i in range(count):
            write(self.last + i * (self.work.d + 2), self.work.scored(i), self.work.d)
        if best.violation == 0 and best.value < self.now.value:
            self.now.value, self.now.iterations = best.value, self.now.iterations + 1
        self.now.count = count
        return SETTLED if self.now.settling else ITERATED

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.count <= self.capacity and 0 <= self.now.starting <= 1, scalars)

    def state(self, str prefix=""):
        for name, value in self.memory.items():
            if not isinstance(value, (int, float, str, np.generic, np.ndarray)):
                raise TypeError(f"memory[{name!r}] must be a number, a text or an array, to be saved; got {value!r}")
        return Part.state(self, prefix) | {f"{prefix}memory.{name}": value for name, value in self.memory.items()}

    def restore(self, dict state, str prefix=""):
        """The memory takes the names and the shapes that were saved."""
        Part.restore(self, state, prefix)
        prefix += "memory."
        self.memory = {name[len(prefix):]: copy.copy(state[name]) for name in state if name.startswith(prefix)}
