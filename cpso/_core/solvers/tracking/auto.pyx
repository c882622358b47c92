"""The tracker without settings: it keeps a list of peaks, and gives each batch to those that can use it best.

A batch is made of stencils (climb.pxd), which take a peak one step up, and of single probes, which only look at one
again. Before each stencil and at both ends stands a sentinel, the leader's best point, which shows noise and changes.
"""

from libc.math cimport ldexp
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport ITERATED, Run
from cpso._core.kernels.layout cimport Batch, resize
from cpso._core.solvers.tracking.active_set cimport MAX_TRIALS
from cpso._core.solvers.tracking.archive cimport PeakArchive, Standing
from cpso._core.solvers.tracking.climb cimport Peak
from cpso._core.solvers.tracking.tracker cimport TrackingSolver
from cpso._core.space.region cimport Region
from cpso._core.support.random cimport Random
from cpso._core.support.threads cimport ThreadPool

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


cdef struct Pace:
    int64_t calm       # batches since the last change
    int64_t streak     # changes in quick succession
    int64_t stencils   # handed out so far, the leader's aside
    int64_t slots      # stencils in the next batch
    bint announced     # the caller knows of a change, and the next batch is the first after it
    bint forewarned    # the batch in flight is such a one


cdef class PeakTracker(TrackingSolver):
    """Its batches have about `particles` points or more."""

    cdef PeakArchive archive
    cdef Standing* now       # the archive's
    cdef Pace pace
    cdef Py_ssize_t min_slots, max_slots
    cdef Py_ssize_t filled   # stencils in the batch so far
    cdef int32_t* role       # by row
    cdef int32_t* owner
    cdef double* rows        # one stencil

    def __init__(self, Region region, Random random, starts, *, Py_ssize_t particles):
        cdef Py_ssize_t group = PeakArchive(region, random, 0, 0).rows + 1  # a stencil and its sentinel
        self.min_slots = self.pace.slots = max(2, particles // group)
        self.max_slots = max(self.min_slots, WIDE_BATCH // group)
        TrackingSolver.__init__(self, region, random, self.max_slots * (group + MAX_TRIALS + PROBES) + 2, starts)
        self.archive = self.adopt("archive", PeakArchive(region, random, MAX_PEAKS + self.max_slots, self.max_slots))
        self.now = &self.archive.now
        self.role = self.indices("role", self.capacity, ROLES)
        self.owner = self.indices("owner", self.capacity, self.archive.room)
        self.rows = self.reals(None, (group + MAX_TRIALS) * self.d)

    cdef void add(self, Py_ssize_t k, Role role, const double* point) noexcept nogil:
        cdef Py_ssize_t row = self.append(point)
        self.role[row], self.owner[row] = role, <int32_t>k
        if role != SENTINEL:
            self.archive.peaks[k].turn = self.now.turn

    cdef void add_sentinel(self) noexcept nogil:
        cdef Py_ssize_t count = self.points.batch.count
        if self.now.leader >= 0 and (count == 0 or self.role[count - 1] != SENTINEL):
            self.add(self.now.leader, SENTINEL, self.archive.best + self.now.leader * self.d)

    cdef void add_stencil(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        self.archive.wake(k)
        self.add_sentinel()
        for i in range(self.archive.stencil(k, self.filled, self.rows)):
            self.add(k, SAMPLE if i else STENCIL, self.rows + i * self.d)
        self.filled += 1

    cdef Py_ssize_t new_scout(self) noexcept nogil:
        """Scouts differ in size, since the peaks' is unknown. Some change only a few of the leader's variables."""
        cdef Py_ssize_t j, chosen, leader = self.now.leader, k = self.archive.vacancy()
        if k < 0:
            return k
        cdef double* centre = self.archive.centre + k * self.d
        cdef double size = 1 + self.random.uniform()
        if leader >= 0 and self.random.uniform() < NEARBY:
            size = ldexp(0.025 * size, -<int>self.random.below(5))
            chosen = self.random.below(self.d)
            for j in range(self.d):
                centre[j] = self.archive.best[leader * self.d + j]
                if j == chosen or self.random.uniform() < 0.4:
                    centre[j] += 4 * size * self.random.normal() * self.region.program.width[j]
        else:
            size = ldexp(0.15 * size, -<int>self.random.below(3))
            self.draw(centre)
        self.archive.start(k, size, leader if self.random.below(2) else -1)
        return k

    cdef Py_ssize_t next_climber(self, bint probing) noexcept nogil:
        """Choose who gets the next stencil, or -1 to end the batch.

        After a lone change, the known peaks come first. Otherwise they leave every fourth stencil to the rest.
        """
        cdef bint lone = self.pace.streak < 3
        cdef Py_ssize_t k = -1
        self.pace.stencils += 1
        if self.now.leader >= 0 and (self.pace.stencils % 4 or lone and self.pace.calm < 10):
            k = self.archive.contender()
            if k >= 0 or probing and lone:
                return k
        if self.random.uniform() < UPKEEP:
            k = self.archive.most_neglected()
        if k < 0:
            k = self.archive.scout()
        return k if k >= 0 else self.new_scout()

    cdef int propose(self, const Run* run) except -1 nogil:
        cdef Py_ssize_t k, probes = 0
        self.now.turn += 1
        self.now.epoch += self.pace.announced
        self.pace.forewarned, self.pace.announced = self.pace.announced, False
        resize(&self.points.batch, 0)
        self.filled = 0
        self.add_sentinel()
        if self.now.leader >= 0 and self.archive.restless(self.now.leader):
            self.add_stencil(self.now.leader)
        while probes < PROBES * self.pace.slots:
            k = self.archive.best_unseen()
            if k < 0:
                break
            self.add(k, PROBE, self.archive.best + k * self.d)
            probes += 1
        while self.filled < self.pace.slots:
            k = self.next_climber(probes > 0)
            if k < 0:
                break
            self.add_stencil(k)
        self.add_sentinel()
        return 0

    cdef Py_ssize_t read_sentinels(self) noexcept nogil:
        """Measure the noise, and give the row of the last sentinel that showed a change, or -1."""
        cdef Batch* batch = &self.points.batch
        cdef Py_ssize_t row, previous = -1, last = -1
        for row in range(batch.count):
            if self.role[row] == SENTINEL and batch.violation[row] == 0:
                if previous >= 0:
                    self.archive.meter.add(batch.value[previous], batch.value[row])
                previous = row
        self.archive.meter.update()
        for row in range(batch.count):
            if self.role[row] == SENTINEL and not self.skipped(row):
                if self.archive.observe(self.owner[row], batch, row):
                    last = row
        return last

    cdef void keep_time(self, Py_ssize_t change) noexcept nogil:
        """Start an epoch at a change. While each batch meets one, and none falls inside it, large batches are free."""
        cdef Pace* pace = &self.pace
        cdef bint between = change == 0 or change < 0 and pace.forewarned
        pace.slots = 2 * pace.slots if between and pace.calm == 0 else pace.slots * 3 // 4
        pace.slots = min(max(pace.slots, self.min_slots), self.max_slots)
        if change >= 0 or pace.forewarned:
            self.now.epoch += not (between and pace.forewarned)
            pace.streak, pace.calm = pace.streak + 1, 0
        else:
            pace.calm += 1
            pace.streak *= pace.calm < 3
        if self.now.leader >= 0:
            self.archive.peaks[self.now.leader].seen = self.now.epoch

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        cdef Batch* batch = &self.points.batch
        cdef Peak* peak
        cdef Py_ssize_t end, row, slot = -1, change = self.read_sentinels()
        cdef bint current, spent = run.tally.evaluations >= run.tally.max_evals
        self.keep_time(change)
        for row in range(batch.count):
            peak = self.archive.peaks + self.owner[row]
            slot += self.role[row] == STENCIL
            if self.role[row] != PROBE and self.role[row] != STENCIL or not peak.alive:
                continue
            if row < change or spent and self.skipped(row):
                continue
            current = peak.seen == self.now.epoch
            if self.archive.observe(self.owner[row], batch, row) and current and peak.settled:
                peak.climbed = min(peak.climbed, self.now.epoch - 1)  # it has changed, though the leader has not
            end = row + 1
            while end < batch.count and self.role[end] == SAMPLE:
                end += 1
            if end - row >= self.archive.rows and 0 <= slot < self.max_slots:
                self.archive.climb(self.owner[row], slot, batch, row, end)
        self.archive.elect()
        return ITERATED

    cdef void restate(self, Run* run, double* best) noexcept nogil:
        cdef Py_ssize_t k = self.now.leader
        cdef const Peak* peak = self.archive.peaks + k
        if k >= 0:
            run.tally.best_violation, run.tally.best_value = peak.violation, peak.value
            memcpy(best, self.archive.best + k * self.d, self.d * sizeof(double))

    def announce(self, bint before_batch):
        if before_batch:
            self.now.epoch += not self.pace.forewarned
            self.pace.forewarned = True
        else:
            self.pace.announced = True

    def peaks(self):
        return self.archive.listed()

    cdef dict scalars(self):
        return self.pace

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Pace pace = scalars
        if not self.min_slots <= pace.slots <= self.max_slots:
            raise ValueError(f"a batch holds {self.min_slots} to {self.max_slots} stencils, not {pace.slots}")
        self.pace = pace
        return 0
