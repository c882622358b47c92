# build: hot
"""Quadratic models whose Hessians change as little as the samples allow.

That is the idea of Powell, "Least Frobenius Norm Updating of Quadratic Models that Satisfy Interpolation Conditions"
(2004). His linear system is also that of kriging with a linear trend and the kernel (s.t)^2 / 4: see (2.42) of
Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006). Here the kernel has further terms for what a
quadratic leaves out. So far samples count for less, any set of points will do, however it lies, and the covariance
of the gradient says where another sample is needed.

A constraint that is known before the call has only samples that meet it, which say nothing of the way across an
equality. So its gradient is given, and the samples show only its curvature.

Each sample's equation is divided by its squared distance, which keeps the system well scaled.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt

from cpso._core.linalg.dense cimport add, clear, clip, copy, dot, stretch
from cpso._core.linalg.triangular cimport back_substitute, cholesky, solve

# The variance of a cubic term over that of the Hessian's change, one radius out, at a radius of 1. It falls with the
# radius, as a quadratic gets nearer the truth. Scores on CEC 2006 and BBOB are flat within a factor of ten.
cdef double CUBIC = 0.1
cdef double REMAINDER = 0.3  # the weight of further terms, which are taken as noise: less than the cubic one's
cdef double NOISE = 1e-6  # in a value, beside a curvature of 1. It bounds the weight of a sample next to the centre
cdef double RIDGE = 1e-8  # keeps a derivative that no sample shows at 0; well above the rounding of 1 / NOISE
cdef double JITTER = 1e-10  # lets there be more samples than a quadratic has terms
cdef double KERNEL = 0.25  # the variance of s.H s / 2 for a unit step, if each entry of H has the variance 1
cdef double STRAIGHT = 1e-6  # a curvature under this share of a given gradient is the error of its finite differences


@cython.final
cdef class Models(Part):
    def __init__(self, Samples samples not None, Py_ssize_t known):
        cdef Py_ssize_t d = samples.d, room = samples.capacity
        self.samples, self.d, self.count, self.radius = samples, d, samples.width - d, 1
        self.known, self.jacobian = known, self.reals("jacobian" if known else None, known * d)
        self.gradients = self.reals("gradients", self.count * d)
        self.hessians = self.reals("hessians", self.count * d * d)
        self.lengths, self.data, self.prior = self.reals(None, room), self.reals(None, room), self.reals(None, room)
        self.directions, self.design = self.reals(None, room * d), self.reals(None, room * d)
        self.columns = self.reals(None, room * d)
        self.covariance, self.precision = self.reals(None, room * room), self.reals(None, d * d)
        self.spare = self.reals(None, room * room)

    cdef void fit(self, double radius) noexcept nogil:
        cdef Py_ssize_t k, d = self.d
        stretch(self.hessians, (radius / self.radius) * (radius / self.radius), self.count * d * d)
        self.radius = radius
        self.factorize()
        for k in range(self.count):
            self.fit_one(k)

    cdef void rescale(self, Py_ssize_t j, double factor) noexcept nogil:
        cdef Py_ssize_t i, k, d = self.d
        for k in range(self.count):
            stretch(self.hessians + (k * d + j) * d, factor, d)
            for i in range(d):
                self.hessians[(k * d + i) * d + j] *= factor

    cdef void factorize(self) noexcept nogil:
        """Do what all the models share. A sample at the centre gets a length of 1 and no direction, so says nothing."""
        cdef Py_ssize_t i, j, d = self.d, p = self.samples.count
        cdef double cosine, reach, noise, cubic = CUBIC * self.radius
        cdef double* row
        for i in range(p):
            row = self.directions + i * d
            self.lengths[i] = self.samples.offset(self.samples.row(i), self.radius, row) or 1
            stretch(row, 1 / self.lengths[i], d)
            for j in range(d):
                self.columns[j * p + i], self.design[j * p + i] = row[j], row[j] / self.lengths[i]
        clear(self.covariance, p * p)
        for i in range(p):
            row = self.covariance + i * p
            for j in range(d):
                add(row + i, self.directions[i * d + j], self.columns + j * p + i, p - i)
            for j in range(i, p):
                cosine = row[j]
                row[j] = KERNEL * cosine * cosine * (1 + cubic * self.lengths[i] * self.lengths[j] * cosine)
            reach, noise = cubic * self.lengths[i] * self.lengths[i], NOISE / (self.lengths[i] * self.lengths[i])
            row[i] += KERNEL * reach * REMAINDER * (1 + reach) + noise * noise + JITTER
        cholesky(self.covariance, JITTER, p, self.spare)
        clear(self.precision, d * d)
        for j in range(d):
            solve(self.covariance, self.design + j * p, p)
            for i in range(j + 1):
                self.precision[i * d + j] = dot(self.design + i * p, self.design + j * p, p)
            self.precision[j * d + j] += RIDGE
        cholesky(self.precision, RIDGE, d, self.spare)

    cdef void regress(self, double* data, double* gradient) noexcept nogil:
        """Find the gradient by generalized least squares, and leave in `data` the whitened residual."""
        cdef Py_ssize_t j, d = self.d, p = self.samples.count
        solve(self.covariance, data, p)
        for j in range(d):
            gradient[j] = dot(self.design + j * p, data, p)
        self.amplify(gradient)
        for j in range(d):
            add(data, -gradient[j], self.design + j * p, p)

    cdef bint subtract_tangent(self, Py_ssize_t k) noexcept nogil:
        """Take model k's gradient as given, and leave in `data` what it misses. False if that is nothing."""
        cdef Py_ssize_t i, j, d = self.d
        cdef double* gradient = self.gradients + k * d
        cdef double largest = 0
        for j in range(d):
            gradient[j] = self.jacobian[(k - 1) * d + j] * self.samples.unit[j] * self.radius
        for i in range(self.samples.count):
            self.data[i] -= dot(gradient, self.directions + i * d, d) / self.lengths[i]
            if not isfinite(self.data[i] * self.data[i]):
                self.data[i] = 0
            largest = max(largest, fabs(self.data[i]) * min(self.lengths[i], 1))
        return largest > STRAIGHT * sqrt(dot(gradient, gradient, d))

    cdef void fit_one(self, Py_ssize_t k) noexcept nogil:
        """Start from the share of the last Hessian that explains the samples best, so that an outdated one fades."""
        cdef Py_ssize_t i, j, d = self.d, p = self.samples.count
        cdef double* gradient = self.gradients + k * d
        cdef double* hessian = self.hessians + k * d * d
        cdef const double* direction
        cdef double share, square, base = self.samples.centre[d + k]
        for i in range(p):
            self.data[i] = (self.samples.row(i)[d + k] - base) / (self.lengths[i] * self.lengths[i])
        cdef bint given = 0 < k <= self.known
        if given and not self.subtract_tangent(k):
            clear(hessian, d * d)
            return
        for i in range(p):
            self.prior[i] = 0.5 * quadratic_form(hessian, self.directions + i * d, d)
        if given:
            solve(self.covariance, self.data, p)
            solve(self.covariance, self.prior, p)
        else:
            self.regress(self.data, gradient)
            self.regress(self.prior, self.spare)
        square = dot(self.prior, self.prior, p)
        share = clip(dot(self.data, self.prior, p) / square, 0, 1) if square > 0 else 0
        if not given:
            add(gradient, -share, self.spare, d)
        add(self.data, -share, self.prior, p)
        back_substitute(self.covariance, self.data, p)
        stretch(hessian, share, d * d)
        for i in range(p):
            direction = self.directions + i * d
            for j in range(d):
                add(hessian + j * d, 0.5 * self.data[i] * direction[j], direction, d)
        if not isfinite(self.size(k)):
            clear(gradient, d)
            clear(hessian, d * d)

    cdef double change(self, Py_ssize_t k, const double* step) noexcept nogil:
        cdef Py_ssize_t d = self.d
        return dot(self.gradients + k * d, step, d) + 0.5 * quadratic_form(self.hessians + k * d * d, step, d)

    cdef double size(self, Py_ssize_t k) noexcept nogil:
        cdef const double* gradient = self.gradients + k * self.d
        cdef const double* hessian = self.hessians + k * self.d * self.d
        return sqrt(dot(gradient, gradient, self.d)) + 0.5 * sqrt(dot(hessian, hessian, self.d * self.d))

    cdef double variance(self, const double* step) noexcept nogil:
        copy(self.spare, step, self.d)
        solve(self.precision, self.spare, self.d)
        return dot(self.spare, self.spare, self.d)

    cdef void amplify(self, double* step) noexcept nogil:
        solve(self.precision, step, self.d)
        back_substitute(self.precision, step, self.d)

    cdef dict scalars(self):
        return {"radius": self.radius}

    cdef int load_scalars(self, dict scalars) except -1:
        self.radius = scalars["radius"]
        return self.require(self.radius > 0, scalars)
