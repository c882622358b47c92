# The rota: which kind of search has the next turn, and when further turns are unlikely to find anything.
#
# Each kind has a share of the budget, and a debt: what it has spent, over that share. The next turn goes to
# the kind whose debt would be least afterward. A turn that improved the best is charged a fraction of its cost.

cdef enum:  # kinds of turn
    SWARM      # the swarm flies on for a while
    HOPS       # the best point hops for a while
    DESCENT    # a polish from a fresh point
    NARROW     # a small cloud, at the best point or a fresh one
    WIDE       # a cloud over the whole space, twice as large each time
    EVOLUTION  # differential evolution goes on for a while
    TURNS


cdef double[6] SHARES = [0.04, 0.15, 0.08, 0.15, 0.6, 0.02]
cdef double[6] PLAIN_SHARES = [0.4, 0.1, 0.5, 1e-4, 1e-4, 1e-4]  # with no budget, while all searches agree
cdef double ROUGH_SHARE = 0.5  # evolution's, where there are walls or whole numbers
cdef double DISCOUNT = 0.25    # on the cost of a turn that brought news


cdef struct RotaState:
    int64_t turn
    int64_t taken     # turns so far; the opening is not one
    int64_t rivals    # searches from a fresh point that got nowhere, or ended well above the best
    int64_t doubts    # wide clouds among them
    double cost       # of this turn
    double spent      # the cost of all turns
    double failures   # points that got no finite value
    double violation       # of the best point when this turn began
    double value
    double span       # of the first values that differed
    double news       # `spent` when the best last improved by more than a trifle


@cython.final
cdef class Rota(Part):
    cdef RotaState now
    cdef Ground ground
    cdef bint open_ended  # the user gave no budget
    cdef double* debts  # by kind of turn
    cdef double* quiet  # by kind of turn: turns since the last news

    def __init__(self, Ground ground):
        self.ground = ground
        self.debts = self.reals("debts", TURNS)
        self.quiet = self.reals("quiet", TURNS)
        self.now.violation = self.now.value = INFINITY

    cdef void charge(self, Py_ssize_t count) noexcept nogil:
        """Count a batch. An invalid point spends no budget, but it does take time."""
        cdef Py_ssize_t i, invalid = 0
        for i in range(count):
            invalid += self.ground.violation[i] > nan_violation()
            self.now.failures += not self.ground.usable(i)
        self.now.cost += count - 0.8 * invalid
        self.now.spent += count - 0.8 * invalid
        if self.now.span == 0:
            for i in range(count):
                if self.ground.usable(i):
                    self.now.span = max(self.now.span, self.ground.behind(self.ground.value[i]))

    cdef double share(self, Py_ssize_t turn) noexcept nogil:
        if turn == EVOLUTION and self.is_rough():
            return ROUGH_SHARE
        if self.open_ended and self.is_plain():
            return PLAIN_SHARES[turn]
        return SHARES[turn]

    cdef bint is_rough(self) noexcept nogil:
        """Whether the problem has walls or whole numbers, where evolution is at its best."""
        return self.now.failures > 0.05 * self.now.spent or self.ground.real_count < self.ground.movers

    cdef bint is_plain(self) noexcept nogil:
        """Whether all searches so far have ended at the same value, on smooth ground."""
        return self.now.rivals == 0 and not self.is_rough()

    cdef bint is_news(self, double gain, double trifle) noexcept nogil:
        return gain > trifle * (fabs(self.ground.best_value) + 1e-6 * self.now.span)

    cdef void note_ending(self, bint descended, double value) noexcept nogil:
        """Take note of where a search from a fresh point ended, and whether it got anywhere."""
        cdef bint rival = not descended or self.is_news(self.ground.behind(value), 1e-4)
        self.now.rivals += rival
        self.now.doubts += rival and self.now.turn == WIDE

    cdef void pass_on(self, const double* costs) noexcept nogil:
        """End this turn and choose the next, given what each kind is expected to cost."""
        cdef RotaState* now = &self.now
        cdef double violation = self.ground.best_violation, value = self.ground.best_value, debt, least = INFINITY
        cdef Py_ssize_t turn
        cdef bint news = violation < now.violation * (1 - 1e-3) or self.is_news(now.value - value, 1e-9)
        if now.taken:
            self.debts[now.turn] += now.cost * (DISCOUNT if news else 1) / self.share(now.turn)
            self.quiet[now.turn] += 1
        if news:
            clear(self.quiet, TURNS)
            now.news = now.spent
        now.cost, now.violation, now.value = 0, violation, value
        now.taken += 1
        for turn in range(TURNS):
            debt = self.debts[turn] + costs[turn] / self.share(turn)
            if debt < least:
                now.turn, least = turn, debt

    cdef bint has_settled(self) noexcept nogil:
        """A few cheap turns without news are enough on plain ground. Elsewhere it takes several clouds."""
        if self.ground.best_value == INFINITY and self.ground.best_violation <= nan_violation():
            return False  # the objective has yet to return a finite value
        if self.is_plain():
            return self.quiet[SWARM] > 0 and self.quiet[HOPS] > 0 and self.quiet[DESCENT] >= 5
        return self.quiet[WIDE] >= (4 if self.now.doubts else 2) and self.now.spent > 2 * self.now.news

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return require(0 <= self.now.turn < TURNS, scalars)
