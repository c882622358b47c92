"""The tracker without settings: it keeps a list of peaks, and gives each batch to those that can use it best.

A batch is made of stencils (climb.pxd), which take a peak one step up, and of single probes, which only look at one
again. Before each stencil and at the end stands a sentinel, the leader's best point, which shows noise and changes.
"""

import numpy as np

from libc.math cimport INFINITY, ldexp, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from ..crew cimport Crew
from ..layout cimport Batch, better, get_point, resize
from ..random cimport Random
from ..region cimport Region
from ..search cimport ITERATED, Run, Tally
from .climb cimport Climber, Peak, Step
from .follower cimport Follower
from .noise cimport NoiseMeter

cdef Py_ssize_t MAX_PEAKS = 100   # besides the scouts of one batch
cdef Py_ssize_t WIDE_BATCH = 200  # points that a batch grows to while changes come only between batches
cdef Py_ssize_t PROBES = 4        # for each stencil in a batch, at most
cdef double UPKEEP = 0.125        # share of the spare stencils that go to low peaks; scouts get the rest
cdef double NEARBY = 0.0625       # share of the scouts that start near the leader


cdef enum Role:  # of a row
    SENTINEL
    PROBE
    STENCIL  # its first row
    SAMPLE   # any other of its rows
    ROLES


cdef struct Clock:
    int64_t turn       # batches planned
    int64_t epoch      # changes noticed or announced
    int64_t calm       # batches since the last of them
    int64_t streak     # changes in quick succession
    int64_t stencils   # handed out, the leader's aside
    int64_t slots      # stencils in the next batch
    int64_t leader     # the best peak, or -1
    int64_t top        # no peak from this one on has been used
    double shift       # how far a change tends to move a peak
    bint announced     # the caller knows of a change, and the next batch is the first after it
    bint forewarned    # the batch in flight is such a one


cdef inline double blend(double estimate, double seen, double weight) noexcept nogil:
    """Update a mean shift. A peak that slid into another counts for little, and the mean never reaches 0."""
    return max(estimate + weight * (min(seen, 3 * estimate) - estimate), 1e-6)


cdef class AutoSearch(Follower):
    """Its batches have about `particles` points or more."""

    cdef Climber climber
    cdef NoiseMeter meter
    cdef Clock clock
    cdef Peak* all           # the climber's peaks
    cdef Py_ssize_t room     # for that many
    cdef Py_ssize_t min_slots, max_slots
    cdef Py_ssize_t filled   # stencils in the batch so far
    cdef double* origin      # by peak: its best point when a change last woke it
    cdef int32_t* role       # by row
    cdef int32_t* owner
    cdef double* rows        # one stencil

    def __init__(self, Region region, Random random, starts, *, Py_ssize_t particles):
        cdef Py_ssize_t group = Climber(region, random, 0, 0).rows + 1
        self.min_slots = max(2, particles // group)
        self.max_slots = max(self.min_slots, WIDE_BATCH // group)
        Follower.__init__(self, region, random, self.max_slots * (group + PROBES) + 2, starts)
        self.room = MAX_PEAKS + self.max_slots
        self.climber = self.adopt("climber", Climber(region, random, self.room, self.max_slots))
        self.meter = self.adopt("meter", NoiseMeter())
        self.all = self.climber.peaks
        self.origin = self.reals("origin", self.room * self.d)
        self.role = self.indices("role", self.capacity, ROLES)
        self.owner = self.indices("owner", self.capacity, self.room)
        self.rows = self.reals(None, group * self.d)
        self.clock.slots, self.clock.leader, self.clock.shift = self.min_slots, -1, 0.01

    # Planning

    cdef void add(self, Py_ssize_t k, Role role, const double* point) noexcept nogil:
        cdef Py_ssize_t row = self.propose(point)
        self.role[row], self.owner[row] = role, <int32_t>k
        if role != SENTINEL:
            self.all[k].turn = self.clock.turn

    cdef void add_sentinel(self) noexcept nogil:
        cdef Py_ssize_t count = self.points.batch.count
        if self.clock.leader >= 0 and (count == 0 or self.role[count - 1] != SENTINEL):
            self.add(self.clock.leader, SENTINEL, self.climber.best + self.clock.leader * self.d)

    cdef void add_stencil(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        if self.all[k].settled and self.all[k].climbed < self.clock.epoch:
            self.wake(k)
        self.all[k].climbed = self.clock.epoch
        self.add_sentinel()
        self.climber.stencil(k, self.filled, self.rows)
        self.filled += 1
        for i in range(self.climber.rows):
            self.add(k, SAMPLE if i else STENCIL, self.rows + i * self.d)

    cdef void wake(self, Py_ssize_t k) noexcept nogil:
        """Widen a peak's stencil to the way it has probably moved, by the shifts seen so far."""
        cdef Peak* peak = self.all + k
        cdef double* best = self.climber.best + k * self.d
        cdef double moved
        if peak.woken:
            moved = self.climber.distance(best, self.origin + k * self.d) / sqrt(peak.woken)
            peak.shift = blend(peak.shift or self.clock.shift, moved, 0.3)
            self.clock.shift = blend(self.clock.shift, moved, 0.1)
        memcpy(self.origin + k * self.d, best, self.d * sizeof(double))
        peak.woken, peak.age = self.clock.epoch - peak.climbed, 0
        moved = (peak.shift or self.clock.shift) * sqrt(peak.woken / self.climber.free)
        peak.radius = max(peak.radius, min(3 * moved, 0.3))
        self.climber.loosen(k)

    cdef double hope(self, const Peak* peak) noexcept nogil:
        """The best value that climbing may bring."""
        if peak.climbed < self.clock.epoch:
            return peak.value - max(peak.gain, 2 * peak.loss * sqrt(self.clock.epoch - peak.climbed))
        return peak.value - peak.gain

    cdef inline bint waiting(self, Py_ssize_t k, bint settled) noexcept nogil:
        cdef const Peak* peak = self.all + k
        return peak.alive != 0 and (peak.settled != 0) == settled and peak.turn != self.clock.turn

    cdef Py_ssize_t best_unseen(self) noexcept nogil:
        cdef Py_ssize_t k, found = -1
        for k in range(self.clock.top):
            if self.waiting(k, True) and self.all[k].seen < self.clock.epoch:
                if found < 0 or self.all[k].value < self.all[found].value:
                    found = k
        return found

    cdef Py_ssize_t contender(self) noexcept nogil:
        """The peak with the best hope of overtaking the leader, or -1."""
        cdef Py_ssize_t k, found = -1
        cdef double hope, bar = self.all[self.clock.leader].value
        for k in range(self.clock.top):
            if self.waiting(k, True):
                hope = self.hope(self.all + k)
                if hope < bar:
                    found, bar = k, hope
        return found

    cdef Py_ssize_t most_neglected(self) noexcept nogil:
        cdef Py_ssize_t k, found = -1
        for k in range(self.clock.top):
            if self.waiting(k, True) and (found < 0 or better(
                self.all[k].climbed, self.all[k].turn, self.all[found].climbed, self.all[found].turn
            )):
                found = k
        return found

    cdef Py_ssize_t vacancy(self) noexcept nogil:
        """A free place in the list, or else the worst peak's, or -1 if all are in this batch."""
        cdef Py_ssize_t k, worst = -1
        for k in range(self.room):
            if not self.all[k].alive:
                return k
            if self.all[k].turn != self.clock.turn and k != self.clock.leader and (worst < 0 or better(
                self.all[worst].flaw, self.all[worst].value, self.all[k].flaw, self.all[k].value
            )):
                worst = k
        return worst

    cdef Py_ssize_t scout(self) noexcept nogil:
        """A scout that is under way, or a new one. Their sizes vary, since nothing is known of the peaks'."""
        cdef Py_ssize_t j, k, chosen, leader = self.clock.leader
        for k in range(self.clock.top):
            if self.waiting(k, False):
                return k
        k = self.vacancy()
        if k < 0:
            return k
        cdef double* centre = self.climber.centre + k * self.d
        cdef double size = 1 + self.random.uniform()
        if leader >= 0 and self.random.uniform() < NEARBY:
            size, chosen = ldexp(0.025 * size, -<int>self.random.below(5)), self.random.below(self.d)
            for j in range(self.d):
                centre[j] = self.climber.best[leader * self.d + j]
                if j == chosen or self.random.uniform() < 0.4:
                    centre[j] += 4 * size * self.random.normal() * self.region.program.width[j]
        else:
            size = ldexp(0.15 * size, -<int>self.random.below(3))
            self.draw(centre)
        self.climber.start(k, size, leader if self.random.below(2) else -1)
        self.all[k].seen = self.clock.epoch
        self.clock.top = max(self.clock.top, k + 1)
        return k

    cdef bint restless(self, const Peak* peak) noexcept nogil:
        """The leader climbs on until nothing is left to gain."""
        return (
            peak.climbed < self.clock.epoch or peak.radius > 1e-13 and peak.gain > 0
            or peak.age < 3 * self.climber.wholes
        )

    cdef int plan(self, const Run* run) except -1 nogil:
        cdef Clock* clock = &self.clock
        cdef Py_ssize_t k, probes = 0
        clock.turn += 1
        clock.epoch += clock.announced
        clock.forewarned, clock.announced = clock.announced, False
        resize(&self.points.batch, 0)
        self.filled = 0
        self.add_sentinel()
        if clock.leader >= 0 and self.restless(self.all + clock.leader):
            self.add_stencil(clock.leader)
        while probes < PROBES * clock.slots:
            k = self.best_unseen()
            if k < 0:
                break
            self.add(k, PROBE, self.climber.best + k * self.d)
            probes += 1

        # After a lone change, the known peaks come first. Otherwise they leave every fourth stencil to the rest.
        cdef bint lone = clock.streak < 3
        while self.filled < clock.slots:
            clock.stencils += 1
            k = -1
            if clock.leader >= 0 and (clock.stencils % 4 or lone and clock.calm < 10):
                k = self.contender()
                if k < 0 and probes and lone:
                    break
            if k < 0 and self.random.uniform() < UPKEEP:
                k = self.most_neglected()
            if k < 0:
                k = self.scout()
            if k < 0:
                break
            self.add_stencil(k)
        self.add_sentinel()
        return 0

    # Learning

    cdef bint observe(self, Py_ssize_t row) noexcept nogil:
        """Take a new value of a peak's best point, and say whether it has changed."""
        cdef Batch* batch = &self.points.batch
        cdef Peak* peak = self.all + self.owner[row]
        cdef bint changed = batch.flaw[row] != peak.flaw or self.meter.differ(batch.value[row], peak.value)
        if changed or not peak.looks or peak.seen < self.clock.epoch:
            peak.flaw, peak.value, peak.looks = batch.flaw[row], batch.value[row], 1
            get_point(batch, row, self.climber.best + self.owner[row] * self.d)
        elif batch.value[row] != peak.value:
            peak.looks = min(peak.looks + 1, 20)
            peak.value += (batch.value[row] - peak.value) / peak.looks
        peak.seen = self.clock.epoch
        return changed

    cdef Py_ssize_t read_sentinels(self) noexcept nogil:
        """Measure the noise, and give the row of the last sentinel that showed a change, or -1."""
        cdef Batch* batch = &self.points.batch
        cdef Py_ssize_t row, previous = -1, last = -1
        for row in range(batch.count):
            if self.role[row] == SENTINEL and batch.flaw[row] == 0:
                if previous >= 0:
                    self.meter.add(batch.value[previous], batch.value[row])
                previous = row
        self.meter.update()
        for row in range(batch.count):
            if self.role[row] == SENTINEL and not self.skipped(row) and self.observe(row):
                last = row
        return last

    cdef void keep_time(self, Py_ssize_t change) noexcept nogil:
        """Start an epoch at a change. While each batch meets one, and none falls inside it, large batches are free."""
        cdef Clock* clock = &self.clock
        cdef bint between = change == 0 or change < 0 and clock.forewarned
        clock.slots += 2 if between and clock.calm == 0 else -2
        clock.slots = min(max(clock.slots, self.min_slots), self.max_slots)
        if change >= 0 or clock.forewarned:
            clock.epoch += not (between and clock.forewarned)
            clock.streak, clock.calm = clock.streak + 1, 0
        else:
            clock.calm += 1
            clock.streak *= clock.calm < 3
        if clock.leader >= 0:
            self.all[clock.leader].seen = clock.epoch

    cdef void climb(self, Py_ssize_t k, Py_ssize_t slot, Py_ssize_t row) noexcept nogil:
        cdef Peak* peak = self.all + k
        cdef Step step = self.climber.step(k, slot, &self.points.batch, row, self.meter.noise)
        cdef double loss
        if step.spread < INFINITY:
            peak.gain = 3.4 * step.promise + 0.4 * step.spread
            if peak.age == 0 and peak.woken:
                loss = max(step.promise, step.spread) / sqrt(peak.woken)
                peak.loss = loss if peak.loss == INFINITY else peak.loss + 0.3 * (loss - peak.loss)
        peak.age += 1
        if (
            peak.radius < 0.006 and step.inside or step.spread == 0
            or peak.age * self.climber.pairs > 25 * self.climber.free
        ):
            peak.settled = True
            if peak.value == INFINITY and k != self.clock.leader:
                peak.alive = False
        self.merge(k)

    cdef void merge(self, Py_ssize_t k) noexcept nogil:
        """Of two that climb the same peak, drop the worse."""
        cdef Peak* peak = self.all + k
        cdef Peak* other
        cdef Py_ssize_t i
        cdef double apart, reach = (0.9 if peak.settled else 0.7) * peak.radius * sqrt(self.climber.free) + 1e-9
        for i in range(self.clock.top):
            other = self.all + i
            if i == k or not (other.alive and other.looks and peak.alive):
                continue
            apart = self.climber.distance(self.climber.centre + k * self.d, self.climber.best + i * self.d)
            if better(peak.flaw, peak.value, other.flaw, other.value):
                if peak.settled and other.settled and apart < max(peak.radius, other.radius) + other.shift:
                    other.alive = i == self.clock.leader
            elif apart < reach or not peak.settled and apart < 1.5 * other.shift * sqrt(self.clock.epoch - other.climbed):
                peak.alive = k == self.clock.leader

    cdef bint outranks(self, const Peak* peak, const Peak* other) noexcept nogil:
        """A value from before the last change counts only if no valid one is newer."""
        if peak.flaw == 0 and other.flaw == 0 and peak.seen != other.seen:
            return peak.seen > other.seen
        return better(peak.flaw, peak.value, other.flaw, other.value)

    cdef int learn(self, const Run* run, Crew crew) except -1 nogil:
        cdef Clock* clock = &self.clock
        cdef Py_ssize_t k, row, slot = -1, count = self.points.batch.count, change = self.read_sentinels()
        cdef bint current, spent = run.tally.evaluations >= run.tally.max_evals
        self.keep_time(change)
        for row in range(count):
            k = self.owner[row]
            slot += self.role[row] == STENCIL
            if self.role[row] != PROBE and self.role[row] != STENCIL or not self.all[k].alive:
                continue
            if row < change or spent and self.skipped(row):
                continue
            current = self.all[k].seen == clock.epoch
            if self.observe(row) and current and self.all[k].settled:
                self.all[k].climbed = min(self.all[k].climbed, clock.epoch - 1)  # it changed, and the leader did not
            if self.role[row] == STENCIL and slot < self.max_slots and row + self.climber.rows <= count:
                self.climb(k, slot, row)
        for k in range(clock.top):
            if self.all[k].alive and self.all[k].looks and (
                clock.leader < 0 or self.outranks(self.all + k, self.all + clock.leader)
            ):
                clock.leader = k
        return ITERATED

    cdef void restate(self, Tally* tally, double* best) noexcept nogil:
        cdef Py_ssize_t k = self.clock.leader
        if k >= 0:
            tally.best_flaw, tally.best_value = self.all[k].flaw, self.all[k].value
            memcpy(best, self.climber.best + k * self.d, self.d * sizeof(double))

    def announce(self, bint before_batch):
        if before_batch:
            self.clock.epoch += not self.clock.forewarned
            self.clock.forewarned = True
        else:
            self.clock.announced = True

    def peaks(self):
        """The leader, then the settled peaks."""
        cdef Py_ssize_t k
        listed = sorted([
            (k != self.clock.leader, self.all[k].value, k) for k in range(self.clock.top)
            if self.all[k].alive and self.all[k].flaw == 0 and (self.all[k].settled or k == self.clock.leader)
        ])
        best = self.climber.saved["best"].reshape(-1, self.d)
        return best[[entry[2] for entry in listed]], np.array([entry[1] for entry in listed])

    cdef dict scalars(self):
        return self.clock

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Clock clock = scalars
        if not (-1 <= clock.leader < clock.top <= self.room and self.min_slots <= clock.slots <= self.max_slots):
            raise ValueError(f"a tracker of {self.room} peaks cannot have {clock}")
        self.clock = clock
        return 0
