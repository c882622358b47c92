"""Levenberg-Marquardt as a portfolio's local search: with exact derivatives, differences, or earlier calls."""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, ConstraintHandler, Run
from cpso._core.linalg.dense cimport add, clear, copy, dot
from cpso._core.solvers.least_squares.marquardt cimport ACCEPTED, CORRECTED, Judgement, Marquardt, Tie
from cpso._core.solvers.least_squares.residuals cimport Call, Residuals
from cpso._core.solvers.least_squares.steps cimport Steps
from cpso._core.solvers.local_search cimport LocalSearch, Reached
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.buffers cimport address, doubles
from cpso._core.support.threads cimport ThreadPool

# Differences, as shares of a variable's size. A search that ends at the best point goes on with the next kind.
cdef enum Level:
    FORWARD
    CENTRAL
    COARSE  # central too, for a function whose last digits are noise


cdef double[3] CHEAP = [1.5e-8, 6e-6, 2e-3]
cdef double[3] EXPENSIVE = [1e-4, 2e-4, 1e-2]  # A simulation seldom has more than six or seven good digits.
cdef double REPAIRED = 1e-6  # at least, where a repair may move the probes
cdef double FORWARD_TOLERANCE = 1e-11  # of the value: forward differences cannot find a smaller gain
cdef double HOPE = 30        # iterations that a search may need to catch up with the best
cdef double TELLING = 0.01   # of the value: if coarser differences gain this much, later searches begin with them
# The share of a displacement that must be new, beside those that the Jacobian already fits:
cdef double NEW_PROBE = 0.01, NEW_CALL = 0.3
cdef double NEARBY = 0.1     # in ranges: earlier calls within this give the first Jacobian of an expensive search,
cdef double RECENT = 2       # and those within this many steps update it


cdef enum:
    FIRST_ITERATIONS = 4  # before which a search's pace says little
    MOST_NUDGES = 3


cdef enum Task:
    CENTRE    # evaluate the start, whose residuals are not at hand
    PROBING
    PLANNING  # the step waits for the constraints' derivatives, which only `propose` may ask for
    STEPPING
    LAST      # a step after which the search is over


cdef struct State:
    int64_t task
    int64_t exact        # calls give the Jacobian
    int64_t level
    int64_t first_level
    int64_t cursor       # the next variable to probe
    int64_t rank         # displacements that the Jacobian has been fitted to, at this point
    int64_t trusted      # the Jacobian is from differences at this point
    int64_t nudges       # of a start that the cache answered, which has no residuals
    int64_t dropped      # it trailed, so its last value is not that of a minimum
    double rival         # the best value of the run when the search began
    double handed        # the value when the level last rose


@cython.final
cdef class LeastSquares(LocalSearch):
    """With an expensive function, the Jacobian interpolates earlier calls, and is probed for only when it fails.

    Cartis and others do so in DFO-LS (arXiv 1804.00154).
    """

    name = "least_squares"

    cdef State now
    cdef Marquardt lane
    cdef Residuals residuals
    cdef object arrays        # of the next two
    cdef double* centre       # the residuals at the lane's point, and then their Jacobian by columns
    cdef double* constraints  # likewise, with the Jacobian by rows
    cdef Py_ssize_t m, before
    cdef double* directions   # orthonormal, in `metric`: those of the displacements
    cdef double* metric       # by variable: the displacement that counts as 1; 0 if it is not to move
    cdef double* spare

    def __init__(self, Workspace work not None, Residuals residuals not None):
        LocalSearch.__init__(self, work, 2 * work.d)
        self.residuals, self.lane = residuals, self.adopt("lane", Marquardt(work, residuals, Steps(work)))
        self.directions, self.metric = self.reals("directions", work.d * work.d), self.reals("metric", work.d)
        self.spare, self.iteration_cost = self.reals(None, 2 * work.d), work.real_count + 1
        self.hold_arrays(np.zeros((work.d + 2, 0)), np.zeros((work.d + 1, 0)))

    cdef int hold_arrays(self, centre, constraints) except -1:
        self.arrays, self.m, self.before = (centre, constraints), centre.shape[1], constraints.shape[1]
        self.centre, self.constraints = <double*>address(centre), <double*>address(constraints)
        self.lane.constraints = self.constraints
        return self.lane.steps.make_room(self.before)

    cdef int ready(self, const Run* run) except -1 nogil:
        """The first calls show how many residuals and constraints there are."""
        cdef Py_ssize_t m = 0 if self.residuals.compiled else self.residuals.m
        self.lane.limits = run.limits if self.residuals.before else NULL
        if self.m != m or self.before != self.residuals.before:
            with gil:
                centre = self.arrays[0] if self.m == m else np.zeros((self.work.d + 2, m))
                self.hold_arrays(centre, np.zeros((self.work.d + 1, self.residuals.before)))
        return self.lane.ready()

    # Starting

    cdef bint start(self, Point point) noexcept nogil:
        return self.begin(point, False)

    cdef bint start_at_best(self, bint cautious) noexcept nogil:
        return self.begin(self.work.best, True)

    cdef bint begin(self, Point point, bint near) noexcept nogil:
        self.lane.begin(point.x, self.work.window.unit, not near)
        self.now = State(
            CENTRE, False, self.now.first_level, self.now.first_level, 0, 0, False, 0, False, self.work.best.value, 0
        )
        return self.work.real_count and point.violation == 0 and 0 < point.value < INFINITY

    def start_tied(self, x, Py_ssize_t variable, double place, double stiffness):
        """Begin at x, to run outside a portfolio, with a spring that pulls one variable to a place."""
        x = doubles(x).reshape(self.work.d)
        self.lane.tie = Tie(range(self.work.d)[variable], place, stiffness)
        self.begin(Point(<double*>address(x), 0, 1), True)

    @property
    def end(self):
        """The search's point, and the sum of squares there without the spring."""
        cdef double pull = self.lane.value_at(Point(self.lane.x, 0, 0))
        return np.array([self.lane.x[j] for j in range(self.work.d)]), self.lane.progress.value - pull

    cdef Reached reached(self) noexcept nogil:
        cdef double value = self.lane.progress.value
        return Reached(value, value <= self.now.rival, 0 if self.now.dropped else self.lane.progress.iterations)

    cdef bint is_probing(self) noexcept nogil:
        return self.now.task == PROBING

    cdef bint wants_derivatives(self) noexcept nogil:
        return self.now.exact

    # Proposing

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Call call
        self.ready(run)
        if self.now.task == CENTRE or self.now.exact and not run.differentiable:  # as when it is resumed without jac
            clear(self.lane.step, self.work.d)
            self.now.task, self.now.exact = CENTRE, run.differentiable
            call = Call(NULL, NULL) if self.now.exact else self.residuals.find(self.lane.x, False)
            if call.residuals != NULL:
                self.arrive(Point(self.lane.x, 0, call.residuals[-1]), call)
        if self.now.exact:
            self.residuals.want()
        if self.now.task == PLANNING:
            if self.before:
                (<ConstraintHandler>run.constraints).differentiate(
                    self.lane.x, self.constraints, self.constraints + self.before
                )
            self.now.task = STEPPING if self.lane.plan() else LAST
        return LocalSearch.propose(self, run)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t j, count = 0, d = self.work.d, each = 1 if self.now.level == FORWARD else 2
        cdef double* limits = self.spare
        if self.now.task != PROBING:
            self.lane.propose(self.work.point(0))
            for j in range(d if self.now.task == CENTRE and self.now.nudges else 0):
                self.work.point(0)[j] += (2 * self.work.random.uniform() - 1) * self.difference(j)
            return 1
        self.work.find_limits(self.lane.x, limits)
        for j in range(self.now.cursor, d):
            if not self.metric[j]:
                continue
            if count + each > self.capacity:
                break
            for _ in range(each):
                copy(self.work.point(count), self.lane.x, d)
                count += 1
            if self.now.level != FORWARD:
                self.work.point(count - 2)[j] -= self.metric[j]
            elif self.lane.x[j] + self.metric[j] > limits[2 * j + 1]:
                self.work.point(count - 1)[j] -= 2 * self.metric[j]
            self.work.point(count - 1)[j] += self.metric[j]
        return count

    cdef double difference(self, Py_ssize_t j) noexcept nogil:
        """A share of the variable's size; or more, if the last Jacobian shows that rounding would swamp that."""
        cdef double share = EXPENSIVE[self.now.level] if self.residuals.expensive else CHEAP[self.now.level]
        cdef double width = self.lane.unit[j], size = fabs(self.lane.x[j])
        share = max(share, REPAIRED) if self.before else share
        if self.work.region.logarithmic[j] or self.work.region.unbounded[j]:
            size = 1
        elif self.lane.now.size:
            size = max(size, min(0.01 * self.lane.now.size / self.lane.norms[j], width))
        elif not size:
            size = 0.01 * width
        return max(share * min(size, width), 16 * DBL_EPSILON * fabs(self.lane.x[j])) if width else 0

    # Learning

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.residuals.wanted = False
        self.ready(run)
        return LocalSearch.learn(self, run, pool)

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        if self.now.task == PROBING:
            return self.learn_probes(count)
        cdef Point point = self.work.scored(0)
        cdef Call call = self.residuals.find(point.x, self.now.exact) if self.work.usable(0) else Call(NULL, NULL)
        if self.now.task == CENTRE:
            if call.residuals != NULL:
                self.arrive(point, call)
                return self.go_on() if self.now.task == PLANNING else ITERATED
            self.now.nudges += 1
            return ITERATED if self.work.usable(0) and self.now.nudges <= MOST_NUDGES else SETTLED
        if self.now.task == LAST:
            return self.finish()
        cdef bint trusted = self.now.exact or self.now.trusted
        cdef double promised = self.lane.now.predicted, value = self.lane.progress.value
        cdef Judgement judgement = self.lane.judge(point, call.residuals, trusted)
        if judgement == CORRECTED:
            return ITERATED
        if judgement != ACCEPTED:
            return self.go_on() if trusted else self.probe()
        if self.lane.progress.iterations >= FIRST_ITERATIONS and trusted and self.is_hopeless():
            self.now.dropped = True
            return self.settle()
        self.take(call)
        if self.now.exact:
            return self.go_on()
        if not self.residuals.expensive or value - self.lane.progress.value < 0.1 * promised:
            return self.probe()
        self.recall(self.lane.scale, RECENT * self.lane.now.length)
        self.lane.linearize(self.centre, self.centre + self.m, False)
        return self.go_on()

    cdef bint is_hopeless(self) noexcept nogil:
        return HOPE * self.lane.progress.gain < self.lane.progress.value - self.now.rival

    cdef void take(self, Call call) noexcept nogil:
        copy(self.constraints, call.constraints, self.before)
        copy(self.centre, call.residuals, self.m)
        if self.now.exact:
            self.lane.linearize(call.residuals, call.residuals + self.residuals.m, True)
        self.now.task, self.now.trusted = PLANNING, False

    cdef void arrive(self, Point point, Call call) noexcept nogil:
        """At the start."""
        cdef Py_ssize_t j
        copy(self.spare, point.x, self.work.d)
        self.lane.move_to(Point(self.spare, 0, point.value))
        self.take(call)
        if self.now.exact:
            return
        if self.residuals.expensive:
            clear(self.centre + self.m, self.work.d * self.m)
            for j in range(self.work.d):
                self.lane.scale[j] = 1 / self.lane.unit[j] if self.lane.unit[j] else 0
            self.recall(self.lane.scale, NEARBY)
            clear(self.lane.scale, self.work.d)
            if self.now.rank == self.work.real_count:
                self.lane.linearize(self.centre, self.centre + self.m, False)
                return
        self.probe()

    cdef int go_on(self) noexcept nogil:
        self.lane.now.tolerance = DBL_EPSILON if self.now.exact or self.now.level != FORWARD else FORWARD_TOLERANCE
        if self.before and self.now.task == PLANNING:
            return ITERATED
        self.now.task = STEPPING
        return ITERATED if self.lane.plan() else self.finish()

    cdef int finish(self) noexcept nogil:
        """The lane has no step left. A search at the best point goes on while better derivatives may help."""
        cdef State* now = &self.now
        cdef double value = self.lane.progress.value
        if not (now.exact or now.trusted):
            return self.probe()
        if value < (1 - TELLING) * now.handed and value > (1e-9 * self.lane.now.size) ** 2:
            now.first_level = now.level
        cdef bint polishes = now.level == FORWARD and not (now.exact or self.lane.tie.stiffness)
        if not 0 < value <= now.rival or now.level == COARSE or now.exact and self.residuals.compiled:
            return self.settle()
        if not (polishes or self.lane.has_stalled() or self.is_blind()):
            return self.settle()
        now.exact = False  # A `jac` that is wrong or NaN costs calls, but not the answer.
        now.level, now.handed, self.lane.now.radius = now.level + 1, value, 0
        return self.probe()

    cdef bint is_blind(self) noexcept nogil:
        """Whether the differences in some variable were all 0."""
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if self.lane.unit[j] and not self.lane.norms[j]:
                return True
        return False

    cdef int settle(self) noexcept nogil:
        self.lane.note_end()
        return SETTLED

    # The Jacobian

    cdef int probe(self) noexcept nogil:
        cdef Py_ssize_t j
        self.now.task, self.now.cursor, self.now.rank = PROBING, 0, 0
        clear(self.centre + self.m, self.work.d * self.m)
        for j in range(self.work.d):
            self.metric[j] = self.difference(j)
        return ITERATED

    cdef int learn_probes(self, Py_ssize_t count) noexcept nogil:
        """A probe may have been moved onto a limit. The point itself stands in for one that has no residuals."""
        cdef Py_ssize_t i, k, side, d = self.work.d, each = 1 if self.now.level == FORWARD else 2
        cdef const double* points[2]
        cdef const double* residuals[2]
        cdef const double* found
        for k in range(count // each):
            i = k * each
            for side in range(2):
                found = NULL
                if side < each and self.work.usable(i + side):
                    found = self.residuals.find(self.work.point(i + side), False).residuals
                points[side] = self.lane.x if found == NULL else self.work.point(i + side)
                residuals[side] = self.centre if found == NULL else found
            self.interpolate(points[0], points[1], residuals[0], residuals[1], NEW_PROBE)
            while self.now.cursor < d and not self.metric[self.now.cursor]:
                self.now.cursor += 1
            self.now.cursor += 1
        for i in range(self.now.cursor, d):
            if self.metric[i]:
                return UNDER_WAY
        self.lane.linearize(self.centre, self.centre + self.m, False)
        self.now.task, self.now.trusted = PLANNING, True
        return self.go_on()

    cdef void recall(self, const double* scale, double reach) noexcept nogil:
        """Fit the Jacobian to the earlier calls within reach, nearest first."""
        cdef Py_ssize_t j, k, nearest = 0, d = self.work.d
        cdef double distance, least, last = 0
        cdef const double* position
        self.now.rank = 0
        for j in range(d):
            self.metric[j] = reach / scale[j] if scale[j] else 0
        while nearest >= 0 and self.now.rank < self.work.real_count:
            nearest, least = -1, 1
            for k in range(self.residuals.latest.count):
                position = self.residuals.positions + k * d
                distance = 0 if self.residuals.latest.numbers[k * (1 + self.m)] < INFINITY else INFINITY
                for j in range(d):
                    if position[j] != self.lane.x[j]:
                        distance += ((position[j] - self.lane.x[j]) / self.metric[j]) ** 2
                if max(last, 1e-12) < distance < least:
                    nearest, least = k, distance
            if nearest >= 0:
                last, position = least, self.residuals.positions + nearest * d
                self.interpolate(
                    position, self.lane.x, self.residuals.latest.numbers + nearest * (1 + self.m) + 1, self.centre,
                    NEW_CALL,
                )

    cdef void interpolate(
        self, const double* to, const double* origin, const double* after, const double* before, double new
    ) noexcept nogil:
        """Change the Jacobian as little as it takes to fit one more displacement, if enough of that is new."""
        cdef Py_ssize_t i, j, d = self.work.d, m = self.m
        cdef double* direction = self.directions + self.now.rank * d
        cdef double* jacobian = self.centre + m
        cdef double* miss = jacobian + d * m
        if self.now.rank >= d:
            return
        for j in range(d):
            if to[j] != origin[j] and not self.metric[j]:
                return
            direction[j] = (to[j] - origin[j]) / self.metric[j] if self.metric[j] else 0
        cdef double length = sqrt(dot(direction, direction, d))
        for i in range(self.now.rank):
            add(direction, -dot(direction, self.directions + i * d, d), self.directions + i * d, d)
        cdef double rest = sqrt(dot(direction, direction, d))
        if not rest > new * (max(length, 1) if new == NEW_PROBE else length):
            return
        for i in range(m):
            miss[i] = after[i] - before[i]
        for j in range(d):
            if to[j] != origin[j]:
                add(miss, origin[j] - to[j], jacobian + j * m, m)
        for j in range(d):
            direction[j] /= rest
            if direction[j]:
                add(jacobian + j * m, direction[j] / (rest * self.metric[j]), miss, m)
        self.now.rank += 1

    cdef dict scalars(self):
        return <dict>self.now | {"centre": self.arrays[0], "constraints": self.arrays[1]}

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Py_ssize_t d = self.work.d
        centre, constraints = [np.array(scalars[name], np.float64, order="C") for name in ("centre", "constraints")]
        self.now = scalars
        self.require(
            centre.shape[:-1] == (d + 2,) and constraints.shape[:-1] == (d + 1,) and CENTRE <= self.now.task <= LAST
            and FORWARD <= self.now.first_level <= self.now.level <= COARSE and 0 <= self.now.rank <= d
            and self.now.cursor >= 0, self.now,
        )
        return self.hold_arrays(centre, constraints)
