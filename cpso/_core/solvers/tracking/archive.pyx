"""The list of peaks: which of them deserve a step, and which are the same.

A peak starts as a scout. It is dropped if it runs into a better one, and settles if it closes in on its own.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from cpso._core.kernels.layout cimport better, get_point
from cpso._core.solvers.tracking.climb cimport Step, bounded
from cpso._core.space.region cimport Region
from cpso._core.support.random cimport Random

cdef double SETTLED_RADIUS = 0.006
cdef double SCOUT_STEPS = 25  # after that many over all variables a scout settles anyway, since drift keeps it wide
cdef double MAX_LOOKS = 20    # in the mean of a noisy value


cdef inline double blend(double estimate, double seen, double weight) noexcept nogil:
    """Update a mean shift. A peak that slid into another counts for little, and the mean never reaches 0."""
    return max(estimate + weight * (min(seen, 3 * estimate) - estimate), 1e-6)


cdef class PeakArchive(Climber):
    def __init__(self, Region region, Random random, Py_ssize_t room, Py_ssize_t slots):
        Climber.__init__(self, region, random, room, slots)
        self.room = room
        self.meter = self.adopt("meter", NoiseMeter())
        self.origin = self.reals("origin", room * self.d)
        self.now = Standing(turn=0, epoch=0, leader=-1, top=0, shift=0.01)

    cdef bint waiting(self, Py_ssize_t k, bint settled) noexcept nogil:
        cdef const Peak* peak = self.peaks + k
        return peak.alive != 0 and (peak.settled != 0) == settled and peak.turn != self.now.turn

    cdef Py_ssize_t best_unseen(self) noexcept nogil:
        cdef Py_ssize_t k, found = -1
        for k in range(self.now.top):
            if self.peaks[k].seen < self.now.epoch and self.waiting(k, True):
                if found < 0 or self.peaks[k].value < self.peaks[found].value:
                    found = k
        return found

    cdef Py_ssize_t contender(self) noexcept nogil:
        cdef Py_ssize_t k, found = -1
        cdef const Peak* peak
        cdef double gain, bar = self.peaks[self.now.leader].value
        for k in range(self.now.top):
            peak = self.peaks + k
            gain = peak.gain
            if peak.climbed < self.now.epoch:
                gain = max(gain, 2 * peak.loss * sqrt(self.now.epoch - peak.climbed))
            if peak.value - gain < bar and self.waiting(k, True):
                found, bar = k, peak.value - gain
        return found

    cdef Py_ssize_t most_neglected(self) noexcept nogil:
        cdef Py_ssize_t k, found = -1
        for k in range(self.now.top):
            if self.waiting(k, True) and (found < 0 or better(
                self.peaks[k].climbed, self.peaks[k].turn, self.peaks[found].climbed, self.peaks[found].turn
            )):
                found = k
        return found

    cdef Py_ssize_t scout(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.now.top):
            if self.waiting(k, False):
                return k
        return -1

    cdef Py_ssize_t vacancy(self) noexcept nogil:
        cdef Py_ssize_t k, worst = -1
        for k in range(self.room):
            if not self.peaks[k].alive:
                self.now.top = max(self.now.top, k + 1)
                return k
            if self.peaks[k].turn != self.now.turn and k != self.now.leader:
                if worst < 0 or self.beats(self.peaks + worst, self.peaks + k):
                    worst = k
        return worst

    cdef bint restless(self, Py_ssize_t k) noexcept nogil:
        cdef const Peak* peak = self.peaks + k
        return peak.climbed < self.now.epoch or peak.untried > 0 or peak.radius > 1e-13 and peak.gain > 0

    cdef void wake(self, Py_ssize_t k) noexcept nogil:
        """After changes, widen the stencil to the way that the peak has probably gone, by its shifts so far."""
        cdef Peak* peak = self.peaks + k
        cdef double* best = self.best + k * self.d
        cdef double moved
        if peak.settled and peak.climbed < self.now.epoch:
            if peak.woken:
                moved = self.distance(best, self.origin + k * self.d) / sqrt(peak.woken)
                peak.shift = blend(peak.shift or self.now.shift, moved, 0.3)
                self.now.shift = blend(self.now.shift, moved, 0.1)
            memcpy(self.origin + k * self.d, best, self.d * sizeof(double))
            peak.woken, peak.age = self.now.epoch - peak.climbed, 0
            moved = (peak.shift or self.now.shift) * sqrt(peak.woken / self.free)
            peak.radius = bounded(max(peak.radius, 3 * moved))
            self.loosen(k)
        peak.climbed = self.now.epoch

    cdef bint observe(self, Py_ssize_t k, const Batch* batch, Py_ssize_t row) noexcept nogil:
        """Take a new value of a peak's best point, and say whether it has changed."""
        cdef Peak* peak = self.peaks + k
        cdef bint changed = batch.violation[row] != peak.violation or self.meter.differ(batch.value[row], peak.value)
        if changed or not peak.looks or peak.seen < self.now.epoch:
            peak.violation, peak.value, peak.looks = batch.violation[row], batch.value[row], 1
            get_point(batch, row, self.best + k * self.d)
        elif batch.value[row] != peak.value:
            peak.looks = min(peak.looks + 1, MAX_LOOKS)
            peak.value += (batch.value[row] - peak.value) / peak.looks
        peak.seen = self.now.epoch
        return changed

    cdef void climb(
        self, Py_ssize_t k, Py_ssize_t slot, const Batch* batch, Py_ssize_t first, Py_ssize_t end
    ) noexcept nogil:
        """Take a step, and judge from it what the peak has left to gain and whether it is one."""
        cdef Peak* peak = self.peaks + k
        cdef Step step = self.step(k, slot, batch, first, end, self.meter.noise)
        cdef double loss
        if step.spread < INFINITY:
            peak.gain = 3.4 * step.promise + 0.4 * step.spread
            if peak.age == 0 and peak.woken:
                loss = max(step.promise, step.spread) / sqrt(peak.woken)
                peak.loss = loss if peak.loss == INFINITY else peak.loss + 0.3 * (loss - peak.loss)
        peak.age += 1
        cdef bint flat = step.spread == 0
        cdef bint closed_in = peak.untried == 0 if flat else peak.radius < SETTLED_RADIUS and step.inside
        if closed_in or peak.age * self.pairs > SCOUT_STEPS * self.free:
            if peak.value == INFINITY or flat and peak.age == 1 and not peak.settled:  # no peak, but a plain
                peak.alive = self.now.leader in (k, -1) or self.beats(peak, self.peaks + self.now.leader)
            peak.settled = True
        self.merge(k)

    cdef bint beats(self, const Peak* peak, const Peak* other) noexcept nogil:
        """A scout must be better by more than the noise, since among many one is always lucky."""
        cdef double doubt = 3 * self.meter.noise * ((peak.settled == 0) - (other.settled == 0))
        return better(peak.violation, peak.value + doubt, other.violation, other.value)

    cdef void merge(self, Py_ssize_t k) noexcept nogil:
        """Of two that climb the same peak, drop the worse."""
        cdef Peak* peak = self.peaks + k
        cdef Peak* other
        cdef Py_ssize_t i
        cdef double apart, strayed
        cdef double reach = (0.9 if peak.settled else 0.7) * peak.radius * sqrt(self.free) + 1e-9
        for i in range(self.now.top):
            other = self.peaks + i
            if i == k or not (other.alive and other.looks and peak.alive):
                continue
            apart = self.distance(self.centre + k * self.d, self.best + i * self.d)
            strayed = 0 if peak.settled else 1.5 * other.shift * sqrt(self.now.epoch - other.climbed)
            if not self.beats(peak, other):
                peak.alive = apart >= max(reach, strayed) or k == self.now.leader
            elif peak.settled and other.settled:
                other.alive = apart >= max(peak.radius, other.radius) + other.shift or i == self.now.leader

    cdef void elect(self) noexcept nogil:
        """Choose the leader. A value from before the last change counts only if no valid one is newer."""
        cdef const Peak* peak
        cdef const Peak* leader
        cdef Py_ssize_t k
        for k in range(self.now.top):
            peak, leader = self.peaks + k, self.peaks + max(self.now.leader, 0)
            if not (peak.alive and peak.looks):
                continue
            if self.now.leader < 0 or (
                peak.seen > leader.seen if peak.violation == leader.violation == 0 and peak.seen != leader.seen
                else self.beats(peak, leader)
            ):
                self.now.leader = k

    def listed(self):
        """The best points and the values of the leader and the settled peaks."""
        cdef Py_ssize_t k
        ranks = sorted([
            (k != self.now.leader, self.peaks[k].value, k) for k in range(self.now.top)
            if self.peaks[k].alive and self.peaks[k].violation == 0 and (self.peaks[k].settled or k == self.now.leader)
        ])
        best = self.array_of("best").reshape(-1, self.d)
        return best[[rank[2] for rank in ranks]], np.array([rank[1] for rank in ranks])

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        cdef Standing now = scalars
        if not -1 <= now.leader < now.top <= self.room:
            raise ValueError(f"a list of {self.room} peaks cannot have {now}")
        self.now = now
        return 0
