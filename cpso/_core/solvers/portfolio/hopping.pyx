"""Monotonic basin hopping: perturb the best point, and search locally from there.

See Leary, "Global Optimization on Funneling Landscapes" (2000). It pays where good minima lie near better ones.
"""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, pow, sqrt

from cpso._core.engine.contracts cimport SETTLED, Run
from cpso._core.linalg.dense cimport clear, dot
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.portfolio.turns cimport GO_ON, OVER, Turn, Verdict
from cpso._core.solvers.workspace cimport Point, RowSolver, Workspace


cdef enum:
    MOST_MOVED = 4   # variables in a jump
    WINDOW = 5       # iterations over which a search's gain is judged, since single ones vary much
    ITERATIONS = 20  # that a search is expected to take


# A hop's length is log-uniform, since the size of a basin is not known. In the window's units:
cdef double SHAKE = 0.15    # the longest in each variable, if it moves them all,
cdef double JUMP = 0.7      # and in all, if it moves a few
cdef double SHORTEST = 0.3  # the shortest, as a share of the longest
cdef double SHAKING = 0.7   # the share of the hops that move all variables
cdef double CATCHING_UP = 0.1  # a search goes on while each window closes this share of its gap to the best
cdef double RETURNED = 0.02    # it is merely finding the best value again once its gains are this share of `scale`


@cython.final
cdef class Hops(RowSolver):
    """Points that are far enough from the best one to be in another basin, for the cost of a few gradients.

    A batch either shakes all variables a little, or lets a few adjacent ones jump, since those often describe one
    thing, such as an atom. Its points all move about as far, or the best of them would be the one that moved least.
    """

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, 8 + 4 * work.d)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d
        cdef bint shakes = self.work.random.uniform() < SHAKING
        cdef double length = (SHAKE * sqrt(d) if shakes else JUMP) * pow(SHORTEST, self.work.random.uniform())
        for i in range(self.capacity):
            self.hop(self.work.point(i), d if shakes else min(1 + self.work.random.below(MOST_MOVED), d), length)
        return self.capacity

    cdef void hop(self, double* point, Py_ssize_t moved, double length) noexcept nogil:
        """Move that many adjacent variables in a random direction. One that has no room goes the other way."""
        cdef Py_ssize_t j, first = self.work.random.below(self.work.d - moved + 1)
        cdef const double* x = self.work.best.x
        cdef double step
        clear(point, self.work.d)
        self.work.normals(point + first, moved)
        length /= sqrt(dot(point + first, point + first, moved)) + DBL_MIN
        for j in range(self.work.d):
            step = length * point[j] * self.work.window.unit[j]
            point[j] = x[j] + step if self.work.low[j] <= x[j] + step <= self.work.high[j] else x[j] - step


@cython.final
cdef class Hopping(Turn):
    """Any local search, from the best of a sample. Most hops fail, so it ends as soon as this one is likely to."""

    cdef LocalSearch search
    cdef double looks  # iterations at the next look at its progress
    cdef double value  # at the last look
    cdef double scale  # the gain between the first two looks, or the gap to the best after them if that is less

    def __init__(self, LocalSearch solver not None, work, sampler, terms):
        Turn.__init__(self, solver, work, sampler, terms)
        self.search = solver

    cdef bint is_able(self) noexcept nogil:
        return self.work.real_count > 0 and self.work.best.violation == 0

    cdef double cost(self, double left) noexcept nogil:
        return ITERATIONS * self.search.iteration_cost

    cdef bint begin_at(self, Point point, double left) noexcept nogil:
        self.looks, self.value, self.scale = WINDOW, INFINITY, INFINITY
        if not self.search.start(point):
            return False
        self.search.shorten_first_step()
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        if outcome == SETTLED:
            return OVER
        cdef Reached reached = self.search.reached()
        if reached.leading or reached.iterations < self.looks:
            return GO_ON
        cdef double gain = self.value - reached.value
        self.looks, self.value = reached.iterations + WINDOW, reached.value
        if gain < CATCHING_UP * self.work.behind(reached.value):
            return OVER
        if self.scale == INFINITY:
            self.scale = min(gain, self.work.behind(reached.value)) if gain < INFINITY else INFINITY
            return GO_ON
        return OVER if gain < RETURNED * self.scale else GO_ON

    cdef dict scalars(self):
        return Turn.scalars(self) | {"looks": self.looks, "value": self.value, "scale": self.scale}

    cdef int load_scalars(self, dict scalars) except -1:
        self.looks, self.value, self.scale = scalars["looks"], scalars["value"], scalars["scale"]
        return Turn.load_scalars(self, scalars)
