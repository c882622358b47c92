"""Finite differences at valid points only.

Their base lies a little inside the inequalities that are active, so that a probe in any direction stays valid. Their
directions are an orthonormal basis of the tangent space of the equalities. So each equality saves a call, and the
gradients lack the part across it, which no valid step needs.
"""

cimport cython
from libc.math cimport NAN, isfinite

from cpso._core.linalg.dense cimport add, copy, largest

cdef double CLEARANCE = 1.5  # of the base from each inequality, in steps
cdef double TRIFLE = 1e-3    # in steps: the point itself serves as well as a base this near


cdef enum:
    ROUNDINGS = 8
    MOST_CONFLICTS = 8  # rounds of finding inequalities that leave no room between them


@cython.final
cdef class Probes(Part):
    def __init__(self, Restrictions restrictions not None, QuadraticProgram program not None):
        self.restrictions, self.program, self.pins = restrictions, program, self.reals(None, restrictions.known)

    cdef bint is_crowded(self, const Sparse* rows, const double* values) noexcept nogil:
        """Whether any row but the box is within reach."""
        cdef Py_ssize_t row
        for row in range(self.restrictions.d, rows.count):
            if min(values[row] - self.restrictions.lower[row], self.restrictions.upper[row] - values[row]) < (
                CLEARANCE * self.step * rows.length[row]
            ):
                return True
        return False

    cdef Py_ssize_t arrange(self, const Sparse* rows, const double* values, double step, double* base) noexcept nogil:
        """Inequalities that together make an equality are held where they are."""
        cdef Py_ssize_t row, d = self.restrictions.d, known = self.restrictions.known
        cdef const double* unit = self.restrictions.unit
        cdef Sparse own = rows[0]
        own.count, self.step = known, step
        cdef bint crowded = self.is_crowded(&own, values), met = False
        for row in range(known):
            self.pins[row] = NAN
        for _ in range(MOST_CONFLICTS):
            self.restrictions.aim(self.program, &own, values, NULL, CLEARANCE * step, ROUNDINGS)
            for row in range(known):
                if self.pins[row] == 0:
                    self.program.low[row] = self.program.high[row] = 0
                elif row < d and crowded and unit[row] > 0:
                    self.program.widen(row, -CLEARANCE * step * unit[row], -CLEARANCE * step * unit[row])
            self.program.factor(rows, known, NULL, NULL)
            met = self.program.solve()
            if met:
                break
            for row in range(known):
                self.pins[row] = 0 if self.program.conflict[row] else self.pins[row]
        copy(base, values, d)
        if met and largest(self.program.step, d) > TRIFLE * step:
            for row in range(d):
                base[row] += self.program.step[row] * unit[row]
        self.program.factor(rows, known, NULL, NULL)
        return d - self.program.rank

    cdef void place(self, Py_ssize_t index, const double* base, double* point) noexcept nogil:
        cdef Py_ssize_t j, d = self.restrictions.d
        cdef const double* direction = self.program.basis + (self.program.rank + index) * d
        cdef double step = self.step
        for j in range(d):
            if self.restrictions.excess(j, base[j] + self.step * direction[j] * self.restrictions.unit[j]) > 0:
                step = -self.step
        for j in range(d):
            point[j] = base[j] + step * direction[j] * self.restrictions.unit[j]

    cdef void learn(
        self, const double* base, const double* point, double step, const double* rises, double* jacobian,
        Py_ssize_t count,
    ) noexcept nogil:
        """A probe that confinement or repair has moved far from its place is left out."""
        cdef Py_ssize_t j, k, d = self.restrictions.d
        cdef const double* unit = self.restrictions.unit
        cdef double* dual = self.pins
        cdef double share, square = 0
        for j in range(d):
            share = (point[j] - base[j]) / unit[j] if unit[j] > 0 else 0
            dual[j] = share / unit[j] if unit[j] > 0 else 0
            square += share * share
        for k in range(count if step * step / 4 < square < 4 * step * step else 0):
            if isfinite(rises[k]):
                add(jacobian + k * d, rises[k] / square, dual, d)
