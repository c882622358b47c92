# The polish: limited-memory BFGS with finite differences, in units of the maximal box.
#
# A variable that sits on a limit and is pushed outward is pinned there. While `sliding`, a pinned variable
# also follows a dependent limit as that moves, which makes this a reduced gradient method. Confinement may
# carry later variables along with a probe, so probes go in reverse dependency order, and the effect of those
# variables, whose slopes are known by then, is subtracted.

# Steps of the differences. The first is one-sided. The others are two-sided, and each takes over when the one
# before it fails: the finest suits a sharp minimum, the coarsest an objective with few digits.
cdef double[4] DIFFERENCES = [1e-8, 1e-9, 1e-11, 1e-4]


cdef enum:
    PAIRS = 100  # steps and gradient changes remembered, at most
    ROUNDS = 6   # batches in one line search, at most


cdef struct PolishState:
    double value         # at x
    double rival         # the best value of the run when this polish began
    double gain          # the recent fall in value per iteration
    double move          # the largest coordinate of the last step
    int64_t probed       # places in reverse dependency order whose slope is known; d during a line search
    int64_t rounds       # batches so far in this line search
    int64_t refining     # the batch is the vertex of a parabola
    int64_t iterations
    int64_t pairs        # pairs stored since the memory was last cleared
    int64_t stepped      # a step was made since the last gradient
    int64_t difference   # which of DIFFERENCES is in use
    int64_t sliding
    int64_t pressed      # iterations in a row that ended on a dependent limit
    int64_t failures     # line searches in a row that found nothing, with two-sided differences


@cython.final
cdef class Polish(Phase):
    cdef PolishState now
    cdef Py_ssize_t memory   # pairs that fit
    cdef double* x
    cdef double* lengths     # three steps along the line that are on trial
    cdef double* t           # the best step so far, between a shorter and a longer one
    cdef double* f           # their values
    cdef double* landing     # the best point of the line search
    cdef double* limits      # low and high of each variable at x
    cdef double* pins        # -1 on the lower limit, 1 on the upper, 0 free
    cdef double* gradient
    cdef double* previous    # the gradient before the last step
    cdef double* direction   # of the line search; after it, the step made
    cdef double* steps       # by pair
    cdef double* changes     # of the gradient, by pair
    cdef double* curvatures  # step . change, by pair

    def __init__(self, Ground ground):
        cdef Py_ssize_t d = ground.d
        self.ground = ground
        self.memory = max(5, min(PAIRS, 4 * d + 4, 50_000 // d))
        self.x = self.reals("x", d)
        self.lengths = self.reals("lengths", 3)
        self.t = self.reals("t", 3)
        self.f = self.reals("f", 3)
        self.landing = self.reals("landing", d)
        self.limits = self.reals("limits", 2 * d)
        self.pins = self.reals("pins", d)
        self.gradient = self.reals("gradient", d)
        self.previous = self.reals("previous", d)
        self.direction = self.reals("direction", d)
        self.steps = self.reals("steps", self.memory * d)
        self.changes = self.reals("changes", self.memory * d)
        self.curvatures = self.reals("curvatures", self.memory)

    cdef bint start(self, const double* x, double violation, double value) noexcept nogil:
        """Begin at x, and say whether there is anything to do."""
        if violation != 0 or not isfinite(value) or self.ground.real_count == 0:
            return False
        memset(&self.now, 0, sizeof(PolishState))
        self.now.value = value
        self.now.rival = self.ground.best_value
        self.now.move = 0.3
        copy(self.x, x, self.ground.d)
        self.begin_gradient()
        return True

    cdef Py_ssize_t plan(self) noexcept nogil:
        if self.is_probing():
            return self.plan_probes()
        return self.plan_line()

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        if self.is_probing():
            self.learn_slopes(count)
            return self.is_probing() or self.begin_line() or self.recover()
        if self.learn_line(count):
            return True
        return self.advance() if self.t[1] > 0 else self.recover()

    cdef bint midway(self) noexcept nogil:
        return self.now.probed > 0

    # The gradient

    cdef bint is_probing(self) noexcept nogil:
        return self.now.probed < self.ground.d

    cdef void begin_gradient(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef bint pressed = False
        self.ground.find_limits(self.x, self.limits)
        for j in range(self.ground.d):
            self.pins[j] = 0
            if self.ground.real[j]:
                self.pins[j] = -1 if self.x[j] <= self.limits[2 * j] else self.x[j] >= self.limits[2 * j + 1]
                pressed |= self.pins[j] != 0 and self.ground.low[j] < self.x[j] < self.ground.high[j]
        self.now.pressed = self.now.pressed + 1 if pressed else 0
        if self.now.pressed == 4 and not self.now.sliding:
            self.switch_sliding()
        clear(self.gradient, self.ground.d)
        self.now.probed = 0

    cdef bint central(self) noexcept nogil:
        return self.now.difference > 0

    cdef void switch_sliding(self) noexcept nogil:
        self.now.sliding = not self.now.sliding
        self.now.pairs = self.now.stepped = 0

    cdef double* near_x(self, Py_ssize_t i) noexcept nogil:
        """Make point i a copy of x. What is to slide goes to the edge of the box, for confinement to return."""
        cdef double* point = self.ground.point(i)
        cdef Py_ssize_t j
        copy(point, self.x, self.ground.d)
        if self.now.sliding:
            for j in range(self.ground.d):
                if self.pins[j] != 0:
                    point[j] = self.ground.high[j] if self.pins[j] > 0 else self.ground.low[j]
        return point

    cdef Py_ssize_t plan_probes(self) noexcept nogil:
        cdef Py_ssize_t j, place, count = 0
        cdef double h, share = DIFFERENCES[self.now.difference]
        for place in range(self.now.probed, self.ground.d):
            j = self.ground.order[self.ground.d - 1 - place]
            if not self.ground.real[j]:
                continue
            if count + 2 > self.ground.capacity:
                break
            h = max(share * self.ground.width[j], 16 * DBL_EPSILON * fabs(self.x[j]))
            if self.limits[2 * j + 1] - self.x[j] < self.x[j] - self.limits[2 * j]:
                h = -h
            self.near_x(count)[j] = self.x[j] + h
            if self.central():
                self.near_x(count + 1)[j] = self.x[j] - h
            count += 1 + self.central()
        return count

    cdef void learn_slopes(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t j, i = 0
        while self.is_probing():
            j = self.ground.order[self.ground.d - 1 - self.now.probed]
            if self.ground.real[j]:
                if i + self.central() >= count:
                    return
                self.gradient[j] = self.slope(j, i)
                if self.pins[j] * self.gradient[j] > 0:
                    self.pins[j] = 0
                i += 1 + self.central()
            self.now.probed += 1

    cdef double slope(self, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
        """The slope along variable j, from the probes at point i. For a probe that failed, x stands in."""
        cdef const double* a = self.x
        cdef const double* b = self.x
        cdef double rise = 0, run
        cdef Py_ssize_t k
        if self.ground.usable(i):
            a = self.ground.point(i)
            rise = self.ground.value[i] - self.now.value
        if self.central() and self.ground.usable(i + 1):
            b = self.ground.point(i + 1)
            rise -= self.ground.value[i + 1] - self.now.value
        run = (a[j] - b[j]) / self.ground.width[j]
        if self.ground.dependent:
            for k in range(self.ground.d):
                if a[k] != b[k] and not (self.now.sliding and self.pins[k] != 0):
                    rise -= self.gradient[k] * (a[k] - b[k]) / self.ground.width[k]
        return rise / run if run != 0 else 0

    # The direction

    cdef void release(self, double* vector) noexcept nogil:
        """Keep only the coordinates of the free variables."""
        cdef Py_ssize_t j
        for j in range(self.ground.d):
            if self.pins[j] != 0:
                vector[j] = 0

    cdef void remember_step(self) noexcept nogil:
        cdef Py_ssize_t d = self.ground.d, slot = self.now.pairs % self.memory
        cdef double* change = self.previous
        stretch(change, -1, d)
        add(change, 1, self.gradient, d)
        self.release(change)
        cdef double curvature = dot(self.direction, change, d)
        if curvature > 1e-10 * largest(self.direction, d) * largest(change, d):
            copy(self.steps + slot * d, self.direction, d)
            copy(self.changes + slot * d, change, d)
            self.curvatures[slot] = curvature
            self.now.pairs += 1

    cdef void bend(self, double* vector) noexcept nogil:
        """Multiply by the inverse Hessian that the pairs imply: the two-loop recursion."""
        cdef double shares[PAIRS]
        cdef Py_ssize_t age, slot, d = self.ground.d, kept = min(self.now.pairs, self.memory)
        cdef const double* step
        cdef double share
        for age in range(kept):
            slot = (self.now.pairs - 1 - age) % self.memory
            shares[age] = dot(self.steps + slot * d, vector, d) / self.curvatures[slot]
            add(vector, -shares[age], self.changes + slot * d, d)
        cdef double flattest = 0
        for age in range(kept):
            slot = (self.now.pairs - 1 - age) % self.memory
            step = self.steps + slot * d
            flattest = max(flattest, dot(step, step, d) / self.curvatures[slot])
        stretch(vector, flattest, d)
        for age in reversed(range(kept)):
            slot = (self.now.pairs - 1 - age) % self.memory
            share = dot(self.changes + slot * d, vector, d) / self.curvatures[slot]
            add(vector, shares[age] - share, self.steps + slot * d, d)

    # The line search

    cdef bint begin_line(self) noexcept nogil:
        """Choose a direction from the new gradient, and say whether there is one."""
        cdef Py_ssize_t d = self.ground.d
        cdef PolishState* now = &self.now
        if now.stepped:
            self.remember_step()
        now.stepped = False
        copy(self.previous, self.gradient, d)
        copy(self.direction, self.gradient, d)
        self.release(self.direction)
        if now.pairs:
            self.bend(self.direction)
            self.release(self.direction)
        cdef double size = largest(self.direction, d)
        if not (size > 0 and isfinite(dot(self.direction, self.pins, d))):
            return False
        stretch(self.direction, -(min(size, 1) if now.pairs else now.move) / size, d)
        self.t[0] = self.t[1] = 0
        self.f[0] = self.f[1] = now.value
        self.t[2] = self.f[2] = INFINITY
        now.rounds = now.refining = 0
        self.try_lengths(1 / 3.0, 3)
        return True

    cdef void try_lengths(self, double shortest, double ratio) noexcept nogil:
        self.lengths[0] = shortest
        self.lengths[1] = shortest * ratio
        self.lengths[2] = shortest * ratio * ratio

    cdef Py_ssize_t plan_line(self) noexcept nogil:
        cdef Py_ssize_t i, j, count = 1 if self.now.refining else 3
        cdef double* point
        for i in range(count):
            point = self.near_x(i)
            for j in range(self.ground.d):
                point[j] += self.lengths[i] * self.direction[j] * self.ground.width[j]
        return count

    cdef void bracket(self, double length, Py_ssize_t i) noexcept nogil:
        """Let point i, at this length along the line, tighten the bracket around the best length."""
        cdef double* t = self.t
        cdef double* f = self.f
        cdef double value = self.ground.value[i] if self.ground.usable(i) else INFINITY
        cdef Py_ssize_t side = 2 if length > t[1] else 0
        if value < f[1]:
            if length > t[2]:
                t[1], f[1] = t[2], f[2]
                t[2] = f[2] = INFINITY
            t[2 - side], f[2 - side] = t[1], f[1]
            t[1], f[1] = length, value
            copy(self.landing, self.ground.point(i), self.ground.d)
        elif t[0] < length < t[2]:
            t[side], f[side] = length, value

    cdef bint learn_line(self, Py_ssize_t count) noexcept nogil:
        """Take in a batch of the line search, and say whether it needs another."""
        cdef PolishState* now = &self.now
        cdef Py_ssize_t i
        for i in range(min(count, 3)):
            self.bracket(self.lengths[i], i)
        now.rounds += 1
        if now.refining or now.rounds == ROUNDS:
            return False
        if self.t[1] == 0:
            self.try_lengths(self.t[2] / 125, 5)
            return now.rounds < 2 + 2 * (now.pairs < 2)
        if self.t[2] == INFINITY:
            self.try_lengths(3 * self.t[1], 3)
            return True
        cdef double left = self.t[1] - self.t[0], right = self.t[2] - self.t[1]
        cdef double fall = (self.f[0] - self.f[1]) * right, rise = (self.f[2] - self.f[1]) * left
        cdef double shift = (fall * right - rise * left) / (2 * (fall + rise))
        self.lengths[0] = self.t[1] + shift
        now.refining = isfinite(shift) and fabs(shift) > 0.1 * self.t[1]
        return now.refining

    # Between iterations

    cdef bint advance(self) noexcept nogil:
        """Move to the best point of the line, and say whether another iteration is worth its cost."""
        cdef PolishState* now = &self.now
        cdef Py_ssize_t j, d = self.ground.d
        for j in range(d):
            if self.ground.real[j]:
                self.direction[j] = (self.landing[j] - self.x[j]) / self.ground.width[j]
        copy(self.x, self.landing, d)
        cdef double gain = now.value - self.f[1]
        now.gain = max(gain, 0.5 * now.gain)
        now.value = self.f[1]
        now.move = largest(self.direction, d)
        now.iterations += 1
        if now.iterations >= 30 + 8 * d or now.gain < 0.01 * (now.value - now.rival):
            return False
        if now.value >= now.rival and self.is_beside(self.ground.best):
            return False
        if now.move < 1e-15 or gain <= 4 * DBL_EPSILON * fabs(now.value):
            return self.recover()
        now.stepped = True
        if now.move > 0.01 * DIFFERENCES[now.difference]:
            now.failures = 0
        if now.move < 1e-5 and not self.central():
            now.difference, now.stepped = 1, False
        self.begin_gradient()
        return True

    cdef bint is_beside(self, const double* point) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.ground.d):
            if fabs(self.x[j] - point[j]) > 1e-6 * self.ground.width[j]:
                return False
        return True

    cdef bint recover(self) noexcept nogil:
        """After a line search that found nothing, try other differences and other pins, or give up."""
        cdef PolishState* now = &self.now
        now.failures += self.central()
        if now.failures == 1 and now.pressed:
            self.switch_sliding()
        elif now.failures >= (1 if now.value > now.rival else 4):
            return False
        else:
            now.difference = now.difference % 3 + 1
        if now.failures == 1:
            now.pairs = 0
        self.begin_gradient()
        return True

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        require(0 <= self.now.probed <= self.ground.d and 0 <= self.now.pairs < 1 << 62, scalars)
        require(0 <= self.now.difference <= 3, scalars)
        return 0
