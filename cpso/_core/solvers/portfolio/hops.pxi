# Hops: the best point jumps along one variable at a time, by lengths spread evenly over several orders of
# magnitude. This crosses ridges wherever variables act on their own, and tries the neighbours of integers.

cdef double SHORTEST_HOP = 0.004  # in shares of the range


cdef struct HopsState:
    int64_t next     # the variable whose turn it is
    int64_t merging  # the first point of the batch joins the hops that succeeded in the last one
    double violation      # of the point that the batch hopped from
    double value


@cython.final
cdef class Hops(Phase):
    cdef HopsState now
    cdef double* merged
    cdef Py_ssize_t size

    def __init__(self, Ground ground):
        self.ground = ground
        self.merged = self.reals("merged", ground.d)
        self.size = min(ground.capacity, max(8, ground.d))

    cdef Py_ssize_t plan(self) noexcept nogil:
        cdef HopsState* now = &self.now
        cdef Py_ssize_t i, j, d = self.ground.d
        cdef double* point
        now.violation, now.value = self.ground.best_violation, self.ground.best_value
        if now.merging:
            copy(self.ground.point(0), self.merged, d)
        for i in range(now.merging, self.size):
            point, j = self.ground.point(i), (now.next + i) % d
            copy(point, self.ground.best, d)
            point[j] = self.hop(j, point[j])
        return self.size

    cdef double hop(self, Py_ssize_t j, double x) noexcept nogil:
        cdef double low = self.ground.low[j], high = self.ground.high[j], width = high - low
        cdef double length = width * pow(SHORTEST_HOP, self.ground.random.uniform())
        if self.ground.whole[j]:
            length = max(length, 1)
        if self.ground.random.uniform() < 0.5:
            length = -length
        if low <= x + length <= high:
            return x + length
        return x - length if low <= x - length <= high else low + width * self.ground.random.uniform()

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        cdef HopsState* now = &self.now
        cdef Py_ssize_t i, j, successes = 0, d = self.ground.d
        copy(self.merged, self.ground.best, d)
        for i in range(now.merging, count):
            j = (now.next + i) % d
            if better(self.ground.violation[i], self.ground.value[i], now.violation, now.value):
                successes += self.merged[j] != self.ground.point(i)[j]
                self.merged[j] = self.ground.point(i)[j]
        now.merging = successes > 0
        now.next = (now.next + count + (count % d == 0)) % d
        return True

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        require(0 <= self.now.next < self.ground.d and 0 <= self.now.merging <= 1, scalars)
        return 0
