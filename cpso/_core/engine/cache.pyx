# build: hot
"""A memory of evaluated points, for spaces in which a solver meets the same ones again. See cache.pxd."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from cpso._core.kernels.layout cimport Tile, offset, only, set_point, tile_count, tile_of
from cpso._core.support.buffers cimport address, doubles


cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
    #define cpso_prefetch(address) __builtin_prefetch(address)
    #else
    #define cpso_prefetch(address) ((void)0)
    #endif
    """
    void prefetch "cpso_prefetch"(const void* address) nogil


cdef enum:
    GROWTH = 4              # of the table, at a time: moving its entries costs as much as finding them
    MOST_ENTRIES = 1 << 20  # then it starts again, so that it never takes over 50 MB
    STALE = 1000            # idle points after which the solver is given new ones; it usually finds some sooner
    HOPELESS = 20_000       # and after which, if the space cannot list any, a batch is evaluated again


cdef inline uint64_t mixed(uint64_t key, double coordinate) noexcept nogil:
    """Multiply and fold, by the odd number nearest 2^64 over the golden ratio."""
    cdef uint64_t bits
    memcpy(&bits, &coordinate, 8)
    key = (key ^ bits ^ (bits >> 32)) * <uint64_t>0x9E3779B97F4A7C15ULL
    return key ^ (key >> 29)


cdef void hash_tile(const Tile* tile, uint64_t* keys) noexcept nogil:
    """Variable by variable, so that the points' multiplications overlap."""
    cdef Py_ssize_t i, j, count = tile.count
    cdef const double* row
    for i in range(count):
        keys[i] = 1
    for j in range(tile.d):
        row = tile.x + j * tile.stride
        for i in range(count):
            keys[i] = mixed(keys[i], row[i] + 0.0)
    for i in range(count):  # one more round, to mix the last variable into the low bits
        keys[i] = mixed(keys[i], 0) or 1


cdef inline bint is_skipped(const Batch* batch, Py_ssize_t i) noexcept nogil:
    return batch.violation[i] == INFINITY and batch.value[i] == INFINITY


cdef inline Py_ssize_t slots_for(Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t size = 8
    while size < 2 * count:
        size *= 2
    return size


@cython.final
cdef class Cache(Part):
    """For batches of up to `capacity` points."""

    def __init__(self, Region region not None, Py_ssize_t capacity, bint strict=False):
        self.region, self.strict = region, strict
        self.rebuild(np.empty((0, 3), np.uint64), 0)
        self.make_room(capacity)
        self.recognize(())

    def recognize(self, known):
        """Take a proposed point for a known one if only rounding parts them, as it may on a log scale or in a file."""
        known = np.reshape(known, (-1, 2, self.region.d))
        self.axis = np.argmax([len(np.unique(column)) for column in known[:, 0].T]) if len(known) > 1 else 0
        self.known = doubles(known[known[:, 0, self.axis].argsort(kind="stable")])
        self.known_rows, self.known_count = <double*>address(self.known), len(known)
        self.reach = known[:, 1, self.axis].max(initial=0)

    cdef bint snap(self, const Batch* batch, Py_ssize_t i) noexcept nogil:
        """Move a point onto the known one that it stands for, if there is one."""
        cdef const double* x = batch.x + offset(batch, i)
        cdef const double* row
        cdef Py_ssize_t j, k, first = 0, end = self.known_count, d = batch.d
        cdef double along = x[self.axis * batch.stride]
        while first < end:
            k = (first + end) // 2
            if self.known_rows[2 * d * k + self.axis] < along - self.reach:
                first = k + 1
            else:
                end = k
        for k in range(first, self.known_count):
            row = self.known_rows + 2 * d * k
            if row[self.axis] > along + self.reach:
                break
            for j in range(d):
                if not fabs(x[j * batch.stride] - row[j]) <= row[d + j]:
                    break
            else:
                set_point(batch, i, row)
                return True
        return False

    cdef Entry* find(self, uint64_t key) noexcept nogil:
        """The key's entry, or the empty one where it belongs."""
        cdef Py_ssize_t at = <Py_ssize_t>(key & (self.size - 1))
        while self.entries[at].key and self.entries[at].key != key:
            at = (at + 1) & (self.size - 1)
        return self.entries + at

    cdef int rebuild(self, entries, Py_ssize_t count) except -1:
        """Move the entries that are in use to a table for `count`."""
        cdef const Entry* old = <Entry*>address(entries)
        cdef Py_ssize_t i
        self.size, self.count = slots_for(count), 0
        self.table = np.zeros((self.size, 3), np.uint64)
        self.entries = <Entry*>address(self.table)
        for i in range(len(entries)):
            if old[i].key:
                self.find(old[i].key)[0] = old[i]
                self.count += 1
        return 0

    def contents(self):
        """The entries in use, as rows of three words, by key."""
        entries = self.table[self.table[:, 0] != 0]
        return entries[entries[:, 0].argsort()]

    cdef int make_room(self, Py_ssize_t count) except -1 nogil:
        if count > self.capacity:
            with gil:
                self.capacity, self.keys = count, <uint64_t*>self.allocate(None, count + slots_for(count), np.uint64)
        if self.count + count > MOST_ENTRIES:
            with gil:
                self.rebuild(self.table[:0], count)
        elif 2 * (self.count + count) > self.size:
            with gil:
                self.rebuild(self.table, max(self.count + count, min(GROWTH * self.count, MOST_ENTRIES)))
        return 0

    cdef void hash(self, const Batch* batch) noexcept nogil:
        """A large table lies outside the processor's caches, so ask for all its entries before any is needed."""
        cdef Py_ssize_t i
        cdef Tile tile
        for i in range(tile_count(batch)):
            tile = tile_of(batch, i)
            hash_tile(&tile, self.keys + tile.first)
        for i in range(batch.count):
            prefetch(self.entries + (self.keys[i] & (self.size - 1)))
        self.hashed = True

    cdef int hide(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t i, at, size = slots_for(batch.count)
        cdef uint64_t* fresh = self.keys + self.capacity
        cdef uint64_t key
        cdef Batch single
        cdef Tile tile
        self.hash(batch)
        if not self.strict and (self.exhausted() or self.now.idle >= HOPELESS):
            return 0
        memset(fresh, 0, size * sizeof(uint64_t))
        for i in range(batch.count):
            if batch.violation[i] != 0:
                continue
            if self.known_count and not self.find(self.keys[i]).key and self.snap(batch, i):
                single = only(batch, i)
                tile = tile_of(&single, 0)
                hash_tile(&tile, self.keys + i)
            key = self.keys[i]
            at = <Py_ssize_t>(key & (size - 1))
            while fresh[at] and fresh[at] != key:
                at = (at + 1) & (size - 1)
            if fresh[at] or self.find(key).key:
                batch.violation[i] = batch.value[i] = INFINITY
            fresh[at] = key
        return 0

    cdef void store(self, const Batch* batch, Py_ssize_t i) noexcept nogil:
        cdef Entry* entry = self.find(self.keys[i])
        self.count += entry.key == 0
        entry[0] = Entry(self.keys[i], batch.violation[i], batch.value[i])

    cdef void exchange(self, const Batch* batch, Trials trials) noexcept nogil:
        cdef const Entry* entry
        cdef Py_ssize_t i, count = trials.table.end - trials.table.batch
        if not self.hashed:
            self.hash(batch)
        self.hashed, self.now.idle = False, 0 if count else self.now.idle + batch.count
        self.now.cursor, self.now.handed = self.now.cursor + self.now.handed, 0
        for i in range(count):
            if not is_skipped(batch, trials.slots[i]):
                self.store(batch, trials.slots[i])
        for i in range(batch.count):
            if is_skipped(batch, i):
                entry = self.find(self.keys[i])
                if entry.key:
                    batch.violation[i], batch.value[i] = entry.violation, entry.value

    cdef void reserve(self, const Batch* batch, Trials trials) noexcept nogil:
        batch.violation[0] = batch.value[0] = INFINITY
        self.exchange(batch, trials)
        self.store(batch, 0)

    # The points that are left

    cdef int ask_space(self, Py_ssize_t most) except -1 with gil:
        """List its points, in an order that does not favour a corner."""
        points = self.region.enumerate(min(most, MOST_ENTRIES // 4)) if most else None
        self.now.listed = most
        if points is not None:
            self.listing = doubles(points[np.argsort(np.arange(len(points)) * 0.6180339887498949 % 1, kind="stable")])
            self.points, self.point_count = <double*>address(self.listing), len(points)
        return 0

    cdef int list_if_due(self) except -1 nogil:
        """A space that is far from used up needs no list. So it is asked again only when the count has grown."""
        if self.listing is None and 2 * self.count + 100 > self.now.listed:
            self.ask_space(4 * self.count + 1000)
        return 0

    cdef int prepare(self, const Batch* batch) except -1 nogil:
        cdef Py_ssize_t i
        self.make_room(batch.count)
        self.hashed = False
        if self.now.idle < STALE and not self.now.finishing:
            return 0
        self.list_if_due()
        self.now.handed = max(0, min(batch.count, self.point_count - self.now.cursor))
        for i in range(self.now.handed):
            set_point(batch, i, self.points + (self.now.cursor + i) * batch.d)
            batch.violation[i] = batch.value[i] = 0
        return 0

    cdef bint exhausted(self) noexcept nogil:
        return self.listing is not None and self.now.cursor >= self.point_count

    cdef int finish(self) except -1 nogil:
        self.list_if_due()
        self.now.finishing = self.listing is not None and self.point_count <= 2 * self.count + 100
        return self.now.finishing

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now, self.listing, self.point_count = scalars, None, 0
        self.require(all([0 <= number < 2**40 for number in scalars.values()]), scalars)
        return self.ask_space(self.now.listed)

    def state(self, str prefix=""):
        return Part.state(self, prefix) | {prefix + "entries": self.contents(), prefix + "known": self.known}

    def restore(self, dict state, str prefix=""):
        entries = np.ascontiguousarray(state[prefix + "entries"])
        if entries.shape[1:] != (3,) or entries.dtype != np.uint64:
            raise ValueError(f"{prefix}entries is {entries.dtype} {entries.shape}, not uint64 (n, 3)")
        self.rebuild(entries, len(entries) + self.capacity)
        self.recognize(state[prefix + "known"])
        Part.restore(self, state, prefix)
