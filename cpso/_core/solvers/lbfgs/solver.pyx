# build: hot
"""L-BFGS with finite differences: Algorithm 7.5 of Nocedal and Wright, "Numerical Optimization" (2006).

Lengths are in the units of a window that follows the size of the values. A variable that sits on a limit and is pushed
outward joins the active set, and stays there. While `sliding`, it also follows a dependent limit as that moves, which
makes this a reduced gradient method.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY
from cpso._core.linalg.dense cimport add, clear, copy, dot, largest, stretch
from cpso._core.solvers.lbfgs.projected cimport PROBING
from cpso._core.solvers.local_search cimport Reached
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.space.differences cimport inward

from cpso._core.solvers.lbfgs.projected import projected_steps

# Steps of the differences. The first is one-sided, (8.1), at the square root of the rounding error. The others are
# two-sided, (8.7), and each takes over when the one before it fails: the finest suits a sharp minimum, the coarsest
# an objective with few digits.
cdef double[4] DIFFERENCES = [1e-8, 1e-9, 1e-11, 1e-4]
cdef double ONE_SIDED_UNTIL = 1e-5  # a shorter step would feel the bias of one-sided differences
cdef double FIRST_MOVE = 0.3        # long, so that the first line search may leave a small basin for a better one
cdef double SHORT_MOVE = 0.02       # from a point that is good in most variables, which a long step would spoil
cdef double CAUTIOUS_MOVE = 0.003   # from the user's own guess, whose basin is worth staying in
cdef double MARGIN = 4              # the unit of a small variable, over its size
cdef int MOST_RESCALINGS = 6        # each can resolve ten more digits


@cython.final
cdef class LBFGS(LocalSearch):
    name = "lbfgs"

    def __init__(self, Workspace work not None):
        LocalSearch.__init__(self, work, work.capacity)
        cdef Py_ssize_t d = work.d
        self.differences = self.adopt("differences", FiniteDifferences(work.region))
        self.window = self.adopt("window", Window(work.region, work.window.starts))
        self.differences.wanted, self.differences.unit = work.real, self.window.unit
        # A gradient costs d evaluations, so it keeps far more pairs than is usual, while they fit the cache.
        self.hessian = self.adopt("hessian", Hessian(d, max(5, min(4 * d + 4, 50_000 // d))))
        self.line = self.adopt("line", LineSearch(work))
        self.projected = self.adopt("projected", projected_steps(work))
        self.x = self.reals("x", d)
        self.limits = self.reals("limits", 2 * d)
        self.active = self.reals("active", d)
        self.gradient = self.reals("gradient", d)
        self.previous = self.reals("previous", d)
        self.direction = self.reals("direction", d)

    cdef bint start(self, Point point) noexcept nogil:
        if point.violation != 0 or not isfinite(point.value) or self.work.real_count == 0:
            return False
        memset(&self.now, 0, sizeof(State))
        self.now.value, self.now.rival, self.now.move = point.value, self.work.best.value, FIRST_MOVE
        self.now.rescaled_at, self.hessian.pairs = INFINITY, 0
        copy(self.x, point.x, self.work.d)
        self.window.match(self.work.window)
        self.window.widen(self.x)
        while self.window.narrow(self.x, MARGIN, True):
            pass
        self.begin_gradient()
        return True

    cdef Reached reached(self) noexcept nogil:
        return Reached(self.now.value, self.now.value <= self.now.rival, self.now.iterations)

    cdef bint start_at_best(self, bint cautious) noexcept nogil:
        """Projected steps come first, where they help."""
        if self.projected is not None and self.projected.start(self.work.best):
            self.now.projecting = True
            return True
        if not self.start(self.work.best):
            return False
        self.now.move = CAUTIOUS_MOVE if cautious else FIRST_MOVE
        return True

    cdef void shorten_first_step(self) noexcept nogil:
        self.now.move = SHORT_MOVE

    cdef double slope(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double steepest = 0
        for j in range(self.work.d):
            if self.active[j] == 0:
                steepest = max(steepest, fabs(self.gradient[j]))
        return steepest

    cdef bint is_probing(self) noexcept nogil:
        return self.projected.now.task == PROBING if self.now.projecting else self.differences.done < self.work.d

    cdef Py_ssize_t fill(self) noexcept nogil:
        if self.now.projecting:
            return self.projected.fill()
        return self.fill_probes() if self.is_probing() else self.fill_line()

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef int outcome
        if not self.now.projecting:
            if not (self.descend(count) or self.rescale()):
                return SETTLED
            return UNDER_WAY if self.differences.done else ITERATED
        outcome = self.projected.update(count)
        if outcome != SETTLED:
            return outcome
        self.now.projecting = False
        return ITERATED if self.start(self.work.best) else SETTLED

    cdef bint descend(self, Py_ssize_t count) noexcept nogil:
        """Take in a batch, and say whether to go on."""
        if self.is_probing():
            self.learn_gradient(count)
            return self.is_probing() or self.begin_line() or self.recover()
        if self.line.update(count, self.hessian.pairs < 2):  # until then, the length of a step is a mere guess
            return True
        return self.advance() if self.line.t[1] > 0 else self.recover()

    # The gradient

    cdef void begin_gradient(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef bint pressed = False
        self.work.find_limits(self.x, self.limits)
        for j in range(self.work.d):
            self.active[j] = 0
            if self.work.real[j]:
                self.active[j] = -1 if self.x[j] <= self.limits[2 * j] else self.x[j] >= self.limits[2 * j + 1]
                pressed |= self.active[j] != 0 and self.work.low[j] < self.x[j] < self.work.high[j]
        self.now.pressed = self.now.pressed + 1 if pressed else 0
        if self.now.pressed == 4 and not self.now.sliding:  # it has not just brushed the limit, but follows it
            self.switch_sliding()
        clear(self.gradient, self.work.d)
        self.differences.done = 0

    cdef bint central(self) noexcept nogil:
        return self.now.difference > 0

    cdef void switch_sliding(self) noexcept nogil:
        self.now.sliding = not self.now.sliding
        self.hessian.pairs = self.now.stepped = 0

    cdef double* near_x(self, Py_ssize_t i) noexcept nogil:
        """Make point i a copy of x. What is to slide goes to the edge of the box, for confinement to return."""
        cdef double* point = self.work.point(i)
        cdef Py_ssize_t j
        copy(point, self.x, self.work.d)
        for j in range(self.work.d if self.now.sliding else 0):
            if self.active[j] != 0:
                point[j] = self.work.high[j] if self.active[j] > 0 else self.work.low[j]
        return point

    cdef Py_ssize_t fill_probes(self) noexcept nogil:
        cdef Py_ssize_t i, j, sides = 1 + self.central()
        cdef Py_ssize_t count = self.differences.next_variables((self.capacity - 2) // sides + 1)
        cdef double h, share = DIFFERENCES[self.now.difference]
        for i in range(count):
            j = self.differences.variables[i]
            h = max(share * self.window.unit[j], 16 * DBL_EPSILON * fabs(self.x[j]))
            h = inward(h, self.x[j], self.limits + 2 * j)
            self.near_x(sides * i)[j] = self.x[j] + h
            if self.central():
                self.near_x(sides * i + 1)[j] = self.x[j] - h
        return sides * count

    cdef void learn_gradient(self, Py_ssize_t count) noexcept nogil:
        """For a probe that failed, x stands in."""
        cdef const double* kept = self.active if self.now.sliding else NULL
        cdef Point a, b, here = Point(self.x, 0, self.now.value)
        cdef Py_ssize_t i, j, sides = 1 + self.central()
        for i in range(count // sides):
            j = self.differences.take()
            a = self.work.scored(sides * i) if self.work.usable(sides * i) else here
            b = self.work.scored(2 * i + 1) if sides == 2 and self.work.usable(2 * i + 1) else here
            self.gradient[j] = self.differences.slope(
                j, a.x, b.x, (a.value - here.value) - (b.value - here.value), self.gradient, kept
            )
            if self.active[j] * self.gradient[j] > 0:  # it wants to leave its limit
                self.active[j] = 0

    # The step

    cdef void reduce(self, double* vector) noexcept nogil:
        """Keep only the coordinates of the free variables."""
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if self.active[j] != 0:
                vector[j] = 0

    cdef void remember_step(self) noexcept nogil:
        cdef Py_ssize_t d = self.work.d
        cdef double* change = self.previous
        stretch(change, -1, d)
        add(change, 1, self.gradient, d)
        self.reduce(change)
        cdef double curvature = dot(self.direction, change, d)
        if curvature > 1e-10 * largest(self.direction, d) * largest(change, d):  # (6.7), with a margin for rounding
            copy(self.hessian.next_step(), self.direction, d)
            copy(self.hessian.next_change(), change, d)
            self.hessian.accept(curvature)

    cdef bint begin_line(self) noexcept nogil:
        """Choose a direction from the new gradient, and say whether there is one."""
        cdef Py_ssize_t d = self.work.d
        if self.now.stepped:
            self.remember_step()
        self.now.stepped = False
        copy(self.previous, self.gradient, d)
        copy(self.direction, self.gradient, d)
        self.reduce(self.direction)
        if self.hessian.pairs:
            self.hessian.solve(self.direction)
            self.reduce(self.direction)
        cdef double size = largest(self.direction, d)
        if not (size > 0 and isfinite(dot(self.direction, self.active, d))):
            return False
        stretch(self.direction, -(min(size, 1) if self.hessian.pairs else self.now.move) / size, d)
        self.line.start(self.now.value)
        return True

    cdef Py_ssize_t fill_line(self) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double* point
        for i in range(self.line.count()):
            point = self.near_x(i)
            for j in range(self.work.d):
                point[j] += self.line.lengths[i] * self.direction[j] * self.window.unit[j]
        return self.line.count()

    # Between iterations

    cdef bint advance(self) noexcept nogil:
        """Move to the best point of the line, and say whether another iteration is worth its cost."""
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        for j in range(d):
            if self.work.real[j]:
                self.direction[j] = (self.line.landing[j] - self.x[j]) / self.window.unit[j]
        copy(self.x, self.line.landing, d)
        cdef double gain = now.value - self.line.f[1]
        now.gain = max(gain, 0.5 * now.gain)
        now.value = self.line.f[1]
        now.move = largest(self.direction, d)
        now.iterations += 1
        if now.iterations >= (30 + 8 * d) * (1 + now.rescalings):  # a smooth valley takes fewer, so this one is not
            return False
        if now.gain < 0.01 * (now.value - now.rival):  # it would take 100 more to catch up with the best
            return False
        if now.value >= now.rival and self.is_beside(self.work.best.x):
            return False
        if now.move < 1e-15 or gain <= 4 * DBL_EPSILON * fabs(now.value):  # rounding
            return self.recover()
        now.stepped = True
        if now.move > 0.01 * DIFFERENCES[now.difference]:
            now.failures = 0
        if now.move < ONE_SIDED_UNTIL and not self.central():
            now.difference, now.stepped = 1, False
        self.begin_gradient()
        return True

    cdef bint is_beside(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if fabs(self.x[j] - point[j]) > 1e-6 * self.window.unit[j]:
                return False
        return True

    cdef bint recover(self) noexcept nogil:
        """After a line search that found nothing, try other differences and another active set, or give up.

        Only a search that leads the run is worth trying all of them.
        """
        cdef State* now = &self.now
        now.failures += self.central()
        if now.failures == 1 and now.pressed:
            self.switch_sliding()
        elif now.failures >= (1 if now.value > now.rival else 4):
            return False
        else:
            now.difference = now.difference % 3 + 1
        if now.failures == 1:
            self.hessian.pairs = 0
        self.begin_gradient()
        return True

    cdef bint rescale(self) noexcept nogil:
        """A leading search that has ended goes on if its units no longer fit x, as long as that brings gains."""
        cdef State* now = &self.now
        if now.value > now.rival or not now.value < now.rescaled_at or now.rescalings >= MOST_RESCALINGS:
            return False
        if not (self.window.widen(self.x) | self.window.narrow(self.x, MARGIN, False)):
            return False
        now.rescalings, now.rescaled_at, now.move = now.rescalings + 1, now.value, FIRST_MOVE
        now.difference = now.failures = now.stepped = self.hessian.pairs = 0
        self.begin_gradient()
        return True

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            0 <= self.now.difference <= 3 and (self.projected is not None or not self.now.projecting), scalars
        )
