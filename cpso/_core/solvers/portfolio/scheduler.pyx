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
from cpso._core.solvers.portfolio.turns cimport (
    BASINS, KINKED, NO_SEARCH, OPTIMUM, ROUGH, ROUNDED, RUGGED, STALLED, Standing, Terms
)


cdef enum:
    STRONG = 10       # turns in vain after which a strong hint of wide ranges is dismissed,
    WEAK = 2          # and a weak one
    LEAST_SAMPLE = 8  # points in a first batch whose values give such a hint: fewer are level by chance too often
    SEVERAL = 5       # optima, from which a run with no budget spends calls on solvers for very many
    MOST_OPTIMA = 16  # that are told apart. This bounds the time that a run with no budget goes on looking for more


cdef double DISCOUNT = 0.25  # on the cost of a turn that brought an improvement, so that the budget follows progress
cdef double UNCALLED = 0.2   # the cost of an invalid or known point, which spends no budget but does take time
cdef double WALLED = 0.05    # the share of failures from which the space counts as having walls
cdef double LEVEL = 0.1      # half of a sample is level if its values span under this share of the other half's span
cdef double AGREEING = 1e-3  # and all of it if they agree to three digits
cdef double EASED = 1e-3     # the share by which a violation must fall to count, since it may creep toward a floor
cdef double EARLY = 0.1      # a run is young for this share of its budget,
cdef double EARLY_CALLS = 2000  # and at most this many calls for each variable
cdef double VANISHED = 1e-3  # a gradient that would change the value by this share of its search's gain, over a range
cdef double WORSE = 0.02     # a basin is worse than the best by this share of the mean gap between that and the others
cdef double APART = 0.03     # and is another one if some variable differs by this much, in the window's units
# In shares of how far behind the best a turn began:
cdef double POLISH = 1e-11   # a smaller gain is no improvement
cdef double RIVAL = 1e-8     # a search that ends further behind has found another optimum
cdef double ALIKE = 0.01     # searches stop early at kinks, or when they trail, so one optimum's values differ so much
cdef double ROUNDING = 64 * DBL_EPSILON  # of a value that is a sum of a few dozen terms
# Calls without an improvement, for each optimum besides the best, before a run may end. Searches that keep
# ending at new values show that there are more: see Boender and Rinnooy Kan, "Bayesian Stopping Rules for Multistart
# Global Optimization Methods" (1987). An easy problem takes about this many in all, so a false alarm costs little.
cdef double PER_OPTIMUM = 2000


@cython.final
cdef class Scheduler(Part):
    """`turns` has the kinds by name. Of two with equal debts, the earlier one goes first."""

    def __init__(self, Workspace work not None, dict turns):
        self.work, self.count = work, len(turns)
        self.turns = <PyObject**>self.allocate(None, self.count, np.intp)
        for k, name in enumerate(turns):
            turn = self.adopt(name, <Turn?>turns[name])
            self.turns[k] = <PyObject*>turn
        self.optima = self.reals("optima_values", MOST_OPTIMA)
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
        if self.now.spent == 0 and batch.count >= LEAST_SAMPLE:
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

        A level better half is also common in a steep valley, and values that agree beside a large constant.
        """
        cdef const int32_t* ranking = self.work.rank(batch.violation, batch.value, batch.count)
        cdef double median = batch.value[ranking[batch.count // 2]]
        cdef double below = median - batch.value[ranking[0]], above = batch.value[ranking[batch.count - 1]] - median
        if not above > LEVEL * below:
            return STRONG
        return WEAK if below < LEVEL * above or below + above < AGREEING * fabs(median) else 0

    cdef int64_t hint_of_wide_ranges(self) noexcept nogil:
        """A value or two may well be small by chance, or rest on a limit of 0."""
        cdef const double* best = self.work.best.x
        self.work.window.open()
        if self.work.window.spans_decades() or self.work.window.is_surely_small(best):
            return STRONG
        return max(self.now.level, WEAK if self.work.window.has_small(best) else 0)

    cdef double share(self, Turn turn, int64_t misses, double left) noexcept nogil:
        """Of a kind that has tired from that many turns in vain."""
        cdef const Terms* terms = &turn.terms
        cdef double fatigue = 1 + misses / terms.stamina
        if terms.wide_share and turn.standing.misses < self.now.wide:
            return terms.wide_share
        if turn.landscape == ROUGH:
            return terms.rough_share / (fatigue * fatigue)
        if self.work.open_ended and self.is_smooth():
            return terms.smooth_share / (fatigue * fatigue)
        cdef double share = terms.share, spent = self.now.spent
        cdef double trendless = terms.rugged_share if turn.landscape == RUGGED else terms.basins_share
        if turn.landscape in (RUGGED, BASINS) and trendless:  # with no budget, a smaller share would put off the end
            share = max(trendless, share if self.work.open_ended else 0)
        elif turn.landscape == ROUNDED and spent < min(EARLY * (spent + left), EARLY_CALLS * self.work.d):
            share = max(terms.early_share, share)
        return share / (fatigue * fatigue)

    cdef Landscape landscape(self) noexcept nogil:
        if self.is_rough():
            return ROUGH
        if not self.now.kinked:
            return BASINS if self.now.trendless else ROUNDED
        return RUGGED if self.now.trendless else KINKED

    cdef void tell_turns(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Turn>self.turns[k]).landscape = <Landscape>self.now.landscape

    cdef bint is_rough(self) noexcept nogil:
        """Whether the problem has walls or whole numbers."""
        return self.now.failures > WALLED * self.now.spent or self.work.discrete_count > 0

    cdef bint is_smooth(self) noexcept nogil:
        """Whether it has neither, and all searches so far have ended at the same value."""
        return self.now.rivals == 0 and not self.is_rough()

    cdef bint is_improvement(self, double gain, double trifle) noexcept nogil:
        """The size of the values counts only through rounding, so a constant added to them changes nothing."""
        return gain > trifle * self.now.span + ROUNDING * fabs(self.work.best.value)

    cdef void note(self, Finding finding, double value) noexcept nogil:
        if finding != NO_SEARCH and (
            finding != OPTIMUM or self.now.span == 0 or self.is_improvement(self.work.behind(value), RIVAL)
        ):
            self.now.rivals += 1
            self.now.doubts += (<Turn>self.turn()).terms.patience > 0
        if finding == OPTIMUM:
            self.note_optimum(value)
        if (<Turn>self.turn()).tests_trend:
            self.now.trendless = finding == STALLED or self.is_in_worse_basin(value)

    cdef bint is_in_worse_basin(self, double value) noexcept nogil:
        """Whether this turn ended well above the best point, and not merely short of it."""
        if self.now.optima < (SEVERAL if self.work.open_ended else 2):
            return False
        cdef const double* x = (<Turn>self.turn()).incumbent().x
        cdef Py_ssize_t j, k
        cdef double gaps = 0
        cdef bint apart = False
        for k in range(self.now.optima):
            gaps += self.work.behind(self.optima[k])
        for j in range(self.work.d):
            apart |= fabs(x[j] - self.work.best.x[j]) > APART * self.work.window.unit[j]
        return apart and self.work.behind(value) > WORSE * gaps / self.now.optima

    cdef void note_opening(self, double gain, double slope) noexcept nogil:
        self.now.kinked = not slope < VANISHED * gain

    cdef void note_optimum(self, double value) noexcept nogil:
        cdef Py_ssize_t k
        if self.now.optima == MOST_OPTIMA or not fabs(value) < INFINITY or self.now.span == 0:
            return
        for k in range(self.now.optima):
            if not self.is_improvement(fabs(value - self.optima[k]), ALIKE):
                return
        self.optima[self.now.optima] = value
        self.now.optima += 1

    cdef void pass_on(self, double left) noexcept nogil:
        """The turn that ends here tires, or recovers, only from the choice after this one."""
        cdef State* now = &self.now
        cdef PyObject* last = self.turn()
        cdef PyObject* turn
        cdef double violation = self.work.best.violation, value = self.work.best.value, share, debt, least = INFINITY
        cdef Standing* standing = &(<Turn>last).standing
        cdef int64_t misses = standing.misses
        cdef Py_ssize_t k
        cdef bint improved = violation < now.violation * (1 - EASED) or self.is_improvement(now.value - value, POLISH)
        now.landscape = self.landscape()
        self.tell_turns()
        if now.taken:
            standing.debt += now.cost * (DISCOUNT if improved else 1) / self.share(<Turn>last, misses, left)
            standing.quiet, standing.taken = standing.quiet + 1, standing.taken + 1
            standing.misses = 0 if improved else misses + 1
        now.wide = self.hint_of_wide_ranges()
        if improved:
            now.improved = now.spent
        now.cost, now.span, now.violation, now.value = 0, 0, violation, value
        now.taken += 1
        for k in range(self.count):
            turn = self.turns[k]
            standing = &(<Turn>turn).standing
            if improved:
                standing.quiet = 0
            if not (<Turn>turn).is_able() or self.skips_covered and (<Turn>turn).terms.covered:
                continue
            share = self.share(<Turn>turn, misses if turn == last else standing.misses, left)
            debt = standing.debt + (<Turn>turn).cost(left) / share
            if debt < least:
                now.turn, least = k, debt
        (<Turn>self.turn()).frame()

    cdef bint has_settled(self) noexcept nogil:
        """Each kind has had its quiet turns: twice as many if global searches disagree, or have two scales to try.

        Unless all searches agree, the latter half of the run must also have brought no improvement, and the more
        values they have ended at, the more calls it takes.
        """
        if self.work.best.value == INFINITY and self.work.best.violation <= nan_violation():
            return False  # the objective has yet to return a finite value
        cdef int64_t others = max(self.now.optima - 1, min(self.now.rivals, 1))
        if self.now.spent - self.now.improved < PER_OPTIMUM * others:
            return False
        cdef bint smooth = self.is_smooth()
        cdef PyObject* turn
        cdef Py_ssize_t k, needed
        for k in range(self.count):
            turn = self.turns[k]
            needed = (<Turn>turn).terms.smooth_patience if smooth else (<Turn>turn).terms.patience
            needed *= 2 if self.now.doubts and not smooth or self.now.wide == STRONG and needed > 1 else 1
            if (<Turn>turn).standing.quiet < needed and (<Turn>turn).is_able():
                return False
        return smooth or self.now.spent > 2 * self.now.improved

    cdef dict scalars(self):
        """The turn in progress is saved by name, since a resumed run may have another plan."""
        return <dict>self.now | {"turn": list(self.parts)[self.now.turn]}

    cdef int load_scalars(self, dict scalars) except -1:
        self.require(scalars["turn"] in self.parts and 0 <= scalars["optima"] <= MOST_OPTIMA, scalars)
        self.now = scalars | {"turn": list(self.parts).index(scalars["turn"])}
        self.tell_turns()
        return 0
