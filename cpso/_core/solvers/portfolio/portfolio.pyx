# build: hot
"""The default method: several kinds of search take turns, and those that improve the best get more."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isfinite, log, pow, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED, UNDER_WAY, Run, Solver, Tally
from cpso._core.kernels.layout cimport Batch, Tile, better, nan_violation, offset
from cpso._core.linalg.dense cimport (
    add, add_outer, cholesky, clear, clip, copy, dot, largest, premultiply, solve, stretch, transform,
)
from cpso._core.solvers.portfolio.glide cimport Glide
from cpso._core.solvers.portfolio.phase cimport Ground, Phase, require
from cpso._core.solvers.swarm.swarm cimport ParticleSwarm
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.points cimport Points
from cpso._core.support.random cimport Random
from cpso._core.support.threads cimport ThreadPool

include "hops.pxi"
include "polish.pxi"
include "cloud.pxi"
include "evolution.pxi"
include "rota.pxi"


cdef double WIDE_SIGMA = 0.2  # a wide cloud's first standard deviation, in shares of the ranges
cdef double NARROWEST = 0.01  # a narrow cloud's is smaller, by a random factor down to this
cdef double FIRST_MARK = 0.01  # the reach at which a wide cloud has most likely chosen its basin
cdef double CLOSING = 0.1     # the share of the budget that the last polish may take


cdef enum:
    SPELL = 20       # iterations in a turn of the swarm, the hops or evolution
    MOST_FULL = 200  # variables for which a cloud still learns correlations


cdef enum Stage:  # the phase at work
    FLYING
    HOPPING
    SCOUTING
    POLISHING
    SAMPLING
    EVOLVING
    GLIDING


cdef struct HybridState:
    int64_t stage
    int64_t spell      # iterations left in this turn, for the phases that have no end of their own
    int64_t flights    # swarms that have collapsed and been drawn anew
    int64_t narrows    # narrow clouds so far
    int64_t wide_size  # samples in the last wide cloud
    int64_t closed     # the last polish has begun
    int64_t paused     # the stage that it interrupts, or POLISHING if none
    int64_t shown      # the slot of `latest` that is next to be replaced
    double mark        # the reach at which a wide cloud is next raced against a polish, or 0
    double bar         # the value that the last such polish reached
    double polished    # the best value when a polish last had the chance to improve it
    double due         # the cost of the run at which the next polish of the best is worth its own


@cython.final
cdef class Scouts(Phase):
    """A few uniform draws, from the best of which another phase sets out."""

    def __init__(self, Ground ground):
        self.ground = ground

    cdef Py_ssize_t plan(self) noexcept nogil:
        return self.ground.scatter(min(self.ground.capacity, 8 + self.ground.d // 2 * 2))


@cython.final
cdef class Hybrid(Solver):
    """Opens with the first positions of `flight` and a polish of the best. Then the rota hands out turns."""

    cdef HybridState now
    cdef Ground ground
    cdef Rota rota
    cdef ParticleSwarm flight
    cdef Hops hops
    cdef Scouts scouts
    cdef Glide glide
    cdef Polish polish
    cdef Cloud cloud
    cdef Evolution evolution
    cdef Points latest     # as many of the latest points as there are particles, for monitors
    cdef Py_ssize_t least  # samples in the smallest cloud
    cdef Py_ssize_t most   # and in the largest

    def __init__(self, Region region not None, ParticleSwarm flight not None, Random random not None):
        cdef Py_ssize_t d = region.d
        self.least = 4 + 2 * <Py_ssize_t>(1.5 * log(d) + 0.5)
        # Room for the largest cloud is cleared at the start of each run, so it is kept modest.
        self.most = max(self.least, 32, min(100 * d, 12_000 // d), min(10 * d, 64_000 // d)) // 2 * 2
        self.capacity = max(flight.capacity, self.most)
        self.ground = self.adopt("ground", Ground(region, random, self.capacity))
        self.rota = self.adopt("rota", Rota(self.ground))
        self.flight = self.adopt("flight", flight)
        self.hops = self.adopt("hops", Hops(self.ground))
        self.scouts = Scouts(self.ground)
        self.glide = self.adopt("glide", Glide(self.ground))
        self.polish = self.adopt("polish", Polish(self.ground))
        self.cloud = self.adopt("cloud", Cloud(self.ground, self.most, d <= MOST_FULL))
        self.evolution = self.adopt("evolution", Evolution(self.ground, min(20 + 2 * d, 100, self.most)))
        self.latest = self.adopt("latest", Points(flight.capacity, d, moving=True))
        self.now.polished, self.now.paused = INFINITY, POLISHING

    cdef void* phase(self) noexcept nogil:
        """The phase at work, other than the swarm. It is a pointer, since no reference is taken."""
        if self.now.stage == HOPPING:
            return <void*>self.hops
        if self.now.stage == SCOUTING:
            return <void*>self.scouts
        if self.now.stage == GLIDING:
            return <void*>self.glide
        if self.now.stage == POLISHING:
            return <void*>self.polish
        return <void*>self.cloud if self.now.stage == SAMPLING else <void*>self.evolution

    cdef int plan(self, const Run* run) except -1 nogil:
        if self.now.stage == FLYING:
            return self.flight.plan(run)
        self.ground.follow(run)
        self.ground.send((<Phase>self.phase()).plan())
        return 0

    cdef Batch* batch(self) noexcept nogil:
        return self.flight.batch() if self.now.stage == FLYING else &self.ground.points.batch

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        if self.now.stage == FLYING:
            self.flight.move(tile, scratch)

    cdef Batch* population(self) noexcept nogil:
        return &self.latest.batch

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef HybridState* now = &self.now
        cdef Py_ssize_t count = self.batch().count
        cdef bint going = True
        self.ground.follow(run)
        self.ground.receive(self.batch())
        self.rota.charge(count)
        self.rota.open_ended = run.tally.open_ended
        if not (
            now.stage == POLISHING and self.polish.is_probing() or now.stage == GLIDING and self.glide.is_probing()
        ):
            self.show(count, run.tally.iterations > 0)
        if now.stage == FLYING:
            if self.flight.learn(run, pool) == UNDER_WAY:
                return UNDER_WAY
        else:
            going = (<Phase>self.phase()).learn(count)
            if going and (<Phase>self.phase()).midway():
                return UNDER_WAY
        if now.stage in (FLYING, HOPPING, EVOLVING):
            now.spell -= 1
            going &= now.spell > 0
        elif now.stage == SAMPLING and going and self.cloud.now.reach < now.mark:
            going = self.race()
        if going:
            self.close_in_time(self.left(&run.tally))
            return ITERATED
        self.hand_over(count, self.left(&run.tally))
        return SETTLED if now.stage not in (GLIDING, POLISHING) and self.rota.has_settled() else ITERATED

    cdef void show(self, Py_ssize_t count, bint moved) noexcept nogil:
        """Let the batch replace the oldest of the latest points. A velocity is the way from one to the other."""
        cdef Batch* latest = &self.latest.batch
        cdef Py_ssize_t i, j, at, slot
        cdef const double* point
        for i in range(min(count, latest.count)):
            slot, point = self.now.shown, self.ground.point(i)
            at = offset(latest, slot)
            for j in range(latest.d):
                latest.v[at] = point[j] - latest.x[at] if moved else 0
                latest.x[at] = point[j]
                at += latest.stride
            latest.violation[slot], latest.value[slot] = self.ground.violation[i], self.ground.value[i]
            self.now.shown = slot + 1 if slot + 1 < latest.count else 0

    cdef double left(self, const Tally* tally) noexcept nogil:
        """Evaluations left, or an estimate where iterations are what counts."""
        cdef double batch = max(self.rota.now.spent / (tally.iterations + 1), self.least)
        return min(<double>(tally.max_evals - tally.evaluations), batch * (tally.max_iter - tally.iterations))

    cdef bint race(self) noexcept nogil:
        """Polish a wide cloud's best sample, and say whether the cloud has outdone the polish before.

        In a smooth basin it has not, and would spend most of its time on what the polish has already found.
        """
        cdef HybridState* now = &self.now
        if self.ground.behind(self.cloud.now.value) >= 0.9 * self.ground.behind(now.bar) and isfinite(now.bar):
            return False
        now.mark = now.mark / 5 if now.mark > FIRST_MARK / 100 else 0
        if now.mark and self.begin_polish(self.cloud.best, self.cloud.now.violation, self.cloud.now.value):
            now.paused = SAMPLING
        return True

    cdef void close_in_time(self, double left) noexcept nogil:
        """Near the end of the budget, polish what a phase has found so far, and then let it go on."""
        cdef HybridState* now = &self.now
        cdef double d = self.ground.d
        if now.closed or now.stage in (GLIDING, POLISHING):
            return
        if left < min(CLOSING * (self.rota.now.spent + left), (20 + 2 * d) * (d + 4)):
            now.closed, now.paused = True, now.stage
            if not (
                self.begin_polish(self.cloud.best, self.cloud.now.violation, self.cloud.now.value)
                if now.stage == SAMPLING else self.polish_best()
            ):
                now.paused = POLISHING

    cdef void hand_over(self, Py_ssize_t count, double left) noexcept nogil:
        """Choose the phase to follow the one that has just ended."""
        cdef HybridState* now = &self.now
        cdef Py_ssize_t i
        if now.stage == GLIDING and self.begin_polish(self.ground.best, 0, self.ground.best_value):
            return
        if now.stage == SCOUTING:
            i = self.ground.rank(self.ground.violation, self.ground.value, count)[0]
            if self.set_out(self.ground.point(i), self.ground.violation[i], self.ground.value[i], left):
                return
        elif now.paused != POLISHING:
            now.stage, now.paused, now.bar = now.paused, POLISHING, self.polish.now.value
            if now.bar <= self.polish.now.rival:
                now.polished = self.ground.best_value
            return
        elif now.stage == FLYING and self.flight.collapsed():
            self.relaunch()
        elif now.stage == POLISHING and self.rota.now.turn == DESCENT:
            self.rota.note_ending(self.polish.now.iterations > 0, self.polish.now.value)
        elif now.stage == SAMPLING and self.rota.now.turn == WIDE:
            self.rota.note_ending(
                self.cloud.now.violation == 0 and self.rota.now.span > 0, min(self.cloud.now.value, now.bar)
            )
        if now.stage == POLISHING:
            if self.polish.now.value <= self.polish.now.rival:
                now.polished = self.ground.best_value
            if self.rota.now.turn != DESCENT:
                now.due = self.rota.now.spent + self.polish.now.iterations * (self.ground.d + 4)
        elif (now.stage == SAMPLING or now.closed or self.rota.now.spent >= now.due) and self.polish_best():
            return
        self.next_turn(left)

    cdef void relaunch(self) noexcept nogil:
        """Have the swarm forget all it knows, and start from random points."""
        cdef Py_ssize_t i
        for i in range(self.flight.particles.n):
            self.flight.particles.best.violation[i] = self.flight.particles.best.value[i] = INFINITY
        self.flight.launched = self.flight.particles.all_valid = self.flight.start_count = 0
        self.now.flights += 1

    cdef bint begin_polish(self, const double* x, double violation, double value) noexcept nogil:
        if not self.polish.start(x, violation, value):
            return False
        self.now.stage = POLISHING
        return True

    cdef bint polish_best(self) noexcept nogil:
        """Polish the best point, unless a polish found it or has tried it."""
        if self.ground.best_violation != 0 or self.ground.best_value >= self.now.polished:
            return False
        self.now.polished = self.ground.best_value
        if self.glide.start():
            self.now.stage = GLIDING
            return True
        return self.begin_polish(self.ground.best, 0, self.ground.best_value)

    cdef Py_ssize_t wide_size(self, double left) noexcept nogil:
        """Twice the last one's samples, if the budget lets such a cloud converge. With none, begin small."""
        cdef double size = max(2 * self.now.wide_size, 2 * self.least if self.rota.open_ended else 10 * self.ground.d)
        return <Py_ssize_t>clip(min(size, left / self.generations()), self.least, self.most) // 2 * 2

    cdef double generations(self) noexcept nogil:
        """About how long a cloud takes."""
        return 50 + 6 * self.ground.d

    cdef bint set_out(self, const double* x, double violation, double value, double left) noexcept nogil:
        """Begin this turn's polish or cloud at x."""
        if self.rota.now.turn == DESCENT:
            return self.begin_polish(x, violation, value)
        self.now.mark, self.now.bar = FIRST_MARK * (self.rota.now.turn == WIDE), INFINITY
        if self.rota.now.turn == NARROW:
            self.cloud.start(x, WIDE_SIGMA * pow(NARROWEST, self.ground.random.uniform()), self.least)
        else:
            self.now.wide_size = self.wide_size(left)
            self.cloud.start(x, WIDE_SIGMA, self.now.wide_size)
        self.now.stage = SAMPLING
        return True

    cdef void next_turn(self, double left) noexcept nogil:
        cdef HybridState* now = &self.now
        cdef double costs[TURNS]
        costs[SWARM] = SPELL * self.flight.capacity
        costs[HOPS] = SPELL * max(self.hops.size, self.ground.d)
        costs[DESCENT] = SPELL * (self.ground.d + 4)
        costs[NARROW] = 0.35 * self.least * self.generations()
        costs[WIDE] = 0.7 * self.wide_size(left) * self.generations()
        costs[EVOLUTION] = SPELL * self.evolution.size
        self.rota.pass_on(costs)
        cdef int64_t turn = self.rota.now.turn
        now.spell = SPELL * (max(1, self.ground.d // self.hops.size) if turn == HOPS else 1)
        now.stage = FLYING if turn == SWARM else HOPPING if turn == HOPS else SCOUTING
        if turn == EVOLUTION:
            now.stage = EVOLVING
        elif turn == NARROW:
            now.narrows += 1
            if now.narrows == 1 or self.ground.random.uniform() < 0.7:
                self.set_out(self.ground.best, self.ground.best_violation, self.ground.best_value, left)

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        if self.now.flights:
            self.flight.start_count = 0
        require(0 <= self.now.shown < self.latest.batch.count, scalars)
        require(GLIDING not in (self.now.stage, self.now.paused) or self.glide.projection is not None, scalars)
        if self.now.stage == SAMPLING or self.now.paused == SAMPLING:
            require(self.cloud.now.size >= self.least, scalars)
        return 0
