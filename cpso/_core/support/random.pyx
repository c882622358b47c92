"""A stream of random numbers whose state is saved with the run."""

import numpy as np

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, round_up
from cpso._core.support.buffers cimport address


cdef enum:
    STOCK = 64


cdef void warm_up(Generator* generator) noexcept nogil:
    """SFC64 mixes a new state for 12 steps."""
    cdef uint32_t discarded[12 * 2 * LANES]
    cdef Py_ssize_t lane
    for lane in range(LANES):
        generator.counter[lane] = 1
    kernels.words(generator, discarded, 12 * 2 * LANES)


cdef class Random(Part):
    """Eight SFC64 generators side by side, started from a SeedSequence or from another Random."""

    def __init__(self, seed):
        self.generator = <Generator*>self.allocate("generator", sizeof(Generator) // 8, np.uint64)
        self.stock = <uint32_t*>self.allocate("stock", STOCK + 1, np.uint32)
        self.used = self.stock + STOCK
        self.used[0] = STOCK
        if isinstance(seed, Random):
            (<Random>seed).seed(self.generator)
        else:
            self.start_from(seed.pool.tolist())

    cdef int start_from(self, list pool) except -1:
        """The words of a SeedSequence's pool are mixed already. The lanes differ in a few bits, so they mix twice."""
        cdef uint64_t folded[4]
        cdef Py_ssize_t k
        folded[:] = [0, 0, 0, 0]
        for k in range(len(pool)):
            folded[k % 4] ^= <uint64_t>pool[k]
        for k in range(LANES):
            self.generator.a[k], self.generator.b[k] = folded[0] << 32 | folded[1], folded[2] << 32 | folded[3]
            self.generator.c[k] = k
        warm_up(self.generator)
        warm_up(self.generator)
        return 0

    cdef uint32_t word(self) noexcept nogil:
        if self.used[0] >= STOCK:
            kernels.words(self.generator, self.stock, STOCK)
            self.used[0] = 0
        self.used[0] += 1
        return self.stock[self.used[0] - 1]

    cdef double uniform(self) noexcept nogil:
        cdef uint64_t high = self.word()
        return (high << 21 | self.word() >> 11) * (1 / 9007199254740992.0)

    cdef double normal(self) noexcept nogil:
        cdef float drawn[32]
        kernels.normals(self.generator, drawn, 1)
        return drawn[0]

    cdef Py_ssize_t below(self, Py_ssize_t limit) noexcept nogil:
        return index_from(self.word(), limit)

    cdef void seed(self, Generator* generator) noexcept nogil:
        kernels.words(self.generator, <uint32_t*>generator, 3 * 2 * LANES)
        warm_up(generator)

    cpdef Random spawn(self):
        return Random(self)

    def uniforms(self, Py_ssize_t count):
        """An array of doubles in [0, 1)."""
        out = np.empty(round_up(count, LANES))
        kernels.uniforms(self.generator, <double*>address(out), count)
        return out[:count]

    def normals(self, Py_ssize_t count):
        """An array of standard normal deviates, in single precision."""
        out = np.empty(round_up(count, 32), np.float32)
        kernels.normals(self.generator, <float*>address(out), count)
        return out[:count]
