"""Moving a point onto the dependent limits and the constraints that are known before the call.

This is Newton's method with the shortest steps. One linear model serves for as long as its steps converge, as in the
chord method, so that a step costs one call of the constraints and no factorization.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite

from cpso._core.linalg.dense cimport clear, copy
from cpso._core.solvers.sqp.sparse cimport times
from cpso._core.space.inequalities cimport Row


cdef enum:  # how following a model ends
    STUCK
    CLOSER
    ARRIVED


cdef enum:
    MOST_STEPS = 40       # on one model
    MOST_ROUNDINGS = 4096  # rounding errors by which a step aims inside, after smaller margins have failed
    LARGE = 10000         # entries in a Jacobian that make a model slow enough to look out for Ctrl-C


cdef double SLOW = 0.7          # a step that leaves more of the miss than this calls for a new model
cdef double SUFFICIENT = 0.01   # the share of the promised gain that a step must bring
cdef double SHRINK = 0.3        # of a step that failed,
cdef double SHORTEST = 0.005    # down to this share of it
cdef double ROUNDING = 1e-12    # a miss this short may be rounding alone
cdef double FIRST_CAP = 10      # in units, so that a nearly singular model does not throw the point far


@cython.final
cdef class Correction(Part):
    def __init__(self, Restrictions restrictions not None):
        cdef Py_ssize_t d = restrictions.d
        self.restrictions, self.program = restrictions, QuadraticProgram(restrictions.count, d)
        restrictions.make_rows(&self.own)
        self.jacobian = self.reals(None, (restrictions.known - restrictions.first) * d)
        self.moved, self.candidate = self.reals(None, d), self.reals(None, restrictions.known)

    cdef int correct(self, double* values, Goal goal) except -1 nogil:
        cdef Py_ssize_t first = self.restrictions.first, known = self.restrictions.known
        cdef int outcome
        cdef bint fresh = goal.rows == NULL
        self.inside, self.cap = self.restrictions.measure(values), FIRST_CAP
        if goal.pins == NULL and self.inside and self.restrictions.is_valid(values):
            return 1
        while True:
            if fresh:
                if not (self.inside and goal.models):
                    break
                if (known - first) * self.restrictions.d > LARGE:
                    with gil:
                        PyErr_CheckSignals()
                if known > first:
                    self.restrictions.jacobian.find(values, values + first, self.jacobian)
                self.restrictions.linearize(values, self.jacobian, &self.own, known)
                goal.rows, goal.models = &self.own, goal.models - 1
            outcome = self.follow(values, &goal, fresh)
            if outcome == ARRIVED or outcome == STUCK and fresh:
                break
            fresh, goal.bold = True, goal.bold - 1
        if not (self.inside and self.restrictions.is_valid(values)):
            return 0
        return self.land(values, &goal) if goal.pins != NULL else 1

    cdef int land(self, double* values, const Goal* goal) except -1 nogil:
        """Put each variable that is pinned at a dependent limit exactly on it, if the point stays valid. Returns 1."""
        cdef Py_ssize_t row, d = self.restrictions.d
        cdef const Row* limit
        cdef bint moved = False
        copy(self.candidate, values, self.restrictions.known)
        for row in range(d, self.restrictions.first):
            limit = self.restrictions.limits.rows + self.restrictions.dependent[row - d]
            if goal.pins[row] < ROUNDING * goal.rows.length[row] and self.restrictions.unit[limit.variable] > 0:
                if values[row] < max(2 * goal.accuracy, ROUNDING) * goal.rows.length[row]:
                    self.candidate[limit.variable], moved = INFINITY if limit.upper else -INFINITY, True
        if moved and self.restrictions.measure(self.candidate) and self.restrictions.is_valid(self.candidate):
            copy(values, self.candidate, self.restrictions.known)
        return 1

    cdef double miss(self, const double* values, const Goal* goal) noexcept nogil:
        """The sum of the lengths by which a point misses the rows and their pins."""
        cdef double gap, total = 0
        cdef Py_ssize_t row
        self.worst = 0
        for row in range(self.restrictions.d, self.restrictions.known):
            gap = self.restrictions.excess(row, values[row])
            if goal.pins != NULL and isfinite(goal.pins[row] - values[row]):
                gap = max(gap, fabs(goal.pins[row] - values[row]))
            if gap > 0:
                gap = gap / goal.rows.length[row] if goal.rows.length[row] > 0 else INFINITY if gap == INFINITY else 1
                total, self.worst = total + gap, max(self.worst, gap)
        return total

    cdef void find_step(
        self, const double* values, const Goal* goal, double depth, int roundings, bint first
    ) noexcept nogil:
        """Each step is measured from the model's first point, so that the same rows stay active."""
        cdef Sparse rows = goal.rows[0]
        cdef Py_ssize_t row
        cdef double along
        rows.count = self.restrictions.known
        self.restrictions.aim(self.program, &rows, values, goal.pins, depth, roundings)
        for row in range(rows.count):
            along = times(&rows, row, self.moved)
            self.program.widen(row, -along, along)
            if row >= self.restrictions.first and rows.length[row] > 0:
                self.program.cap[row] = self.cap / rows.length[row]
        if first:
            self.program.factor(goal.rows, rows.count, NULL, NULL)
        self.program.solve()

    cdef int follow(self, double* values, const Goal* goal, bint fresh) except -1 nogil:
        """Take steps on one model. Only a model that is `fresh`, from this very point, is worth shorter ones."""
        cdef const double* unit = self.restrictions.unit
        cdef double* candidate = self.candidate
        cdef Py_ssize_t j, k, d = self.restrictions.d
        cdef double left, share, missed = self.miss(values, goal), worst = self.worst
        cdef int roundings = 2
        cdef bint inside, slow = False
        clear(self.moved, d)
        for k in range(MOST_STEPS):
            if self.inside and (worst <= goal.accuracy or slow and worst < ROUNDING):
                if self.restrictions.is_valid(values):
                    return ARRIVED
            if missed == INFINITY or roundings > MOST_ROUNDINGS:
                return STUCK
            if slow and worst >= ROUNDING:
                break
            self.find_step(values, goal, min(goal.accuracy, worst) / 2, roundings, k == 0)
            share = 1
            while True:
                copy(candidate, values, self.restrictions.known)
                for j in range(d):
                    if goal.pins == NULL or goal.pins[j] != goal.pins[j]:
                        candidate[j] += share * (self.program.step[j] - self.moved[j]) * unit[j]
                inside = self.restrictions.measure(candidate)
                left = self.miss(candidate, goal)
                if left < (1 - SUFFICIENT * share) * missed or self.worst < ROUNDING:
                    break
                if goal.bold > 0 and k == 0 and left < INFINITY and left != missed:  # out of a narrow, curved valley
                    break
                share *= SHRINK
                if k or not fresh or share < SHORTEST:
                    return CLOSER if k else STUCK
            if k == 0:
                self.cap = min(self.cap / SHRINK, FIRST_CAP) if share == 1 else self.cap * share
            for j in range(d):
                self.moved[j] += (candidate[j] - values[j]) / unit[j] if unit[j] > 0 else 0
            copy(values, candidate, self.restrictions.known)
            slow = share < 1 or left >= SLOW * missed
            roundings *= 4 if slow else 1
            self.inside, missed, worst = inside, left, self.worst
        return CLOSER
