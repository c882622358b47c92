"""The table of trials. trials.pxd describes it."""

import numpy as np

cimport cython
from cpython.float cimport PyFloat_AsDouble
from libc.math cimport INFINITY, NAN
from libc.stdint cimport INT64_MAX
from libc.string cimport memcpy, memmove

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport Tile, get_point, offset, set_point, tile_count, tile_of
from cpso._core.space.coordinates cimport to_search_coordinates
from cpso._core.support.buffers cimport address, doubles

# What a checkpoint holds of each run of rows. The points of the batch are with its solver.
SAVED = {
    "archive": ("status", "values", "position", "violation"),
    "parked": ("ids", "values", "x", "position", "velocity", "tickets"),
    "batch": ("status", "values"),
}


@cython.final
cdef class Trials(Part):
    """For batches of about `capacity` points. It grows as it must."""

    def __init__(self, Region region not None, Feasibility feasibility not None, Py_ssize_t capacity, double sign=1):
        self.region, self.feasibility = region, feasibility
        self.table.d, self.table.sign = region.d, sign
        self.lay_out(capacity + 1, 1)
        self.make_room(capacity, False)

    # Memory

    cdef int lay_out(self, Py_ssize_t room, Py_ssize_t k) except -1 with gil:
        """Move to new arrays. A group of values whose number changes had none but NaN."""
        cdef Table* t = &self.table
        cdef Py_ssize_t j, before = self.feasibility.limits.before, after = self.feasibility.limits.m - before
        old, self.columns = self.columns, {
            "ids": np.empty(room, np.int64), "status": np.empty(room, np.uint8),
            "values": np.empty((room, k + before + after)), "x": np.empty((room, t.d)),
            "position": np.empty((room, t.d)), "violation": np.empty(room), "velocity": np.empty((room, t.d)),
            "tickets": np.empty(room, np.int64),
        }
        for j, (name, column) in enumerate(self.columns.items()):
            self.starts[j], self.sizes[j] = <char*>address(column), column.strides[0]
            if t.end and name != "values":
                column[:t.end] = old[name][:t.end]
        if t.end:
            groups = np.split(old["values"][:t.end], [t.k, t.k + t.before], axis=1)
            self.columns["values"][:t.end] = np.hstack([
                group if group.shape[1] == size else np.full((t.end, size), np.nan)
                for group, size in zip(groups, (k, before, after))
            ])
        t.ids, t.status, t.values = <int64_t*>self.starts[0], <uint8_t*>self.starts[1], <double*>self.starts[2]
        t.x, t.position, t.violation = <double*>self.starts[3], <double*>self.starts[4], <double*>self.starts[5]
        t.velocity, t.tickets = <double*>self.starts[6], <int64_t*>self.starts[7]
        t.k, t.before, t.after, t.width, self.room = k, before, after, k + before + after, room
        return 0

    cdef int fit(self, Py_ssize_t k) except -1 nogil:
        cdef Table* t = &self.table
        if k != t.k and (t.k != 1 or k < 1):
            with gil:
                raise ValueError(f"a trial has {t.k} objectives, not {k}")
        if k != t.k or t.before != self.feasibility.limits.before or t.before + t.after != self.feasibility.limits.m:
            self.lay_out(self.room, k)
        return 0

    cdef int make_room(self, Py_ssize_t points, bint derived) except -1 nogil:
        """For a batch, and a spare row to swap through. Forgotten rows go only when the table is full."""
        cdef Table* t = &self.table
        cdef Py_ssize_t gone = t.oldest, size = points * (t.k + t.after) * t.d
        if t.end + points >= self.room:
            self.move(0, gone, t.end - gone)
            t.oldest, t.parked, t.batch, t.end = 0, t.parked - gone, t.batch - gone, t.end - gone
            if 2 * t.end + points >= self.room:
                self.lay_out(3 * t.end + points + 1, t.k)
        if points > self.capacity:
            with gil:
                self.capacity, self.slots = points, <int32_t*>self.allocate(None, 2 * points, np.int32)
                t.rows = self.slots + points
        self.derived = derived
        if derived:
            with gil:
                if self.jacobians is None or len(self.jacobians) < size:
                    self.jacobians = np.empty(size)
                    t.jacobians = <double*>address(self.jacobians)
            for i in range(size):
                t.jacobians[i] = NAN
        return 0

    cdef void move(self, Py_ssize_t to, Py_ssize_t source, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(COLUMNS if to != source else 0):
            memmove(self.starts[j] + to * self.sizes[j], self.starts[j] + source * self.sizes[j], count * self.sizes[j])

    cdef void swap(self, Py_ssize_t row, Py_ssize_t other) noexcept nogil:
        self.move(self.table.end, row, 1)
        self.move(row, other, 1)
        self.move(other, self.table.end, 1)

    # A batch's way through the table

    cdef int open(self, const Batch* batch, const double* known, int64_t most, bint derived) except -1 nogil:
        cdef Table* t = &self.table
        cdef Py_ssize_t i, j, count = 0, d = t.d
        cdef Tile tile
        self.fit(t.k)
        self.make_room(batch.count, derived)
        for i in range(batch.count):
            t.rows[i] = -1
            if batch.violation[i] == 0 and count < most:
                t.rows[i], self.slots[count] = <int32_t>(t.batch + count), <int32_t>i
                count += 1
            elif batch.violation[i] == 0:
                batch.violation[i] = batch.value[i] = INFINITY
        cdef double* x = t.x + t.batch * d
        cdef double* values = t.values + t.batch * t.width
        for i in range(tile_count(batch) if count == batch.count else 0):
            tile = tile_of(batch, i)
            kernels.unpack(&tile, x + tile.first * d)
        for i in range(count):
            t.ids[t.batch + i], t.status[t.batch + i] = self.next_id + i, PENDING
            for j in range(t.width):
                values[i * t.width + j] = NAN
            if known != NULL:
                memcpy(values + i * t.width + t.k, known + self.slots[i] * t.before, t.before * sizeof(double))
            if count < batch.count:
                get_point(batch, self.slots[i], x + i * d)
            if self.region.coded:
                self.region.decode_row(x + i * d)
        t.end = t.batch + count
        self.next_id += count
        self.cut, self.last_wanted = False, INT64_MAX
        if self.outputs is not None:
            with gil:
                self.outputs = None
        return 0

    cdef void finish(self, Py_ssize_t row, const double* answer) noexcept nogil:
        cdef const Table* t = &self.table
        cdef double* values = t.values + row * t.width
        cdef Py_ssize_t j
        cdef bint failed = False
        for j in range(t.k):
            values[j] = answer[j]
            failed |= answer[j] != answer[j]
        for j in range(t.after):
            values[t.k + t.before + j] = NAN if failed else answer[t.k + j]
        t.status[row] = FAILED if failed else COMPLETE

    cdef void take_jacobian(self, Py_ssize_t row, const double* jacobian) noexcept nogil:
        cdef const Table* t = &self.table
        cdef double* own = jacobian_of(t, self.slots[row - t.batch])
        memcpy(own, jacobian, (t.k + t.after) * t.d * sizeof(double))
        to_search_coordinates(&self.region.program, t.x + row * t.d, own, t.k + t.after)

    cdef int assign(self, Py_ssize_t row, object answer, object outputs) except -1:
        """The answer is a sequence of numbers, or one number for all of them."""
        cdef Table* t = &self.table
        cdef double value
        if not isinstance(answer, float):
            answer = doubles(answer)
            self.fit(answer.size - (self.feasibility.limits.m - self.feasibility.limits.before))
            self.finish(row, <double*>address(answer))
        elif t.k + t.after == 1:
            value = PyFloat_AsDouble(answer)
            self.finish(row, &value)
        else:
            answer = np.full(t.k + t.after, answer)
            self.finish(row, <double*>address(answer))
        return 0 if outputs is None else self.attach(row, outputs)

    cdef int attach(self, Py_ssize_t row, object outputs) except -1:
        if self.outputs is None:
            self.outputs = [None] * (self.table.end - self.table.batch)
        self.outputs[row - self.table.batch] = outputs
        return 0

    cdef int score(self, const Batch* batch) except -1 nogil:
        """Of several objectives, the first stands for all. A call that raised ranks as one that failed."""
        self.fit(self.table.k)
        cdef const Table* t = &self.table
        cdef Py_ssize_t row, slot, first = t.k + t.before
        cdef double violation, failure = self.feasibility.failure()
        if t.after:
            self.feasibility.calibrate(True, t.values + t.batch * t.width + first, t.end - t.batch, t.width)
        for row in range(t.batch, t.end):
            if t.ids[row] > self.last_wanted:
                t.status[row] = PENDING
            if t.status[row] != COMPLETE:
                violation = INFINITY if self.cut and t.status[row] == PENDING else failure
            else:
                violation = self.feasibility.violation(True, t.values + row * t.width + first) if t.after else 0
            slot = self.slots[row - t.batch]
            batch.violation[slot] = violation
            batch.value[slot] = t.sign * t.values[row * t.width] if violation == 0 else INFINITY
        return 0

    cdef int close(self, const Batch* batch, Py_ssize_t archive_size) except -1 nogil:
        """Archive the finished trials. Without an archive their rows stay readable until the next batch opens."""
        cdef Table* t = &self.table
        cdef Py_ssize_t row, slot, out = t.batch - t.parked
        for row in range(t.batch, t.end if archive_size else 0):
            slot = self.slots[row - t.batch]
            t.rows[slot] = -1 if t.status[row] == PENDING else <int32_t>t.parked
            if t.status[row] == PENDING:
                continue
            get_point(batch, slot, t.position + row * t.d)
            t.violation[row] = batch.violation[slot]
            if out:
                self.swap(t.parked, row)
            else:
                self.move(t.parked, row, 1)
            t.parked, t.total = t.parked + 1, t.total + 1
        t.oldest = max(t.oldest, t.parked - archive_size)
        t.batch = t.end = t.parked + out
        return 0

    cdef int add(self, const Batch* batch, Py_ssize_t archive_size) except -1 nogil:
        cdef Table* t = &self.table
        cdef Py_ssize_t i
        cdef double value
        self.make_room(batch.count, False)
        for i in range(batch.count):
            self.slots[i], value = <int32_t>i, t.sign * batch.value[i] if batch.violation[i] == 0 else NAN
            self.finish(t.batch + i, &value)
        t.end = t.batch + batch.count
        return self.close(batch, archive_size)

    cdef void park(self, const Batch* batch, int64_t ticket) noexcept nogil:
        cdef Table* t = &self.table
        cdef Py_ssize_t j
        get_point(batch, 0, t.position + t.batch * t.d)
        for j in range(t.d):
            t.velocity[t.batch * t.d + j] = batch.v[offset(batch, 0) + j * batch.stride]
        t.tickets[t.batch], t.batch = ticket, t.end

    cdef int64_t recall(self, Py_ssize_t row, const Batch* batch) except? -1 nogil:
        cdef Table* t = &self.table
        cdef Py_ssize_t j
        t.batch = t.end - 1
        self.swap(row, t.batch)
        set_point(batch, 0, t.position + t.batch * t.d)
        for j in range(t.d):
            batch.v[offset(batch, 0) + j * batch.stride] = t.velocity[t.batch * t.d + j]
        self.slots[0], t.rows[0] = 0, <int32_t>t.batch
        self.cut, self.last_wanted, self.derived = False, INT64_MAX, False
        with gil:
            self.outputs = None
        return t.tickets[t.batch]

    # Reading

    cdef Py_ssize_t count(self, Status status) noexcept nogil:
        cdef Py_ssize_t row, count = 0
        for row in range(self.table.batch, self.table.end):
            count += self.table.status[row] == status
        return count

    cdef Py_ssize_t row_of(self, int64_t id) noexcept nogil:
        cdef const Table* t = &self.table
        cdef Py_ssize_t row
        if t.batch < t.end and 0 <= id - t.ids[t.batch] < t.end - t.batch:  # a batch's ids follow each other
            return t.batch + id - t.ids[t.batch]
        for row in range(t.parked, t.batch):
            if t.ids[row] == id:
                return row
        return -1

    @property
    def pending(self):
        """How many trials of the batch wait for their answers."""
        return self.count(PENDING)

    @property
    def finished(self):
        """How many of them have one, and how many of those have failed."""
        return self.count(COMPLETE) + self.count(FAILED), self.count(FAILED)

    def points(self):
        """The ids of the batch's pending trials, and a copy of their points."""
        cdef const Table* t = &self.table
        cdef Py_ssize_t row
        ids = [t.ids[row] for row in range(t.batch, t.end) if t.status[row] == PENDING]
        x = self.columns["x"][t.batch:t.end]
        return ids, x.copy() if len(ids) == len(x) else x[self.columns["status"][t.batch:t.end] == PENDING]

    def parked(self):
        """The id and a copy of the point of each parked trial, oldest first."""
        ids = self.columns["ids"][self.table.parked:self.table.batch]
        return [(int(ids[i]), self.columns["x"][self.table.parked + i].copy()) for i in ids.argsort()]

    def point(self, id):
        """A copy of the point of a parked trial, or None if there is no such trial."""
        cdef Py_ssize_t row = self.row_of(id) if id < INT64_MAX else -1
        return self.columns["x"][row].copy() if 0 <= row < self.table.batch else None

    def rows(self, str run):
        """Views of the columns that describe the "archive", the "parked" trials or the "batch"."""
        cdef const Table* t = &self.table
        ends = {"archive": (t.oldest, t.parked), "parked": (t.parked, t.batch), "batch": (t.batch, t.end)}
        return {name: self.columns[name][slice(*ends[run])] for name in SAVED[run]}

    # Answers from Python

    def answer(self, int64_t id, answer, outputs=None, jacobian=None):
        """Finish a pending trial of the batch."""
        cdef Py_ssize_t row = self.row_of(id)
        if row < self.table.batch or self.table.status[row] != PENDING:
            raise KeyError(f"no trial with the id {id} is pending")
        self.assign(row, answer, outputs)
        if jacobian is not None and self.derived:
            jacobian = doubles(jacobian).reshape(self.table.k + self.table.after, self.table.d)
            self.take_jacobian(row, <double*>address(jacobian))

    def answer_all(self, answers, outputs=None):
        """Finish them all, from an array with an answer for each. `outputs` is read only where it is needed."""
        cdef Table* t = &self.table
        cdef Py_ssize_t row, i = 0, pending = self.count(PENDING), count = t.end - t.batch
        answers = doubles(answers)
        if not pending or len(answers) != pending or answers.ndim > 2:
            raise ValueError(f"{pending} points wait for values, not {answers.shape}")
        cdef Py_ssize_t width = answers.size // pending
        if width > 1:
            self.fit(width - (self.feasibility.limits.m - self.feasibility.limits.before))
        cdef const double* start = <double*>address(answers)
        for row in range(t.batch, t.end):
            if t.status[row] != PENDING:
                continue
            if width == t.k + t.after and (outputs is None or pending == count):
                self.finish(row, start + i * width)
            else:
                self.assign(row, answers[i] if width > 1 else start[i], None if outputs is None else outputs[i])
            i += 1
        if outputs is not None and pending == count:
            self.outputs = outputs

    # Checkpoints

    def state(self, str prefix=""):
        cdef const Table* t = &self.table
        state = {f"{prefix}{run}.{name}": column for run in SAVED for name, column in self.rows(run).items()}
        state |= {prefix + "next_id": self.next_id, prefix + "total": t.total, prefix + "k": t.k}
        busy = t.end > t.batch
        state[prefix + "batch.outputs"] = tuple(self.outputs) if busy and self.outputs is not None else None
        if busy and self.derived:
            points = self.slots[t.end - t.batch - 1] + 1
            state[prefix + "batch.jacobians"] = self.jacobians[:points * (t.k + t.after) * t.d]
        return state

    def restore(self, dict state, str prefix=""):
        """Take the archive and the parked trials. The engine then opens the batch again, and calls `resume`."""
        cdef Table* t = &self.table
        archive, parked, batch = [len(state[f"{prefix}{run}.values"]) for run in SAVED]
        self.require(0 < state[prefix + "k"] < 100 and archive <= state[prefix + "total"] < 2**62, {prefix: "counts"})
        self.require(0 <= state[prefix + "next_id"] - batch < 2**62, {prefix: "ids"})
        t.oldest = t.parked = t.batch = t.end = 0
        self.lay_out(archive + parked + self.capacity + 1, max(state[prefix + "k"], t.k))
        t.parked, t.batch, t.end = archive, archive + parked, archive + parked
        t.total, self.next_id = state[prefix + "total"], state[prefix + "next_id"] - batch
        self.columns["status"][t.parked:t.batch] = PENDING
        for run in "archive", "parked":
            for name, column in self.rows(run).items():
                fill(column, state[f"{prefix}{run}.{name}"], f"{prefix}{run}.{name}")

    cdef int resume(self, dict state, str prefix) except -1:
        """A smaller budget opens fewer trials than were saved."""
        cdef Py_ssize_t count = min(self.table.end - self.table.batch, len(state[prefix + "batch.status"]))
        for name, column in self.rows("batch").items():
            fill(column[:count], state[f"{prefix}batch.{name}"][:count], f"{prefix}batch.{name}")
        if (outputs := state[prefix + "batch.outputs"]) is not None:
            self.outputs = [*outputs[:count], *[None] * (self.table.end - self.table.batch - count)]
        if self.derived and count:
            saved = np.ravel(state.get(prefix + "batch.jacobians", ()))[:len(self.jacobians)]
            self.jacobians[:len(saved)] = saved
        return 0


cdef int fill(column, saved, str name) except -1:
    saved = np.asarray(saved)
    if not len(saved) and not len(column):
        return 0
    if saved.shape != column.shape or saved.dtype != column.dtype or name.endswith("status") and saved.max() > FAILED:
        raise ValueError(f"{name} is {saved.dtype} {saved.shape}, and does not fit {column.dtype} {column.shape}")
    column[...] = saved
    return 0
