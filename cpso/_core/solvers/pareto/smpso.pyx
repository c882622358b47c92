# build: hot
"""The particles of Nebro et al., "SMPSO: A New PSO-based Metaheuristic for Multi-objective Optimization" (2009).

Their leaders come from the run's archive, so the tournament is by shifted distance where the paper has crowding.
"""

cimport cython
from libc.math cimport INFINITY, pow, sqrt

from cpso._core.kernels.layout cimport nan_violation
from cpso._core.linalg.dense cimport clip, copy

MOST_OBJECTIVES = 20

cdef Py_ssize_t WIDTH = MOST_OBJECTIVES
cdef double INERTIA = 0.1
cdef double MUTATED = 0.15   # the share of moves that polynomial mutation follows,
cdef double SHARPNESS = 20   # and its distribution index


@cython.final
cdef class Particles(Part):
    def __init__(self, Workspace work not None, FrontArchive front not None, Py_ssize_t size):
        self.work, self.front, self.size = work, front, size
        self.x, self.v = self.reals("x", size * work.d), self.reals("v", size * work.d)
        self.bests, self.scores = self.reals("bests", size * work.d), self.reals("scores", size * WIDTH)
        self.violations = self.reals("violations", size)
        self.array_of("violations")[:] = INFINITY

    cdef const double* leader(self) noexcept nogil:
        """The more isolated of two members. Until there are any, the point that is nearest to valid."""
        if not self.front.count:
            return self.work.best.x
        cdef Py_ssize_t a = self.work.random.below(self.front.count), b = self.work.random.below(self.front.count)
        return self.front.member(a if self.front.gaps[a] >= self.front.gaps[b] else b)

    cdef void move(self, Py_ssize_t i, double* point) noexcept nogil:
        cdef Py_ssize_t j, d = self.work.d
        cdef double c1 = 1.5 + self.work.random.uniform(), c2 = 1.5 + self.work.random.uniform(), phi = c1 + c2
        cdef double chi = 2 / (2 - phi - sqrt(phi * phi - 4 * phi)) if phi > 4 else 1
        cdef double own = c1 * self.work.random.uniform(), social = c2 * self.work.random.uniform(), most
        cdef const double* leader = self.leader()
        cdef const double* best = self.bests + i * d
        cdef const double* x = self.x + i * d
        cdef const double* unit = self.work.window.widest
        cdef double* v = self.v + i * d
        for j in range(d):
            most = unit[j] / 2
            v[j] = clip(chi * (INERTIA * v[j] + own * (best[j] - x[j]) + social * (leader[j] - x[j])), -most, most)
            point[j] = x[j] + v[j]
        for j in range(d):
            v[j] = v[j] if self.work.low[j] <= point[j] <= self.work.high[j] else -v[j]
        if self.work.random.uniform() < MUTATED:
            self.mutate(point)

    cdef void mutate(self, double* point) noexcept nogil:
        """Polynomial mutation (Deb and Goyal, 1996), of one variable in d on average."""
        cdef Py_ssize_t j
        cdef double u
        for j in range(self.work.d):
            if self.work.random.below(self.work.d) == 0:
                u = 2 * self.work.random.uniform()
                point[j] += (1 if u > 1 else -1) * (1 - pow(min(u, 2 - u), 1 / (SHARPNESS + 1))) * (
                    self.work.window.widest[j]
                )

    cdef void land(self, Py_ssize_t i, const double* point, double violation, const double* score) noexcept nogil:
        """It becomes the particle's best unless that dominates it."""
        cdef Py_ssize_t j, d = self.work.d
        cdef double* kept = self.scores + i * WIDTH
        cdef bint takes = False
        copy(self.x + i * d, point, d)
        if score == NULL or self.violations[i] > 0:
            violation = max(violation, nan_violation()) if score == NULL else 0
            takes = violation <= self.violations[i]
        else:
            for j in range(self.front.k):
                takes |= score[j] < kept[j]
        if takes:
            self.violations[i] = violation
            copy(self.bests + i * d, point, d)
            copy(kept, score, 0 if score == NULL else self.front.k)
