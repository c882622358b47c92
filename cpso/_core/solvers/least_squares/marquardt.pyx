# build: hot
"""One Levenberg-Marquardt search, with a trust region as in More (1978).

A step that fails in a curved valley is bent by the residuals at its end. That does the work of the geodesic
acceleration of Transtrum and Sethna (arXiv 1201.5885), and costs no call while steps succeed.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, stretch
from cpso._core.solvers.least_squares.residuals cimport MINIMA, Call
from cpso._core.solvers.workspace cimport Workspace
from cpso._core.space.coordinates cimport to_search_coordinates
from cpso._core.support.buffers cimport address

# Of the fall that the model predicted:
cdef double POOR = 0.25, GOOD = 0.6
cdef double MOST_BENT = 0.6  # a correction that is longer than this share of its step is not to be trusted
cdef double MEMORY = 0.5     # what a variable keeps of its scale in a step, where its column has shrunk
cdef double REACH = 0.3      # of a range: how far a step as long as the residuals may move a variable
cdef double ROUNDING = 1e-13  # of a value, or of the residuals' terms: a failure to gain that much ends the search
cdef double ON_LIMIT = 1e-11  # of a step's length
cdef double STALLED = 1e-7   # of the value: a search that cannot gain this much as promised has poor derivatives
cdef double DISTINCT = 9     # variances of a residual, by which the model must tell two minima apart
# A variable at 0 often switches others off, and for good. So a step leaves this share of the way to a limit, by the
# number of steps in a row that have been cut short there.
cdef double[6] LEFT = [0.1, 0.1, 0.03, 0.01, 0.001, 0]
cdef double ENDGAME = 1e-3   # of the value: once a step promises less, it may touch the limits


cdef enum:
    TOUCHING = 5         # the last entry of LEFT
    MOST_CORRECTIONS = 3
    MOST_FAILURES = 12


@cython.final
cdef class Marquardt(Lane):
    def __init__(self, Workspace work not None, Residuals residuals not None, Steps steps not None):
        cdef Py_ssize_t d = work.d
        Lane.__init__(self, work)
        self.residuals, self.steps, self.columns = residuals, steps, np.zeros((d + 1, 0))
        self.triangle, self.target = self.reals("triangle", d * d), self.reals("vectors", 5 * d)
        self.norms, self.scale = self.target + d, self.target + 2 * d
        self.step, self.contacts = self.target + 3 * d, self.target + 4 * d
        self.spare = self.reals(None, 6 * d)

    cdef int ready(self) except -1 nogil:
        if self.rows != self.residuals.m + 1:
            with gil:
                self.columns = np.zeros((self.work.d + 1, self.residuals.m + 1))
                self.basis, self.rows = <double*>address(self.columns), self.residuals.m + 1
        return 0

    cdef void begin(self, const double* start, const double* unit, double move) noexcept nogil:
        """With a `move` of 0, the start is near a minimum."""
        cdef Py_ssize_t j
        Lane.begin(self, start, self.work.window.widest, move)
        self.now = State(0, 0, 0, 0, 0, 0, DBL_EPSILON, 0, 0, 0, move > 0 and self.work.random.below(3) > 0, move == 0)
        clear(self.target, 5 * self.work.d)
        for j in range(self.work.d if self.now.near else 0):
            self.contacts[j] = TOUCHING - 1

    cdef void propose(self, double* point) noexcept nogil:
        """A variable that only rounding keeps from a limit is put on it."""
        cdef Py_ssize_t j
        cdef double limit
        for j in range(self.work.d):
            point[j] = self.x[j] + self.step[j]
            limit = self.work.low[j] if 2 * point[j] < self.work.low[j] + self.work.high[j] else self.work.high[j]
            if self.step[j] and self.scale[j] * fabs(point[j] - limit) < ON_LIMIT * self.now.length:
                point[j] = limit

    cdef bint learn(self, Point point, const double* jacobian, double sign) noexcept nogil:
        """The trial's own derivatives are only those of the sum, so it reads the residuals' instead."""
        cdef Call call = self.residuals.find(point.x, True) if jacobian != NULL else Call(NULL, NULL)
        cdef Judgement judgement = ACCEPTED
        if self.progress.value < INFINITY:
            judgement = self.judge(point, call.residuals, True)
        elif call.residuals == NULL or not self.value_at(point) < INFINITY:
            return False
        else:
            self.move_to(point)
        if judgement == ACCEPTED:
            self.linearize(call.residuals, call.residuals + self.residuals.m, True)
        return judgement == CORRECTED or self.plan()

    cdef double value_at(self, Point point) noexcept nogil:
        cdef double pull = self.tie.stiffness * (point.x[self.tie.variable] - self.tie.place)
        return point.value + pull * pull if point.violation == 0 else INFINITY

    cdef void move_to(self, Point point) noexcept nogil:
        copy(self.x, point.x, self.work.d)
        self.progress.value = self.value_at(point)

    cdef void linearize(self, const double* residuals, const double* jacobian, bint exact) noexcept nogil:
        """By modified Gram-Schmidt, with the residuals as a last column."""
        cdef Py_ssize_t i, j, d = self.work.d, rows = self.rows, m = rows - 1
        cdef double* factors = self.spare + d
        cdef double* column
        cdef double along
        for j in range(d):
            self.spare[j], factors[j] = self.x[j], 1
        if exact and self.work.region.coded:
            self.work.region.decode_row(self.spare)
            to_search_coordinates(&self.work.region.program, self.spare, factors, 1)
        clear(self.triangle, d * d)
        for j in range(d + 1):
            column = self.basis + j * rows
            copy(column, jacobian + j * m if j < d else residuals, m)
            if j == d:
                column[m] = self.tie.stiffness * (self.x[self.tie.variable] - self.tie.place)
            else:
                if factors[j] != 1:
                    stretch(column, factors[j], m)
                self.norms[j] = sqrt(dot(column, column, m))
                if not (self.unit[j] and self.norms[j] < INFINITY):
                    clear(column, m)
                    self.norms[j] = 0
                column[m] = self.tie.stiffness if j == self.tie.variable else 0
            for i in range(j):
                along = dot(self.basis + i * rows, column, rows)
                add(column, -along, self.basis + i * rows, rows)
                (self.triangle + i * d + j if j < d else self.target + i)[0] = along
            if j < d:
                along = sqrt(dot(column, column, rows))
                along = along if along > DBL_EPSILON * self.norms[j] else 0
                self.triangle[j * d + j] = along
                stretch(column, 1 / along if along else 0, rows)
        self.rescale()

    cdef void rescale(self) noexcept nogil:
        """Marquardt's scale is a column's norm. The floor keeps a variable with little effect from running off."""
        cdef Py_ssize_t j
        cdef double size, before = 0, after = 0, reach = 0, norm = sqrt(self.progress.value)
        cdef bint plain
        self.now.size, self.now.failures = norm, 0
        for j in range(self.work.d):
            if not self.unit[j]:
                continue
            plain = not (self.work.region.logarithmic[j] or self.work.region.unbounded[j])
            size = REACH * self.unit[j] if plain else min(REACH * self.unit[j], 1)
            if plain and self.now.relative and self.x[j] and (self.work.low[j] >= 0 or self.work.high[j] <= 0):
                size = min(size, fabs(self.x[j]))
            before += (self.scale[j] * self.step[j]) ** 2
            self.scale[j] = max(self.norms[j], norm / size, min(MEMORY * self.scale[j], 1000 * self.norms[j]))
            after += (self.scale[j] * self.step[j]) ** 2
            size = fabs(self.x[j]) if plain else 1
            self.now.size = max(self.now.size, size * self.norms[j])
            reach += (self.scale[j] * min(size, REACH * self.unit[j])) ** 2
        if not self.now.radius:
            self.now.radius = max(norm, sqrt(reach)) if self.now.near else norm
            if self.tie.stiffness:
                j = self.tie.variable
                self.now.radius = max(self.now.radius, 2 * self.scale[j] * fabs(self.x[j] - self.tie.place))
        elif before:
            self.now.radius *= sqrt(after / before)

    cdef Model model(self, const double* target) noexcept nogil:
        """A variable on a limit of the box that the gradient pushes against is held there."""
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* scale = self.spare
        cdef double* low = self.spare + d
        cdef double* high = self.spare + 2 * d
        cdef double gradient, share
        self.steps.begin(self.x, self.unit)
        for i in range(self.limits.before if self.limits != NULL else 0):
            self.steps.add_row(
                self.constraints + self.limits.before + i * d,
                self.limits.lower[i] - self.constraints[i], self.limits.upper[i] - self.constraints[i],
            )
        for j in range(d):
            share, gradient = 1 - LEFT[<int>clip(self.contacts[j], 0, TOUCHING)], 0
            low[j], high[j] = share * (self.work.low[j] - self.x[j]), share * (self.work.high[j] - self.x[j])
            for i in range(j + 1):
                gradient += self.triangle[i * d + j] * self.target[i]
            scale[j] = self.scale[j] if self.steps.count or (low[j] if gradient > 0 else high[j]) else 0
        return Model(self.triangle, target, scale, low, high)

    cdef double fall(self, const double* target, const double* step) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d
        cdef double change, total = 0
        for i in range(d):
            change = dot(self.triangle + i * d + i, step + i, d - i)
            total -= change * (2 * target[i] + change)
        return total

    cdef bint plan(self) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t j
        cdef double value = self.progress.value
        cdef bint moves = False, held_back = False
        if not (value > 0 and now.radius > 0) or now.failures >= MOST_FAILURES or now.failures and (
            now.predicted <= max(ROUNDING, now.tolerance) * value or now.length <= ROUNDING * now.size
        ):
            return False
        cdef Model model = self.model(self.target)
        now.length = self.steps.within(&model, now.radius, &now.damping, self.step)
        now.predicted, now.corrections = self.fall(self.target, self.step), 0
        for j in range(self.work.d):
            moves |= fabs(self.step[j]) > DBL_EPSILON * fabs(self.x[j])
            if not (self.step[j] and (self.step[j] < 0.999 * model.low[j] or self.step[j] > 0.999 * model.high[j])):
                self.contacts[j] *= self.contacts[j] >= TOUCHING - 1
            elif self.contacts[j] < TOUCHING:
                held_back |= now.predicted < ENDGAME * value
                self.contacts[j] = TOUCHING if now.predicted < ENDGAME * value else self.contacts[j] + 1
        if held_back:
            return self.plan()
        if not now.failures:
            now.attainable = now.predicted
        if self.progress.iterations:
            self.progress.gain = max(self.progress.gain, now.predicted)
        return now.length < INFINITY and moves and now.predicted > now.tolerance * value

    cdef Judgement judge(self, Point point, const double* residuals, bint trusted) noexcept nogil:
        """The failure of a model that is not `trusted` says nothing about the radius."""
        cdef State* now = &self.now
        cdef double value = self.value_at(point) if residuals != NULL else INFINITY
        cdef double gain = self.progress.value - value, ratio = gain / now.predicted
        if trusted and ratio < POOR and value < INFINITY and self.correct(point, residuals, value):
            return CORRECTED
        if ratio >= POOR:
            now.radius = max(now.radius, (3 if ratio > GOOD and not now.corrections else 1.5) * now.length)
        elif trusted:
            now.radius = min(now.radius, now.length) * (0.5 if ratio > -1 and not now.failures else 0.25)
        if not gain > 0:
            now.failures += trusted
            return REJECTED
        self.progress.gain = max(gain, min(0.3 * self.progress.gain, value)) if self.progress.iterations else gain
        self.progress.iterations += 1
        self.move_to(point)
        return ACCEPTED

    cdef bint correct(self, Point point, const double* residuals, double value) noexcept nogil:
        """Shift the model so that it has the trial's residuals at the trial, and solve it again."""
        cdef State* now = &self.now
        cdef Py_ssize_t i, d = self.work.d, m = self.rows - 1
        cdef double* target = self.spare + 3 * d
        cdef double* taken = self.spare + 4 * d
        cdef double* step = self.spare + 5 * d
        cdef double bend = 0, pull = self.tie.stiffness * (point.x[self.tie.variable] - self.tie.place)
        if now.corrections >= MOST_CORRECTIONS or now.corrections and value >= now.tried:
            return False
        for i in range(d):
            taken[i] = point.x[i] - self.x[i] if self.unit[i] else 0
        for i in range(d):
            target[i] = dot(self.basis + i * self.rows, residuals, m) + self.basis[i * self.rows + m] * pull
            target[i] -= dot(self.triangle + i * d + i, taken + i, d - i)
        cdef Model model = self.model(target)
        if not self.steps.solve(&model, now.damping, step) < INFINITY:
            return False
        for i in range(d):
            bend += (self.scale[i] * (step[i] - taken[i])) ** 2
        cdef double expected = value + self.fall(target, taken) - self.fall(target, step)
        if not (sqrt(bend) < MOST_BENT * now.length and self.progress.value - expected > 2 * POOR * now.predicted):
            return False
        copy(self.step, step, d)
        now.corrections, now.tried = now.corrections + 1, value
        return True

    cdef bint has_stalled(self) noexcept nogil:
        return self.now.attainable > STALLED * self.progress.value + (10 * ROUNDING * self.now.size) ** 2

    cdef void note_end(self) noexcept nogil:
        """In place of a minimum that the data cannot tell from this one, or else of the worst."""
        cdef Py_ssize_t i, k, d = self.work.d
        cdef double* worst = self.residuals.minima
        cdef double* other
        cdef double apart
        if not (self.progress.value < INFINITY and self.now.size):
            return
        for k in range(MINIMA):
            other, apart = self.residuals.minima + k * (1 + d), 0
            for i in range(d):
                self.spare[i] = other[1 + i] - self.x[i]
                apart += INFINITY if self.spare[i] and not self.unit[i] else 0
            for i in range(d):
                apart += dot(self.triangle + i * d + i, self.spare + i, d - i) ** 2
            if other[0] < INFINITY and apart <= DISTINCT * (self.progress.value / self.rows + (
                ROUNDING * self.now.size * self.now.size
            )):
                worst = other
                break
            worst = other if other[0] > worst[0] else worst
        if self.progress.value < worst[0]:
            worst[0] = self.progress.value
            copy(worst + 1, self.x, d)

    cdef dict scalars(self):
        return Lane.scalars(self) | <dict>self.now | {"basis": self.columns[:self.work.d]}

    cdef int load_scalars(self, dict scalars) except -1:
        basis = np.asarray(scalars["basis"], np.float64)
        self.require(basis.ndim == 2 and len(basis) == self.work.d, {"basis": basis.shape})
        self.now, self.columns = scalars, np.vstack([basis, basis[:1]])
        self.basis, self.rows = <double*>address(self.columns), basis.shape[1]
        return Lane.load_scalars(self, scalars)
