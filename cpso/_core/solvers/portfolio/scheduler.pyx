"""Which kind of turn comes next, and when further turns are unlikely to find anything.

It is stride scheduling (Waldspurger and Weihl, 1995). Each kind has a share of the budget, and a debt: what it has
spent, over that share. The next turn goes to the kind whose debt would be least afterward.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t

from cpso._core.kernels.layout cimport nan_violation
from cpso._core.solvers.portfolio.turns cimport NOWHERE, NO_SEARCH, Standing

cdef double DISCOUNT = 0.25  # on the cost of a turn that brought news, so that the budget follows progress
cdef double UNCALLED = 0.2   # the cost of an invalid or known point, which spends no budget but does take time
cdef double ROUGH = 0.05     # the share of failures from which the space counts as having walls
cdef int STRONG = 10         # turns in vain after which a strong hint of wide ranges is dismissed,
cdef int WEAK = 2            # and a weak one
# In shares of how far behind the best a turn began:
cdef double NEWS = 1e-11     # a smaller gain is mere polish
cdef double RIVAL = 1e-8     # a search that ends further behind has found another optimum
cdef double ROUNDING = 64 * DBL_EPSILON  # of a value that is a sum of a few dozen terms


@cython.final
cdef class Scheduler(Part):
    """`turns` has the kinds by name. The first one opens the run."""

    def __init__(self, Workspace work not None, dict turns):
        self.work, self.count = work, len(turns)
        self.turns = <PyObject**>self.allocate(None, self.count, np.intp)
        for k, name in enumerate(turns):
            turn = self.adopt(name, <Turn?>turns[name])
            self.turns[k] = <PyObject*>turn
        self.now.violation = self.now.value = INFINITY

    cdef PyObject* turn(self) noexcept nogil:
        return self.turns[self.now.turn]

    cdef void give(self, Turn turn) noexcept nogil:
        self.now.turn = 0
        while self.turn() != <PyObject*>turn:
            self.now.turn += 1
        turn.frame()

    cdef void charge(self, const Batch* batch, Py_ssize_t calls) noexcept nogil:
        cdef Py_ssize_t i, usable = 0
        cdef double behind, least = INFINITY
        for i in range(batch.count):
            usable += (batch.violation[i] == 0) & (fabs(batch.value[i]) < INFINITY)
        if self.now.spent == 0 and batch.count >= 8:
            self.now.level = self.first_hint(batch)
        self.now.failures += batch.count - usable
        self.now.cost += calls + UNCALLED * (batch.count - calls)
        self.now.spent += calls + UNCALLED * (batch.count - calls)
        if self.now.span > 0:
            return
        for i in range(batch.count):
            behind = self.work.behind(batch.value[i])
            if batch.violation[i] == 0 and 0 < behind < least:
                self.now.span = least = behind

    cdef int first_hint(self, const Batch* batch) noexcept nogil:
        """Far from its scale, a model's misfit levels off.

        A level better half is also common in a steep valley, and values that agree to three digits beside a constant.
        """
        cdef const int32_t* ranking = self.work.rank(batch.violation, batch.value, batch.count)
        cdef double median = batch.value[ranking[batch.count // 2]]
        cdef double below = median - batch.value[ranking[0]], above = batch.value[ranking[batch.count - 1]] - median
        if not above > 0.1 * below:
            return STRONG
        return WEAK if below < 0.1 * above or below + above < 1e-3 * fabs(median) else 0

    cdef int64_t hint_of_wide_ranges(self) noexcept nogil:
        """A value or two may well be small by chance, or rest on a limit of 0."""
        cdef const double* best = self.work.best.x
        self.work.window.open()
        if self.work.window.spans_decades() or self.work.window.is_surely_small(best):
            return STRONG
        return max(self.now.level, WEAK if self.work.window.has_small(best) else 0)

    cdef double share(self, Turn turn) noexcept nogil:
        if turn.wide_share and turn.standing.misses < self.now.wide:
            return turn.wide_share
        if self.is_rough():
            return turn.rough_share
        return turn.smooth_share if self.work.open_ended and self.is_smooth() else turn.share

    cdef bint is_rough(self) noexcept nogil:
        """Whether the problem has walls or whole numbers."""
        return self.now.failures > ROUGH * self.now.spent or self.work.discrete_count > 0

    cdef bint is_smooth(self) noexcept nogil:
        """Whether it has neither, and all searches so far have ended at the same value."""
        return self.now.rivals == 0 and not self.is_rough()

    cdef bint is_news(self, double gain, double trifle) noexcept nogil:
        """The size of the values counts only through rounding, so a constant added to them changes nothing."""
        return gain > trifle * self.now.span + ROUNDING * fabs(self.work.best.value)

    cdef void note(self, Finding finding, double value) noexcept nogil:
        if finding != NO_SEARCH and (
            finding == NOWHERE or self.now.span == 0 or self.is_news(self.work.behind(value), RIVAL)
        ):
            self.now.rivals += 1
            self.now.doubts += (<Turn>self.turn()).patience > 0

    cdef void pass_on(self, double left) noexcept nogil:
        cdef State* now = &self.now
        cdef PyObject* turn = self.turn()
        cdef double violation = self.work.best.violation, value = self.work.best.value, debt, least = INFINITY
        cdef Standing* standing = &(<Turn>turn).standing
        cdef Py_ssize_t k
        cdef bint news = violation < now.violation * (1 - 1e-3) or self.is_news(now.value - value, NEWS)
        if now.taken:
            standing.debt += now.cost * (DISCOUNT if news else 1) / self.share(<Turn>turn)
            standing.quiet, standing.taken = standing.quiet + 1, standing.taken + 1
            standing.misses = 0 if news else standing.misses + 1
        now.wide = self.hint_of_wide_ranges()
        if news:
            now.news = now.spent
        now.cost, now.span, now.violation, now.value = 0, 0, violation, value
        now.taken += 1
        for k in range(self.count):
            turn = self.turns[k]
            if news:
                (<Turn>turn).standing.quiet = 0
            debt = (<Turn>turn).standing.debt + (<Turn>turn).cost(left) / self.share(<Turn>turn)
            if debt < least:
                now.turn, least = k, debt
        (<Turn>self.turn()).frame()

    cdef bint has_settled(self) noexcept nogil:
        """Each kind has had its quiet turns: twice as many if global searches disagree, or have two scales to try.

        Unless all searches agree, the latter half of the run must also have brought no news.
        """
        if self.work.best.value == INFINITY and self.work.best.violation <= nan_violation():
            return False  # the objective has yet to return a finite value
        cdef bint smooth = self.is_smooth()
        cdef PyObject* turn
        cdef Py_ssize_t k, needed
        for k in range(self.count):
            turn = self.turns[k]
            needed = (<Turn>turn).smooth_patience if smooth else (<Turn>turn).patience
            needed *= 2 if self.now.doubts and not smooth or self.now.wide == STRONG and needed > 1 else 1
            if (<Turn>turn).standing.quiet < needed:
                return False
        return smooth or self.now.spent > 2 * self.now.news

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(0 <= self.now.turn < self.count, scalars)
