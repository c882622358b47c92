# build: hot
"""The limited-memory BFGS matrix. Numbers are those of Nocedal and Wright, "Numerical Optimization" (2006)."""

cimport cython
from libc.math cimport sqrt

from cpso._core.linalg.dense cimport add, copy, dot, stretch


@cython.final
cdef class Hessian(Part):
    def __init__(self, Py_ssize_t d, Py_ssize_t memory):
        self.d, self.memory = d, min(memory, MOST_PAIRS)
        self.steps = self.reals("steps", self.memory * d)
        self.changes = self.reals("changes", self.memory * d)
        self.curvatures = self.reals("curvatures", self.memory)

    cdef double* next_step(self) noexcept nogil:
        return self.steps + self.pairs % self.memory * self.d

    cdef double* next_change(self) noexcept nogil:
        return self.changes + self.pairs % self.memory * self.d

    cdef void accept(self, double curvature) noexcept nogil:
        self.curvatures[self.pairs % self.memory] = curvature
        self.pairs += 1

    cdef void solve(self, double* vector) noexcept nogil:
        """The two-loop recursion, Algorithm 7.4.

        The first guess is the flattest curvature seen, not (7.20): the line search shortens a step more cheaply than
        further iterations would lengthen it.
        """
        cdef double alphas[MOST_PAIRS]
        cdef Py_ssize_t age, slot, d = self.d, kept = min(self.pairs, self.memory)
        cdef const double* step
        cdef double beta, gamma = 0
        for age in range(kept):
            slot = (self.pairs - 1 - age) % self.memory
            step = self.steps + slot * d
            alphas[age] = dot(step, vector, d) / self.curvatures[slot]
            add(vector, -alphas[age], self.changes + slot * d, d)
            gamma = max(gamma, dot(step, step, d) / self.curvatures[slot])
        stretch(vector, gamma, d)
        for age in reversed(range(kept)):
            slot = (self.pairs - 1 - age) % self.memory
            beta = dot(self.changes + slot * d, vector, d) / self.curvatures[slot]
            add(vector, alphas[age] - beta, self.steps + slot * d, d)

    cdef Py_ssize_t unroll(
        self, const double* unit, double scale, double* terms, double* signs, double* spare
    ) noexcept nogil:
        """Procedure 7.6: by (6.19) each pair adds the term y y' / s'y and takes away B s s' B / s'B s, oldest first."""
        cdef Py_ssize_t age, i, j, slot, rank = 0, d = self.d
        cdef double* step = spare
        cdef double* added
        cdef double* removed
        cdef double gained, lost
        for age in range(max(0, self.pairs - self.memory), self.pairs):
            slot, added = age % self.memory * d, terms + rank * d
            removed = added + d
            for j in range(d):
                step[j] = self.steps[slot + j] / unit[j] if unit[j] else 0
                added[j] = self.changes[slot + j] * unit[j] / scale
            copy(removed, step, d)
            for i in range(rank):
                add(removed, signs[i] * dot(terms + i * d, step, d), terms + i * d, d)
            gained, lost = dot(step, added, d), dot(step, removed, d)
            if gained > 0 and lost > 0:
                stretch(added, 1 / sqrt(gained), d)
                stretch(removed, 1 / sqrt(lost), d)
                signs[rank], signs[rank + 1] = 1, -1
                rank += 2
        return rank

    cdef dict scalars(self):
        return {"pairs": self.pairs}

    cdef int load_scalars(self, dict scalars) except -1:
        self.pairs = scalars["pairs"]
        return self.require(0 <= self.pairs < 1 << 62, scalars)
