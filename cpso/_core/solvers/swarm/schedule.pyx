"""Coefficients that change during a run. docs/methods.md gives the formulas and their sources."""

from libc.math cimport fabs, isfinite, tanh
from libc.stdint cimport int32_t, int64_t

from cpso._core.kernels.layout cimport MAX_LANES
from cpso._core.linalg.sorting cimport argsort
from cpso._core.support.buffers cimport doubles
from cpso._core.support.random cimport Random


cdef class Schedule(Part):
    def __init__(self, Py_ssize_t n, double value):
        self.n = n
        self.values = self.reals("values", n + MAX_LANES)
        self.set_all(value)

    cdef int consult(self, const Tally* tally) except -1 nogil:
        return 0

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return 0

    cdef int set_all(self, double value) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.values[i] = value
        return 0


cdef class Span(Schedule):
    """A schedule between two numbers."""

    cdef double start, end

    def __init__(self, Py_ssize_t n, double start, double end):
        Schedule.__init__(self, n, start)
        self.start, self.end = start, end


cdef class Linear(Span):
    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return self.set_all(self.end + (self.start - self.end) * (1 - tally.progress))


cdef class Naka(Span):
    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return self.set_all(self.end + (self.values[0] - self.end) * (1 - tally.progress))


cdef class Clerc(Span):
    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        """Sizes go in the denominator, so that values of either sign give an m between -1 and 1."""
        cdef double own, leading, m
        cdef Py_ssize_t i
        for i in range(self.n):
            own, leading = swarm.now.value[i], swarm.best.value[swarm.leader[i]]
            m = (leading - own) / (fabs(leading) + fabs(own))
            if swarm.now.violation[i] != 0 or not isfinite(m):
                m = 0 if own == leading else -1
            self.values[i] = self.start + (self.end - self.start) * tanh(m / 2)
        return 0


cdef class Ranked(Schedule):
    """After `patience` iterations without gain, each particle takes the level for the rank of its own best."""

    cdef int64_t patience
    cdef const double* levels  # by rank, best first
    cdef int32_t* order        # for sorting

    def __init__(self, double start, levels, patience):
        Schedule.__init__(self, len(levels), start)
        self.patience = min(patience, 2**62)
        self.levels = <double*>self.hold(doubles(levels))
        self.order = self.indices(None, 2 * self.n, self.n)

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        cdef Py_ssize_t i
        if tally.iterations - 1 - tally.last_gain < self.patience:
            return 0
        argsort(self.order, swarm.best.violation, swarm.best.value, self.n)
        for i in range(self.n):
            self.values[self.order[i]] = self.levels[i]
        return 0


cdef class Venter(Schedule):
    cdef double factor

    def __init__(self, Py_ssize_t n, double start, double factor):
        Schedule.__init__(self, n, start)
        self.factor = factor

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return self.set_all(self.values[0] * self.factor) if tally.iterations > 1 else 0


cdef class Drawn(Schedule):
    """A random schedule with two parameters."""

    cdef Random random
    cdef double a, b

    def __init__(self, Py_ssize_t n, double a, double b, Random random):
        Schedule.__init__(self, n, a)
        self.a, self.b = a, b
        self.random = self.adopt("random", random.spawn())


cdef class Gaussian(Drawn):
    """Mean a, deviation b, and at most 1."""

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return self.set_all(min(1.0, self.a + self.b * self.random.normal()))


cdef class Peng(Drawn):
    """a r1 + b r2, for each particle."""

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.values[i] = self.a * self.random.uniform()
            self.values[i] += self.b * self.random.uniform()
        return 0


cdef class Uniform(Drawn):
    """Between a and b."""

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        return self.set_all(self.a + (self.b - self.a) * self.random.uniform())


cdef class Refined(Uniform):
    """Uniform for 75% of the run, then falling from 1 to `final` at 95%."""

    cdef double final

    def __init__(self, Py_ssize_t n, double low, double high, double final, Random random):
        Uniform.__init__(self, n, low, high, random)
        self.final = final

    cdef int update(self, const Particles* swarm, const Tally* tally) except -1 nogil:
        if tally.progress < 0.75:
            return Uniform.update(self, swarm, tally)
        return self.set_all(self.final + (1 - self.final) * max(0.0, (0.95 - tally.progress) / 0.2))


cdef double call_schedule(Custom schedule, double progress) except? -1 with gil:
    return schedule.fun(progress)


cdef class Custom(Schedule):
    """`fun(progress)`."""

    cdef object fun

    def __init__(self, Py_ssize_t n, fun):
        Schedule.__init__(self, n, 0)
        self.fun = fun

    cdef int consult(self, const Tally* tally) except -1 nogil:
        return self.set_all(call_schedule(self, tally.progress))
