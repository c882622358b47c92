# build: hot
"""CMA-ES with negative weights. Equation numbers are those of Hansen, "The CMA Evolution Strategy: A Tutorial" (2016).

A sample is mean + sigma D (z U), with z standard normal and U the Cholesky factor of a correlation matrix. The scales
D learn fast and U slowly, at the rates of Akimoto and Hansen, "Diagonal Acceleration for Covariance Matrix Adaptation
Evolution Strategies" (2020). U is updated by multiplication, so it needs no eigensolver and stays exact when very
ill-conditioned.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, exp, fabs, isfinite, log, pow, sqrt
from libc.string cimport memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED
from cpso._core.kernels.layout cimport better
from cpso._core.linalg.dense cimport (
    add, add_outer, cholesky, clear, clip, copy, dot, premultiply, solve, stretch, transform,
)
from cpso._core.solvers.workspace cimport Workspace


cdef enum:
    MOST_FULL = 200  # with more variables there is no U: it would take over 100,000 evaluations to learn


cdef double INTEGER_SPREAD = 0.25  # the least standard deviation of a whole variable: 1 sample in 20 then leaves it


cpdef Py_ssize_t default_population(Py_ssize_t d) noexcept nogil:
    """(48), rounded to an even number."""
    return 4 + 2 * <Py_ssize_t>(1.5 * log(d) + 0.5)


def largest_population(Py_ssize_t d):
    """Its memory is cleared at the start of each run, so it is kept modest."""
    return max(default_population(d), 32, min(100 * d, 12_000 // d), min(10 * d, 64_000 // d)) // 2 * 2


cdef Rates learning_rates(double freedom, double d, double size, double mu_eff, double worst_mu_eff) noexcept nogil:
    """Rates for a part of the covariance that has `freedom` numbers to learn."""
    cdef Rates rates
    rates.c_1 = 1 / (2 * (freedom / d + 1) * pow(d + 1, 0.75) + mu_eff / 2)
    rates.c_mu = min(1 - rates.c_1, rates.c_1 * (mu_eff + 1 / mu_eff - 2 + size / (2 * size + 10)))
    rates.worst = min(1 + rates.c_1 / rates.c_mu, 1 + 2 * worst_mu_eff / (mu_eff + 2))  # (50), (51)
    return rates


@cython.final
cdef class CMAES(RowSolver):
    name = "cma"

    def __init__(self, Workspace work not None):
        cdef Py_ssize_t d = work.d
        RowSolver.__init__(self, work, largest_population(d))
        self.full = d <= MOST_FULL
        self.mean = self.reals("mean", d)
        self.best = self.reals("best", d)
        self.scales = self.reals("scales", d)
        self.p_sigma = self.reals("p_sigma", d)
        self.p_c = self.reals("p_c", d)
        self.weights = self.reals(None, self.capacity)
        self.z = self.y = self.reals("z", self.capacity * d)
        self.vector = self.reals(None, d)
        if self.full:
            self.y = self.reals("y", self.capacity * d)
            self.factor = self.reals("factor", d * d)
            self.change = self.reals("change", d * d)

    cdef bint start(self, Point point) noexcept nogil:
        self.restart(point.x, 0.3, default_population(self.work.d))  # the tutorial's sigma
        return True

    cdef Point incumbent(self) noexcept nogil:
        return Point(self.best, self.now.violation, self.now.value)

    cdef void restart(self, const double* mean, double sigma, Py_ssize_t size) noexcept nogil:
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        memset(now, 0, sizeof(State))
        now.sigma = sigma
        now.size = size
        now.thinnest = 1
        now.violation = now.value = now.median_violation = now.median_value = INFINITY
        self.set_rates()
        copy(self.mean, mean, d)
        copy(self.scales, self.work.width, d)
        clear(self.p_sigma, d)
        clear(self.p_c, d)
        if self.full:
            clear(self.factor, d * d)
            clear(self.change, d * d)
            for j in range(d):
                self.factor[j * d + j] = 1
        self.bound_scales()

    cdef void set_rates(self) noexcept nogil:
        cdef Py_ssize_t i, size = self.now.size, half = size // 2
        cdef double d = self.work.d, best = 0, worst = 0
        for i in range(size):
            self.weights[i] = log((size + 1) / (2.0 * (i + 1)))  # (49)
            best += max(self.weights[i], 0)
            worst -= min(self.weights[i], 0)
        stretch(self.weights, 1 / best, half)  # (53)
        stretch(self.weights + half, 1 / worst, size - half)
        self.mu_eff = 1 / dot(self.weights, self.weights, half)
        cdef double worst_mu_eff = 1 / dot(self.weights + half, self.weights + half, size - half)
        self.c_sigma = (self.mu_eff + 2) / (d + self.mu_eff + 5)  # (55), as is the next
        self.d_sigma = 1 + self.c_sigma + 2 * max(0, sqrt((self.mu_eff - 1) / (d + 1)) - 1)
        self.scaling = learning_rates(d, d, size, self.mu_eff, worst_mu_eff)
        self.correlation = learning_rates(d * (d + 1) / 2, d, size, self.mu_eff, worst_mu_eff)
        self.c_c = sqrt(self.mu_eff * (self.correlation if self.full else self.scaling).c_1) / 2
        # Between updates of U the covariance changes by less than 1 / 2d, which sampling does not notice.
        self.interval = 1 + <Py_ssize_t>(0.5 / (d * (self.correlation.c_1 + self.correlation.c_mu)))

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* point
        cdef double* y
        cdef double sigma = self.now.sigma
        self.work.normals(self.z, self.now.size * d)  # (38)
        for i in range(self.now.size):
            point, y = self.work.point(i), self.y + i * d
            if self.full:
                transform(self.factor, self.z + i * d, y, d)  # (39)
            for j in range(d):
                point[j] = self.mean[j] + sigma * self.scales[j] * y[j]  # (40)
        return self.now.size

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        count = self.now.size
        cdef const int32_t* ranking = self.work.rank(self.work.violation, self.work.value, count)
        cdef Py_ssize_t i
        for i in range(count // 2):
            self.follow_confinement(ranking[i])
        self.move_mean(ranking)
        if self.full:
            self.adapt_correlations(ranking)
        self.adapt_scales(ranking)
        self.now.generations += 1
        if self.full and self.now.generations % self.interval == 0:
            self.update_factor()
        return ITERATED if self.progresses(ranking) & self.bound_scales() else SETTLED

    cdef void follow_confinement(self, Py_ssize_t i) noexcept nogil:
        """Learn from where sample i was evaluated, if confinement moved it. Mere rounding does not count."""
        cdef Py_ssize_t j, d = self.work.d
        cdef const double* point = self.work.point(i)
        cdef double* y = self.y + i * d
        cdef double* z = self.z + i * d
        cdef double spread, drawn, slack
        cdef bint moved = False
        for j in range(d):
            spread = self.now.sigma * self.scales[j]
            drawn = self.mean[j] + spread * y[j]
            slack = 0.5 * self.work.whole[j]
            if fabs(drawn - point[j]) > slack and isfinite(point[j]) and spread > 0:
                y[j] = (clip(drawn, point[j] - slack, point[j] + slack) - self.mean[j]) / spread
                moved = True
        if not moved:
            return
        if self.full:
            copy(z, y, d)
            solve(self.factor, z, d)
        # A moved sample may lie far outside the distribution, and would then tear it apart. The limit is that of
        # Hansen, "Injecting External Solutions Into CMA-ES" (2011).
        cdef double shrink = (sqrt(<double>d) + 2.0 * d / (d + 2)) / sqrt(dot(z, z, d))
        if shrink < 1:
            stretch(z, shrink, d)
            if self.full:
                stretch(y, shrink, d)

    cdef void recombine(self, const double* rows, const int32_t* ranking) noexcept nogil:
        """Put the weighted mean of the better half in `vector`: (41)."""
        cdef Py_ssize_t i, d = self.work.d
        clear(self.vector, d)
        for i in range(self.now.size // 2):
            add(self.vector, self.weights[i], rows + ranking[i] * d, d)

    cdef void cumulate(self, double* path, double rate, bint stalled) noexcept nogil:
        """Let a path fade, and add the step in `vector`, so that it stays standard normal under chance."""
        stretch(path, 1 - rate, self.work.d)
        if not stalled:
            add(path, sqrt(rate * (2 - rate) * self.mu_eff), self.vector, self.work.d)

    cdef void move_mean(self, const int32_t* ranking) noexcept nogil:
        """Move the mean. Sigma grows if its steps line up, and shrinks if they cancel."""
        cdef State* now = &self.now
        cdef Py_ssize_t j, d = self.work.d
        self.recombine(self.z, ranking)
        self.cumulate(self.p_sigma, self.c_sigma, False)  # (43)
        cdef double grown = 1 - pow(1 - self.c_sigma, 2.0 * (now.generations + 1))
        cdef double length = dot(self.p_sigma, self.p_sigma, d) / d
        self.recombine(self.y, ranking)
        self.cumulate(self.p_c, self.c_c, length > grown * (2 + 4.0 / (d + 1)))  # (45), with h_sigma
        for j in range(d):
            self.mean[j] += now.sigma * self.scales[j] * self.vector[j]  # (42)
        cdef double excess = sqrt(length) / (1 - 1 / (4.0 * d) + 1 / (21.0 * d * d)) - sqrt(grown)
        now.sigma *= exp(min(1, self.c_sigma / self.d_sigma * excess))  # (44)

    cdef double weight(self, Py_ssize_t rank, const double* z, const Rates* rates) noexcept nogil:
        """A bad sample counts by its direction alone, so that none can make a variance negative: (46)."""
        cdef double weight = rates.c_mu * self.weights[rank]
        if weight >= 0:
            return weight
        return weight * rates.worst * self.work.d / (dot(z, z, self.work.d) + DBL_EPSILON)

    cdef void whiten_path(self) noexcept nogil:
        copy(self.vector, self.p_c, self.work.d)
        if self.full:
            solve(self.factor, self.vector, self.work.d)

    cdef void adapt_correlations(self, const int32_t* ranking) noexcept nogil:
        """The rank-one and rank-mu updates of (47), in the coordinates where the covariance is the identity."""
        cdef const Rates* rates = &self.correlation
        cdef Py_ssize_t i, d = self.work.d
        cdef const double* z
        self.whiten_path()
        add_outer(self.change, rates.c_1, self.vector, d)
        for i in range(self.now.size):
            z = self.z + ranking[i] * d
            add_outer(self.change, self.weight(i, z, rates), z, d)
        for i in range(d):
            self.change[i * d + i] -= rates.c_1 + rates.c_mu * (1 - rates.worst)

    cdef void adapt_scales(self, const int32_t* ranking) noexcept nogil:
        """Learn the scales, and slowly once the variables are correlated: z then says little about them."""
        cdef const Rates* rates = &self.scaling
        cdef Py_ssize_t i, j, d = self.work.d
        cdef const double* z
        cdef double weight, speed = 0.5 / max(1, 3 / self.now.thinnest - 2.3)
        self.whiten_path()
        for j in range(d):
            self.vector[j] = rates.c_1 * (self.vector[j] * self.vector[j] - 1) - rates.c_mu * (1 - rates.worst)
        for i in range(self.now.size):
            z = self.z + ranking[i] * d
            weight = self.weight(i, z, rates)
            for j in range(d):
                self.vector[j] += weight * z[j] * z[j]
        for j in range(d):
            self.scales[j] *= exp(clip(speed * self.vector[j], -1, 1))

    cdef void update_factor(self) noexcept nogil:
        """Fold the change change into U, and the lengths of its columns into the scales."""
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* factor = self.factor
        cdef double* lengths = self.vector
        for j in range(d):
            self.change[j * d + j] += 1
        cholesky(self.change, 0.25, d)  # no direction may lose more than half its length at once
        premultiply(factor, self.change, d)
        clear(self.change, d * d)
        clear(lengths, d)
        for i in range(d):
            for j in range(i, d):
                lengths[j] += factor[i * d + j] * factor[i * d + j]
        for j in range(d):
            lengths[j] = 1 / sqrt(lengths[j])
            self.scales[j] /= lengths[j]
            self.p_c[j] *= lengths[j]
        self.now.thinnest = 1
        for i in range(d):
            for j in range(i, d):
                factor[i * d + j] *= lengths[j]
            factor[i * d + i] = max(factor[i * d + i], 1e-12)
            self.now.thinnest = min(self.now.thinnest, factor[i * d + i])

    cdef bint bound_scales(self) noexcept nogil:
        """Keep each spread between what still moves a variable and its range. Say whether any is above that."""
        cdef Py_ssize_t j
        cdef double spread, least
        cdef bint moving = self.work.real_count == 0
        self.now.spread = moving
        for j in range(self.work.d):
            least = max(DBL_EPSILON * fabs(self.mean[j]), 1e-18 * self.work.width[j])
            spread = self.now.sigma * self.scales[j]
            if self.work.real[j]:
                moving |= spread > 100 * least
                self.now.spread = max(self.now.spread, spread / self.work.width[j])
            elif self.work.whole[j]:
                least = INTEGER_SPREAD
            self.scales[j] = min(max(spread, least), 0.5 * self.work.width[j]) / self.now.sigma
        return moving

    cdef bint progresses(self, const int32_t* ranking) noexcept nogil:
        """Note the best sample, and say whether it may still beat the best point of the run."""
        cdef State* now = &self.now
        cdef const double* violation = self.work.violation
        cdef const double* value = self.work.value
        cdef Py_ssize_t first = ranking[0], middle = ranking[now.size // 2]
        cdef double gain = 0, patience = 1 + <double>self.work.d / now.size
        now.stale += 1
        if better(violation[first], value[first], now.violation, now.value):
            gain = now.value - value[first]
            now.violation, now.value, now.stale = violation[first], value[first], 0
            copy(self.best, self.work.point(first), self.work.d)
        if better(violation[middle], value[middle], now.median_violation, now.median_value):
            now.median_violation, now.median_value, now.stale = violation[middle], value[middle], 0
        if violation[first] == violation[middle] and value[first] == value[middle]:
            now.sigma *= 1.2  # on a plateau, look further
        elif now.violation == 0 and violation[first] != 0:
            now.sigma *= 0.8  # it has outgrown the valid region
        if violation[first] == 0:
            if violation[middle] != 0:
                middle = ranking[violation[ranking[1]] == 0]
            gain = max(gain, value[middle] - value[first])
            now.level = now.level + 1 if gain <= self.work.negligible(now.value) else 0
        # Like the tutorial's TolFun and Stagnation, but far less patient, since a restart loses little.
        return now.level < 4 * patience + 2 and now.stale < 30 * patience

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        self.require(0 <= self.now.size <= self.capacity, scalars)
        self.now.size = max(self.now.size, default_population(self.work.d))  # it may never have been started
        self.set_rates()
        return 0
