"""The monitor that keeps a run's history."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy, memset

from cpso._core.engine.contracts cimport Monitor, Run
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.growable cimport GrowableArray


cdef struct Figures:  # one iteration
    double evaluations
    double best
    double mean
    double diversity
    double particles


cdef class Recorder(Monitor):
    """Keeps `Figures` for each iteration and, if `detailed`, the particles. All are in the user's terms."""

    cdef readonly bint detailed
    cdef readonly GrowableArray figures
    cdef readonly GrowableArray positions  # a row for each particle of each iteration
    cdef readonly GrowableArray values     # likewise
    cdef readonly GrowableArray bests      # the best point, for each iteration
    cdef Region region
    cdef double* centroid
    cdef double unit                # the widest range: distances are summed in it, so that squares stay finite

    def __init__(self, Region region not None, bint detailed):
        self.region, self.detailed = region, detailed
        self.figures = self.adopt("figures", GrowableArray(sizeof(Figures) // sizeof(double)))
        self.positions, self.values, self.bests = GrowableArray(region.d), GrowableArray(1), GrowableArray(region.d)
        if detailed:
            self.adopt("positions", self.positions)
            self.adopt("values", self.values)
            self.adopt("bests", self.bests)
        self.centroid = self.reals(None, region.d)
        self.unit = region.widest
        if self.unit < DBL_MIN:
            self.unit = 1

    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        cdef Py_ssize_t i, valid = 0, n = population.count, d = population.d
        cdef double total = 0
        if not self.detailed:
            self.positions.count = self.values.count = self.bests.count = 0
        cdef double* rows = self.positions.add_points(population)
        cdef double* values = self.values.extend(n)
        cdef double* best = self.bests.extend(1)
        memcpy(best, run.best, d * sizeof(double))
        if self.region.coded:
            self.region.decode_row(best)
            for i in range(n):
                self.region.decode_row(rows + i * d)
        if run.tally.best_violation == INFINITY:
            for i in range(d):
                best[i] = NAN
        for i in range(n):
            values[i] = NAN
            if population.violation[i] == 0:
                values[i] = run.sign * population.value[i]
                total += values[i]
                valid += 1
        (<Figures*>self.figures.extend(1))[0] = Figures(
            evaluations=run.tally.evaluations,
            best=run.sign * run.tally.best_value if run.tally.best_violation == 0 else NAN,
            mean=total / valid if valid else NAN,
            diversity=self.diversity(rows, n, d),
            particles=n,
        )
        return 0

    cdef double diversity(self, const double* rows, Py_ssize_t n, Py_ssize_t d) noexcept nogil:
        """The mean distance to the centroid. Measured from the first point, it keeps its digits near 0."""
        cdef double* centroid = self.centroid
        cdef double square, gap, total = 0, per_unit = 1 / self.unit
        cdef Py_ssize_t i, j
        memset(centroid, 0, d * sizeof(double))
        for i in range(n):
            for j in range(d):
                centroid[j] += (rows[i * d + j] - rows[j]) * per_unit
        for j in range(d):
            centroid[j] /= n
        for i in range(n):
            square = 0
            for j in range(d):
                gap = (rows[i * d + j] - rows[j]) * per_unit - centroid[j]
                square += gap * gap
            total += sqrt(square)
        return total / n * self.unit

    cdef int load_scalars(self, dict scalars) except -1:
        particles = self.figures.view()[:, 4].sum()
        if self.detailed and not (
            self.positions.count == self.values.count == particles and self.bests.count == self.figures.count
        ):
            raise ValueError(f"the history counts {particles:g} positions, but holds {self.positions.count}")
        return 0
