"""Sequential quadratic programming: Algorithm 18.3 of Nocedal and Wright, "Numerical Optimization" (2006).

Each trial is first corrected onto the dependent limits and the constraints that are known before the call, which makes
it a feasible method for those, like that of Wright and Tenny (2004). Constraints on outputs may be violated on the way,
at a price in the l1 merit function. Discrete variables keep the values that the start gave them.

The user's constraints may raise an exception, so only `propose` calls them, in stages that can each be taken again.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt
from libc.string cimport memcmp, memmove, memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY
from cpso._core.engine.trials cimport COMPLETE, Trial, archive_count, archived, jacobian_of
from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, largest, stretch
from cpso._core.solvers.local_search cimport Reached
from cpso._core.solvers.sqp.correction cimport Goal
from cpso._core.solvers.sqp.draws cimport smooth
from cpso._core.solvers.sqp.sparse cimport add_row, times
from cpso._core.solvers.workspace cimport Point, Workspace
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef enum:
    USUAL = 2               # of the differences
    COARSEST = 4
    DRAWS = 12              # enough to show the size of each constraint's values, which sets its tolerance
    TRIES = 3               # of those, before repair gets one that is not valid
    START_MODELS = 45       # linear models for correcting a start,
    BOLD_MODELS = 25        # of which the first need no line search,
    TRIAL_MODELS = 2        # and for a trial, for which a shorter step is the cheaper cure
    MOST_BENDS = 3          # second-order corrections of one trial
    MOST_TRIALS = 30        # in one iteration
    MOST_RECOVERIES = 16
    ITERATIONS = 100        # at most,
    MORE_ITERATIONS = 10    # and this many more for each variable
    ARCHIVE = 256           # trials besides a batch of its own, for those that other solvers finish meanwhile
    MOST_ENTRIES = 1 << 22  # in the Jacobian. With more, each search ends at its start


# Lengths are in units. The usual difference is the root of the rounding error. The finer ones suit a minimum whose
# value is 0, and the coarser ones values with few digits.
cdef double[5] DIFFERENCES = [1e-14, 1e-11, 1.5e-8, 2e-6, 3e-4]
cdef double VANISHING = 1e-7      # of the first gradient: a value this small counts as such a 0
cdef double FIRST_MOVE = 0.3      # as in L-BFGS
cdef double CAUTIOUS_MOVE = 0.01  # from the user's own guess, whose basin is worth staying in
cdef double MARGIN = 4            # the unit of a small variable, over its size
cdef double SHORTEST = 1e-15      # step that changes anything
cdef double ACCURACY = 1e-3       # of a correction, over the squared step, so that its error is less than the gain
cdef double SUFFICIENT = 1e-4     # Armijo's share of the promised gain
cdef double SHRINK = 0.3          # of a step that gave no value
cdef double DEPTH = 0.05          # how far inside a second-order correction aims, as a share of the violation
cdef double FIRST_PENALTY = 100
cdef double MOST_PENALTY = 1e8
cdef double MOST_ROUNDINGS = 1e7
cdef double NOTABLE = 1e-9        # the share of the merit that a gain must have to reopen a search that has converged
cdef double CATCHING_UP = 100     # iterations at its recent pace within which a search must be able to reach the best


cdef class SQP(LocalSearch):
    name = "sqp"

    def __init__(self, Workspace work not None):
        LocalSearch.__init__(self, work, work.d + 1)
        cdef Py_ssize_t d = work.d
        self.window = self.adopt("window", Window(work.region, work.window.starts))
        self.hessian = self.adopt("hessian", FactoredHessian(d))
        self.unit, self.draws, self.x = self.reals("unit", d), self.reals("draws", DRAWS * d), self.reals("x", d)
        self.step, self.moved, self.pull = self.reals("step", d), self.reals("moved", d), self.reals("pull", d)
        self.gradient = self.reals(None, d)
        self.equip(0, 0)

    cdef int equip(self, Py_ssize_t before, Py_ssize_t m) except -1 with gil:
        cdef Py_ssize_t d = self.work.d
        self.restrictions = Restrictions(self.work.region, before, m)
        self.restrictions.unit, self.now.before, self.now.m = self.unit, before, m
        cdef Py_ssize_t count = self.restrictions.count
        self.restrictions.make_rows(&self.rows)
        self.correction, self.program = Correction(self.restrictions), QuadraticProgram(count, d)
        self.probes = Probes(self.restrictions, self.correction.program)
        self.here, self.base = self.reals("here", count), self.reals("base", count)
        self.trial, self.kept = self.reals("trial", count), self.reals("kept", count)
        self.multipliers, self.weights = self.reals("multipliers", count), self.reals("weights", count)
        self.jacobian = self.reals("jacobian", (m + 1) * d)
        self.pins, self.spare = self.reals(None, count), self.reals(None, count + d + 1)
        return 0

    cdef int connect(self, const Run* run) except -1 nogil:
        """The constraints' rows appear with their first values, so at the latest with a search's first point."""
        if run.limits.m * self.work.d > MOST_ENTRIES:
            self.now.stage = OVER
            return 0
        if run.limits.m != self.now.m or run.limits.before != self.now.before:
            self.equip(run.limits.before, run.limits.m)
        return self.restrictions.connect(run)

    # Beginning

    cdef bint start(self, Point point) noexcept nogil:
        if self.work.real_count == 0 or point.violation == INFINITY:
            return False
        cdef int64_t before = self.now.before, m = self.now.m
        memset(&self.now, 0, sizeof(State))
        self.now.before, self.now.m, self.now.stage, self.now.exact, self.now.updates = before, m, STARTING, True, -1
        self.now.rival, self.now.best, self.now.difference = self.work.best.value, INFINITY, USUAL
        self.now.radius, self.now.penalty, self.now.roundings = FIRST_MOVE, FIRST_PENALTY, 2
        copy(self.x, point.x, self.work.d)
        self.window.match(self.work.window)
        return True

    cdef bint start_at_best(self, bint cautious) noexcept nogil:
        if not self.start(self.work.best):
            return False
        self.now.radius = CAUTIOUS_MOVE if cautious else FIRST_MOVE
        return True

    cdef void shorten_first_step(self) noexcept nogil:
        self.now.radius = CAUTIOUS_MOVE

    cdef bint start_anywhere(self) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d, count = min(<Py_ssize_t>DRAWS, self.work.capacity)
        if self.now.drawn:  # a constraint raised before the run's first batch
            return True
        if self.work.window.zoomed:
            self.work.scatter(count)
        else:
            self.work.draw(count)
        if not self.start(Point(self.work.rows, 0, 0)):
            return False
        for i in range(count):
            if i % 2:
                smooth(self.work, self.work.point(i))
            if self.restrictions.confine(self.work.point(i)):
                copy(self.draws + self.now.drawn * d, self.work.point(i), d)
                self.now.drawn += 1
        self.now.stage = CHOOSING if self.now.drawn else OVER
        return self.now.drawn > 0

    cdef int choose(self, const Run* run) except -1 nogil:
        """Take the draw that is nearest to valid."""
        cdef Py_ssize_t i, m, d = self.work.d, chosen = 0
        cdef const double* values
        cdef double violation, least = INFINITY
        if run.constraints != NULL:
            self.restrictions.connect(run)
            values, m = self.restrictions.function.read(self.draws, self.now.drawn), run.limits.before
            self.restrictions.function.feasibility.calibrate(False, values, self.now.drawn, m)
            for i in range(self.now.drawn):
                violation = self.restrictions.function.feasibility.violation(False, values + i * m)
                if violation < least:
                    chosen, least = i, violation
        copy(self.x, self.draws + chosen * d, d)
        self.now.stage, self.now.drawn = STARTING, self.now.drawn - 1
        memmove(self.draws + chosen * d, self.draws + self.now.drawn * d, d * sizeof(double))
        return self.connect(run)

    cdef void choose_units(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double* limits = self.spare
        if self.work.region.dependent:
            self.work.find_limits(self.x, limits)
        for j in range(self.work.d):
            self.unit[j] = self.window.unit[j] if self.work.real[j] else 0
            if self.work.region.dependent and self.work.region.conditional[j] and limits[2 * j] >= limits[2 * j + 1]:
                self.unit[j] = 0

    cdef Reached reached(self) noexcept nogil:
        cdef double value = self.now.best if self.now.best < INFINITY or not self.now.iterations else self.now.merit
        return Reached(value, self.now.best <= self.now.rival, self.now.iterations)

    cdef double slope(self) noexcept nogil:
        cdef double steepest = 0
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if self.multipliers[j] == 0:
                steepest = max(steepest, fabs(self.pull[j]))
        return steepest

    cdef bint is_probing(self) noexcept nogil:
        return self.now.stage == PROBING

    cdef bint wants_derivatives(self) noexcept nogil:
        return self.now.exact and (self.now.stage == STARTING or self.now.stage == TRYING)

    # The two halves of a step

    cdef int propose(self, const Run* run) except -1 nogil:
        self.work.follow(run)
        self.connect(run)
        self.work.send(self.prepare(run))
        return 0

    cdef Py_ssize_t prepare(self, const Run* run) except -1 nogil:
        """Go through the stages until one has written a batch, and count its points."""
        cdef Py_ssize_t j, count, d = self.work.d
        cdef bint valid, linear = False
        while self.now.stage != OVER:
            if self.now.stage == CHOOSING:
                self.choose(run)
                continue
            if self.now.stage == STARTING:
                self.window.widen(self.x)
                while self.window.narrow(self.x, MARGIN, True):
                    pass
                self.choose_units()
                copy(self.trial, self.x, d)
                valid = self.correction.correct(self.trial, Goal(NULL, NULL, ACCURACY, START_MODELS, BOLD_MODELS))
                if not valid and self.now.drawn > DRAWS - TRIES and not self.work.discrete_count:
                    self.now.stage = CHOOSING
                    continue
                copy(self.work.rows, self.trial, d)  # if it is not valid, repair may yet change a discrete variable
                return 1
            if self.now.stage == DERIVING:
                self.derive()
                linear = False
            if not linear:
                self.restrictions.linearize(self.here, self.jacobian, &self.rows, self.restrictions.count)
                for j in range(d):
                    self.gradient[j] = self.jacobian[self.now.m * d + j] * self.unit[j] if self.unit[j] > 0 else 0
                linear = True
            if self.now.stage == PROBING:
                count = self.fill_probes()
                if count:
                    return count
            elif self.now.stage == PLANNING:
                self.plan()
            elif self.now.stage == BENDING:
                self.bend()
            elif self.fill_trial():
                return 1
        copy(self.work.rows, self.x, d)
        return 1

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        self.work.follow(run)
        self.work.receive()
        self.connect(run)
        if self.now.stage == STARTING:
            return self.learn_start(run)
        if self.now.stage == TRYING:
            return self.learn_trial(run)
        if self.now.stage != PROBING:
            return SETTLED
        self.learn_probes(run, self.work.points.batch.count)
        return UNDER_WAY

    cdef double read(self, const Run* run, Py_ssize_t i, double* values) noexcept nogil:
        """Take point i of the batch with its outputs. Returns its value, valid or not; NaN if it has none."""
        cdef Py_ssize_t k, d = self.work.d, before = self.now.before
        cdef Trial trial
        copy(values, self.work.point(i), d)
        if self.now.m == before:
            return self.work.value[i] if self.work.usable(i) else NAN
        for k in range(archive_count(run.trials) - 1, -1, -1):
            trial = archived(run.trials, k)
            if trial.status == COMPLETE and memcmp(trial.x, values, d * sizeof(double)) == 0:
                copy(values + self.restrictions.known, trial.constraints + before, self.now.m - before)
                return trial.value if isfinite(trial.value + self.price(values)) else NAN
        return NAN

    cdef bint read_derivatives(self, const Run* run) noexcept nogil:
        """Take those of the batch's one point, if it has them and all that matter are finite."""
        cdef Py_ssize_t j, k, d = self.work.d, after = self.now.m - self.now.before
        if not (self.now.exact and run.differentiable) or run.trials.rows[0] < 0:
            return False
        cdef const double* given = jacobian_of(run.trials, 0)
        for k in range(1 + after):
            for j in range(d):
                if self.unit[j] > 0 and not isfinite(given[k * d + j]):
                    return False
        copy(self.jacobian + self.now.before * d, given + d, after * d)
        copy(self.jacobian + self.now.m * d, given, d)
        stretch(self.jacobian + self.now.m * d, run.sign, d)
        self.now.used = True
        return True

    cdef int learn_start(self, const Run* run) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t count = self.restrictions.count
        clear(self.multipliers, count)
        clear(self.weights, count)
        now.value = now.merit = self.read(run, 0, self.here)
        now.drawn = 0
        if now.value != now.value:
            now.stage = OVER
            return SETTLED
        copy(self.x, self.here, self.work.d)
        self.choose_units()
        now.valid, now.derived, now.stage = self.work.usable(0), self.read_derivatives(run), DERIVING
        now.best = now.value if now.valid else INFINITY
        return ITERATED

    # Derivatives

    cdef int derive(self) except -1 nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t d = self.work.d
        self.restrictions.measure(self.here)
        if now.before:
            self.restrictions.jacobian.find(self.here, self.here + self.restrictions.first, self.jacobian)
        if not now.derived:
            clear(self.jacobian + now.before * d, (now.m - now.before + 1) * d)
        now.stage, now.probed, now.based = PLANNING if now.derived else PROBING, 0, False
        return 0

    cdef double difference(self) noexcept nogil:
        """It is longer where a range is narrow beside the values in it."""
        cdef double size = 0, step = DIFFERENCES[self.now.difference]
        cdef Py_ssize_t j
        for j in range(self.work.d):
            if self.unit[j] > 0:
                size = max(size, fabs(self.x[j]) / self.unit[j])
        return min(max(step, step * sqrt(size), SHORTEST * size), DIFFERENCES[COARSEST])

    cdef Py_ssize_t fill_probes(self) except -1 nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i, count = 0, d = self.work.d, known = self.restrictions.known
        cdef double* base = self.trial
        now.directions = self.probes.arrange(&self.rows, self.here, self.difference(), base)
        if now.directions == 0:
            now.stage = PLANNING
            return 0
        if not now.based and memcmp(base, self.x, d * sizeof(double)) == 0:
            copy(self.base, self.here, self.restrictions.count)
            now.based, now.base_value = True, now.value
        elif not now.based:
            copy(self.work.rows, base, d)
            count = 1
        for i in range(now.probed, min(now.directions, now.probed + self.capacity - count)):
            self.probes.place(i, base, self.work.point(count))
            count += 1
        for i in range(count if now.difference > USUAL else 0):  # a long probe leaves a curved equality
            copy(self.trial, self.here, known)
            copy(self.trial, self.work.point(i), d)
            self.correction.correct(self.trial, Goal(&self.rows, NULL, 0, 0, 0))
            copy(self.work.point(i), self.trial, d)
        return count

    cdef void learn_probes(self, const Run* run, Py_ssize_t count) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t i, k, first = not now.based, after = now.m - now.before, known = self.restrictions.known
        cdef double* rises = self.spare
        cdef double step = self.difference()
        if first:
            now.based, now.base_value = True, self.read(run, 0, self.base)
        for i in range(first, count):
            rises[after] = self.read(run, i, self.trial) - now.base_value
            for k in range(after):
                rises[k] = self.trial[known + k] - self.base[known + k]
            if isfinite(rises[after]):
                self.probes.learn(
                    self.base, self.trial, step, rises, self.jacobian + now.before * self.work.d, after + 1
                )
        now.probed += count - first
        if now.probed >= now.directions:
            now.stage = PLANNING

    # The step

    cdef double price(self, const double* values) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t row
        for row in range(self.restrictions.known, self.restrictions.count):
            total += self.weights[row] * self.restrictions.excess(row, values[row])
        return total

    cdef void lagrangian(self, double* out) noexcept nogil:
        """Its gradient, without the rows of the box, which never change."""
        cdef Py_ssize_t row
        copy(out, self.gradient, self.work.d)
        for row in range(self.work.d, self.restrictions.count):
            if self.multipliers[row] != 0:
                add_row(out, -self.multipliers[row], &self.rows, row)

    cdef void learn_curvature(self) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t d = self.work.d
        cdef double curvature, slope = sqrt(dot(self.gradient, self.gradient, d))
        if now.steepest == 0:
            now.steepest = slope
        if now.updates < 0:
            curvature = largest(self.gradient, d) / now.radius
            curvature = now.curvature / 10 if now.converged and now.curvature > 0 else curvature
            self.hessian.reset(curvature if 0 < curvature < INFINITY else 1)
            now.updates = 0
        elif now.stepped:
            self.lagrangian(self.spare)
            add(self.spare, -1, self.pull, d)
            now.curvature = self.hessian.update(self.moved, self.spare, now.updates == 0)
            now.updates += 1
        now.stepped = False

    cdef bint solve(self, const double* values, double depth) noexcept nogil:
        """Solve the quadratic program for these values at x. Only the outputs are to end `depth` inside."""
        cdef Py_ssize_t row, d = self.work.d
        cdef double margin, slope = max(sqrt(dot(self.gradient, self.gradient, d)), self.now.steepest)
        self.restrictions.aim(self.program, &self.rows, values, NULL, 0, self.now.roundings)
        for row in range(self.restrictions.known, self.restrictions.count):
            if self.rows.length[row] > 0:
                self.program.cap[row] = self.now.penalty * (slope if slope > 0 else 1) / self.rows.length[row]
                margin = min(depth * self.rows.length[row], (self.program.high[row] - self.program.low[row]) / 4)
                self.program.widen(row, -margin, -margin)
        copy(self.program.gradient, self.gradient, d)
        self.program.factor(&self.rows, self.rows.count, self.hessian.root, self.multipliers)
        return self.program.solve()

    cdef bint is_steered(self) noexcept nogil:
        """Raise the penalty if the step does too little for the outputs, as in Byrd, Nocedal and Waltz (2008)."""
        cdef double value, before = 0, after = 0
        cdef bint capped = False
        cdef Py_ssize_t row
        for row in range(self.restrictions.known, self.restrictions.count):
            if self.rows.length[row] > 0:
                value = self.here[row] + times(&self.rows, row, self.program.step)
                before += self.restrictions.excess(row, self.here[row]) / self.rows.length[row]
                after += self.restrictions.excess(row, value) / self.rows.length[row]
                capped |= fabs(self.program.multiplier[row]) == self.program.cap[row]
        if not capped or after <= 0.9 * before or self.now.penalty >= MOST_PENALTY:
            return False
        self.now.penalty *= 10
        return True

    cdef void plan(self) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t row, d = self.work.d
        cdef double wanted, least, slope = sqrt(dot(self.gradient, self.gradient, d))
        self.learn_curvature()
        cdef bint solved = self.solve(self.here, 0)
        if solved and self.is_steered():
            solved = self.solve(self.here, 0)
        if not (solved or now.updates == 0 and isfinite(dot(self.program.step, self.program.step, d))):
            clear(self.multipliers, self.rows.count)
            self.recover(True)
            return
        copy(self.step, self.program.step, d)
        copy(self.multipliers, self.program.multiplier, self.rows.count)
        copy(self.spare, self.here, self.rows.count)
        for row in range(self.restrictions.known, self.restrictions.count):  # Powell's weights, with a floor
            least = 0.1 * slope / self.rows.length[row] if self.rows.length[row] > 0 else 0
            wanted = max(1.5 * fabs(self.multipliers[row]), least)
            self.weights[row] = min(max(wanted, (self.weights[row] + wanted) / 2), self.program.cap[row])
            self.spare[row] += times(&self.rows, row, self.step)
        self.lagrangian(self.pull)
        now.merit = now.value + self.price(self.here)
        now.promise = self.price(self.here) - self.price(self.spare) - dot(self.gradient, self.step, d)
        cdef double length = largest(self.step, d)
        now.stage, now.share = TRYING, min(now.radius / length, 1)
        now.trials, now.bends, now.kept_merit = 0, 0, INFINITY
        if now.promise > self.work.negligible(now.merit) and length > SHORTEST:
            return
        if now.valid or not self.leads() or now.roundings >= MOST_ROUNDINGS:
            self.recover(slope == 0)  # as where a value has too few digits for the differences
        else:  # only rounding keeps it from being valid
            now.roundings, now.promise = 8 * now.roundings, 0

    cdef void bend(self) noexcept nogil:
        """Fletcher's second-order correction: (18.56) in Nocedal and Wright."""
        cdef Py_ssize_t row
        cdef double worst = 0
        copy(self.spare, self.here, self.rows.count)
        for row in range(self.restrictions.known, self.restrictions.count):
            self.spare[row] += (self.trial[row] - self.here[row]) / self.now.share - times(&self.rows, row, self.step)
            if self.rows.length[row] > 0 and self.restrictions.lower[row] < self.restrictions.upper[row]:
                worst = max(worst, self.restrictions.excess(row, self.trial[row]) / self.rows.length[row])
        cdef double length = largest(self.step, self.work.d)
        if self.solve(self.spare, DEPTH * min(worst, length * length) if self.now.share == 1 else 0):
            copy(self.step, self.program.step, self.work.d)
        self.now.stage = TRYING

    cdef int fill_trial(self) except -1 nogil:
        """The rows that hold the step are pinned where the model puts them, so that the trial follows their curves."""
        cdef State* now = &self.now
        cdef Py_ssize_t row, d = self.work.d
        cdef double limit, length = now.share * largest(self.step, d)
        for row in range(self.restrictions.known):
            self.trial[row], self.pins[row] = self.here[row], NAN
            if row >= d or self.unit[row] > 0:
                self.trial[row] += now.share * times(&self.rows, row, self.step)
            if self.multipliers[row] == 0 or row < d and self.unit[row] == 0:
                continue
            limit = self.restrictions.lower[row] if self.multipliers[row] > 0 else self.restrictions.upper[row]
            if row < d and fabs(self.trial[row] - limit) < 16 * SHORTEST * self.unit[row]:
                self.trial[row] = limit
            self.pins[row] = self.trial[row]
        cdef Goal goal = Goal(&self.rows, self.pins, max(ACCURACY * length * length, SHORTEST), TRIAL_MODELS, 0)
        if self.correction.correct(self.trial, goal):
            copy(self.work.rows, self.trial, d)
            return 1
        if now.kept_merit < INFINITY:
            now.derived = False
            self.advance()
        else:
            self.shorten(SHRINK)
        return 0

    cdef void shorten(self, double factor) noexcept nogil:
        cdef State* now = &self.now
        cdef double length = largest(self.step, self.work.d)
        cdef double least = SHORTEST if now.derived else self.difference() / 10
        now.share, now.trials, now.bends, now.stage = factor * now.share, now.trials + 1, 0, TRYING
        if now.trials < MOST_TRIALS and now.share * length > least:
            if now.share * now.promise > self.work.negligible(now.merit):
                return
        self.recover(length > 1000 * least and now.promise > NOTABLE * fabs(now.merit))

    cdef int learn_trial(self, const Run* run) noexcept nogil:
        """Where a gradient takes many calls, a few more are spent on bringing an acceptable trial nearer to valid."""
        cdef State* now = &self.now
        cdef double value = self.read(run, 0, self.trial), missed = self.price(self.trial), merit = value + missed
        cdef bint valid = self.work.usable(0)
        cdef bint acceptable = merit < now.merit - SUFFICIENT * now.share * now.promise or now.promise == 0
        if valid:
            now.best = min(now.best, self.work.value[0])
        if acceptable and merit < now.kept_merit:
            copy(self.kept, self.trial, self.restrictions.count)
            now.kept_value, now.kept_merit, now.kept_valid = value, merit, valid
            if self.read_derivatives(run):
                now.derived = True
                return self.advance()
        if (
            missed > 0 and not valid and isfinite(merit) and now.bends < MOST_BENDS
            and (missed < now.missed / 2 if now.bends else now.trials == 0 or acceptable)
            and missed > (1 - now.share) * (now.merit - now.value) * 1.1
        ):
            now.stage, now.bends, now.missed = BENDING, now.bends + 1, missed
            if now.bends == 1:
                copy(self.moved, self.step, self.work.d)
            return UNDER_WAY
        if now.kept_merit < INFINITY:
            now.derived = False
            return self.advance()
        if now.bends:
            copy(self.step, self.moved, self.work.d)
        cdef double promised = now.share * now.promise  # the parabola through what is known has its minimum at:
        self.shorten(clip(promised / (2 * (merit - now.merit + promised)), 0.1, 0.5) if isfinite(merit) else SHRINK)
        return SETTLED if now.stage == OVER else UNDER_WAY

    # Between iterations

    cdef int advance(self) noexcept nogil:
        """Move to the kept trial, and judge whether another iteration is worth its cost."""
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        for j in range(d):
            self.moved[j] = (self.kept[j] - self.x[j]) / self.unit[j] if self.unit[j] > 0 else 0
        copy(self.x, self.kept, d)
        copy(self.here, self.kept, self.restrictions.count)
        cdef double gain = now.merit - now.kept_merit, length = largest(self.moved, d)
        cdef double least = SHORTEST if now.derived else self.difference()
        now.value, now.merit, now.valid = now.kept_value, now.kept_merit, now.kept_valid
        now.radius = min(max(2 * length, now.radius / 10) if now.trials else max(now.radius, 4 * length), 1)
        now.gain, now.iterations = max(gain, 0.7 * now.gain), now.iterations + 1
        now.stage, now.stepped = DERIVING, length > 10 * least
        if gain > NOTABLE * fabs(now.merit) and length > 100 * least:
            now.converged = False
        if now.iterations >= ITERATIONS + MORE_ITERATIONS * d:
            now.stage = OVER
        elif now.updates > 2 and CATCHING_UP * now.gain < self.work.behind(now.merit):
            now.stage = OVER
        elif now.valid and (length < least or now.converged):
            self.recover(False)
            now.stage = DERIVING if now.stage == PLANNING else now.stage
        return SETTLED if now.stage == OVER else ITERATED

    cdef bint leads(self) noexcept nogil:
        """Whether the search is at the run's best point, and has not merely found that again."""
        cdef double close = NOTABLE * fabs(self.now.merit)
        if self.now.iterations > 2 and self.now.merit >= self.now.rival - close:
            return False
        return self.work.behind(self.now.merit) <= close

    cdef void recover(self, bint failed) noexcept nogil:
        """No step gains anything. Either the search has converged, or it has `failed` to gain what was promised.

        The Hessian may be to blame, or the user's derivatives, the units, or the length of the differences. Only a
        search that leads the run, or that fails from the outset, is worth trying them all.
        """
        cdef State* now = &self.now
        cdef bint leads = self.leads(), again = now.converged, learnt = now.updates > 0
        failed &= not again
        cdef bint worth = leads or failed and now.iterations < 2
        now.converged, now.updates, now.stepped, now.stage = not failed, -1, False, DERIVING
        now.recoveries += 1
        if now.recoveries > MOST_RECOVERIES:
            now.stage = OVER
        elif leads and (self.window.widen(self.x) | self.window.narrow(self.x, MARGIN, False)):
            self.choose_units()
            now.converged, now.curvature, now.steepest, now.difference = False, 0, 0, USUAL
            now.radius = FIRST_MOVE
        elif learnt and (failed or leads and not again):
            now.stage = PLANNING
        elif worth and now.used and now.exact:
            now.exact = now.derived = False
        elif worth and failed and USUAL <= now.difference < COARSEST:
            now.difference, now.derived = now.difference + 1, False
        elif leads and 0 < now.difference <= USUAL and 0 < fabs(now.value) < VANISHING * now.steepest:
            now.difference, now.derived, now.exact, now.converged = now.difference - 1, False, False, False
            now.radius = DIFFERENCES[now.difference + 1]
        else:
            now.stage = OVER

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            OVER <= self.now.stage <= TRYING and 0 <= self.now.difference <= COARSEST and 0 <= self.now.drawn <= DRAWS
            and 0 <= self.now.probed <= self.work.d and (self.now.drawn or self.now.stage != CHOOSING),
            scalars,
        )

    def restore(self, dict state, str prefix=""):
        """Take over a state, with room for its rows."""
        before, m = state[prefix + "before"], state[prefix + "m"]
        self.require(0 <= before <= m <= MOST_ENTRIES // self.work.d, {"before": before, "m": m})
        self.equip(before, m)
        Part.restore(self, state, prefix)


cdef class OutputSQP(SQP):
    """For constraints on outputs. It reads them from the archive, which an asynchronous run fills too."""

    def __init__(self, Workspace work not None):
        SQP.__init__(self, work)
        self.archive_size = self.capacity + ARCHIVE
