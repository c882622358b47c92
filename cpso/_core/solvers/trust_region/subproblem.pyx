# build: hot
"""The trust-region subproblem with quadratic constraints, by the method of multipliers.

It is Framework 17.3 of Nocedal and Wright, "Numerical Optimization" (2006), with the terms (17.65) for inequalities.
Each round takes Newton steps. Along a line every term is a parabola, so an exact line search costs next to nothing.
The caller scales all rows to change by about 1 within the ball, whose radius is about 1.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, stretch
from cpso._core.linalg.triangular cimport back_substitute, cholesky, solve
from cpso._core.solvers.trust_region.models cimport quadratic_form


cdef enum:
    ROUNDS = 14        # enough to reach the stiffest penalty, and to correct the multipliers a few times there
    NEWTON_STEPS = 25  # in a round, at most; most take 2 to 5
    TRIES = 40         # in a line search, at most; as bisections they leave 1e-12


cdef double SOFTEST = 10      # stiffness: it outweighs any row's negative curvature, which is at most 2
cdef double STIFFEST = 1e9    # times the rounding of a value, it is still a small force
cdef double TOLERANCE = 1e-9  # on what a limit is missed by
cdef double SHIFT = 1e-10     # the least that is added to the Hessian's diagonal, since rows may all be linear
cdef double FIRST_SHIFT = 1e-5  # what is added next if that is too little, which spares five factorizations
cdef double PIVOT = 0.1       # of the shift: the floor for a pivot. One under twice that shows negative curvature
cdef double GROWTH = 10       # of the shift after such a pivot, and of the stiffness after a slow round
cdef double SLOW = 0.01       # the share of its error that a slow round leaves
cdef double MOST_ERROR = 0.5  # that is carried to the next round: less than the 1 that marks the first
cdef double LAST_MOVE = 1e-3  # of a round's error. The Newton step after this one would be about its square
cdef double LEVEL = 1e-3      # the share of the first derivative along a line at which its search ends
cdef double LEAST_MISS = 1e-3  # bounds the penalty on soft rows, so that the hard ones can still outweigh them
cdef double DIAMETER = 2      # of the ball, which no line search need leave


cdef inline double force_at(const Term* term, double value) noexcept nogil:
    cdef double shifted = value + term.multiplier / term.stiffness
    return term.stiffness * (shifted - clip(shifted, term.low, term.high))


cdef inline bint is_fixed(const Term* variable) noexcept nogil:
    return variable.low >= variable.high


@cython.final
cdef class Subproblem(Part):
    """Room for `capacity` rows over `d` variables."""

    def __init__(self, Py_ssize_t capacity, Py_ssize_t d):
        self.d = d
        self.box = <Term*>self.allocate(None, (d + 1 + capacity) * sizeof(Term), np.uint8)
        self.ball, self.rows = self.box + d, self.box + d + 1
        self.step, self.gradient, self.direction = self.reals(None, d), self.reals(None, d), self.reals(None, d)
        self.hessian, self.factor = self.reals(None, d * d), self.reals(None, d * d)
        self.normals, self.spare = self.reals(None, capacity * d), self.reals(None, d * d + 4 * d)

    cdef Term* add_row(self, const double* gradient, const double* hessian, double factor) noexcept nogil:
        cdef Term* row = self.rows + self.count
        row.gradient, row.hessian, row.factor = gradient, hessian, factor
        row.low, row.high, row.soft = -INFINITY, INFINITY, False
        self.count += 1
        return row

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.d):
            self.step[k] = clip(0, self.box[k].low, self.box[k].high)
        for k in range(self.d + 1 + self.count):
            self.box[k].multiplier = 0
        self.measure()

    cdef void measure(self) noexcept nogil:
        """Find the values and the normals at the step."""
        cdef Py_ssize_t j, k, d = self.d
        cdef double* normal
        cdef Term* row
        self.ball.value = 0
        for j in range(d):
            self.box[j].value = self.step[j]
            self.ball.value += 0 if is_fixed(self.box + j) else 0.5 * self.step[j] * self.step[j]
        for k in range(self.count):
            row, normal = self.rows + k, self.normals + k * d
            copy(normal, row.gradient, d)
            for j in range(d if row.hessian != NULL else 0):
                add(normal, self.step[j], row.hessian + j * d, d)
            row.value = 0.5 * row.factor * (dot(normal, self.step, d) + dot(row.gradient, self.step, d))
            stretch(normal, row.factor, d)

    cdef double violation(self) noexcept nogil:
        cdef double miss, total = 0
        cdef Py_ssize_t k
        for k in range(self.count):
            miss = self.rows[k].value - clip(self.rows[k].value, self.rows[k].low, self.rows[k].high)
            total += miss * miss
        return sqrt(total)

    cdef void approach(self, double radius) noexcept nogil:
        """Soft rows get a fixed penalty, whose slope starts at 1."""
        cdef double violation = self.violation()
        cdef Py_ssize_t k
        if violation == 0:
            return
        for k in range(self.count):
            self.rows[k].stiffness = 1 / max(violation, LEAST_MISS)
        self.weight = 0
        self.converge(radius, False)

    cdef void minimize(self, double radius) noexcept nogil:
        self.weight = 1
        self.converge(radius, True)

    cdef void converge(self, double radius, bint hard) noexcept nogil:
        """Stiffen the penalties after each slow round."""
        cdef Py_ssize_t k, terms = self.d + 1 + self.count
        cdef double force, moved, error, previous = 1, stiffness = SOFTEST
        cdef Term* term
        self.ball.low, self.ball.high = -INFINITY, 0.5 * radius * radius
        for _ in range(ROUNDS):
            for k in range(terms):
                if hard or not self.box[k].soft:
                    self.box[k].stiffness = stiffness
            for _ in range(NEWTON_STEPS):
                self.differentiate()
                if not self.find_direction():
                    break
                moved = self.search_line()
                add(self.step, moved, self.direction, self.d)
                self.measure()
                if moved < LAST_MOVE * previous:
                    break
            error = 0
            for k in range(terms):
                term = self.box + k
                if hard or not term.soft:
                    force = force_at(term, term.value)
                    error, term.multiplier = max(error, fabs(force - term.multiplier) / stiffness), force
            if error <= TOLERANCE and (hard or previous < 1):
                break
            if error > SLOW * previous:
                stiffness = min(GROWTH * stiffness, STIFFEST)
            previous = clip(error, TOLERANCE, MOST_ERROR)
        for k in range(self.d):
            term = self.box + k
            self.step[k] = (
                term.high if term.multiplier > 0 else term.low if term.multiplier < 0
                else clip(self.step[k], term.low, term.high)
            )
        self.measure()

    cdef void differentiate(self) noexcept nogil:
        """Find the gradient and the Hessian of the augmented Lagrangian."""
        cdef Py_ssize_t j, k, d = self.d
        cdef const double* normal
        cdef Term* row
        clear(self.hessian, d * d)
        self.ball.force = force_at(self.ball, self.ball.value)
        for j in range(d):
            self.box[j].force = force_at(self.box + j, self.step[j])
            self.gradient[j] = self.box[j].force + self.ball.force * self.step[j]
            if self.ball.force:
                add(self.hessian + j * d + j, self.ball.stiffness * self.step[j], self.step + j, d - j)
            self.hessian[j * d + j] += self.ball.force + (self.box[j].stiffness if self.box[j].force else 0)
        for k in range(self.count):
            row, normal = self.rows + k, self.normals + k * d
            row.force = force_at(row, row.value) if k else self.weight
            if row.force == 0:
                continue
            add(self.gradient, row.force, normal, d)
            if row.hessian != NULL:
                add(self.hessian, row.force * row.factor, row.hessian, d * d)
            for j in range(d if k else 0):
                add(self.hessian + j * d + j, row.stiffness * normal[j], normal + j, d - j)

    cdef bint find_direction(self) noexcept nogil:
        """Newton's, of unit length, with the diagonal raised until the Hessian is positive: Algorithm 3.3."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double length, shift = SHIFT
        cdef bint positive = False
        while not positive and shift < STIFFEST:
            clear(self.factor, d * d)
            for i in range(d):
                for j in range(i, 0 if is_fixed(self.box + i) else d):
                    self.factor[i * d + j] = 0 if is_fixed(self.box + j) else self.hessian[i * d + j]
                self.factor[i * d + i] += shift
            cholesky(self.factor, PIVOT * shift, d, self.spare)
            positive = True
            for i in range(d):
                positive &= self.factor[i * d + i] * self.factor[i * d + i] > 2 * PIVOT * shift
            shift = max(GROWTH * shift, FIRST_SHIFT)
        for j in range(d):
            self.direction[j] = 0 if is_fixed(self.box + j) else -self.gradient[j]
        solve(self.factor, self.direction, d)
        back_substitute(self.factor, self.direction, d)
        length = sqrt(dot(self.direction, self.direction, d))
        if not (positive and 0 < length < INFINITY):
            return False
        stretch(self.direction, 1 / length, d)
        return True

    cdef double slope_at(self, double t, double* curvature) noexcept nogil:
        """The first and second derivatives of the augmented Lagrangian, that far along the direction."""
        cdef double force, rate, slope = self.weight * (self.rows[0].slope + t * self.rows[0].curvature)
        cdef Py_ssize_t k
        cdef Term* term
        curvature[0] = self.weight * self.rows[0].curvature
        for k in range(self.d + 1 + self.count):
            term = self.box + k
            force = force_at(term, term.value + t * (term.slope + 0.5 * t * term.curvature))
            if force:
                rate = term.slope + t * term.curvature
                slope += force * rate
                curvature[0] += force * term.curvature + term.stiffness * rate * rate
        return slope

    cdef double search_line(self) noexcept nogil:
        """Find where the slope turns, by Newton's method within a bracket."""
        cdef Py_ssize_t k, d = self.d
        cdef double slope, curvature, first = 0, t = 0, low = 0, high = DIAMETER
        cdef Term* row
        for k in range(d):
            self.box[k].slope = self.direction[k]
        self.ball.slope, self.ball.curvature = dot(self.step, self.direction, d), 1
        for k in range(self.count):
            row = self.rows + k
            row.slope = dot(self.normals + k * d, self.direction, d)
            row.curvature = row.factor * quadratic_form(row.hessian, self.direction, d) if row.hessian != NULL else 0
        for _ in range(TRIES):
            slope = self.slope_at(t, &curvature)
            first = first or slope
            if fabs(slope) <= -LEVEL * first or first >= 0:
                return t
            if slope < 0:
                low = t
            else:
                high = t
            t = t - slope / curvature if curvature > 0 else high
            if not low < t < high:
                t = 0.5 * (low + high)
        return low
