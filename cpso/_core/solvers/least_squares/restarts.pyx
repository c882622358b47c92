"""Where searches for a fit begin, and a swarm of them for a formula.

A model's parameters are often rates and amplitudes whose size is unknown, so many starts are log-uniform.
"""

cimport cython
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, fabs, log

from cpso._core.engine.contracts cimport Run
from cpso._core.solvers.lanes.lane cimport Lane
from cpso._core.solvers.lanes.starts cimport Starts
from cpso._core.solvers.lanes.swarm cimport SearchSwarm
from cpso._core.solvers.least_squares.marquardt cimport Marquardt
from cpso._core.solvers.least_squares.residuals cimport Residuals, lanes_for
from cpso._core.solvers.least_squares.steps cimport Steps
from cpso._core.solvers.portfolio.turns cimport GO_ON, OVER, Turn, Verdict
from cpso._core.solvers.workspace cimport RowSolver, Workspace
from cpso._core.support.threads cimport ThreadPool

cdef double[4] SHARES = [0, 0.6, 1, 1]  # of the variables that are log-uniform in a start; one is drawn for each
cdef double DEPTH = 14 * log(10)  # the farthest below its larger limit that a range which reaches 0 is sampled
cdef double ONE_MORE = 0.5        # the chance that the next variable is drawn anew too

cdef double HEAD_START = 0.15     # of the budget, at most,


cdef enum:
    HEAD_ITERATIONS = 150  # and this many iterations
    CANDIDATES = 4  # of which a search takes the best. The best of many is too often a model that is 0 everywhere


cdef void spread(Workspace work, double* point) noexcept nogil:
    """Turn a uniform point into one that may have any order of magnitude."""
    cdef Py_ssize_t j
    cdef double near, far, share = SHARES[work.random.below(4)]
    for j in range(work.d):
        if not work.real[j] or work.region.logarithmic[j] or work.region.unbounded[j] or work.random.uniform() >= share:
            continue
        near, far = (work.high[j], work.low[j]) if point[j] < 0 else (work.low[j], work.high[j])
        if near * far > 0:
            point[j] = far * exp(work.random.uniform() * log(fabs(near / far)))
        else:
            point[j] = far * exp(-DEPTH * work.random.uniform() * work.random.uniform())


cdef class FreshStarts(RowSolver):
    """A sampler."""

    def __init__(self, Workspace work not None):
        RowSolver.__init__(self, work, CANDIDATES)

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i
        self.work.draw(self.capacity)
        for i in range(self.capacity):
            spread(self.work, self.work.point(i))
        return self.capacity


@cython.final
cdef class RedrawnStarts(FreshStarts):
    """The best point with a few variables in a row drawn anew: those of one peak, say, or of one decay."""

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, j, size = 1, d = self.work.d, count = FreshStarts.fill(self)
        cdef Py_ssize_t first = self.work.random.below(d)
        while size < d and self.work.random.uniform() < ONE_MORE:
            size += 1
        for i in range(count if self.work.best.violation == 0 else 0):
            for j in range(d):
                if (j - first + d) % d >= size:
                    self.work.point(i)[j] = self.work.best.x[j]
        return count


@cython.final
cdef class HeadStart(Turn):
    """One short turn. A gradient costs less to derive and to compute than a Jacobian, and is enough for an easy fit."""

    cdef double iterations  # left

    cdef bint is_able(self) noexcept nogil:
        return False

    cdef bint begin(self, double left) noexcept nogil:
        self.iterations = min(HEAD_START * left / self.solver.capacity, HEAD_ITERATIONS)
        return True

    cdef Verdict review(self, int outcome, const Run* run) noexcept nogil:
        self.iterations -= 1
        return GO_ON if self.iterations > 0 else OVER

    cdef dict scalars(self):
        return Turn.scalars(self) | {"iterations": self.iterations}

    cdef int load_scalars(self, dict scalars) except -1:
        self.iterations = scalars["iterations"]
        return Turn.load_scalars(self, scalars)


@cython.final
cdef class SpreadStarts(Starts):
    cdef void choose(self, Py_ssize_t lane, double* point) noexcept nogil:
        spread(self.work, point)
        Starts.choose(self, lane, point)


@cython.final
cdef class LeastSquaresSwarm(SearchSwarm):
    """Levenberg-Marquardt searches in step, with a formula's exact Jacobians."""

    name = "least_squares_swarm"

    cdef Residuals residuals

    def __init__(self, Workspace work not None, Residuals residuals not None):
        steps, self.residuals = Steps(work), residuals
        SearchSwarm.__init__(self, work, lambda work: Marquardt(work, residuals, steps), SpreadStarts)

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Py_ssize_t i
        self.now.width = min(self.now.width, lanes_for(self.residuals))
        for i in range(self.now.width):
            (<Marquardt>self.lanes[i]).ready()
        self.residuals.want()
        return SearchSwarm.propose(self, run)

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.residuals.wanted = False
        return SearchSwarm.learn(self, run, pool)

    cdef void retire(self, Lane lane, Py_ssize_t i) noexcept nogil:
        """Most searches that disagree were dropped on their way, so their values are not to count as minima."""
        (<Marquardt>lane).note_end()
        SearchSwarm.retire(self, lane, i)
        if self.now.worst > -DBL_MAX:
            self.now.worst = INFINITY
