"""Stop rules as monitors. cpso/stop.py says what each means."""

import numpy as np

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport Monitor, Run
from cpso._core.kernels.compiler cimport milliseconds
from cpso._core.kernels.layout cimport Batch, offset
from cpso._core.space.region cimport Region
from cpso._core.support.growable cimport GrowableArray


cdef enum:
    DIAMETER_SAMPLE = 512  # the first swarm's diameter takes all pairs, so a larger swarm is sampled


cdef class Rule(Monitor):
    """Met once its condition has held for `iterations` in a row."""

    cdef double level        # what the condition compares with
    cdef int64_t iterations
    cdef int64_t* streak     # for how many it has held

    def __init__(self, double level, iterations):
        self.level, self.iterations = level, min(iterations, 2**62)
        self.streak = <int64_t*>self.allocate("streak", 1, np.int64)

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        self.streak[0] = self.streak[0] + 1 if self.holds(population, run) else 0
        return self.streak[0] >= self.iterations

    @property
    def met(self):
        """Whether the last iteration met the rule."""
        return self.streak[0] >= self.iterations


cdef class Pair(Rule):
    """Two rules, of which `needed` must be met. Each sees every iteration, since it may count them."""

    cdef readonly Rule first, second

    def __init__(self, Rule first not None, Rule second not None, int needed):
        Rule.__init__(self, needed, 1)
        self.first, self.second = self.adopt("first", first), self.adopt("second", second)

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        return self.first.observe(population, run) + self.second.observe(population, run) >= self.level

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return <int>self.first.due(run, value) + <int>self.second.due(run, value) >= self.level


cdef class Target(Rule):
    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        return run.tally.best_violation == 0 and run.tally.best_value <= run.sign * self.level

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return min(value, run.tally.best_value if run.tally.best_violation == 0 else INFINITY) <= run.sign * self.level


cdef class Time(Rule):
    cdef double* seconds   # spent so far, also before a checkpoint
    cdef long long clock   # when that was counted

    def __init__(self, double seconds):
        Rule.__init__(self, seconds, 1)
        self.seconds, self.clock = self.reals("seconds", 1), milliseconds()

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        cdef long long now = milliseconds()
        self.seconds[0] += (now - self.clock) / 1000.0
        self.clock = now
        return self.seconds[0] >= self.level

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return self.seconds[0] + (milliseconds() - self.clock) / 1000.0 >= self.level


cdef class Flat(Rule):
    """The best has gained no more than the share `level`: since the streak began if `anchored`, else in one step."""

    cdef bint anchored
    cdef double* known  # the violation and value to compare with

    def __init__(self, double level, iterations, bint anchored):
        Rule.__init__(self, level, iterations)
        self.anchored, self.known = anchored, self.reals("known", 2)
        self.known[0] = self.known[1] = INFINITY

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        cdef double violation = run.tally.best_violation, value = run.tally.best_value
        cdef bint flat = run.tally.iterations > 1 and violation == self.known[0] and (
            value == self.known[1] or isfinite(value) and fabs(self.known[1] - value) <= self.level * fabs(value)
        )
        if not (flat and self.anchored):
            self.known[0], self.known[1] = violation, value
        return flat


cdef class Spatial(Rule):
    """A rule about lengths, in shares of each variable's range. One step of a wider search never meets it."""

    cdef GrowableArray rows       # the positions, one to a row
    cdef double* per_unit  # by variable: 1 / range, or 0 if it is fixed
    cdef double* origin    # a row of zeros
    cdef Py_ssize_t d
    cdef double diagonal   # of the whole box

    def __init__(self, double level, iterations, Region region not None):
        Rule.__init__(self, level, iterations)
        cdef Py_ssize_t j, free = 0
        self.d, self.rows = region.d, GrowableArray(region.d)
        self.per_unit, self.origin = self.reals(None, region.d), self.reals(None, region.d)
        for j in range(region.d):
            if region.program.width[j] >= DBL_MIN:
                self.per_unit[j] = 1 / region.program.width[j]
                free += 1
        self.diagonal = sqrt(<double>free)

    cdef double distance(self, const double* a, Py_ssize_t stride, const double* b) noexcept nogil:
        """Between a point whose variables are `stride` apart and a row."""
        cdef double gap, square = 0
        cdef Py_ssize_t j
        for j in range(self.d):
            gap = (a[j * stride] - b[j]) * self.per_unit[j]
            square += gap * gap
        return sqrt(square)


cdef class Slow(Spatial):
    """The mean step is short: the velocity if `by_velocity` and the solver has one, else the move that was made."""

    cdef bint by_velocity

    def __init__(self, double level, iterations, Region region, bint by_velocity):
        Spatial.__init__(self, level, iterations, region)
        self.by_velocity = by_velocity
        self.adopt("previous", self.rows)

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Py_ssize_t i, n = population.count
        cdef double total = 0
        if self.by_velocity and population.v != NULL:
            self.rows.count = 0
            for i in range(n):
                total += self.distance(population.v + offset(population, i), population.stride, self.origin)
            # A swarm may start at rest.
            return run.tally.iterations > 1 and total <= self.level * n and not run.local
        cdef bint comparable = self.rows.count == n  # otherwise these are other particles
        for i in range(n if comparable else 0):
            total += self.distance(
                population.x + offset(population, i), population.stride, self.rows.start + i * self.d
            )
        self.rows.count = 0
        self.rows.add_points(population)
        return comparable and total <= self.level * n and not run.local


cdef class Radius(Spatial):
    cdef double* diameter  # of the first swarm

    def __init__(self, double level, iterations, Region region):
        Spatial.__init__(self, level, iterations, region)
        self.diameter = self.reals("diameter", 1)

    cdef int measure(self, const Batch* population) except -1 nogil:
        cdef const double* rows = self.rows.add_points(population)
        cdef double widest = 0
        cdef Py_ssize_t i, k
        for i in range(min(population.count, DIAMETER_SAMPLE)):
            for k in range(i):
                widest = max(widest, self.distance(rows + i * self.d, 1, rows + k * self.d))
        self.diameter[0] = widest if widest > 0 else self.diagonal
        return 0

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Py_ssize_t i
        if run.tally.iterations == 1 or self.diameter[0] == 0 < self.diagonal:  # or the rule is new to a saved run
            return self.measure(population)
        for i in range(population.count):
            if not (
                self.distance(population.x + offset(population, i), population.stride, run.best)
                <= self.level * self.diameter[0]
            ):
                return 0
        return not run.local


cdef class HittingTime(Target):
    """Notes when the target was first reached, and lets the run go on until another thread sets `dismissed`."""

    cdef readonly int64_t evaluations, iteration  # -1 until then
    cdef public bint dismissed

    def __init__(self, double target):
        Target.__init__(self, target, 1)
        self.evaluations = self.iteration = -1

    cdef int holds(self, const Batch* population, const Run* run) except -1 nogil:
        if self.iteration < 0 and Target.holds(self, population, run):
            self.evaluations, self.iteration = run.tally.evaluations, run.tally.iterations - 1
        return self.dismissed

    cdef bint due(self, const Run* run, double value) noexcept nogil:
        return False
