# build: hot
"""The archive of a run with several objectives. front.pxd says what it keeps."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy

from cpso._core.engine.trials cimport COMPLETE, Table
from cpso._core.kernels.layout cimport get_point


cdef enum:
    SPARES = 6       # for each member. They give the last choice of points more to choose from
    DEPARTED = 8192  # which are remembered so that no point that one of them dominates is returned

cdef double DRIFT = 1.1  # a range may change by this factor before all distances are measured anew
cdef double NEWS = 0.005  # of the ranges, for each dimension of the front: a point that gains so much is news


cdef inline Py_ssize_t least(const double* numbers, Py_ssize_t count) noexcept nogil:
    """Four running minima hide the latency of each."""
    cdef double a = INFINITY, b = INFINITY, c = INFINITY, e = INFINITY
    cdef Py_ssize_t i
    for i in range(count // 4):
        a, b = min(a, numbers[4 * i]), min(b, numbers[4 * i + 1])
        c, e = min(c, numbers[4 * i + 2]), min(e, numbers[4 * i + 3])
    for i in range(count // 4 * 4, count):
        a = min(a, numbers[i])
    a = min(a, b, c, e)
    for i in range(count):
        if numbers[i] == a:
            return i
    return 0


@cython.final
cdef class FrontArchive(Part):
    """For up to `capacity` points of d variables."""

    def __init__(self, Py_ssize_t d, Py_ssize_t capacity, senses=None):
        self.d, self.capacity, self.senses, self.outputs, self.names = d, capacity, senses, {}, ()
        self.rows, self.gaps = self.reals("rows", (capacity + 1) * (2 * d + 1)), self.reals("gaps", capacity + 1)
        self.nearest = self.indices("nearest", capacity + 1, capacity + 1)
        self.ahead, self.behind = self.reals(None, capacity + 1), self.reals(None, capacity + 1)
        self.define(0, 0)

    cdef int define(self, Py_ssize_t k, Py_ssize_t room) except -1 with gil:
        if self.k not in (0, k) or k and self.senses is not None and k != len(self.senses):
            raise ValueError(f"a point has {k} objectives, where the run has {self.k or len(self.senses)}")
        self.room, self.fates, self.scores = room, self.indices(None, room, 1), self.reals(None, room * k)
        if self.k:
            return 0
        self.k, self.signs, self.weights = k, self.reals(None, k), self.reals("weights", k)
        self.values, self.ends = self.reals("values", k * (self.capacity + 1)), self.indices("ends", k, self.capacity)
        self.spares = self.adopt("spares", Ring(k + self.d + 1, SPARES * self.capacity))
        self.departed = self.adopt("departed", Ring(max(k, 1), DEPARTED))
        for j in range(k):
            self.signs[j], self.weights[j] = 1 if self.senses is None else self.senses[j], 1
        return 0

    cdef const double* member(self, Py_ssize_t i) noexcept nogil:
        return self.rows + i * (2 * self.d + 1)

    cdef double distance(self, Py_ssize_t i, Py_ssize_t other) noexcept nogil:
        cdef Py_ssize_t j, stride = self.capacity + 1
        cdef double step, total = 0
        for j in range(self.k):
            step = (self.values[j * stride + i] - self.values[j * stride + other]) * self.weights[j]
            total += step * step
        return total

    cdef int add(self, const Batch* batch, Trials trials) except -1 nogil:
        cdef const Table* table = &trials.table
        cdef Py_ssize_t i, j, row, k = table.k if table.k > 1 else self.k, d = self.d
        if batch.count > self.room or k != self.k:
            self.define(k, max(batch.count, self.room))
        cdef double* newcomer
        cdef bint usable
        for i in range(batch.count):
            row, self.fates[i] = table.rows[i], UNUSABLE
            usable = table.k > 1 and row >= 0 and table.status[row] == COMPLETE and batch.violation[i] == 0
            for j in range(k if usable else 0):
                self.scores[i * k + j] = self.signs[j] * table.values[row * table.width + j]
                usable &= isfinite(self.scores[i * k + j])
            if not usable:
                continue
            self.offered += 1
            newcomer = <double*>self.member(self.count)
            get_point(batch, i, newcomer)
            memcpy(newcomer + d, table.x + row * d, d * sizeof(double))
            newcomer[2 * d] = self.offered
            self.spares.reserve()
            self.departed.reserve()
            self.fates[i] = self.offer(self.scores + i * k)
            if trials.outputs is not None and self.fates[i] != DOMINATED:
                self.keep_outputs(self.offered, trials, row)
            if self.count <= 2:  # The first ranges are not to wait, or the objectives' units would count.
                self.rescale()
        self.rescale()
        return 0

    cdef int keep_outputs(self, int64_t serial, Trials trials, Py_ssize_t row) except -1 with gil:
        self.outputs[serial] = trials.outputs[row - trials.table.batch]
        if len(self.outputs) > 2 * (SPARES + 1) * self.capacity:
            self.outputs = dict(zip(self.serials(), self.held_outputs()))
        return 0

    cdef void measure(self, const double* point, Py_ssize_t stride) noexcept nogil:
        """Fill `ahead` and `behind`. A 0 in the first says that the member is nowhere worse than the point."""
        cdef Py_ssize_t i, j, count = self.count
        cdef double* ahead = self.ahead
        cdef double* behind = self.behind
        cdef const double* column
        cdef double value, weight, step, square
        for i in range(count):
            ahead[i] = behind[i] = 0
        for j in range(self.k):
            column, value, weight = self.values + j * (self.capacity + 1), point[j * stride], self.weights[j]
            for i in range(count):
                step = (column[i] - value) * weight
                square = step * step
                ahead[i] += square if step > 0 else 0
                behind[i] += 0 if step > 0 else square

    cdef Fate offer(self, const double* score) noexcept nogil:
        """Its row has been written, after the last member's."""
        cdef Py_ssize_t i, j, new = self.count, stride = self.capacity + 1
        self.measure(score, 1)
        self.nearest[new] = <int32_t>least(self.ahead, new)
        cdef double gap = self.ahead[self.nearest[new]] if new else INFINITY
        if gap == 0:
            return DOMINATED
        cdef bint dominant = False
        for i in range(new):
            if self.behind[i] <= self.gaps[i]:
                self.gaps[i], self.nearest[i], dominant = self.behind[i], <int32_t>new, dominant | (self.behind[i] == 0)
        for j in range(self.k):
            i, self.values[j * stride + new] = self.ends[j], score[j]
            if new and (score[j] < self.values[j * stride + i] or score[j] == self.values[j * stride + i] and (
                self.behind[i] < self.ahead[i]
            )):
                self.ends[j] = <int32_t>new
        self.gaps[new], self.count = gap, new + 1
        for i in reversed(range(new if dominant else 0)):
            if self.gaps[i] == 0:
                self.remove(i)
        if gap > (NEWS * (self.k - 1)) ** 2 and (dominant or self.count <= self.capacity // 2):
            self.news = self.offered
        if self.count <= self.capacity:
            return DOMINANT if dominant else ADMITTED
        i = self.weakest()
        cdef double* spare = self.spares.next()
        for j in range(self.k):
            spare[j] = self.values[j * stride + i]
        memcpy(self.departed.next(), spare, self.k * sizeof(double))
        memcpy(spare + self.k, self.member(i) + self.d, (self.d + 1) * sizeof(double))
        self.remove(i)
        return CROWDED if i == new else ADMITTED

    cdef Py_ssize_t weakest(self) noexcept nogil:
        cdef Py_ssize_t j
        memcpy(self.ahead, self.gaps, self.count * sizeof(double))
        for j in range(self.k):
            self.ahead[self.ends[j]] = INFINITY
        return least(self.ahead, self.count)

    cdef void remove(self, Py_ssize_t i) noexcept nogil:
        """The last member takes its place."""
        cdef Py_ssize_t j, stride = self.capacity + 1
        cdef int32_t gone = <int32_t>i, last = <int32_t>self.count - 1
        self.count = last
        for j in range(self.k):
            self.values[j * stride + i] = self.values[j * stride + last]
            self.ends[j] = gone if self.ends[j] == last else self.ends[j]
        if i != last:
            memcpy(<double*>self.member(i), self.member(last), (2 * self.d + 1) * sizeof(double))
        self.gaps[i], self.nearest[i] = self.gaps[last], self.nearest[last]
        for j in range(last):
            if self.nearest[j] == gone:
                self.refresh(j)
            elif self.nearest[j] == last:
                self.nearest[j] = gone

    cdef void refresh(self, Py_ssize_t i) noexcept nogil:
        self.measure(self.values + i, self.capacity + 1)
        self.ahead[i] = INFINITY
        self.nearest[i] = <int32_t>least(self.ahead, self.count)
        self.gaps[i] = self.ahead[self.nearest[i]]

    cdef void rescale(self) noexcept nogil:
        """With three objectives or more, the best point in one can be far out in the others, and so does not count."""
        cdef Py_ssize_t i, j
        cdef double low, high, weight
        cdef bint changed = False
        if not self.count:
            return
        for j in range(self.k):
            memcpy(self.ahead, self.values + j * (self.capacity + 1), self.count * sizeof(double))
            low = high = self.ahead[self.ends[j]]
            for i in range(self.k if self.k > 2 and self.count > 4 * self.k else 0):
                self.ahead[self.ends[i]] = low
            for i in range(self.count):
                high = max(high, self.ahead[i])
            weight = 0.5 / max(0.5 * high - 0.5 * low or fabs(low) or 0.5 / self.weights[j], 1e-300)
            if self.count <= 2 or not self.weights[j] / DRIFT <= weight <= self.weights[j] * DRIFT:
                self.weights[j], changed = weight, True
        for i in range(self.count if changed else 0):
            self.refresh(i)

    def table(self):
        """The members and then the spares, a row each: the values, the point, and a serial number."""
        values = self.array_of("values")[:self.k * (self.capacity + 1)].reshape(self.k, self.capacity + 1).T
        rows = self.array_of("rows").reshape(self.capacity + 1, -1)[:, self.d:]
        return np.vstack([np.hstack([values, rows])[:self.count], self.spares.rows()])

    def serials(self):
        return self.table()[:, -1].astype(np.int64).tolist()

    def held_outputs(self):
        """For the rows of the table."""
        return tuple(map(self.outputs.get, self.serials()))

    def former_values(self):
        """Those of points that left for lack of room."""
        return self.departed.rows()

    cdef dict scalars(self):
        return {"k": self.k, "count": self.count, "offered": self.offered, "news": self.news, "names": self.names}

    cdef int load_scalars(self, dict scalars) except -1:
        self.count, self.offered, self.news = scalars["count"], scalars["offered"], scalars["news"]
        self.names = tuple(map(str, scalars["names"]))
        return self.require(0 <= self.count <= (self.capacity if self.k else 0), scalars)

    def state(self, str prefix=""):
        return Part.state(self, prefix) | {prefix + "outputs": self.held_outputs()}

    def restore(self, dict state, str prefix=""):
        k = state[prefix + "k"]
        if not 0 <= k <= np.size(state[prefix + "weights"]):
            raise ValueError(f"{prefix}k is {k}, which does not fit {prefix}weights")
        self.define(k, self.room)
        Part.restore(self, state, prefix)
        self.outputs = dict(zip(self.serials(), state[prefix + "outputs"]))
