"""A topology in which each particle hears those that are nearest to it in space, found with a k-d tree."""

import numpy as np

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport int32_t, uint64_t

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, get_point, round_up
from cpso._core.solvers.swarm.particles cimport Particles, beats
from cpso._core.solvers.swarm.topology cimport Topology


cdef enum:
    LEAF = 2 * LANES  # particles in a leaf of the tree, whose distances are found side by side


cdef struct Entry:
    double key
    Py_ssize_t particle


cdef struct Split:    # a node: the leaves before it lie at or below `level` in one variable, the others above
    double level
    Py_ssize_t variable


cdef union Bits:
    double number
    uint64_t bits


cdef inline double weigh(double gap, double p) noexcept nogil:
    """What a gap in one coordinate adds to a distance, whose pth root is never taken."""
    if p == 2:
        return gap * gap
    return fabs(gap) if p == 1 or p == INFINITY else pow(fabs(gap), p)


cdef inline void measure(const double* leaf, const double* other, Py_ssize_t d, double p, double* out) noexcept nogil:
    """Distances from a leaf's places: one row for each place of another leaf."""
    cdef Py_ssize_t i, j
    cdef double gap
    if p == 2 or p == 1:
        kernels.distances(leaf, other, d, p == 2, out)
        return
    for i in range(LEAF * LEAF):
        out[i] = 0
        for j in range(d):
            gap = weigh(leaf[j * LEAF + i % LEAF] - other[j * LEAF + i // LEAF], p)
            out[i] = max(out[i], gap) if p == INFINITY else out[i] + gap


cdef void partition(Entry* entries, Py_ssize_t low, Py_ssize_t high, Py_ssize_t place) noexcept nogil:
    """Hoare's selection: order entries[low..high] enough that `place` holds what sorting would put there."""
    cdef Py_ssize_t i, j
    cdef double pivot
    while low < high:
        i, j, pivot = low, high, entries[place].key
        while i <= j:
            while entries[i].key < pivot:
                i += 1
            while entries[j].key > pivot:
                j -= 1
            if i <= j:
                entries[i], entries[j] = entries[j], entries[i]
                i, j = i + 1, j - 1
        low = i if j < place else low
        high = j if place < i else high


cdef class Nearest(Topology):
    """The `k` nearest in the p-norm, the particle itself included. If `static`, they are found only once.

    It serves synchronous swarms with a leader for each particle, so it has no `link`.
    """

    cdef Py_ssize_t d, leaves
    cdef double p
    cdef bint static
    cdef int32_t* found       # whether the neighbours are known
    cdef int32_t* neighbours  # k - 1 for each particle
    cdef double* rows         # the positions, one to a row
    cdef Entry* order         # the particles, leaf after leaf
    cdef double* packed       # their positions in that order; each leaf has a row for each variable
    cdef Split* splits        # by the first leaf of the upper side
    cdef double* nearest      # for the leaf in hand: k - 1 rows of keys, which rise in each place
    cdef uint64_t mask        # the bits of a key that hold the particle

    def __init__(self, Py_ssize_t n, Py_ssize_t d, Py_ssize_t k, double p, bint static):
        self.n, self.d, self.degree, self.p, self.static = n, d, k, p, static
        self.leaves = round_up(n, LEAF) // LEAF
        self.found, self.neighbours = self.indices("found", 1, 2), self.indices("neighbours", n * (k - 1), n)
        self.rows, self.packed = self.reals(None, n * d), self.reals(None, self.leaves * LEAF * d)
        self.order = <Entry*>self.allocate(None, n * sizeof(Entry), np.uint8)
        self.splits = <Split*>self.allocate(None, self.leaves * sizeof(Split), np.uint8)
        self.nearest, self.mask = self.reals(None, k * LEAF), (1 << (<object>n).bit_length()) - 1

    cdef void elect(self, const Particles* swarm, double progress) noexcept nogil:
        cdef Py_ssize_t i, k, best, others = self.degree - 1
        if others and not (self.static and self.found[0]):
            self.plant(swarm)
            for k in range(self.leaves):
                self.find_neighbours(k)
            self.found[0] = True
        for i in range(self.n):
            best = i
            for k in range(i * others, (i + 1) * others):
                best = self.neighbours[k] if beats(swarm, self.neighbours[k], best) else best
            swarm.leader[i] = <int32_t>best

    cdef void plant(self, const Particles* swarm) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.d
        for i in range(self.n):
            get_point(swarm.now, i, self.rows + i * d)
            self.order[i].particle = i
        self.divide(0, self.leaves)
        for i in range(self.n):
            for j in range(d):
                self.packed[(i // LEAF * d + j) * LEAF + i % LEAF] = self.rows[self.order[i].particle * d + j]

    cdef void divide(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Halve a range of leaves, along the variable in which a few of their particles spread most."""
        cdef Py_ssize_t i, j, d = self.d, middle = (first + end) // 2, variable = 0
        cdef Py_ssize_t low = first * LEAF, high = min(end * LEAF, self.n)
        cdef double spread, widest = 0
        if end - first < 2:
            return
        cdef const double* last = self.rows + self.order[high - 1].particle * d
        for j in range(d):
            spread = 0
            for i in range(low, low + LEAF):
                spread += fabs(self.rows[self.order[i].particle * d + j] - last[j])
            if spread > widest:
                variable, widest = j, spread
        for i in range(low, high):
            self.order[i].key = self.rows[self.order[i].particle * d + variable]
        partition(self.order, low, high - 1, middle * LEAF)
        self.splits[middle] = Split(self.order[middle * LEAF].key, variable)
        self.divide(first, middle)
        self.divide(middle, end)

    cdef void find_neighbours(self, Py_ssize_t leaf) noexcept nogil:
        """For all of a leaf's particles at once, since they meet much the same others."""
        cdef Py_ssize_t i, k, others = self.degree - 1
        cdef int32_t* neighbours
        cdef Bits key
        for i in range(LEAF):  # until others turn up, a particle is its own neighbour; none comes near a spare place
            key.number = -INFINITY
            if leaf * LEAF + i < self.n:
                key.number = DBL_MAX
                key.bits = (key.bits & ~self.mask) | <uint64_t>self.order[leaf * LEAF + i].particle
            for k in range(others):
                self.nearest[k * LEAF + i] = key.number
        self.search(leaf, 0, self.leaves)
        for i in range(min(<Py_ssize_t>LEAF, self.n - leaf * LEAF)):
            neighbours = self.neighbours + self.order[leaf * LEAF + i].particle * others
            for k in range(others):
                key.number = self.nearest[k * LEAF + i]
                neighbours[k] = <int32_t>(key.bits & self.mask)

    cdef void search(self, Py_ssize_t leaf, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Offer a leaf's particles those of a range of leaves. The near side goes first."""
        cdef Py_ssize_t middle = (first + end) // 2
        if end - first == 1:
            self.offer(leaf, first)
            return
        cdef Split split = self.splits[middle]
        cdef const double* own = self.packed + (leaf * self.d + split.variable) * LEAF
        cdef bint below = leaf < middle if first <= leaf < end else own[0] < split.level
        self.search(leaf, first if below else middle, middle if below else end)
        if self.reaches(own, split.level, 1 if below else -1):
            self.search(leaf, middle if below else first, end if below else middle)

    cdef bint reaches(self, const double* own, double level, double side) noexcept nogil:
        """Whether any of the leaf's particles may have a neighbour on that side of the level."""
        cdef const double* farthest = self.nearest + (self.degree - 2) * LEAF
        cdef Py_ssize_t i
        for i in range(LEAF):
            if weigh(max(side * (level - own[i]), 0), self.p) < farthest[i]:
                return True
        return False

    cdef void offer(self, Py_ssize_t leaf, Py_ssize_t other) noexcept nogil:
        cdef double rows[LEAF * LEAF]
        cdef int32_t particles[LEAF]
        cdef Py_ssize_t k, d = self.d, count = min(<Py_ssize_t>LEAF, self.n - other * LEAF)
        measure(self.packed + leaf * LEAF * d, self.packed + other * LEAF * d, d, self.p, rows)
        for k in range(count):
            particles[k] = <int32_t>self.order[other * LEAF + k].particle
            if other == leaf:
                rows[k * LEAF + k] = INFINITY
        kernels.keep_nearest(rows, particles, count, self.mask, self.nearest, self.degree - 1)
