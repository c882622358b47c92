# build: hot
"""BFGS within bounds, on given gradients, with one point of the line search in each batch.

The line search asks only for the weak Wolfe conditions, with which BFGS also converges on most kinks: see Lewis and
Overton, "Nonsmooth Optimization via Quasi-Newton Methods" (2013). Its path is projected into the box. A variable that
lies on a bound and is pushed outward is fixed there, until the gradient turns. Steps and gradients are in units.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int64_t

from cpso._core.linalg.dense cimport clip, copy, dot, largest
from cpso._core.solvers.lanes.curvature cimport Curvature, curvature_for
from cpso._core.solvers.lanes.lane cimport Lane
from cpso._core.solvers.workspace cimport Point, Workspace

cdef double SUFFICIENT = 1e-4  # of the fall that the gradient promises: Armijo's condition
cdef double LEVELLED = 0.9     # of the first slope: a line that is still steeper is followed further,
cdef double FURTHER = 4        # and this many times as far
cdef double LONGEST = 0.5      # of the first try on a line
cdef double SHORTER = 0.25     # the share of a try that comes next, if it shows only that it was too long
cdef double NUDGE = 1e-9       # off a point that has no gradient
cdef double PAST = 1 + 1e-9    # so that rounding does not end a step just short of its bound
cdef double SKEW = 1e-12       # the cosine between a step and the gradient's change, below which it may be rounding
cdef double ROUNDING = 4 * DBL_EPSILON  # of a value,
cdef double NOISE = 1e-11               # and of one that is a long sum


cdef enum:
    MOST_TRIES = 20  # on one line
    MOST_NUDGES = 3  # in a search


cdef struct State:
    int64_t tries   # on this line, so 0 while the search waits for the gradient at x
    int64_t nudges
    double move     # the length of a step while there is no curvature to go by
    double recent   # the fall in value of the last few iterations
    double first    # the value at the line's origin
    double slope    # there
    double bend     # where the line first meets a bound
    double length   # of the try that is out, between
    double short    # that of x, which is too short or 0,
    double long     # and one that is too long, or infinity


@cython.final
cdef class QuasiNewton(Lane):
    cdef State now
    cdef Curvature curvature
    cdef double* gradient  # at x
    cdef double* origin    # of the line
    cdef double* previous  # the gradient there
    cdef double* direction
    cdef double* free      # by variable: 1, or 0 if it is fixed
    cdef double* spare

    def __init__(self, Workspace work not None):
        Lane.__init__(self, work)
        cdef Py_ssize_t d = work.d
        self.curvature = self.adopt("curvature", curvature_for(d))
        self.gradient = self.reals("vectors", 6 * d)
        self.origin, self.previous, self.direction = self.gradient + d, self.gradient + 2 * d, self.gradient + 3 * d
        self.free, self.spare = self.gradient + 4 * d, self.gradient + 5 * d

    cdef void begin(self, const double* start, const double* unit, double move) noexcept nogil:
        Lane.begin(self, start, unit, move)
        self.now.tries = self.now.nudges = 0
        self.now.move, self.now.recent = move, 0
        self.curvature.forget()

    cdef void propose(self, double* point) noexcept nogil:
        cdef Py_ssize_t j
        cdef double length = self.now.length, toward
        cdef const double* low = self.work.low
        cdef const double* high = self.work.high
        if self.now.tries:
            for j in range(self.work.d):
                point[j] = clip(self.origin[j] + length * self.direction[j] * self.unit[j], low[j], high[j])
            return
        copy(point, self.x, self.work.d)
        for j in range(self.work.d if self.now.nudges else 0):
            toward = 1 if point[j] - low[j] < high[j] - point[j] else -1
            point[j] += toward * NUDGE * self.work.random.uniform() * self.unit[j]

    cdef bint learn(self, Point point, const double* jacobian, double sign) noexcept nogil:
        cdef bint usable = point.violation == 0 and isfinite(point.value)
        cdef bint derived = usable and self.read_gradient(jacobian, sign)
        if self.now.tries:
            return self.judge(point, usable, derived)
        if not usable:
            return False
        self.move_to(point)
        return self.begin_line() if derived else self.nudge()

    cdef bint read_gradient(self, const double* jacobian, double sign) noexcept nogil:
        """Into `spare`, with 0 for what is not finite. Returns false if a point nearby may have a better one."""
        cdef Py_ssize_t j
        cdef double entry
        cdef bint finite = True
        if jacobian == NULL:
            return False
        for j in range(self.work.d):
            entry = sign * jacobian[j] * self.unit[j]
            self.spare[j] = entry if fabs(entry) < INFINITY else 0
            finite &= (fabs(entry) < INFINITY) | (self.unit[j] == 0)
        return finite or self.now.nudges > 0 or self.now.tries > 0

    cdef bint nudge(self) noexcept nogil:
        """Ask for a point beside x, which had no call since its value was known, or lies on a pole."""
        self.now.tries, self.now.nudges = 0, self.now.nudges + 1
        return self.now.nudges <= MOST_NUDGES

    cdef void move_to(self, Point point) noexcept nogil:
        self.progress.value = point.value
        copy(self.x, point.x, self.work.d)
        copy(self.gradient, self.spare, self.work.d)

    # The line search

    cdef bint begin_line(self) noexcept nogil:
        """Choose a direction from the gradient at x, and say whether it leads down."""
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        cdef bint curved = self.curvature.updates.count > 0
        cdef double* direction = self.direction
        cdef double room, bend = INFINITY
        self.choose_free()
        if curved:
            self.curvature.multiply(self.spare, direction)
        else:
            copy(direction, self.spare, d)
        for j in range(d):
            room = (self.work.high[j] if direction[j] < 0 else self.work.low[j]) - self.x[j]
            direction[j] = -direction[j] * self.free[j] if room else 0
            if fabs(room) < bend * fabs(direction[j]) * self.unit[j]:
                bend = room / (direction[j] * self.unit[j])
        cdef double size = largest(direction, d)
        if not curved and size > 0:
            for j in range(d):
                direction[j] = direction[j] / size * now.move
            bend, size = bend * size / now.move, now.move
        now.slope = dot(direction, self.gradient, d)
        if not -INFINITY < now.slope < 0:
            return self.start_over()
        if curved and max(-now.slope, now.recent) <= ROUNDING * fabs(self.progress.value):
            return False
        copy(self.origin, self.x, d)
        copy(self.previous, self.gradient, d)
        now.first, now.bend, now.tries = self.progress.value, bend * PAST, 1
        now.short, now.length, now.long = 0, min(1, LONGEST / size), INFINITY
        self.progress.gain = max(now.recent, -now.slope * now.length)
        return True

    cdef void choose_free(self) noexcept nogil:
        """Leave the gradient of the free variables in `spare`."""
        cdef Py_ssize_t j
        cdef double free
        for j in range(self.work.d):
            free = (self.unit[j] > 0) & ~(
                (self.x[j] <= self.work.low[j]) & (self.gradient[j] >= 0)
                | (self.x[j] >= self.work.high[j]) & (self.gradient[j] <= 0)
            )
            if free != self.free[j] and self.curvature.updates.count:
                if free:
                    self.curvature.release(j)
                else:
                    self.curvature.fix(j)
            self.free[j], self.spare[j] = free, free * self.gradient[j]

    cdef bint judge(self, Point point, bint usable, bint derived) noexcept nogil:
        """Take in a try."""
        cdef State* now = &self.now
        cdef Py_ssize_t j
        cdef double promised = 0, slope = 0, step
        for j in range(self.work.d if usable else 0):
            step = (point.x[j] - self.origin[j]) / self.unit[j] if self.unit[j] else 0
            promised += step * self.previous[j]
            if self.work.low[j] < point.x[j] < self.work.high[j]:
                slope += step * self.spare[j]
        slope /= now.length
        now.tries += 1
        if usable and point.value < min(self.progress.value, now.first + SUFFICIENT * promised):
            self.move_to(point)
            now.short = now.length
            if not derived:
                return self.nudge()
            if slope >= LEVELLED * now.slope or now.tries > MOST_TRIES:
                return self.end_line()
            now.length = FURTHER * now.length if now.long == INFINITY else (now.short + now.long) / 2
            return True
        now.long = now.length
        if now.short > 0:
            now.length = (now.short + now.long) / 2
            return now.tries <= MOST_TRIES // 2 or self.end_line()
        now.length *= self.shrinkage(point.value, slope) if derived else SHORTER
        if now.length < now.bend < now.long:  # or the search would creep up to that bound
            now.length = now.bend
        if now.tries > MOST_TRIES or -now.slope * now.length <= ROUNDING * fabs(now.first):
            return self.start_over()
        return True

    cdef double shrinkage(self, double value, double slope) noexcept nogil:
        """The share of a try that was too long at which to try next, from 1/50 to 1/2.

        It is where the cubic through both ends is least, or halfway from there to a parabola's nearer minimum, as in
        Moré and Thuente, "Line Search Algorithms with Guaranteed Sufficient Decrease" (1994).
        """
        cdef double near = self.now.slope, mean = (value - self.now.first) / self.now.length
        cdef double middle = near + slope - 3 * mean, root = sqrt(middle * middle - near * slope)
        cdef double cubic = 1 - (slope + root - middle) / (slope - near + 2 * root)
        cdef double parabola = near / (2 * (near - mean))
        if not 0 < cubic < 1:
            return SHORTER
        return clip((cubic + parabola) / 2 if 0 < parabola < cubic else cubic, 0.02, 0.5)

    cdef bint end_line(self) noexcept nogil:
        """Learn from the step to x, and begin the next."""
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        cdef double* step = self.direction
        cdef double* change = self.previous
        for j in range(d):
            step[j] = (self.x[j] - self.origin[j]) / self.unit[j] if self.free[j] else 0
            change[j] = (self.gradient[j] - change[j]) * self.free[j]
        cdef double along = dot(step, change, d)
        now.move = largest(step, d)
        if SKEW * now.move * largest(change, d) < along < INFINITY:
            self.curvature.update(step, change, along)
            for j in range(d if self.curvature.updates.count == 1 else 0):
                if not self.free[j]:
                    self.curvature.fix(j)
        now.recent = max(now.first - self.progress.value, now.recent / 2)
        self.progress.iterations += 1
        return self.begin_line()

    cdef bint start_over(self) noexcept nogil:
        """After a line that led nowhere, try the gradient's own direction, unless little was to be gained."""
        if self.curvature.updates.count < 2 or 0 < -self.now.slope <= NOISE * fabs(self.progress.value):
            return False
        self.curvature.forget()
        return self.begin_line()

    cdef dict scalars(self):
        return Lane.scalars(self) | <dict>self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return Lane.load_scalars(self, scalars)
