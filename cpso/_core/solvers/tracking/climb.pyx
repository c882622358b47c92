"""Climbing by parabolas: mirrored pairs of points give the slope and the bend along random, orthogonal axes."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport better, get_point, nan_violation, round_up
from cpso._core.linalg.dense cimport dot
from cpso._core.solvers.tracking.active_set cimport HELD, LOOSE

cdef Py_ssize_t MAX_SHAPED = 64    # with more variables a shape costs too much, and is learnt too slowly
cdef double REACH = 4              # of one step, in radii
cdef double DAMPING = 0.75         # share of the way to the model's optimum, since the axes interact
cdef double POOLING = 0.75         # weight of the mean bend against an axis's own


cdef inline bint numeric(const Batch* batch, Py_ssize_t row) noexcept nogil:
    return batch.violation[row] == 0 and isfinite(batch.value[row])


cdef inline double trespass(const Batch* batch, Py_ssize_t row) noexcept nogil:
    """How far a point without a value lies outside: its violation or its gap, or 1 if it has neither."""
    cdef double amount = batch.value[row] if batch.violation[row] == INFINITY else batch.violation[row]
    return amount if nan_violation() < amount < INFINITY else 1


cdef double rises(const Batch* batch, Py_ssize_t first, Py_ssize_t pairs, double* rise) noexcept nogil:
    """Write the pairs' values over the centre's, and give the largest in size.

    A point without a value continues its mirror image's slope and pays a penalty for its trespass, twice
    what the trespass gains. The edge of the valid region then looks like a ridge, which can be followed.
    """
    cdef double centre = batch.value[first + CENTRE], gained = 0, trespassed = 0, spread = 0
    cdef Py_ssize_t i, row = first + PAIRS
    for i in range(2 * pairs):
        rise[i] = batch.value[row + i] - centre if numeric(batch, row + i) else 0
    for i in range(2 * pairs):
        if not numeric(batch, row + i) and numeric(batch, row + (i ^ 1)):
            gained += fabs(rise[i ^ 1])
            trespassed += trespass(batch, row + i)
    for i in range(2 * pairs):
        if not numeric(batch, row + i) and trespassed:
            rise[i] = 2 * gained * (trespass(batch, row + i) / trespassed)
            if numeric(batch, row + (i ^ 1)):
                rise[i] -= rise[i ^ 1]
        spread = max(spread, fabs(rise[i]) if isfinite(rise[i]) else INFINITY)
    return spread


cdef class Climber(Part):
    """Room for `peaks` peaks, of which `slots` can take a step in one batch."""

    def __init__(self, Region region not None, Random random not None, Py_ssize_t peaks, Py_ssize_t slots):
        self.region, self.random, self.d = region, random, region.d
        width = region.width
        self.per_width = <double*>self.hold(np.divide(1, width, out=np.zeros(self.d), where=width > 0))
        self.free = max(np.count_nonzero(width > 0), 1)
        self.pairs = min(self.free, MAX_PAIRS)
        self.rows = PAIRS + 2 * self.pairs
        self.pins = self.adopt("pins", ActiveSet(region, peaks))
        self.spare = self.reals(None, self.d)
        self.peaks = <Peak*>self.reals("peaks", peaks * sizeof(Peak) // sizeof(double))
        self.best = self.reals("best", peaks * self.d)
        self.centre = self.reals("centre", peaks * self.d)
        self.shapes = self.reals("shapes", peaks * self.d * self.d) if self.d <= MAX_SHAPED else NULL
        self.axes = self.reals("axes", slots * self.pairs * 2 * self.d)
        self.normals = <float*>self.allocate(None, round_up(self.pairs * self.d, 32), np.float32)

    cdef double distance(self, const double* a, const double* b) noexcept nogil:
        cdef double apart, total = 0
        cdef Py_ssize_t j
        for j in range(self.d):
            apart = (a[j] - b[j]) * self.per_width[j]
            total += apart * apart
        return sqrt(total)

    cdef void start(self, Py_ssize_t k, double radius, Py_ssize_t like) noexcept nogil:
        """Make a scout, with the shape of peak `like`, or a round one if that is negative."""
        cdef Py_ssize_t j, d = self.d
        cdef Peak* peak = self.peaks + k
        memset(peak, 0, sizeof(Peak))
        peak.violation = peak.value = peak.gain = peak.loss = INFINITY
        peak.radius, peak.alive, peak.untried = radius, True, self.free
        self.pins.clear(k)
        memcpy(self.best + k * d, self.centre + k * d, d * sizeof(double))
        if self.shapes != NULL and like >= 0:
            memcpy(self.shapes + k * d * d, self.shapes + like * d * d, d * d * sizeof(double))
        elif self.shapes != NULL:
            memset(self.shapes + k * d * d, 0, d * d * sizeof(double))
            for j in range(d):
                self.shapes[(k * d + j) * d + j] = self.per_width[j] > 0

    cdef void loosen(self, Py_ssize_t k) noexcept nogil:
        """After a change, drop the pins and some of the shape."""
        self.pins.clear(k)
        self.peaks[k].untried = self.free
        self.round_off(k)

    cdef void round_off(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t j
        if self.shapes != NULL:
            for j in range(self.d):
                self.shapes[(k * self.d + j) * self.d + j] += 0.025 * (self.per_width[j] > 0)

    cdef double extent(self, Py_ssize_t k, Py_ssize_t j) noexcept nogil:
        """How far the stencil can reach in one variable, in its own units."""
        cdef double extent = self.peaks[k].radius * self.region.program.width[j]
        if self.shapes == NULL:
            return extent
        cdef const double* row = self.shapes + (k * self.d + j) * self.d
        return extent * sqrt(dot(row, row, self.d))

    cdef void draw_axes(self, Py_ssize_t k, double* axes) noexcept nogil:
        cdef Py_ssize_t i, j, m, d = self.d
        cdef double* unit
        cdef double total
        kernels.normals(self.random.generator, self.normals, self.pairs * d)
        for i in range(self.pairs):
            unit = axes + 2 * i * d
            for j in range(d):
                unit[j] = self.normals[i * d + j] if self.per_width[j] > 0 else 0
            for m in range(i):
                total = dot(unit, axes + 2 * m * d, d)
                for j in range(d):
                    unit[j] -= total * axes[2 * m * d + j]
            total = sqrt(dot(unit, unit, d))
            for j in range(d):
                unit[j] = unit[j] / total if total else 0
            for j in range(d):
                unit[d + j] = dot(self.shapes + (k * d + j) * d, unit, d) if self.shapes != NULL else unit[j]

    cdef Py_ssize_t stencil(self, Py_ssize_t k, Py_ssize_t slot, double* rows) noexcept nogil:
        """Write the points to evaluate for one step, and give their number."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double* axes = self.axes + slot * self.pairs * 2 * d
        cdef double offset
        self.draw_axes(k, axes)
        memcpy(rows + BEST * d, self.best + k * d, d * sizeof(double))
        memcpy(rows + CENTRE * d, self.centre + k * d, d * sizeof(double))
        for i in range(self.pairs):
            for j in range(d):
                offset = self.peaks[k].radius * self.region.program.width[j] * axes[(2 * i + 1) * d + j]
                rows[(PAIRS + 2 * i) * d + j] = self.centre[k * d + j] + offset
                rows[(PAIRS + 2 * i + 1) * d + j] = self.centre[k * d + j] - offset
        for j in range(d):
            if self.region.whole[j] and 0 < self.extent(k, j) < 1:
                self.pins.pin[k * d + j] = HELD
        for i in range(CENTRE, self.rows):
            self.pins.apply(k, self.centre + k * d, rows + i * d)
        return self.rows + self.pins.trials(k, self.best + k * d, self.peaks[k].radius, rows + self.rows * d)

    cdef void reshape(self, Py_ssize_t k, const double* axes, const double* bend) noexcept nogil:
        """Stretch the stencil where the peak bends little, so that valleys come to look round."""
        cdef Py_ssize_t i, j, m, d = self.d
        cdef double* shape = self.shapes + k * d * d
        cdef double stretch[MAX_PAIRS]
        cdef double factor, most = 0, mean = 0
        for i in range(self.pairs):
            most = max(most, bend[i])
        for i in range(self.pairs):
            stretch[i] = 1 / sqrt(sqrt(max(bend[i] / most, 0.25)))
            mean += stretch[i] / self.pairs
        for i in range(self.pairs):
            for j in range(d):
                factor = (stretch[i] / mean - 1) * axes[(2 * i + 1) * d + j]
                for m in range(d):
                    shape[j * d + m] += factor * axes[2 * i * d + m]
        factor = sqrt(self.free / dot(shape, shape, d * d))
        for j in range(d * d):
            shape[j] *= factor

    cdef bint keep_best(
        self, Py_ssize_t k, const Batch* batch, Py_ssize_t first, Py_ssize_t end, double noise
    ) noexcept nogil:
        """Replace the best point if the stencil has a better one.

        The centre rests on many values and is given the benefit of the doubt; any other may just be lucky.
        """
        cdef Peak* peak = self.peaks + k
        cdef Py_ssize_t row, top = first + CENTRE
        cdef double value = batch.value[top] - 2 * noise
        peak.untried = max(peak.untried - 1, 0) if end > first + self.rows else 0
        for row in range(first + PAIRS, end):
            if better(batch.violation[row], batch.value[row] + 2 * noise, batch.violation[top], value):
                top, value = row, batch.value[row] + 2 * noise
        if not better(batch.violation[top], value, peak.violation, peak.value):
            return False
        get_point(batch, top, self.best + k * self.d)
        peak.violation, peak.value, peak.looks = batch.violation[top], batch.value[top], 1
        if top >= first + self.rows:  # a trial, of which the model knows nothing
            get_point(batch, top, self.centre + k * self.d)
            peak.radius = max(peak.radius, self.pins.release(k))
        peak.untried = self.pins.count(k) + (top >= first + self.rows)
        return True

    cdef void retreat(self, Py_ssize_t k) noexcept nogil:
        memcpy(self.centre + k * self.d, self.best + k * self.d, self.d * sizeof(double))
        self.pins.keep_touching(k, self.best + k * self.d)

    cdef void descend(
        self, Py_ssize_t k, const double* axes, const double* rise, double noise, Step* step
    ) noexcept nogil:
        """Move the centre toward the lowest point of the parabolas.

        `rise` and `noise` are in units of the spread, so that no square overflows.
        """
        cdef Py_ssize_t i, j, d = self.d
        cdef double slope[MAX_PAIRS]
        cdef double bend[MAX_PAIRS]
        cdef double move, mean_bend = 0, most_bend = 0
        for i in range(self.pairs):
            slope[i] = (rise[2 * i] - rise[2 * i + 1]) / 2
            bend[i] = max(rise[2 * i] + rise[2 * i + 1], 0)
            mean_bend += bend[i] / self.pairs
            most_bend = max(most_bend, bend[i])
        cdef double steepness = sqrt(dot(slope, slope, self.pairs))
        cdef double signal = steepness * steepness / (steepness * steepness + 2 * self.pairs * noise * noise)
        for i in range(self.pairs if steepness else 0):
            move = -slope[i] / max(POOLING * mean_bend + (1 - POOLING) * bend[i] + 2 * noise, steepness / REACH)
            step.length += move * move
            move *= DAMPING * signal * self.peaks[k].radius
            for j in range(d):
                if self.pins.pin[k * d + j] == LOOSE:
                    self.centre[k * d + j] += move * self.region.program.width[j] * axes[(2 * i + 1) * d + j]
        if self.shapes != NULL and most_bend > 5 * noise:
            self.reshape(k, axes, bend)
        step.length = sqrt(step.length)
        step.inside = step.length < 0.9 * REACH
        step.bend = mean_bend * step.spread
        step.promise = steepness * step.spread * step.length / 2

    cdef Step step(
        self, Py_ssize_t k, Py_ssize_t slot, const Batch* batch, Py_ssize_t first, Py_ssize_t end, double noise
    ) noexcept nogil:
        """Learn from the stencil in rows `first` to `end`. The peak's value already includes the row BEST."""
        cdef Peak* peak = self.peaks + k
        cdef Py_ssize_t i
        cdef double rise[2 * MAX_PAIRS]
        cdef double value = batch.value[first + CENTRE]
        cdef Step step = Step(length=0, promise=0, spread=INFINITY, bend=0, inside=False)
        cdef bint improved, failed = peak.violation == 0 and value > peak.value + 3 * noise

        if numeric(batch, first + CENTRE):
            step.spread = rises(batch, first, self.pairs, rise)
        if step.spread == INFINITY:  # no model: move to the best point
            improved = self.keep_best(k, batch, first, end, noise)
            self.retreat(k)
            peak.radius = bounded(peak.radius * (1.2 if improved else 0.6))
            if peak.violation <= nan_violation() and not isfinite(peak.value):  # nothing here points to a value
                step.spread = 0
            return step

        get_point(batch, first + CENTRE, self.spare)
        self.pins.press(k, self.centre + k * self.d, self.spare)
        memcpy(self.centre + k * self.d, self.spare, self.d * sizeof(double))
        if step.spread:
            for i in range(2 * self.pairs):
                rise[i] /= step.spread
            self.descend(k, self.axes + slot * self.pairs * 2 * self.d, rise, noise / step.spread, &step)

        cdef double factor = min(max(step.length / sqrt(self.pairs), 0.3), 0.5 if failed else 1.6)
        if step.bend < 8 * noise:  # stay wide enough to see the peak through the noise
            factor = max(factor, 1.3 if step.bend < 4 * noise else 1)
        if peak.radius * factor > bounded(peak.radius * factor):  # directions that do not matter took all the room
            self.round_off(k)
        peak.radius = bounded(peak.radius * factor)
        if not self.keep_best(k, batch, first, end, noise) and failed and value - step.promise > peak.value:
            self.retreat(k)
        step.promise *= <double>self.free / self.pairs
        return step
