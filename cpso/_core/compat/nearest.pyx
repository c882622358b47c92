"""A topology in which each particle hears those that are nearest to it in space, found with a k-d tree."""

import numpy as np

from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport int32_t

from ..dispatch cimport kernels
from ..flock cimport Flock, beats
from ..layout cimport LANES, get_point, round_up
from ..topology cimport Topology


cdef enum:
    LEAF = 2 * LANES  # particles in a leaf of the tree, whose distances are found side by side


cdef struct Entry:
    double key
    Py_ssize_t particle


cdef struct Split:    # a node: the leaves before it lie at or below `level` in one variable, the others above
    double level
    Py_ssize_t variable


cdef inline double weigh(double gap, double p) noexcept nogil:
    """What a gap in one coordinate adds to a distance, whose pth root is never taken."""
    if p == 2:
        return gap * gap
    return fabs(gap) if p == 1 or p == INFINITY else pow(fabs(gap), p)


cdef inline void measure(
    const double* leaf, Py_ssize_t count, const double* own, Py_ssize_t d, double p, double* out
) noexcept nogil:
    """Distances to a leaf's particles, from the one whose coordinates are LEAF apart in `own`."""
    cdef Py_ssize_t i, j
    if p == 2 or p == 1:
        kernels.distances(leaf, own, d, p == 2, out)
        return
    for i in range(count):
        out[i] = 0
        for j in range(d):
            if p == INFINITY:
                out[i] = max(out[i], fabs(leaf[j * LEAF + i] - own[j * LEAF]))
            else:
                out[i] += weigh(leaf[j * LEAF + i] - own[j * LEAF], p)


cdef inline void replace_farthest(Entry* heap, Py_ssize_t size, double key, Py_ssize_t particle) noexcept nogil:
    """The heap has a spare entry with key 0 at its end, so that every child has a sibling."""
    cdef Py_ssize_t child, parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        child += heap[child + 1].key > heap[child].key
        if heap[child].key <= key:
            break
        heap[parent] = heap[child]
        parent = child
    heap[parent] = Entry(key, particle)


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
    cdef Entry* heap          # the nearest so far, with the farthest of them on top

    def __init__(self, Py_ssize_t n, Py_ssize_t d, Py_ssize_t k, double p, bint static):
        self.n, self.d, self.degree, self.p, self.static = n, d, k, p, static
        self.leaves = round_up(n, LEAF) // LEAF
        self.found, self.neighbours = self.indices("found", 1, 2), self.indices("neighbours", n * (k - 1), n)
        self.rows, self.packed = self.reals(None, n * d), self.reals(None, self.leaves * LEAF * d)
        self.order = <Entry*>self.allocate(None, n * sizeof(Entry), np.uint8)
        self.splits = <Split*>self.allocate(None, self.leaves * sizeof(Split), np.uint8)
        self.heap = <Entry*>self.allocate(None, k * sizeof(Entry), np.uint8)

    cdef void elect(self, const Flock* flock, double progress) noexcept nogil:
        cdef Py_ssize_t i, k, best, others = self.degree - 1
        if others and not (self.static and self.found[0]):
            self.plant(flock)
            for i in range(self.n):
                for k in range(others):
                    self.heap[k] = Entry(INFINITY, self.order[i].particle)
                self.search(i, 0, self.leaves)
                for k in range(others):
                    self.neighbours[self.order[i].particle * others + k] = <int32_t>self.heap[k].particle
            self.found[0] = True
        for i in range(self.n):
            best = i
            for k in range(i * others, (i + 1) * others):
                best = self.neighbours[k] if beats(flock, self.neighbours[k], best) else best
            flock.leader[i] = <int32_t>best

    cdef void plant(self, const Flock* flock) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.d
        for i in range(self.n):
            get_point(flock.now, i, self.rows + i * d)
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

    cdef void search(self, Py_ssize_t place, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        """Offer the heap a range of leaves, for the particle at a place in the order. The near side goes first."""
        cdef const double* own = self.packed + place // LEAF * LEAF * self.d + place % LEAF
        cdef Entry* heap = self.heap
        cdef Py_ssize_t i, count, found = 0, middle = (first + end) // 2
        cdef Py_ssize_t near[LEAF]
        cdef double distances[LEAF]
        cdef double gap
        if end - first > 1:
            gap = own[self.splits[middle].variable * LEAF] - self.splits[middle].level
            self.search(place, first if gap < 0 else middle, middle if gap < 0 else end)
            if weigh(gap, self.p) < heap.key:
                self.search(place, middle if gap < 0 else first, end if gap < 0 else middle)
            return
        first *= LEAF
        count = min(<Py_ssize_t>LEAF, self.n - first)
        measure(self.packed + first * self.d, count, own, self.d, self.p, distances)
        for i in range(count):  # sift without a branch, since few are near enough
            near[found] = i
            found += (distances[i] < heap.key) & (first + i != place)
        for i in near[:found]:
            if distances[i] < heap.key:
                replace_farthest(heap, self.degree - 1, distances[i], self.order[first + i].particle)
