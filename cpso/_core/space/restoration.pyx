"""Valid points for spaces so thin that independent draws nearly always meet an empty interval."""

import numpy as np

from libc.math cimport INFINITY, pow
from libc.string cimport memcpy

from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport CLAMP, LANES, PLACE, better, get_point, tile_count, tile_of
from cpso._core.support.buffers cimport Block, address, doubles, zeros
from cpso._core.support.points cimport Points, rows_of
from cpso._core.support.random cimport Random

cdef enum:
    FRESH_TRIES = 2  # new points for each empty one, before it is pulled toward a valid one
    ATTEMPTS = 16
    DRAWS = 32       # rounds of independent draws in `sample`


cdef class Restoration(Part):
    def __init__(self, Region region not None):
        self.region = region
        self.explored = self.reals("explored", EXPLORED * region.d)
        self.stock = self.reals("stock", STOCK * region.d)
        self.value, self.violation = self.reals("value", STOCK), self.reals("violation", STOCK)
        self.point = self.reals(None, region.d)

    cdef int mend(self, const Batch* batch, Py_ssize_t empty, const double* anchor, double* scratch) except -1 nogil:
        cdef Py_ssize_t k
        cdef Tile tile
        if not self.stocked and 8 * empty >= 7 * batch.count and (batch.count >= 16 or anchor == NULL):
            self.searches += 1
            if self.searches & (self.searches - 1) == 0:  # ever more rarely, since there may be no valid point
                with gil:
                    self.explore(batch, anchor)
        cdef bint fresh = self.stocked and (anchor == NULL or batch.v != NULL)
        if fresh or (anchor != NULL and 2 * empty > batch.count):
            for k in range(tile_count(batch)):
                tile = tile_of(batch, k)
                self.mend_tile(&tile, anchor, fresh, scratch)
        return 0

    cdef int explore(self, const Batch* batch, const double* anchor) except -1:
        """Fill the stock with valid points that lie far apart, if there are any."""
        from cpso._core.space.explore import explore

        cdef double draws[LANES]
        cdef Py_ssize_t i, d = self.region.d
        kernels.uniforms(batch.generators, draws, LANES)
        known = rows_of(batch, batch.x)[[batch.violation[i] == 0 for i in range(batch.count)]]
        if anchor != NULL:
            known = np.vstack([[anchor[i] for i in range(d)], known])
        found = doubles(explore(self.region, known, np.random.default_rng(int(draws[0] * 2**53)))[:EXPLORED])
        self.stocked = self.found = len(found)
        memcpy(self.explored, address(found), self.found * d * sizeof(double))
        memcpy(self.stock, address(found), self.stocked * d * sizeof(double))
        for i in range(self.stocked):
            self.value[i] = self.violation[i] = INFINITY
        return 0

    cdef void mend_tile(self, const Tile* tile, const double* anchor, bint fresh, double* scratch) noexcept nogil:
        """Replace the empty points by fresh ones, if asked to, and pull those that stay empty to a valid one."""
        cdef const double* valid = anchor if anchor != NULL else self.stock
        cdef double shares[LANES]
        cdef double* x
        cdef Py_ssize_t attempt, i, j
        for attempt in range(0 if fresh else FRESH_TRIES, ATTEMPTS):
            for i in range(tile.count):
                if tile.violation[i] == 0:
                    continue
                x = tile.x + i
                if attempt >= FRESH_TRIES:
                    kernels.uniforms(tile.generator, shares, LANES)
                    for j in range(tile.d):
                        self.point[j] = valid[j] + shares[0] * (x[j * tile.stride] - valid[j])
                elif anchor == NULL:
                    self.blend(tile.generator, tile.first + i if attempt == 0 else STOCK)
                else:
                    self.breed(tile.generator, anchor)
                for j in range(tile.d):
                    x[j * tile.stride] = self.point[j]
                if tile.v != NULL:
                    for j in range(tile.d):
                        tile.v[j * tile.stride + i] = 0
            if not self.region.confine_tile(tile, CLAMP, scratch):
                return

    cdef void blend(self, Generator* generator, Py_ssize_t number) noexcept nogil:
        """Propose the point of the stock with that number or, past the last, a mixture of three."""
        cdef double r[LANES]
        cdef Py_ssize_t j, d = self.region.d
        if number < self.stocked:
            memcpy(self.point, self.stock + number * d, d * sizeof(double))
            return
        kernels.uniforms(generator, r, LANES)
        cdef const double* a = pick(self, r[0])
        cdef const double* b = pick(self, r[1])
        cdef const double* c = pick(self, r[2])
        for j in range(d):
            self.point[j] = a[j] + r[3] * (b[j] + r[4] * (c[j] - b[j]) - a[j])

    cdef void breed(self, Generator* generator, const double* anchor) noexcept nogil:
        """Propose a point of the stock, moved toward the best and along the difference of two others.

        Half of them also move toward an explored point, which restores directions that the stock has lost.
        """
        cdef double r[LANES]
        cdef Py_ssize_t j
        kernels.uniforms(generator, r, LANES)
        cdef const double* a = pick(self, r[0])
        cdef const double* b = pick(self, r[1])
        cdef const double* c = pick(self, r[2])
        cdef const double* far = self.explored + <Py_ssize_t>(r[5] * r[5] * self.found) * self.region.d
        cdef double reach = pow(1e-3, r[6]) if r[7] < 0.5 else 0
        for j in range(self.region.d):
            self.point[j] = a[j] + r[3] * (anchor[j] - a[j]) + (0.5 + 0.5 * r[4]) * (b[j] - c[j])
            self.point[j] += reach * (far[j] - self.point[j])

    cdef void remember(self, const Batch* batch) noexcept nogil:
        cdef Py_ssize_t i, k, worst
        for i in range(batch.count):
            if batch.violation[i] == INFINITY:
                continue
            worst = 0
            for k in range(self.stocked):
                if self.value[k] == batch.value[i] and self.violation[k] == batch.violation[i]:
                    break  # very likely the same point, and copies would leave no differences
                if better(self.violation[worst], self.value[worst], self.violation[k], self.value[k]):
                    worst = k
            else:
                if self.stocked < STOCK:
                    worst = self.stocked
                    self.stocked += 1
                elif not better(batch.violation[i], batch.value[i], self.violation[worst], self.value[worst]):
                    continue
                self.violation[worst], self.value[worst] = batch.violation[i], batch.value[i]
                get_point(batch, i, self.stock + worst * self.region.d)

    cdef dict scalars(self):
        return {"found": self.found, "stocked": self.stocked, "searches": self.searches}

    cdef int load_scalars(self, dict scalars) except -1:
        if not (0 <= scalars["found"] <= EXPLORED and 0 <= scalars["stocked"] <= STOCK):
            raise ValueError(f"a stock of at most {STOCK} points cannot have {scalars}")
        self.found, self.stocked, self.searches = scalars["found"], scalars["stocked"], scalars["searches"]
        return 0


cdef inline const double* pick(Restoration restoration, double uniform) noexcept nogil:
    return restoration.stock + <Py_ssize_t>(uniform * restoration.stocked) * restoration.region.d


def sample(Region region not None, Py_ssize_t n, seed):
    """Random points and their gaps, which are 0 unless no valid point was found."""
    cdef Points points = Points(n, region.d, Random(seed))
    cdef Block memory = zeros(region.scratch_size, np.float64)
    cdef double* scratch = <double*>memory.start
    cdef Restoration restoration
    rows, gaps = np.empty((0, region.d)), np.empty(0)
    for attempt in range(DRAWS):
        points.draw()
        region.confine_batch(&points.batch, PLACE, scratch)
        rows = np.concatenate([rows, rows_of(&points.batch, points.batch.x)])
        gaps = np.concatenate([gaps, points.array_of("value")[:n]])
        best = np.argsort(gaps, kind="stable")[:n]
        rows, gaps = rows[best], gaps[best]
        if not gaps.any():
            return rows, gaps
        if gaps[0] > 0 and (attempt + 1) * n >= 256:
            break
    points.fill(rows)
    region.confine_batch(&points.batch, CLAMP, scratch)
    restoration = Restoration(region)
    restoration.explore(&points.batch, NULL)
    restoration.mend(&points.batch, n, NULL, scratch)
    return rows_of(&points.batch, points.batch.x), points.array_of("value")[:n]
