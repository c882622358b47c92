# build: hot
"""Quasi-Newton steps that are projected onto the limits, for long chains and cycles of dependent variables.

There a change of one variable drags many others along, or leaves the space. So the point stays just inside all
limits, differences are taken along directions that have room, and each step minimizes the model of hessian.pyx over
the space itself, as in Schmidt et al., "Optimizing Costly Functions with Simple Constraints" (2009).
"""

cimport cython
from libc.math cimport fabs, isfinite
from libc.string cimport memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY
from cpso._core.linalg.dense cimport add, clear, copy, dot, largest
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.space.projection cimport MAX_RANK
from cpso._core.space.region cimport LONG_CHAIN


cdef enum:
    MAX_FAILURES = 4  # each makes the step ten times shorter


cdef double REACH = 1e-7                # of a finite difference, near the square root of the rounding error
cdef double PROBE = 0.5                 # the share of the room that a probe uses, so that it stays inside
cdef double[3] SHARES = [1, 0.35, 0.1]  # of a step, tried together in place of a line search


def projected_steps(Workspace work not None):
    """The solver, or None if the space has no use for it."""
    cdef Py_ssize_t k, dependent = 0, cycles = 0
    for k in range(work.d):
        dependent += work.region.program.steps[k].low != work.region.program.steps[k].end
        cycles += work.region.program.steps[k].cycle
    if not work.real_count or (dependent < LONG_CHAIN and not cycles):
        return None
    projection = Projection(work.region)
    return ProjectedSteps(work, projection) if projection.usable else None


@cython.final
cdef class ProjectedSteps(RowSolver):
    def __init__(self, Workspace work not None, Projection projection not None):
        RowSolver.__init__(self, work, work.capacity)
        cdef Py_ssize_t j
        self.projection, self.unit = projection, projection.unit
        for j in range(work.d):
            self.unit[j] *= work.real[j]
        self.differences = self.adopt("differences", FiniteDifferences(work.region, independent=True))
        self.differences.wanted = work.real
        self.hessian = self.adopt("hessian", Hessian(work.d, MAX_RANK // 2))
        self.x, self.gradient = self.reals("x", work.d), self.reals("gradient", work.d)

    cdef bint start(self, Point point) noexcept nogil:
        if point.violation != 0 or not isfinite(point.value):
            return False
        memset(&self.now, 0, sizeof(State))
        self.hessian.pairs = self.differences.done = 0
        self.now.barrier = 1e-5 / self.projection.limits.count  # it steps about 0.3% of the range off the limits
        copy(self.x, point.x, self.work.d)
        return True

    cdef Py_ssize_t fill(self) noexcept nogil:
        if self.now.task == PROBING:
            return self.fill_probes()
        if self.now.task == STEPPING:
            return self.fill_steps()
        copy(self.work.point(0), self.x, self.work.d)
        clear(self.work.point(1), self.work.d)
        self.projection.rank = 0
        self.projection.project(self.work.point(0), self.work.point(1), self.now.barrier)
        return 1

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        if self.now.task == PROBING:
            return self.learn_probes(count)
        if self.now.task == STEPPING:
            return self.learn_steps(count)
        copy(self.x, self.work.point(0), self.work.d)
        self.now.task, self.now.value = PROBING, self.work.value[0]
        return ITERATED if self.work.usable(0) else SETTLED

    # The gradient

    cdef Py_ssize_t fill_probes(self) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.work.d, count = self.differences.next_variables(self.capacity)
        cdef double* point
        self.projection.frame(self.x, REACH)
        if self.differences.done == 0:
            clear(self.gradient, d)
        for i in range(count):
            point = self.work.point(i)
            clear(point, d)
            point[self.differences.variables[i]] = PROBE
            self.projection.matrix.shape(point)
            for j in range(d):
                point[j] = self.x[j] + point[j] * self.unit[j]
        return count

    cdef int learn_probes(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.work.d
        for i in range(count):
            j = self.differences.take()
            self.gradient[j] = (self.work.value[i] - self.now.value) / PROBE if self.work.usable(i) else 0
        if self.differences.done < d:
            return UNDER_WAY
        for j in range(d):
            self.gradient[j] = self.gradient[j] if self.work.real[j] else 0
        self.projection.frame(self.x, REACH)  # again, in case the run was restored since `fill`
        self.projection.matrix.unshape(self.gradient)
        cdef double steepest = largest(self.gradient, d)
        for j in range(d):
            self.gradient[j] = self.gradient[j] / self.unit[j] if self.work.real[j] else 0
        if self.now.steps:
            self.learn_curvature()
        else:
            self.now.stiffness = steepest / 0.1  # the first step is a tenth of a range
        self.now.task, self.differences.done = STEPPING, 0
        return UNDER_WAY if steepest > 0 and isfinite(steepest) else SETTLED

    cdef void learn_curvature(self) noexcept nogil:
        """Complete the pair that the last step began. Without curvature, try a longer step instead."""
        cdef Py_ssize_t d = self.work.d
        cdef const double* step = self.hessian.next_step()
        cdef double* change = self.hessian.next_change()
        add(change, 1, self.gradient, d)
        cdef double curvature = dot(step, change, d)
        if curvature > 1e-4 * fabs(dot(step, self.gradient, d)):  # less may be the error of the differences
            self.hessian.accept(curvature)
            self.now.stiffness = curvature / self.squared_length(step)
        else:
            self.hessian.pairs = 0
            self.now.stiffness /= 4

    # The step

    cdef double squared_length(self, const double* step) noexcept nogil:
        cdef double length = 0
        cdef Py_ssize_t j
        for j in range(self.work.d):
            length += (step[j] / self.unit[j]) ** 2 if self.work.real[j] else 0
        return length

    cdef Py_ssize_t fill_steps(self) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* end = self.work.point(0)
        cdef double* pull = self.work.point(1)
        self.projection.rank = self.hessian.unroll(
            self.unit, self.now.stiffness, self.projection.corrections, self.projection.signs, end
        )
        for j in range(d):
            pull[j] = -self.gradient[j] * self.unit[j] / self.now.stiffness
        copy(end, self.x, d)
        self.projection.project(end, pull, self.now.barrier)
        for i in range(1, 3):
            for j in range(d):
                self.work.point(i)[j] = self.x[j] + SHARES[i] * (end[j] - self.x[j])
        return 3

    cdef int learn_steps(self, Py_ssize_t count) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d, i = self.work.rank(self.work.violation, self.work.value, count)[0]
        cdef double gain = now.value - self.work.value[i]
        if not (self.work.usable(i) and gain > 0):
            now.failures += 1
            self.hessian.pairs = 0
            now.stiffness *= 10
            now.barrier *= 1e-3  # it may be what holds the point back
            return UNDER_WAY if now.failures < MAX_FAILURES else SETTLED
        cdef double* step = self.hessian.next_step()
        cdef double* change = self.hessian.next_change()
        for j in range(d):
            step[j], change[j] = self.work.point(i)[j] - self.x[j], -self.gradient[j]
        cdef double length = self.squared_length(step)
        copy(self.x, self.work.point(i), d)
        now.task, now.value, now.failures = PROBING, self.work.value[i], 0
        now.steps += 1
        # The barrier costs each limit this much of the model's value: a small share of what a step gains.
        now.barrier = 1e-3 * min(length, gain / now.stiffness) / self.projection.limits.count
        if length > 1e-4 * REACH * REACH and gain > 1e-13 * fabs(now.value) and now.steps < 100 + d:
            return ITERATED
        return SETTLED  # the step is below what the differences can resolve, or the gain is rounding

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(self.differences.done < self.work.d, scalars)
