# build: hot
"""A swarm of local searches. One search fills one lane of a vector, so eight cost little more than one.

Soos and others do so on a GPU in "ZEUS" (arXiv 2603.28770). Searches that trail are dropped early, and starts.pyx
says where the next ones begin.
"""

import numpy as np

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs

from cpso._core.engine.contracts cimport ITERATED, Run
from cpso._core.kernels.layout cimport LANES
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.lanes.lane cimport Progress, derivatives_at
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.support.threads cimport ThreadPool

from cpso._core.solvers.lanes.quasi_newton import QuasiNewton

cdef double FIRST_MOVE = 0.1  # of a search, in units
# A search is dropped if, at its present pace, it would need more iterations than these to beat
cdef double FOR_OWN = 50      # its particle's minimum,
cdef double FOR_BEST = 1000   # or the run's best
cdef double ALIKE = 1e-9      # values that differ by this share are those of one minimum,
cdef double BESIDE = 1e-4     # as are points that differ by this many units
cdef double AGREED = 1e-6     # a search that ends within this share of its fall from the best has found no other


cdef enum:
    FIRST_ITERATIONS = 3  # before which a search's pace says little
    MOST_VARIABLES = 200  # for more, a formula's own arrays fill the vectors, and one search at a time is as quick


cdef class SearchSwarm(RowSolver):
    """`kind` is the class of its lanes, and `starts` that of their swarm."""

    name = "search_swarm"

    def __init__(self, Workspace work not None, kind=QuasiNewton, starts=Starts):
        RowSolver.__init__(self, work, LANES if work.d <= MOST_VARIABLES else 1)
        self.lanes = <PyObject**>self.allocate(None, self.capacity, np.intp)
        self.starts = self.adopt("starts", starts(work, self.capacity))
        self.candidates = self.indices("candidates", self.capacity, 1 << 16)
        self.chosen = self.reals("chosen", self.capacity * (work.d + 1))
        self.now = State(self.capacity, 0, INFINITY, -INFINITY)
        for i in range(self.capacity):
            lane = self.adopt(f"lane{i}", <Lane?>kind(work))
            self.lanes[i] = <PyObject*>lane
            self.ready(i)

    cdef bint wants_derivatives(self) noexcept nogil:
        """Not while all lanes only compare points to start from."""
        cdef Py_ssize_t i
        for i in range(self.work.points.batch.count):
            if self.candidates[i] <= 1:
                return True
        return False

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, width = self.now.width
        for i in range(width):
            if self.candidates[i]:
                if self.work.window.zoomed:
                    self.work.scatter(width)
                else:
                    self.work.draw(width)
                break
        for i in range(width):
            if self.candidates[i]:
                self.starts.choose(i, self.work.point(i))
            else:
                (<Lane>self.lanes[i]).propose(self.work.point(i))
        return width

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.trials = run.trials if run.differentiable else NULL
        return RowSolver.learn(self, run, pool)

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i
        cdef PyObject* lane
        for i in range(min(count, self.capacity)):
            lane = self.lanes[i]
            if self.candidates[i] and not self.consider(i):
                continue
            if not (
                self.trials != NULL
                and (<Lane>lane).learn(self.work.scored(i), derivatives_at(self.trials, i), self.trials.sign)
                and self.is_worth_going_on(<Lane>lane, i)
            ):
                self.retire(<Lane>lane, i)
        return ITERATED

    cdef void ready(self, Py_ssize_t i) noexcept nogil:
        self.candidates[i], self.chosen[i * (self.work.d + 1)] = self.starts.prepare(i), INFINITY

    cdef bint consider(self, Py_ssize_t i) noexcept nogil:
        """Take in a point to start from, and after the last, start. True if that is from this very point."""
        cdef double* chosen = self.chosen + i * (self.work.d + 1)
        cdef bint best = chosen[0] == INFINITY or self.work.usable(i) and self.work.value[i] < chosen[0]
        if best:
            chosen[0] = self.work.value[i] if self.work.usable(i) else INFINITY
            copy(chosen + 1, self.work.point(i), self.work.d)
        self.candidates[i] -= 1
        if self.candidates[i]:
            return False
        (<Lane>self.lanes[i]).begin(chosen + 1, self.work.window.unit, FIRST_MOVE)
        return best

    cdef bint is_worth_going_on(self, Lane lane, Py_ssize_t i) noexcept nogil:
        cdef Progress* progress = &lane.progress
        if progress.value <= self.work.best.value or progress.iterations < FIRST_ITERATIONS:
            return True
        cdef bint telling = self.starts.is_fresh(i) and self.now.worst <= -DBL_MAX  # whether there is a second minimum
        cdef bint trails = FOR_OWN * progress.gain < progress.value - self.starts.to_beat(i)
        if trails and not telling or self.is_beside_best(lane):
            return False
        return progress.gain > max(self.work.behind(progress.value) / FOR_BEST, ALIKE * fabs(progress.value))

    cdef bint is_beside_best(self, Lane lane) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if fabs(lane.x[j] - self.work.best.x[j]) > BESIDE * lane.unit[j]:
                return False
        return True

    cdef void retire(self, Lane lane, Py_ssize_t i) noexcept nogil:
        cdef double value = lane.progress.value
        cdef double fall = self.chosen[i * (self.work.d + 1)] - value
        cdef bint agrees = self.work.behind(value) < AGREED * fall or self.is_beside_best(lane)
        if self.starts.is_fresh(i):
            self.now.worst = max(self.now.worst, -DBL_MAX if agrees else value)
        self.now.quiet += 1
        if self.work.best.value < self.now.best - ALIKE * fabs(self.work.best.value):
            self.now.quiet, self.now.best = 0, self.work.best.value
        self.starts.arrive(i, lane.x, value)
        self.ready(i)

    cdef bint is_leading(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.now.width):
            if not self.candidates[i] and (<Lane>self.lanes[i]).progress.value <= self.work.best.value:
                return True
        return False

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(1 <= self.now.width <= self.capacity, scalars)
