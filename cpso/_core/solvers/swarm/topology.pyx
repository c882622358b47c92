"""Topologies. None keeps a table of particles by particles."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint32_t

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, round_up
from cpso._core.solvers.swarm.particles cimport beats
from cpso._core.support.random cimport Random, index_from


cdef class Topology(Part):
    def __init__(self, Py_ssize_t n):
        self.n = self.degree = n
        self.united = True

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        cdef int32_t* leader = swarm.leader
        cdef Py_ssize_t i, best = kernels.best_beating(
            swarm.best.violation, swarm.best.value, self.n, swarm.best.violation[leader[0]], swarm.best.value[leader[0]]
        )
        if best >= 0:
            for i in range(self.n):
                leader[i] = <int32_t>best

    cdef void announce(self, const Particles* swarm, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t k, listener
        for k in range(self.degree):
            listener = self.link(i, k)
            if beats(swarm, i, swarm.leader[listener]):
                swarm.leader[listener] = <int32_t>i

    cdef Py_ssize_t link(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return k


cdef class Ring(Topology):
    """Each particle hears its `neighbours` nearest indices; if `growing`, all of them by the end of the run."""

    cdef Py_ssize_t neighbours
    cdef bint growing
    cdef int32_t* queue

    def __init__(self, Py_ssize_t n, Py_ssize_t neighbours, bint growing):
        self.n, self.neighbours, self.growing = n, neighbours, growing
        self.degree = neighbours + 1
        self.queue = self.indices(None, 2 * n, 2 * n)

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        """Slide a window round the ring, with a queue of the particles that may yet lead it."""
        if self.growing:
            self.degree = min(self.n, self.neighbours + 1 + <Py_ssize_t>(progress * (self.n - self.neighbours)))
        cdef Py_ssize_t end, i, best, head = 0, tail = 0, n = self.n, shift = n - self.degree // 2
        for end in range(n + self.degree - 1):
            while tail > head and beats(swarm, (end + shift) % n, (self.queue[tail - 1] + shift) % n):
                tail -= 1
            self.queue[tail] = <int32_t>end
            tail += 1
            i = end - self.degree + 1
            if i >= 0:
                head += self.queue[head] < i
                best = (self.queue[head] + shift) % n
                swarm.leader[i] = <int32_t>(best if beats(swarm, best, i) else i)

    cdef Py_ssize_t link(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return (i + self.n + self.degree // 2 - k) % self.n

    cdef dict scalars(self):
        return {"degree": self.degree}

    cdef int load_scalars(self, dict scalars) except -1:
        if not (self.growing and 1 <= scalars["degree"] <= self.n or scalars["degree"] == self.degree):
            raise ValueError(f"this ring cannot have {scalars}")
        self.degree = scalars["degree"]
        return 0


cdef class Sparse(Topology):
    """A few links for each particle, in any pattern."""

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            swarm.leader[i] = <int32_t>i
        for i in range(self.n):
            self.announce(swarm, i)


cdef class VonNeumann(Sparse):
    """A grid on a torus. Its rows join end to end, so that any number of particles fits."""

    cdef Py_ssize_t steps[5]

    def __init__(self, Py_ssize_t n):
        cdef Py_ssize_t columns = <Py_ssize_t>(sqrt(<double>n) + 0.5)
        self.n, self.degree = n, 5
        self.steps[:] = [0, 1, n - 1, columns, n - columns]

    cdef Py_ssize_t link(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return (i + self.steps[k]) % self.n


cdef class AdaptiveRandom(Sparse):
    """Clerc's: each particle informs a few at random, drawn anew after an iteration without gain."""

    cdef Random random
    cdef uint32_t* drawn  # a random word for each link
    cdef double* keys     # the election's working memory

    def __init__(self, Py_ssize_t n, Py_ssize_t informed, Random random):
        self.n, self.degree = n, informed + 1
        self.random = self.adopt("random", random.spawn())
        self.drawn = <uint32_t*>self.allocate("drawn", round_up(n * informed, 16), np.uint32)
        self.keys = self.reals(None, (2 + informed) * n + LANES)
        kernels.words(self.random.generator, self.drawn, n * informed)

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        if swarm.stalled:
            kernels.words(self.random.generator, self.drawn, self.n * (self.degree - 1))
        if swarm.all_valid:
            kernels.elect(swarm.best.value, self.n, self.drawn, self.degree - 1, swarm.leader, self.keys)
        else:
            Sparse.elect(self, swarm, progress)

    cdef Py_ssize_t link(self, Py_ssize_t i, Py_ssize_t k) noexcept nogil:
        return index_from(self.drawn[i * (self.degree - 1) + k - 1], self.n) if k else i
