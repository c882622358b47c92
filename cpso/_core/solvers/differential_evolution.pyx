# build: hot
"""Differential evolution, DE/current-to-pbest/1/bin, in which each member adapts its own F and CR.

The mutation is that of Zhang and Sanderson, "JADE: Adaptive Differential Evolution with Optional External Archive"
(2009), without the archive. The adaptation is that of Brest et al., "Self-Adapting Control Parameters in Differential
Evolution" (2006). Differences between members give the steps the size and shape of the population, so it can follow
a thin valid region into a corner.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from cpso._core.engine.contracts cimport ITERATED, SETTLED
from cpso._core.kernels.layout cimport better
from cpso._core.linalg.dense cimport copy
from cpso._core.solvers.workspace cimport RowSolver, Workspace

from cpso._core.solvers.cma import largest_population


cdef struct Control:
    double f   # the scale factor F
    double cr  # the crossover rate CR


cdef Control FIRST = Control(0.6, 0.9)  # the customary values. A high CR suits variables that act together
cdef double LEAST_F = 0.4               # below it, a population tends to collapse before it arrives
cdef double NEW_F = 0.3                 # the chance to try another F. Brest's 0.1 adapts too slowly for short turns
cdef double NEW_CR = 0.1                # and another CR, as Brest has it


cdef struct State:
    int64_t placed  # the members have values
    int64_t stale   # generations since the leader improved
    int64_t leader


@cython.final
cdef class DifferentialEvolution(RowSolver):
    """The population is small, 20 + 2 d and at most 100, since it gets only a share of the budget."""

    name = "differential_evolution"

    cdef State now
    cdef double* members
    cdef double* violation
    cdef double* value
    cdef Control* controls  # by member: the one that last brought it success, then the one on trial

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, min(20 + 2 * work.d, 100, largest_population(work.d)))
        self.members = self.reals("members", self.capacity * work.d)
        self.violation = self.reals("violation", self.capacity)
        self.value = self.reals("value", self.capacity)
        self.controls = <Control*>self.reals("controls", 4 * self.capacity)

    cdef Py_ssize_t fill(self) noexcept nogil:
        if not self.now.placed:
            return self.work.scatter(self.capacity)
        cdef const int32_t* ranking = self.work.rank(self.violation, self.value, self.capacity)
        cdef Py_ssize_t i
        for i in range(self.capacity):
            self.make_trial(i, ranking[self.work.random.below(max(2, self.capacity // 4))])  # p = 1/4
        return self.capacity

    cdef void make_trial(self, Py_ssize_t i, Py_ssize_t pbest) noexcept nogil:
        cdef Py_ssize_t j, d = self.work.d, size = self.capacity
        cdef Control control = self.controls[2 * i]
        if self.work.random.uniform() < NEW_F:
            control.f = LEAST_F + 0.6 * self.work.random.uniform()
        if self.work.random.uniform() < NEW_CR:
            control.cr = min(1, 1.5 * self.work.random.uniform())  # a third of the time all variables move together
        self.controls[2 * i + 1] = control
        cdef Py_ssize_t r1 = self.work.random.below(size), surely = self.work.random.below(d)
        cdef const double* a = self.members + r1 * d
        cdef const double* b = self.members + (r1 + 1 + self.work.random.below(size - 1)) % size * d
        cdef const double* x = self.members + i * d
        cdef const double* lead = self.members + pbest * d
        cdef double* trial = self.work.point(i)
        self.work.uniforms(trial, d)
        trial[surely] = 0
        for j in range(d):  # v = x + F (x_pbest - x) + F (x_r1 - x_r2), taken where a uniform draw is at most CR
            trial[j] = x[j] + (control.f if trial[j] <= control.cr else 0) * (lead[j] - x[j] + a[j] - b[j])

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i
        if not now.placed:
            for i in range(self.capacity):
                self.controls[2 * i + 1] = FIRST
                self.select(i)
            now.placed, now.stale = True, 0
            return ITERATED
        now.stale += 1
        for i in range(self.capacity):  # a tie counts, so that the population drifts across plateaus
            if not better(self.violation[i], self.value[i], self.work.violation[i], self.work.value[i]):
                self.select(i)
        if not self.has_settled():
            return ITERATED
        now.placed = now.leader = 0
        return SETTLED

    cdef void select(self, Py_ssize_t i) noexcept nogil:
        """Let trial i replace member i."""
        cdef double violation = self.work.violation[i], value = self.work.value[i]
        if better(violation, value, self.violation[self.now.leader], self.value[self.now.leader]):
            self.now.leader, self.now.stale = i, 0
        self.violation[i], self.value[i] = violation, value
        self.controls[2 * i] = self.controls[2 * i + 1]
        copy(self.members + i * self.work.d, self.work.point(i), self.work.d)

    cdef bint has_settled(self) noexcept nogil:
        """Whether it is stuck: for a few generations if most members have the leader's value, or else for many."""
        cdef double lead = self.value[self.now.leader], negligible = self.work.negligible(lead)
        cdef Py_ssize_t i, level = 0
        for i in range(self.capacity):
            level += self.violation[i] == 0 and self.value[i] - lead <= negligible
        return self.now.stale > (5 if 4 * level > 3 * self.capacity else 100 + 5 * self.work.d)

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.leader < self.capacity, scalars)
