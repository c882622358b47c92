cimport cython
from libc.math cimport INFINITY, pow, sqrt

from cpso._core.engine.contracts cimport SETTLED
from cpso._core.engine.steady_state cimport copy_point
from cpso._core.kernels.layout cimport CLAMP, better, get_point, resize, set_point
from cpso._core.linalg.dense cimport clip, copy
from cpso._core.solvers.cma cimport default_population
from cpso._core.solvers.surrogate.regression cimport FULL, NO_MODEL


cdef double P[16]
P[:] = [1, 0.2, 0.4, 0.93, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
def tune(int k, double v):
    P[k] = v


@cython.final
cdef class SteadyCMAES(Part):
    def __init__(self, Workspace work not None, starts):
        cdef Py_ssize_t j, d = work.d
        self.work = self.adopt("workspace", work)
        self.strategy = self.adopt("cma", CMAES(work))
        self.archivist = self.adopt("archive", Archivist(d))
        self.model = Regression(d)
        self.model.reserve()
        self.samples = self.reals("samples", self.strategy.capacity * d)
        self.results = self.adopt("results", Points(self.strategy.capacity, d))
        self.started, self.origin = len(starts) > 0, self.reals(None, d)
        for j in range(d if self.started else 0):
            self.origin[j] = starts[0, j]

    cdef Py_ssize_t size(self, const Run* run, double crowd) noexcept nogil:
        cdef double size = max(P[0] * crowd, default_population(self.work.d))
        size *= 1 if self.now.local else pow(2, self.now.doublings)
        return <Py_ssize_t>min(size, self.strategy.capacity) // 2 * 2

    cdef int64_t draw(self, const Run* run, Batch* single, double crowd) noexcept nogil:
        self.work.follow(run)
        if self.started and not self.now.searches:
            self.restart(run, run.best if run.tally.best_violation == 0 else self.origin, 0.1, crowd)
        if not self.now.stock:
            self.restock()
        self.now.stock -= 1
        set_point(single, 0, self.samples + self.now.stock * self.work.d)
        single.rule = CLAMP
        return self.now.generation

    cdef void restock(self) noexcept nogil:
        if self.now.searching:
            self.now.stock = self.strategy.fill()
        else:
            self.now.stock = default_population(self.work.d)
            self.work.draw(self.now.stock)
        copy(self.samples, self.work.rows, self.now.stock * self.work.d)

    cdef int take(self, const Run* run, const Batch* single, int64_t ticket, double crowd) except -1 nogil:
        cdef State* now = &self.now
        self.work.follow(run)
        if ticket < now.began:
            return 0
        self.archivist.add(single, None, 1, 2 * self.model.capacity)
        cdef Py_ssize_t room = self.strategy.now.size if now.searching else 1
        self.keep(single, room)
        if now.heard < (max(room, P[0] * crowd / 2) if now.searching else max(crowd / 2, default_population(self.work.d))):
            return 0
        if not now.searching:
            get_point(&self.results.batch, 0, self.samples)
            self.restart(run, self.samples, P[1], crowd)
        elif self.adapt() == SETTLED:
            now.doublings += not now.local
            self.begin(False)
        return 0

    cdef void keep(self, const Batch* single, Py_ssize_t room) noexcept nogil:
        cdef Batch* results = &self.results.batch
        cdef Py_ssize_t i, place = self.now.held
        self.now.heard += 1
        if place >= room:
            place = 0
            for i in range(room):
                if better(results.violation[place], results.value[place], results.violation[i], results.value[i]):
                    place = i
            if not better(single.violation[0], single.value[0], results.violation[place], results.value[place]):
                return
        else:
            self.now.held += 1
        copy_point(results, place, single, 0)
        results.violation[place], results.value[place] = single.violation[0], single.value[0]

    cdef void restart(self, const Run* run, const double* mean, double sigma, double crowd) noexcept nogil:
        self.work.window.open()
        while self.work.window.narrow(mean, 4, True):
            pass
        self.strategy.restart(mean, sigma, self.size(run, crowd))
        self.now.searches += 1
        self.begin(True)

    cdef void begin(self, bint searching) noexcept nogil:
        cdef State* now = &self.now
        now.generation += 1
        now.searching, now.began = searching, now.generation
        now.stock = now.held = now.heard = 0

    cdef int adapt(self) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d, size = self.strategy.now.size
        for i in range(size):
            get_point(&self.results.batch, i, self.work.point(i))
        self.work.violation, self.work.value = self.results.batch.violation, self.results.batch.value
        self.strategy.adopt_samples()
        cdef int outcome = self.strategy.update(size)
        self.now.generation += 1
        self.now.stock = self.now.held = self.now.heard = 0
        return outcome

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        return self.require(
            0 <= self.now.stock <= self.strategy.capacity and 0 <= self.now.held <= self.strategy.capacity, scalars
        )
