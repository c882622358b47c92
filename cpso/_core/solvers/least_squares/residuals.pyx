"""The residuals of the latest calls, which residuals.pxd describes, and the evaluator of a formula for them."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN
from libc.string cimport memcmp

from cpso._core.engine.contracts cimport Evaluator
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport LANES
from cpso._core.linalg.dense cimport copy, dot
from cpso._core.support.buffers cimport address, doubles


cdef enum:
    MOST_CALLS = 128         # that are kept,
    MOST_NUMBERS = 1 << 17   # as far as they have no more residuals than this. Those of one Jacobian always are


def sum_of_squares(residuals):
    """Add in a fixed order, which BLAS does not."""
    residuals = doubles(residuals)
    cdef const double* r = <double*>address(residuals)
    return dot(r, r, residuals.size)


cdef inline Py_ssize_t room_for(Machine machine) noexcept nogil:
    """Its working memory, so that the next one is aligned too."""
    return (machine.workspace_size // LANES + 1) * LANES


@cython.final
cdef class Residuals(Part):
    def __init__(self, Region region not None, bint expensive=False):
        self.region, self.expensive, self.arrays = region, expensive, {}
        self.minima, self.point = self.reals("minima", MINIMA * (1 + region.d)), self.reals(None, region.d)
        for k in range(MINIMA):
            self.minima[k * (1 + region.d)] = INFINITY

    def follow(self, Trials trials not None):
        """Take the calls from now on as those of this table's trials."""
        self.table = &trials.table
        self.held.append(trials)

    cdef int ready(self, Py_ssize_t m, Py_ssize_t derived) except -1:
        """Make room for calls with m residuals, and for a batch of `derived` calls with derivatives."""
        cdef Py_ssize_t d = self.region.d, before = 0 if self.table == NULL else self.table.before
        if m == self.m and derived <= self.derived.count and before <= self.before:
            return 0
        arrays, count = self.arrays, 0 if self.compiled else 1 + max(2 * d + 1, min(MOST_CALLS, MOST_NUMBERS // m))
        if not self.m:
            arrays["ids"], arrays["positions"] = np.full(count, -2**62, np.int64), np.zeros((count, d))
            arrays["latest.x"], arrays["latest.numbers"] = np.full((count, d), np.nan), np.zeros((count, 1 + m))
            arrays["latest.numbers"][:, 0] = np.inf
        if not self.m or derived > self.derived.count:
            arrays["derived.x"] = np.full((derived, d), np.nan)
            arrays["derived.numbers"] = np.zeros((derived, 1 + m * (1 + d)))
        for name in "latest", "derived":
            shape = len(arrays[f"{name}.x"]), max(before, self.before)
            if np.shape(arrays.get(f"{name}.constraints")) != shape:
                arrays[f"{name}.constraints"] = np.full(shape, np.nan)
        return self.point_to_arrays()

    cdef int point_to_arrays(self) except -1:
        cdef Py_ssize_t d = self.region.d
        cdef Shelf* shelf
        self.m, self.before = self.arrays["latest.numbers"].shape[1] - 1, self.arrays["latest.constraints"].shape[1]
        for name, width in ("latest", 1 + self.m), ("derived", 1 + self.m * (1 + d)):
            x, numbers, constraints = [self.arrays[f"{name}.{column}"] for column in ("x", "numbers", "constraints")]
            shapes = [x.shape, numbers.shape, constraints.shape]
            self.require(shapes == [(len(x), d), (len(x), width), (len(x), self.before)], {name: shapes})
            shelf = &self.latest if name == "latest" else &self.derived
            shelf[0] = Shelf(
                len(x), width, <double*>address(x), <double*>address(numbers), <double*>address(constraints)
            )
        ids, positions = self.arrays["ids"], self.arrays["positions"]
        self.require(ids.shape == (self.latest.count,) != (1,) and positions.shape == (len(ids), d), {"ids": ids})
        self.ids, self.positions = <int64_t*>address(ids), <double*>address(positions)
        return 0

    cdef void note(self, Shelf* shelf, Py_ssize_t slot, Py_ssize_t row) noexcept nogil:
        cdef const Table* t = self.table
        copy(shelf.x + slot * t.d, t.x + row * t.d, t.d)
        copy(shelf.constraints + slot * self.before, t.values + row * t.width + t.k, min(t.before, self.before))

    cdef void keep(self, Py_ssize_t slot, int64_t id, const double* x, Py_ssize_t row, double value, const double* r):
        cdef double* numbers = self.latest.numbers + slot * self.latest.width
        self.ids[slot], numbers[0] = id, value
        copy(numbers + 1, r, self.m)
        copy(self.latest.x + slot * self.region.d, x, self.region.d)
        if row >= 0:
            self.note(&self.latest, slot, row)
        if self.expensive:
            self.arrays["positions"][slot] = self.region.encode(self.arrays["latest.x"][slot:slot + 1])[0]

    def put(self, x, residuals, jacobian=None):
        """Keep a call at the user's point x, and return its sum of squares. `jacobian` has the shape (d, m)."""
        x, residuals = doubles(x), doubles(residuals)
        cdef const double* point = <double*>address(x)
        cdef const double* r = <double*>address(residuals)
        cdef Py_ssize_t row, own = -1, d = self.region.d
        self.require(x.size == d and self.m in (0, residuals.size), {"residuals": residuals.size})
        self.ready(residuals.size, jacobian is not None)
        cdef Py_ssize_t slot, best = self.latest.count - 1
        cdef double value = dot(r, r, self.m), least = self.latest.numbers[best * self.latest.width]
        cdef int64_t id = self.known - 2**61
        for row in range(0 if self.table == NULL else self.table.parked, 0 if self.table == NULL else self.table.end):
            if not memcmp(self.table.x + row * d, point, d * sizeof(double)):
                own, id = row, self.table.ids[row]
                break
        self.known += own < 0
        slot = (id + 2**61) % best
        if id > self.ids[slot] and value < INFINITY:
            self.keep(slot, id, point, own, value, r)
        if value < least or value == least and id < self.ids[best]:
            self.keep(best, id, point, own, value, r)
        if jacobian is not None and own >= 0:
            self.note(&self.derived, 0, own)
            self.arrays["derived.numbers"][0] = np.concatenate([[value], residuals, jacobian], axis=None)
        return value

    cdef int want(self) except -1 nogil:
        if self.compiled and self.machine is None:
            with gil:
                machine = self.derive()
                self.ready(self.m, lanes_for(self))
                self.workspace = self.reals(None, room_for(machine) * self.derived.count)
                self.machine = machine
        self.wanted = True
        return 0

    cdef Call find(self, const double* position, bint derived) noexcept nogil:
        cdef const Shelf* shelf = &self.derived if derived else &self.latest
        cdef Py_ssize_t slot, d = self.region.d
        copy(self.point, position, d)
        if self.region.coded:
            self.region.decode_row(self.point)
        for slot in range(shelf.count):
            if shelf.x[slot * d] == self.point[0] and not memcmp(shelf.x + slot * d, self.point, d * sizeof(double)):
                return Call(shelf.numbers + slot * shelf.width + 1, shelf.constraints + slot * self.before)
        return Call(NULL, NULL)

    def ends(self):
        """The values and the search coordinates of the best distinct points at which searches have ended."""
        rows = self.array_of("minima").reshape(MINIMA, -1)
        return [(float(row[0]), row[1:].copy()) for row in rows[rows[:, 0].argsort()] if row[0] < np.inf]

    cdef dict scalars(self):
        return {"known": self.known, "arrays": {} if self.compiled else self.arrays}

    cdef int load_scalars(self, dict scalars) except -1:
        self.known = scalars["known"]
        if not scalars["arrays"]:
            return 0
        self.arrays = {
            name: np.array(array, np.int64 if name == "ids" else np.float64, order="C")
            for name, array in scalars["arrays"].items()
        }
        return self.point_to_arrays()


@cython.final
cdef class ResidualEvaluator(Evaluator):
    """A formula's. `machine` gives the sum of m squares, and the one that `derive()` returns gives a row of `derived`.

    `gradient()`, if given, returns the machine for solvers that want only the sum and its gradient.
    """

    cdef Machine machine, gradients
    cdef Residuals residuals
    cdef object gradient

    def __init__(self, Machine machine not None, derive, Residuals residuals not None, Py_ssize_t m, gradient=None):
        self.machine, self.gradient, self.residuals, residuals.derive = machine, gradient, residuals, derive
        self.compiled = self.threaded = self.differentiable = True
        self.width, self.scratch_size, self.grain = 1, machine.workspace_size, LANES if machine.code.bands else 1
        residuals.require(residuals.m in (0, m), {"residuals": m})
        residuals.compiled = True
        residuals.ready(m, 0)

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        self.machine.run(rows, d, 1, count, values, scratch)

    cdef int prepare_derivatives(self) except -1:
        if self.gradients is None and self.gradient is not None:
            self.gradients = self.gradient()
            self.scratch_size = max(self.scratch_size, self.gradients.workspace_size)
        return 0

    cdef void differentiate(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef Shelf* shelf = &self.residuals.derived
        cdef const Table* table = self.residuals.table
        cdef Py_ssize_t i, j, row = (rows - table.x) // d, first = row - table.batch, m = self.residuals.m
        cdef const double* numbers
        if not self.residuals.wanted and self.gradients is not None:
            self.gradients.run(rows, d, 1, count, values, scratch)
            return
        if self.residuals.machine is None or first + count > shelf.count:  # a batch from a checkpoint of another plan
            for i in range(count * (1 + d)):
                values[i] = NAN
            return
        scratch = self.residuals.workspace + first * room_for(self.residuals.machine)
        self.residuals.machine.run(rows, d, 1, count, shelf.numbers + first * shelf.width, scratch)
        for i in range(count):
            self.residuals.note(shelf, first + i, row + i)
            numbers = shelf.numbers + (first + i) * shelf.width
            values[i * (1 + d)] = numbers[0]
            for j in range(1, 1 + d):
                values[i * (1 + d) + j] = 2 * dot(numbers + 1, numbers + 1 + j * m, m)


cdef Py_ssize_t lanes_for(Residuals residuals) noexcept nogil:
    return LANES if residuals.m * (1 + residuals.region.d) <= MOST_NUMBERS else 1
