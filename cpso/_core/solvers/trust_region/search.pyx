"""A derivative-free trust-region method.

It is Algorithm 10.1 of Conn, Scheinberg and Vicente, "Introduction to Derivative-Free Optimization" (2009): a step
that fails shrinks the radius only if the models can be trusted, and otherwise calls for a point that improves them.
The radius changes as in (6.1) of Powell, "The BOBYQA Algorithm for Bound Constrained Optimization without
Derivatives" (2009).
"""

cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memset

from cpso._core.linalg.dense cimport clear, clip, copy


cdef enum:
    SPARE = 5           # of a quadratic's terms, one in this many has a second sample, since some samples lie badly
    PER_VARIABLE = 6    # samples, at most. Further ones lie far out, and add nothing that the last Hessian lacks
    MOST_SAMPLES = 150  # unless 2 d + 2 are more. A fit's time goes with the cube of their number
    IDLE = 3            # radii in a row, each a tenth of the last, with nothing to gain: then the search is over
    TIES = 2            # show a plateau, as of a count of errors. A smaller radius would find nothing there
    PATIENCE = 60       # gradients' worth of calls. A smooth valley takes fewer, so this one is left to other solvers


cdef double POOR = 0.1, GOOD = 0.7  # shares of the expected gain; Powell's
cdef double NARROWEST = 1e-10       # radius: steps then keep only five digits
cdef double TRUSTED = 2             # the variance of a derivative whose only sample is three radii away
cdef double RETREAT = 0.8           # of the radius after a failed call: little, since the wall has moved as well
cdef double APART = 0.1             # two points count as one if they are this much nearer each other than the centre
cdef double ASTRAY = 0.01           # radii outside the constraints: more than a good model's error
cdef double RELATIVE = 2.5          # a size's unit over its value, so that a first step changes it by half
cdef double UNORDERED = 1e-3        # the unit of a Choice with no order, which puts its other options out of reach
# A change of the radius:
cdef double GROWTH = 2              # over the length of a good step; Powell's
cdef double LEAST_KEPT = 0.5        # of the radius, however short the step was; Powell's
cdef double MOST_KEPT = 0.7         # after a failure with trusted models. Halving would soon call for new samples
cdef double IDLE_KEPT = 0.1         # where the models see nothing to gain; the fall of Powell's rho
# A step is not worth a call if it:
cdef double SAME_FAILURE = 1e-3     # ends this many radii from a call that failed,
cdef double SHORTEST = 1e-6         # is shorter than this many, so that the models could not tell it from the centre,
cdef double LEAST_EASING = 1e-4     # or takes less than this share off the violation


@cython.final
cdef class Search(Part):
    """For batches of up to `capacity` points. Of `m` constraints, the first `known` are known before the call."""

    def __init__(self, Workspace work not None, Py_ssize_t m, Py_ssize_t known, Py_ssize_t capacity):
        cdef Py_ssize_t d = work.d, terms = (d + 1) * (d + 2) // 2
        cdef Py_ssize_t samples = min(terms + terms // SPARE + 2, PER_VARIABLE * d + 2, <Py_ssize_t>MOST_SAMPLES)
        samples = max(samples, 2 * d + 2)  # the centre, both sides of each axis, and a step
        self.work, self.capacity, self.samples = work, capacity, self.adopt("samples", Samples(d, 1 + m, samples))
        self.samples.centre = self.centre = self.reals("centre", d + 1 + m)
        self.samples.unit = self.unit = self.reals("unit", d)
        self.models, self.always_valid = self.adopt("models", Models(self.samples, known)), m == known
        self.wall = self.adopt("wall", Wall(self.samples))
        self.steps = self.adopt("steps", Steps(work, self.models, self.wall))
        self.geometry = Geometry(self.steps)
        self.points, self.offset = self.reals("points", capacity * d), self.reals(None, d)

    cdef bint is_usable(self, const double* row) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.work.d, self.samples.width):
            if not isfinite(row[k]):
                return False
        return True

    cdef bint is_valid(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(1, self.models.count):
            if not self.steps.low[k] <= self.centre[self.work.d + k] <= self.steps.high[k]:
                return False
        return True

    cdef bint strays(self, const double* row) noexcept nogil:
        return self.steps.violation(row + self.work.d) > self.steps.violation(self.centre + self.work.d)

    # The start

    cdef bint move_to(self, const double* row, double radius) noexcept nogil:
        """An integer's unit is such that the first steps can change it."""
        cdef Py_ssize_t j
        memset(&self.now, 0, sizeof(State))
        self.now.radius = radius
        copy(self.centre, row, self.samples.width)
        for j in range(self.work.d):
            self.unit[j] = max(self.work.window.unit[j], self.work.spacing(j, row[j]) / radius) or 1
            if self.work.region.categorical[j] and self.work.high[j] - self.work.low[j] > 1:
                self.unit[j] = UNORDERED
        self.samples.count = self.wall.failures.count = self.steps.cuts.count = 0
        clear(self.steps.shy, 2 * self.work.d)
        clear(self.steps.errors, self.models.count)
        clear(self.models.hessians, self.models.count * self.work.d * self.work.d)
        self.samples.add(row, 0)
        return self.is_usable(row)

    cdef void recall(self, const double* row) noexcept nogil:
        """Of a cluster, such as an earlier search leaves where it ends, one point is enough."""
        cdef double apart = APART * max(self.samples.distance(row, self.centre), self.now.radius)
        if not self.is_usable(row):
            if not self.wall.failures.has_near(row, apart):
                self.wall.failures.add(row, 0)
        elif not self.samples.has_near(row, apart):
            self.samples.add(row, 0)

    cdef bint begin(self) noexcept nogil:
        self.fit()
        if self.geometry.explore() <= TRUSTED:
            return self.advance()
        self.now.task, self.now.count = OPENING, self.geometry.stencil(self.points, self.capacity)
        return self.now.count > 0

    # Learning

    cdef void take(self, const double* row, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t d = self.work.d
        self.now.calls += 1
        if not self.is_usable(row):
            if self.steps.blame_bounds(row):
                return
            self.wall.failures.add(row, d)
            if self.now.task == STEPPING:
                self.resize(RETREAT * self.now.radius)
            return
        self.steps.note_repair(self.points + index * d, row)
        if not self.samples.has_near(row, 0):
            self.samples.add(row, d + 1)
        if self.now.task == STEPPING:
            self.judge(row)
        elif row[d] < self.centre[d] if self.always_valid else (
            self.now.task == EXPLORING and self.steps.gain(row + d) > 0 and not self.strays(row)
        ):
            copy(self.centre, row, self.samples.width)

    cdef void judge(self, const double* row) noexcept nogil:
        """Set the radius by the ratio of the gain to the one expected where the point really lies."""
        cdef Py_ssize_t k, d = self.work.d
        cdef double radius = self.now.radius, length = radius * self.samples.offset(row, radius, self.offset)
        cdef double expected = self.steps.expected_gain(self.offset), gain = self.steps.gain(row + d)
        # The merit changes with the models, so by itself it could lead ever further from what is valid.
        if self.strays(row) and (self.now.strayed or not self.is_valid() and self.steps.violation(row + d) > ASTRAY):
            gain = min(gain, 0)
        for k in range(self.models.count if length else 0):
            self.steps.errors[k] = fabs(row[d + k] - self.steps.predicted[k]) / (length * length)
        self.now.length, self.now.doubtful = length, not gain > POOR * fabs(expected)
        if not self.now.doubtful:
            self.resize(max(LEAST_KEPT * radius, GROWTH * length if gain > GOOD * expected else length))
        self.now.ties += self.always_valid and row[d] == self.centre[d]
        if gain > 0:
            self.now.ties = 0
            self.now.strayed = self.strays(row)
            copy(self.centre, row, self.samples.width)

    cdef void resize(self, double radius) noexcept nogil:
        self.now.radius, self.now.explored = min(radius, 1), 0

    # Proposing

    cdef void fit(self) noexcept nogil:
        """A size is measured against its own value, once that is small in its range."""
        cdef Py_ssize_t j
        cdef double unit
        for j in range(self.work.d):
            if self.steps.is_size(j):
                unit = min(self.work.window.widest[j], RELATIVE * self.centre[j])
                self.models.rescale(j, unit / self.unit[j])
                self.unit[j] = unit
        self.models.fit(self.now.radius)
        self.steps.prepare()

    cdef bint advance(self) noexcept nogil:
        cdef State* now = &self.now
        now.count = 1
        while not self.is_over():
            self.fit()
            if now.doubtful:
                now.doubtful = False
                if self.explore():
                    return True
                self.resize(clip(now.length, LEAST_KEPT * now.radius, MOST_KEPT * now.radius))
            elif self.propose():
                now.idle = 0
                return True
            elif self.explore():
                return True
            else:
                now.idle += 1
                self.resize(IDLE_KEPT * now.radius)
        return False

    cdef bint explore(self) noexcept nogil:
        """Propose a point that improves the models, if they need it."""
        if self.now.explored > self.work.d + 1 or not self.geometry.explore() > TRUSTED:
            return False
        self.steps.place(self.geometry.step, self.points)
        self.now.task, self.now.explored = EXPLORING, self.now.explored + 1
        return not self.samples.has_near(self.points, 0)

    cdef bint propose(self) noexcept nogil:
        """Propose the point that the models favour, unless it is known or they expect nothing of it."""
        cdef Py_ssize_t d = self.work.d
        cdef double gain = self.steps.optimize(), radius = self.now.radius
        self.steps.place(self.steps.step, self.points)
        self.now.task = STEPPING
        if self.samples.has_near(self.points, 0) or self.wall.failures.has_near(self.points, SAME_FAILURE * radius):
            return False
        if not self.is_valid():
            return gain > LEAST_EASING * min(self.steps.violation(self.centre + d), 1)
        return (
            gain * self.steps.sizes[0] > self.work.negligible(self.centre[d])
            and self.samples.distance(self.points, self.centre) > SHORTEST * radius
        )

    cdef bint is_over(self) noexcept nogil:
        return (
            self.now.radius < NARROWEST or self.now.idle >= IDLE or self.now.ties >= TIES
            or self.now.calls > PATIENCE * (self.work.d + 1)
        )

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(OPENING <= self.now.task <= EXPLORING and 0 <= self.now.count <= self.capacity, scalars)
