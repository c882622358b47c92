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
from libc.string cimport memcmp, memset

from cpso._core.engine.contracts cimport ITERATED, SETTLED
from cpso._core.kernels.compiler cimport ConstRow, Row
from cpso._core.kernels.dispatch cimport kernels
from cpso._core.kernels.layout cimport LANES, better, round_up
from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, stretch
from cpso._core.linalg.triangular cimport add_products, cholesky, premultiply, solve, transform
from cpso._core.solvers.workspace cimport Workspace


cdef enum:
    MOST_FULL = 200  # with more variables there is no U: it would take over 100,000 evaluations to learn


cdef double INTEGER_SPREAD = 0.25  # the least deviation of a discrete variable, in steps: 1 sample in 20 then leaves it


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


cdef inline void place(Row point, ConstRow mean, ConstRow deviations, ConstRow y, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(d):
        point[j] = mean[j] + deviations[j] * y[j]


cdef inline void add_four(
    Row to, const double* factors, const double** rows, bint squared, Py_ssize_t d
) noexcept nogil:
    """Add multiples of four rows, or of their squares, in their order. `to` is loaded and stored only once."""
    cdef double p = factors[0], q = factors[1], r = factors[2], s = factors[3]
    cdef const double* a = rows[0]
    cdef const double* b = rows[1]
    cdef const double* c = rows[2]
    cdef const double* e = rows[3]
    cdef Py_ssize_t j
    if squared:
        for j in range(d):
            to[j] = to[j] + p * a[j] * a[j] + q * b[j] * b[j] + r * c[j] * c[j] + s * e[j] * e[j]
    else:
        for j in range(d):
            to[j] = to[j] + p * a[j] + q * b[j] + r * c[j] + s * e[j]


cdef inline void copy_and_scale(Row same, Row scaled, ConstRow z, double factor, Py_ssize_t d) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(d):
        same[j], scaled[j] = z[j], factor * z[j]


cdef inline double rate_of(const Rates* rates, double share) noexcept nogil:
    """What a sample's outer product counts for."""
    return rates.c_mu * share * (1 if share >= 0 else rates.worst)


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
        self.vector, self.whitened = self.reals(None, round_up(d, LANES)), self.reals(None, d)
        self.shares = self.reals(None, self.capacity)
        if self.full:
            self.y = self.reals("y", self.capacity * d)
            self.factor = self.reals("factor", d * d)
            self.change = self.reals("change", d * d)
            self.terms = self.reals(None, 2 * (self.capacity + 1) * d)
            self.spare = self.reals(None, max(d, LANES) * d)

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
        copy(self.scales, self.work.window.unit, d)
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

    cdef const double* deviations(self) noexcept nogil:
        """sigma D, in `vector`."""
        copy(self.vector, self.scales, self.work.d)
        stretch(self.vector, self.now.sigma, self.work.d)
        return self.vector

    cdef Py_ssize_t fill(self) noexcept nogil:
        cdef Py_ssize_t i, d = self.work.d
        self.work.normals(self.z, self.now.size * d)  # (38)
        if self.full:
            transform(self.factor, self.z, self.y, self.now.size, d)  # (39)
        cdef const double* deviations = self.deviations()
        for i in range(self.now.size):
            place(self.work.rows + i * d, self.mean, deviations, self.y + i * d, d)  # (40)
        return self.now.size

    cdef int update(self, Py_ssize_t count) noexcept nogil:
        count = self.now.size
        cdef const int32_t* ranking = self.work.rank(self.work.violation, self.work.value, count)
        self.follow_confinement(ranking)
        self.move_mean(ranking)
        self.weigh(ranking)
        if self.full:
            self.adapt_correlations(ranking)
        self.adapt_scales(ranking)
        self.now.generations += 1
        if self.full and self.now.generations % self.interval == 0:
            self.update_factor()
        return ITERATED if self.progresses(ranking) & self.bound_scales() else SETTLED

    cdef void adopt_samples(self) noexcept nogil:
        """Find each row's y and z. A whole number stands for any of the values that round to it."""
        cdef int32_t samples[LANES]
        cdef Py_ssize_t i, j, d = self.work.d
        cdef const double* deviations = self.deviations()
        cdef double x
        for i in range(self.now.size):
            for j in range(d):
                x = self.work.point(i)[j]
                if self.work.region.discrete[j]:
                    x += self.work.spacing(j, x) * (self.work.random.uniform() - 0.5)
                self.y[i * d + j] = (x - self.mean[j]) / deviations[j] if deviations[j] > 0 and isfinite(x) else 0
            samples[i % LANES] = <int32_t>i
            if i % LANES == LANES - 1 or i == self.now.size - 1:
                self.inject(samples, i % LANES + 1)

    cdef void follow_confinement(self, const int32_t* ranking) noexcept nogil:
        """Learn from where the better samples were evaluated, if confinement moved them."""
        cdef int32_t moved[LANES]
        cdef Py_ssize_t i, count = 0, half = self.now.size // 2
        cdef const double* deviations = self.deviations()
        for i in range(half):
            moved[count] = ranking[i]
            count += self.was_moved(ranking[i], deviations)
            if count == LANES or count and i == half - 1:
                self.inject(moved, count)
                count = 0

    cdef bint was_moved(self, Py_ssize_t i, const double* deviations) noexcept nogil:
        """If so, make y the step to where it is now. Mere rounding to a whole number does not count."""
        cdef Py_ssize_t j, d = self.work.d
        cdef const double* point = self.work.point(i)
        cdef double* y = self.y + i * d
        cdef double* drawn = self.whitened
        cdef double slack
        cdef bint moved = False
        place(drawn, self.mean, deviations, y, d)
        for j in range(d if memcmp(drawn, point, d * sizeof(double)) else 0):
            slack = 0.5 * self.work.spacing(j, point[j])
            if fabs(drawn[j] - point[j]) > slack and isfinite(point[j]) and deviations[j] > 0:
                y[j] = (clip(drawn[j], point[j] - slack, point[j] + slack) - self.mean[j]) / deviations[j]
                moved = True
        return moved

    cdef void inject(self, int32_t* samples, Py_ssize_t count) noexcept nogil:
        """Find the z of up to LANES moved samples. One far outside the distribution would tear it apart.

        The limit on its length is that of Hansen, "Injecting External Solutions Into CMA-ES" (2011).
        """
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double shrink
        cdef double* z
        if self.full:
            for i in range(count, LANES):
                samples[i] = samples[0]
            kernels.gather(self.y, d, samples, LANES, self.spare)
            kernels.solve_band(self.factor, self.spare, d)
        for i in range(count):
            z = self.z + samples[i] * d
            for j in range(d if self.full else 0):
                z[j] = self.spare[j * LANES + i]
            shrink = (sqrt(<double>d) + 2.0 * d / (d + 2)) / sqrt(dot(z, z, d))
            if shrink < 1:
                stretch(z, shrink, d)
                if self.full:
                    stretch(self.y + samples[i] * d, shrink, d)

    cdef void recombine(self, const double* rows, const int32_t* ranking) noexcept nogil:
        """Put the weighted mean of the better half in `vector`: (41)."""
        cdef Py_ssize_t i, d = self.work.d, half = self.now.size // 2
        cdef const double* four[4]
        clear(self.vector, d)
        for i in range(half & ~3):
            four[i & 3] = rows + ranking[i] * d
            if i & 3 == 3:
                add_four(self.vector, self.weights + i - 3, four, False, d)
        for i in range(half & ~3, half):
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

    cdef void weigh(self, const int32_t* ranking) noexcept nogil:
        """Prepare both updates. A bad sample counts by its direction alone, so that no variance turns negative."""
        cdef Py_ssize_t i, d = self.work.d
        cdef const double* z
        copy(self.shares, self.weights, self.now.size)
        for i in range(self.now.size // 2, self.now.size):
            z = self.z + ranking[i] * d
            self.shares[i] *= d / (dot(z, z, d) + DBL_EPSILON)  # (46)
        copy(self.whitened, self.p_c, d)
        if self.full:
            solve(self.factor, self.whitened, d)

    cdef void adapt_correlations(self, const int32_t* ranking) noexcept nogil:
        """The rank-one and rank-mu updates of (47), in the coordinates where the covariance is the identity."""
        cdef const Rates* rates = &self.correlation
        cdef Py_ssize_t i, d = self.work.d, size = self.now.size
        cdef double* weighted = self.terms + (size + 1) * d
        cdef const double* z
        cdef double rate
        for i in range(size + 1):
            z = self.z + ranking[i] * d if i < size else self.whitened
            rate = rate_of(rates, self.shares[i]) if i < size else rates.c_1
            copy_and_scale(self.terms + i * d, weighted + i * d, z, rate, d)
        add_products(self.change, weighted, self.terms, size + 1, d, self.spare)
        for i in range(d):
            self.change[i * d + i] -= rates.c_1 + rates.c_mu * (1 - rates.worst)

    cdef void adapt_scales(self, const int32_t* ranking) noexcept nogil:
        """Learn the scales, and slowly once the variables are correlated: z then says little about them."""
        cdef const Rates* rates = &self.scaling
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* growth = self.vector
        cdef const double* z
        cdef const double* four[4]
        cdef double factors[4]
        cdef double rate, speed = 0.5 / max(1, 3 / self.now.thinnest - 2.3)
        for j in range(d):
            growth[j] = rates.c_1 * (self.whitened[j] * self.whitened[j] - 1) - rates.c_mu * (1 - rates.worst)
        for i in range(self.now.size & ~3):
            four[i & 3], factors[i & 3] = self.z + ranking[i] * d, rate_of(rates, self.shares[i])
            if i & 3 == 3:
                add_four(growth, factors, four, True, d)
        for i in range(self.now.size & ~3, self.now.size):
            z, rate = self.z + ranking[i] * d, rate_of(rates, self.shares[i])
            for j in range(d):
                growth[j] += rate * z[j] * z[j]
        for j in range(d):
            growth[j] = clip(speed * growth[j], -1, 1)
        clear(growth + d, round_up(d, LANES) - d)
        kernels.ufuncs.exp(growth, growth, round_up(d, LANES))
        for j in range(d):
            self.scales[j] *= growth[j]

    cdef void update_factor(self) noexcept nogil:
        """Fold the change into U, and the lengths of its columns into the scales."""
        cdef Py_ssize_t i, j, d = self.work.d
        cdef double* factor = self.factor
        cdef double* lengths = self.vector
        for j in range(d):
            self.change[j * d + j] += 1
        cholesky(self.change, 0.25, d, self.spare)  # no direction may lose more than half its length at once
        premultiply(factor, self.change, d, self.spare)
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
            least = max(DBL_EPSILON * fabs(self.mean[j]), 1e-18 * self.work.window.unit[j])
            spread = self.now.sigma * self.scales[j]
            if self.work.real[j]:
                moving |= spread > 100 * least
                self.now.spread = max(self.now.spread, spread / self.work.window.unit[j])
            elif self.work.region.discrete[j]:
                least = INTEGER_SPREAD * self.work.spacing(j, self.mean[j])
            self.scales[j] = min(max(spread, least), 0.5 * self.work.region.program.width[j]) / self.now.sigma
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
