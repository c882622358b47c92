# Differential evolution: each member steps toward one of the leading members, plus the difference between two
# others. The differences give the steps the size and shape of the population, so it can follow a thin valid
# region into a corner. A member keeps the stride and the share of coordinates that last brought it success.


cdef struct EvolutionState:
    int64_t placed  # the members have values
    int64_t stale   # iterations since the leader improved
    int64_t leader


@cython.final
cdef class Evolution(Phase):
    cdef EvolutionState now
    cdef Py_ssize_t size
    cdef double* own     # the members
    cdef double* violation
    cdef double* value
    cdef double* habits  # by member: the stride and share that it keeps, then the two on trial

    def __init__(self, Ground ground, Py_ssize_t size):
        self.ground = ground
        self.size = size
        self.own = self.reals("own", size * ground.d)
        self.violation = self.reals("violation", size)
        self.value = self.reals("value", size)
        self.habits = self.reals("habits", 4 * size)

    cdef Py_ssize_t plan(self) noexcept nogil:
        if not self.now.placed:
            return self.ground.scatter(self.size)
        cdef const int32_t* ranking = self.ground.rank(self.violation, self.value, self.size)
        cdef Py_ssize_t i
        for i in range(self.size):
            self.step(i, ranking[self.ground.random.below(max(2, self.size // 4))])
        return self.size

    cdef void step(self, Py_ssize_t i, Py_ssize_t guide) noexcept nogil:
        cdef Py_ssize_t j, d = self.ground.d
        cdef double* habit = self.habits + 4 * i
        habit[2] = 0.4 + 0.6 * self.ground.random.uniform() if self.ground.random.uniform() < 0.3 else habit[0]
        habit[3] = min(1, 1.5 * self.ground.random.uniform()) if self.ground.random.uniform() < 0.1 else habit[1]
        cdef Py_ssize_t first = self.ground.random.below(self.size), surely = self.ground.random.below(d)
        cdef const double* a = self.own + first * d
        cdef const double* b = self.own + (first + 1 + self.ground.random.below(self.size - 1)) % self.size * d
        cdef const double* own = self.own + i * d
        cdef const double* lead = self.own + guide * d
        cdef double* point = self.ground.point(i)
        self.ground.uniforms(point, d)
        point[surely] = 0
        for j in range(d):
            point[j] = own[j] + (habit[2] if point[j] <= habit[3] else 0) * (lead[j] - own[j] + a[j] - b[j])

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        cdef EvolutionState* now = &self.now
        cdef Py_ssize_t i
        if not now.placed:
            for i in range(self.size):
                self.habits[4 * i + 2], self.habits[4 * i + 3] = 0.6, 0.9
                self.remember(i)
            now.placed, now.stale = True, 0
            return True
        now.stale += 1
        for i in range(self.size):  # A tie counts, so that the population drifts across plateaus.
            if not better(self.violation[i], self.value[i], self.ground.violation[i], self.ground.value[i]):
                self.remember(i)
        if self.has_settled():
            now.placed = now.leader = 0
        return now.placed > 0

    cdef void remember(self, Py_ssize_t i) noexcept nogil:
        """Let point i of the batch replace member i."""
        cdef double violation = self.ground.violation[i], value = self.ground.value[i]
        if better(violation, value, self.violation[self.now.leader], self.value[self.now.leader]):
            self.now.leader, self.now.stale = i, 0
        self.violation[i], self.value[i] = violation, value
        copy(self.habits + 4 * i, self.habits + 4 * i + 2, 2)
        copy(self.own + i * self.ground.d, self.ground.point(i), self.ground.d)

    cdef bint has_settled(self) noexcept nogil:
        """Whether most members have all but the leader's value, or it has long been stuck."""
        cdef double lead = self.value[self.now.leader]
        cdef double trifle = 1e-4 * self.ground.behind(lead) + 16 * DBL_EPSILON * fabs(lead)
        cdef Py_ssize_t i, level = 0
        for i in range(self.size):
            level += self.violation[i] == 0 and self.value[i] - lead <= trifle
        return self.now.stale > (5 if 4 * level > 3 * self.size else 100 + 5 * self.ground.d)

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        require(0 <= self.now.leader < self.size, scalars)
        return 0
