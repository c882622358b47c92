"""Climbing by parabolas: mirrored pairs of points give the slope and the bend along random, orthogonal axes."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from ..dispatch cimport kernels
from ..layout cimport better, get_point, round_up

cdef Py_ssize_t MAX_SHAPED = 64    # with more variables a shape costs too much, and is learnt too slowly
cdef double REACH = 4              # of one step, in radii
cdef double DAMPING = 0.75         # share of the way to the model's optimum, since the axes interact
cdef double POOLING = 0.75         # weight of the mean bend against an axis's own
cdef double MIN_RADIUS = 1e-15
cdef double MAX_RADIUS = 0.3


cdef inline bint numeric(const Batch* batch, Py_ssize_t row) noexcept nogil:
    return batch.flaw[row] == 0 and isfinite(batch.value[row])


cdef inline double trespass(const Batch* batch, Py_ssize_t row) noexcept nogil:
    """How far a point without a value lies outside: its violation or its gap, or 1 if it has neither."""
    cdef double amount = batch.value[row] if batch.flaw[row] == INFINITY else batch.flaw[row]
    return amount if 1e-300 < amount < INFINITY else 1


cdef void rises(const Batch* batch, Py_ssize_t first, Py_ssize_t pairs, double* rise) noexcept nogil:
    """The pairs' values over the centre's.

    A point without a value continues its mirror image's slope and pays a penalty for its trespass, twice
    what the trespass gains. The edge of the valid region then looks like a ridge, which can be followed.
    """
    cdef double centre = batch.value[first + CENTRE], gained = 0, trespassed = 0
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


cdef class Climber(Part):
    """Room for `peaks` peaks, of which `slots` can take a step in one batch."""

    def __init__(self, Region region not None, Random random not None, Py_ssize_t peaks, Py_ssize_t slots):
        self.region, self.random, self.d = region, random, region.d
        width = region.box[:, 1] - region.box[:, 0]
        whole = np.array([j for j in range(self.d) if region.whole[j] and width[j] > 0], np.intc)
        self.per_width = <double*>self.hold(np.divide(1, width, out=np.zeros(self.d), where=width > 0))
        self.whole, self.wholes = <int*>self.hold(whole), len(whole)
        self.free = max(np.count_nonzero(width > 0), 1)
        self.pairs = min(self.free, MAX_PAIRS)
        self.rows = PAIRS + 2 * self.pairs + 2 * (self.wholes > 0)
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
        peak.flaw = peak.value = peak.gain = peak.loss = INFINITY
        peak.radius, peak.alive = radius, True
        memcpy(self.best + k * d, self.centre + k * d, d * sizeof(double))
        if self.shapes != NULL and like >= 0:
            memcpy(self.shapes + k * d * d, self.shapes + like * d * d, d * d * sizeof(double))
        elif self.shapes != NULL:
            memset(self.shapes + k * d * d, 0, d * d * sizeof(double))
            for j in range(d):
                self.shapes[(k * d + j) * d + j] = self.per_width[j] > 0

    cdef void loosen(self, Py_ssize_t k) noexcept nogil:
        """Round the shape a little: a peak that lay against a limit may have left it."""
        cdef Py_ssize_t j
        if self.shapes != NULL:
            for j in range(self.d):
                self.shapes[(k * self.d + j) * self.d + j] += 0.025 * (self.per_width[j] > 0)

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

    cdef void stencil(self, Py_ssize_t k, Py_ssize_t slot, double* rows) noexcept nogil:
        """Write the points to evaluate for one step."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double* axes = self.axes + slot * self.pairs * 2 * d
        cdef double* nudges = rows + (PAIRS + 2 * self.pairs) * d
        cdef double offset
        self.draw_axes(k, axes)
        memcpy(rows + BEST * d, self.best + k * d, d * sizeof(double))
        memcpy(rows + CENTRE * d, self.centre + k * d, d * sizeof(double))
        for i in range(self.pairs):
            for j in range(d):
                offset = self.peaks[k].radius * self.region.program.width[j] * axes[(2 * i + 1) * d + j]
                rows[(PAIRS + 2 * i) * d + j] = self.centre[k * d + j] + offset
                rows[(PAIRS + 2 * i + 1) * d + j] = self.centre[k * d + j] - offset
        if self.wholes:  # a small stencil never changes a whole number
            j = self.whole[self.random.below(self.wholes)]
            for i in range(2):
                memcpy(nudges + i * d, self.best + k * d, d * sizeof(double))
                nudges[i * d + j] += 2 * i - 1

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

    cdef bint keep_best(self, Py_ssize_t k, const Batch* batch, Py_ssize_t first, double noise) noexcept nogil:
        """Replace the best point if the stencil has a better one.

        The centre rests on many values and is given the benefit of the doubt; any other may just be lucky.
        """
        cdef Peak* peak = self.peaks + k
        cdef Py_ssize_t row, top = first + CENTRE
        cdef double value = batch.value[top] - 2 * noise
        for row in range(first + PAIRS, first + self.rows):
            if better(batch.flaw[row], batch.value[row] + 2 * noise, batch.flaw[top], value):
                top, value = row, batch.value[row] + 2 * noise
        if not better(batch.flaw[top], value, peak.flaw, peak.value):
            return False
        get_point(batch, top, self.best + k * self.d)
        peak.flaw, peak.value, peak.looks = batch.flaw[top], batch.value[top], 1
        if top >= first + PAIRS + 2 * self.pairs:  # a nudge: the model knows nothing of it
            get_point(batch, top, self.centre + k * self.d)
            peak.age = min(peak.age, 1)
        return True

    cdef Step step(
        self, Py_ssize_t k, Py_ssize_t slot, const Batch* batch, Py_ssize_t first, double noise
    ) noexcept nogil:
        """Learn from the stencil at row `first`. The peak's value already includes the row BEST."""
        cdef Peak* peak = self.peaks + k
        cdef Py_ssize_t i, j, d = self.d
        cdef const double* axes = self.axes + slot * self.pairs * 2 * d
        cdef double* centre = self.centre + k * d
        cdef double rise[2 * MAX_PAIRS]
        cdef double slope[MAX_PAIRS]
        cdef double bend[MAX_PAIRS]
        cdef double move, stiffness, factor, steepness = 0, mean_bend = 0, most_bend = 0
        cdef double value = batch.value[first + CENTRE]
        cdef Step step = Step(length=0, promise=0, spread=0, inside=False)
        cdef bint improved, failed = peak.flaw == 0 and value > peak.value + 3 * noise

        if numeric(batch, first + CENTRE):
            rises(batch, first, self.pairs, rise)
            for i in range(2 * self.pairs):
                step.spread = max(step.spread, fabs(rise[i]))
        if not numeric(batch, first + CENTRE) or not step.spread < 1e300:  # no model: move to the best point
            improved = self.keep_best(k, batch, first, noise)
            memcpy(centre, self.best + k * d, d * sizeof(double))
            peak.radius = min(max(peak.radius * (1.2 if improved else 0.6), MIN_RADIUS), MAX_RADIUS)
            step.spread = INFINITY if improved or peak.flaw > 1e-300 or isfinite(peak.value) else 0
            step.promise = peak.gain
            return step

        get_point(batch, first + CENTRE, centre)
        if step.spread:  # the model is in units of the spread, so that no square overflows
            for i in range(self.pairs):
                slope[i] = (rise[2 * i] - rise[2 * i + 1]) / 2 / step.spread
                bend[i] = max(rise[2 * i] + rise[2 * i + 1], 0) / step.spread
                mean_bend += bend[i] / self.pairs
                most_bend = max(most_bend, bend[i])
            steepness = sqrt(dot(slope, slope, self.pairs))
            for i in range(self.pairs):
                stiffness = POOLING * mean_bend + (1 - POOLING) * bend[i] + 2 * noise / step.spread
                move = -slope[i] / max(stiffness, steepness / REACH)
                step.length += move * move
                for j in range(d):
                    centre[j] += DAMPING * move * peak.radius * self.region.program.width[j] * axes[(2 * i + 1) * d + j]
            if self.shapes != NULL and most_bend * step.spread > 5 * noise:
                self.reshape(k, axes, bend)
        step.length = sqrt(step.length)
        step.inside = step.length < 0.9 * REACH
        step.promise = steepness * step.spread * step.length / 2

        factor = min(max(step.length / sqrt(self.pairs), 0.3), 0.5 if failed else 1.6)
        if mean_bend * step.spread < 8 * noise:  # stay wide enough to see the peak through the noise
            factor = max(factor, 1.3 if mean_bend * step.spread < 4 * noise else 1)
        peak.radius = min(max(peak.radius * factor, MIN_RADIUS), MAX_RADIUS)
        if not self.keep_best(k, batch, first, noise) and failed and value - step.promise > peak.value:
            memcpy(centre, self.best + k * d, d * sizeof(double))
        step.promise *= <double>self.free / self.pairs
        return step


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(count):
        total += a[j] * b[j]
    return total
