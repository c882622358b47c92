# The cloud: normal samples whose mean, size and shape follow the better ones, as in active CMA-ES.
#
# A sample is mean + sigma * scales * (z U), with z standard normal and U the Cholesky factor of a correlation
# matrix. The scales learn fast and U slowly (diagonal decoding). With many variables there is no U.
# U is updated by multiplication, so it needs no eigensolver and stays exact when very ill-conditioned.

cdef double INTEGER_SPREAD = 0.25  # the least standard deviation of a whole variable


cdef struct Rates:  # how fast a part of the covariance learns
    double path     # from the path of the mean
    double ranks    # from the ranked samples
    double worst    # the total weight of the worse half, which is subtracted


cdef struct CloudState:
    double sigma
    double reach         # the largest spread of a real variable, in shares of its range
    double thinnest      # the least diagonal element of U
    double violation          # of the best sample
    double value
    double median_violation   # of the best median sample
    double median_value
    int64_t size
    int64_t generations
    int64_t stale        # generations since the best or the median improved
    int64_t level        # generations in a row whose values hardly differed


cdef Rates learning_rates(double freedom, double d, double size, double mass, double worst_mass) noexcept nogil:
    """Rates for a part of the covariance that has `freedom` numbers to learn."""
    cdef Rates rates
    rates.path = 1 / (2 * (freedom / d + 1) * pow(d + 1, 0.75) + mass / 2)
    rates.ranks = min(1 - rates.path, rates.path * (mass + 1 / mass - 2 + size / (2 * size + 10)))
    rates.worst = min(1 + rates.path / rates.ranks, 1 + 2 * worst_mass / (mass + 2))
    return rates


@cython.final
cdef class Cloud(Phase):
    cdef CloudState now
    cdef double mass          # the effective number of samples that move the mean
    cdef double pace_rate     # how fast the path that controls sigma forgets
    cdef double path_rate     # and the path that stretches the covariance
    cdef double damping       # of the changes in sigma
    cdef Py_ssize_t interval  # generations between updates of U
    cdef Rates correlation
    cdef Rates scaling
    cdef Py_ssize_t most  # samples
    cdef bint full        # whether there is a U
    cdef double* mean
    cdef double* best
    cdef double* scales
    cdef double* upper    # U
    cdef double* pending  # the change to the covariance since U was updated, where it was the identity
    cdef double* pace     # the recent steps of the mean, as z
    cdef double* path     # the same, as z U
    cdef double* weights  # by rank: the positive ones sum to 1, the negative ones to -1
    cdef double* z        # by sample
    cdef double* y        # z U, by sample
    cdef double* work

    def __init__(self, Ground ground, Py_ssize_t most, bint full):
        cdef Py_ssize_t d = ground.d
        self.ground = ground
        self.most, self.full = most, full
        self.mean = self.reals("mean", d)
        self.best = self.reals("best", d)
        self.scales = self.reals("scales", d)
        self.pace = self.reals("pace", d)
        self.path = self.reals("path", d)
        self.weights = self.reals(None, most)
        self.z = self.y = self.reals("z", most * d)
        self.work = self.reals(None, d)
        if full:
            self.y = self.reals("y", most * d)
            self.upper = self.reals("upper", d * d)
            self.pending = self.reals("pending", d * d)

    cdef void start(self, const double* mean, double sigma, Py_ssize_t size) noexcept nogil:
        """Begin as a ball around `mean`, with sigma in units of the box."""
        cdef CloudState* now = &self.now
        cdef Py_ssize_t j, d = self.ground.d
        memset(now, 0, sizeof(CloudState))
        now.sigma = sigma
        now.size = size
        now.thinnest = 1
        now.violation = now.value = now.median_violation = now.median_value = INFINITY
        self.set_rates()
        copy(self.mean, mean, d)
        copy(self.scales, self.ground.width, d)
        clear(self.pace, d)
        clear(self.path, d)
        if self.full:
            clear(self.upper, d * d)
            clear(self.pending, d * d)
            for j in range(d):
                self.upper[j * d + j] = 1
        self.bound_scales()

    cdef void set_rates(self) noexcept nogil:
        cdef Py_ssize_t i, size = self.now.size, half = size // 2
        cdef double d = self.ground.d, best = 0, worst = 0
        for i in range(size):
            self.weights[i] = log((size + 1) / (2.0 * (i + 1)))
            best += max(self.weights[i], 0)
            worst -= min(self.weights[i], 0)
        stretch(self.weights, 1 / best, half)
        stretch(self.weights + half, 1 / worst, size - half)
        self.mass = 1 / dot(self.weights, self.weights, half)
        cdef double worst_mass = 1 / dot(self.weights + half, self.weights + half, size - half)
        self.pace_rate = (self.mass + 2) / (d + self.mass + 5)
        self.damping = 1 + self.pace_rate + 2 * max(0, sqrt((self.mass - 1) / (d + 1)) - 1)
        self.scaling = learning_rates(d, d, size, self.mass, worst_mass)
        self.correlation = learning_rates(d * (d + 1) / 2, d, size, self.mass, worst_mass)
        self.path_rate = sqrt(self.mass * (self.correlation if self.full else self.scaling).path) / 2
        self.interval = 1 + <Py_ssize_t>(0.5 / (d * (self.correlation.path + self.correlation.ranks)))

    cdef Py_ssize_t plan(self) noexcept nogil:
        cdef Py_ssize_t i, j, d = self.ground.d
        cdef double* point
        cdef double* y
        cdef double sigma = self.now.sigma
        self.ground.normals(self.z, self.now.size * d)
        for i in range(self.now.size):
            point, y = self.ground.point(i), self.y + i * d
            if self.full:
                transform(self.upper, self.z + i * d, y, d)
            for j in range(d):
                point[j] = self.mean[j] + sigma * self.scales[j] * y[j]
        return self.now.size

    cdef bint learn(self, Py_ssize_t count) noexcept nogil:
        count = self.now.size
        cdef const int32_t* ranking = self.ground.rank(self.ground.violation, self.ground.value, count)
        cdef Py_ssize_t i
        for i in range(count // 2):
            self.follow_confinement(ranking[i])
        self.move(ranking)
        if self.full:
            self.reshape(ranking)
        self.rescale(ranking)
        self.now.generations += 1
        if self.full and self.now.generations % self.interval == 0:
            self.update_factor()
        return self.progresses(ranking) & self.bound_scales()

    cdef void follow_confinement(self, Py_ssize_t i) noexcept nogil:
        """Learn from where sample i was evaluated, if confinement moved it. Mere rounding does not count."""
        cdef Py_ssize_t j, d = self.ground.d
        cdef const double* point = self.ground.point(i)
        cdef double* y = self.y + i * d
        cdef double* z = self.z + i * d
        cdef double spread, drawn, slack
        cdef bint moved = False
        for j in range(d):
            spread = self.now.sigma * self.scales[j]
            drawn = self.mean[j] + spread * y[j]
            slack = 0.5 * self.ground.whole[j]
            if fabs(drawn - point[j]) > slack and isfinite(point[j]) and spread > 0:
                y[j] = (clip(drawn, point[j] - slack, point[j] + slack) - self.mean[j]) / spread
                moved = True
        if not moved:
            return
        if self.full:
            copy(z, y, d)
            solve(self.upper, z, d)
        # A moved sample may lie far outside the cloud, and would then tear it apart.
        cdef double shrink = (sqrt(<double>d) + 2.0 * d / (d + 2)) / sqrt(dot(z, z, d))
        if shrink < 1:
            stretch(z, shrink, d)
            if self.full:
                stretch(y, shrink, d)

    cdef void average(self, const double* rows, const int32_t* ranking) noexcept nogil:
        """Put the weighted mean of the better half in `work`."""
        cdef Py_ssize_t i, d = self.ground.d
        clear(self.work, d)
        for i in range(self.now.size // 2):
            add(self.work, self.weights[i], rows + ranking[i] * d, d)

    cdef void extend(self, double* path, double rate, bint stalled) noexcept nogil:
        """Let a path fade, and add the step in `work`, so that it stays standard normal under chance."""
        stretch(path, 1 - rate, self.ground.d)
        if not stalled:
            add(path, sqrt(rate * (2 - rate) * self.mass), self.work, self.ground.d)

    cdef void move(self, const int32_t* ranking) noexcept nogil:
        """Move the mean. Sigma grows if its steps line up, and shrinks if they cancel."""
        cdef CloudState* now = &self.now
        cdef Py_ssize_t j, d = self.ground.d
        self.average(self.z, ranking)
        self.extend(self.pace, self.pace_rate, False)
        cdef double grown = 1 - pow(1 - self.pace_rate, 2.0 * (now.generations + 1))
        cdef double pace = dot(self.pace, self.pace, d) / d
        self.average(self.y, ranking)
        self.extend(self.path, self.path_rate, pace > grown * (2 + 4.0 / (d + 1)))
        for j in range(d):
            self.mean[j] += now.sigma * self.scales[j] * self.work[j]
        cdef double excess = sqrt(pace) / (1 - 1 / (4.0 * d) + 1 / (21.0 * d * d)) - sqrt(grown)
        now.sigma *= exp(min(1, self.pace_rate / self.damping * excess))

    cdef double weight(self, Py_ssize_t rank, const double* z, const Rates* rates) noexcept nogil:
        """A bad sample counts by its direction alone, so that none can make a variance negative."""
        cdef double weight = rates.ranks * self.weights[rank]
        if weight >= 0:
            return weight
        return weight * rates.worst * self.ground.d / (dot(z, z, self.ground.d) + DBL_EPSILON)

    cdef void whiten_path(self) noexcept nogil:
        copy(self.work, self.path, self.ground.d)
        if self.full:
            solve(self.upper, self.work, self.ground.d)

    cdef void reshape(self, const int32_t* ranking) noexcept nogil:
        cdef const Rates* rates = &self.correlation
        cdef Py_ssize_t i, d = self.ground.d
        cdef const double* z
        self.whiten_path()
        add_outer(self.pending, rates.path, self.work, d)
        for i in range(self.now.size):
            z = self.z + ranking[i] * d
            add_outer(self.pending, self.weight(i, z, rates), z, d)
        for i in range(d):
            self.pending[i * d + i] -= rates.path + rates.ranks * (1 - rates.worst)

    cdef void rescale(self, const int32_t* ranking) noexcept nogil:
        """Learn the scales, and slowly once the variables are correlated: z then says little about them."""
        cdef const Rates* rates = &self.scaling
        cdef Py_ssize_t i, j, d = self.ground.d
        cdef const double* z
        cdef double weight, speed = 0.5 / max(1, 3 / self.now.thinnest - 2.3)
        self.whiten_path()
        for j in range(d):
            self.work[j] = rates.path * (self.work[j] * self.work[j] - 1) - rates.ranks * (1 - rates.worst)
        for i in range(self.now.size):
            z = self.z + ranking[i] * d
            weight = self.weight(i, z, rates)
            for j in range(d):
                self.work[j] += weight * z[j] * z[j]
        for j in range(d):
            self.scales[j] *= exp(clip(speed * self.work[j], -1, 1))

    cdef void update_factor(self) noexcept nogil:
        """Fold the pending change into U, and the lengths of its columns into the scales."""
        cdef Py_ssize_t i, j, d = self.ground.d
        cdef double* upper = self.upper
        cdef double* lengths = self.work
        for j in range(d):
            self.pending[j * d + j] += 1
        cholesky(self.pending, 0.25, d)
        premultiply(upper, self.pending, d)
        clear(self.pending, d * d)
        clear(lengths, d)
        for i in range(d):
            for j in range(i, d):
                lengths[j] += upper[i * d + j] * upper[i * d + j]
        for j in range(d):
            lengths[j] = 1 / sqrt(lengths[j])
            self.scales[j] /= lengths[j]
            self.path[j] *= lengths[j]
        self.now.thinnest = 1
        for i in range(d):
            for j in range(i, d):
                upper[i * d + j] *= lengths[j]
            upper[i * d + i] = max(upper[i * d + i], 1e-12)
            self.now.thinnest = min(self.now.thinnest, upper[i * d + i])

    cdef bint bound_scales(self) noexcept nogil:
        """Keep each spread between what still moves a variable and its range. Say whether any is above that."""
        cdef Py_ssize_t j
        cdef double spread, least
        cdef bint moving = self.ground.real_count == 0
        self.now.reach = moving
        for j in range(self.ground.d):
            least = max(DBL_EPSILON * fabs(self.mean[j]), 1e-18 * self.ground.width[j])
            spread = self.now.sigma * self.scales[j]
            if self.ground.real[j]:
                moving |= spread > 100 * least
                self.now.reach = max(self.now.reach, spread / self.ground.width[j])
            elif self.ground.whole[j]:
                least = INTEGER_SPREAD
            self.scales[j] = min(max(spread, least), 0.5 * self.ground.width[j]) / self.now.sigma
        return moving

    cdef bint progresses(self, const int32_t* ranking) noexcept nogil:
        """Note the best sample, and say whether this cloud may still beat the best point of the run."""
        cdef CloudState* now = &self.now
        cdef const double* violation = self.ground.violation
        cdef const double* value = self.ground.value
        cdef Py_ssize_t first = ranking[0], middle = ranking[now.size // 2]
        cdef double gain = 0, patience = 1 + <double>self.ground.d / now.size
        now.stale += 1
        if better(violation[first], value[first], now.violation, now.value):
            gain = now.value - value[first]
            now.violation, now.value, now.stale = violation[first], value[first], 0
            copy(self.best, self.ground.point(first), self.ground.d)
        if better(violation[middle], value[middle], now.median_violation, now.median_value):
            now.median_violation, now.median_value, now.stale = violation[middle], value[middle], 0
        if violation[first] == violation[middle] and value[first] == value[middle]:
            now.sigma *= 1.2  # on a plateau, look further
        elif now.violation == 0 and violation[first] != 0:
            now.sigma *= 0.8  # it has outgrown the valid region
        cdef double trifle = 1e-4 * self.ground.behind(now.value) + 16 * DBL_EPSILON * fabs(now.value)
        if violation[first] == 0:
            if violation[middle] != 0:
                middle = ranking[violation[ranking[1]] == 0]
            now.level = now.level + 1 if max(gain, value[middle] - value[first]) <= trifle else 0
        return now.level < 4 * patience + 2 and now.stale < 30 * patience

    cdef dict scalars(self):
        return self.now

    cdef int load_scalars(self, dict scalars) except -1:
        self.now = scalars
        require(0 <= self.now.size <= self.most, scalars)
        if self.now.size:
            self.set_rates()
        return 0
