# Benchmark functions, for all of a tile's points at once. Variable j of lane i is x[j * stride + i].

cdef void sphere(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef Py_ssize_t i, j
    fill(out, 0, lanes)
    for j in range(d):
        for i in range(lanes):
            out[i] += x[j * stride + i] * x[j * stride + i]


cdef void hyper_ellipsoid(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef Py_ssize_t i, j
    fill(out, 0, lanes)
    for j in range(d):
        for i in range(lanes):
            out[i] += (j + 1.0) * (x[j * stride + i] * x[j * stride + i])


cdef void rosenbrock(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef double here, valley
    cdef Py_ssize_t i, j
    fill(out, 0, lanes)
    for j in range(d - 1):
        for i in range(lanes):
            here = x[j * stride + i]
            valley = x[(j + 1) * stride + i] - here * here
            out[i] += 100 * (valley * valley) + (1 - here) * (1 - here)


cdef inline void ripples_of(const Pack* x, int count, Pack* out) noexcept nogil:
    """sin^2(pi x) over a constant, stage by stage: one pack alone is a long chain that leaves the processor idle."""
    cdef Pack u[4]
    cdef int k
    for k in range(count):
        u[k] = off_integer[Pack](x[k])
    for k in range(count):
        u[k] *= u[k]
    for k in range(count):
        out[k] = sinpi_real_roots[Pack](u[k])
    for k in range(count):
        out[k] *= sinpi_complex_roots[Pack](u[k])
    for k in range(count):
        out[k] = (u[k] * out[k]) * out[k]


cdef inline void add_ripples(const double* x, Py_ssize_t stride, int count, bint one_lane, Pack* sums) noexcept nogil:
    """Add `count` variables to `sums`."""
    cdef Pack here[4]
    cdef Pack waves[4]
    cdef int k
    for k in range(count):
        here[k] = splat(x[k * stride]) if one_lane else load(x + k * stride)
        sums[0] += here[k] * here[k]
    ripples_of(here, count, waves)
    for k in range(count):
        sums[1] += waves[k]


cdef inline void plane_ripples(const double* x, Py_ssize_t stride, double* squares, double* sums) noexcept nogil:
    """Two variables are too few to keep the processor busy, so this takes two packs of them."""
    cdef Pack here[4]
    cdef Pack waves[4]
    cdef int k
    for k in range(2):
        here[k], here[2 + k] = load(x + k * PACK), load(x + stride + k * PACK)
        store(squares + k * PACK, here[k] * here[k] + here[2 + k] * here[2 + k])
    ripples_of(here, 4, waves)
    for k in range(2):
        store(sums + k * PACK, (waves[k] + waves[2 + k]) * (sinpi_constant() * sinpi_constant()))


cdef inline void sum_ripples(
    const double* x, Py_ssize_t d, Py_ssize_t stride, bint one_lane, Pack* sums
) noexcept nogil:
    cdef Py_ssize_t j
    sums[0] = sums[1] = splat(0.0)
    for j in range(d >> 2):
        add_ripples(x + 4 * j * stride, stride, 4, one_lane, sums)
    if d & 2:
        add_ripples(x + (d & ~3) * stride, stride, 2, one_lane, sums)
    if d & 1:
        add_ripples(x + (d - 1) * stride, stride, 1, one_lane, sums)
    sums[1] *= sinpi_constant() * sinpi_constant()


cdef inline void ripples(
    const double* x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row squares, Row waves
) noexcept nogil:
    """The sums of x^2 and of sin^2(pi x)."""
    cdef Pack sums[2]
    cdef Py_ssize_t i, pairs = lanes // (2 * PACK) if d == 2 else 0
    for i in range(pairs):
        plane_ripples(x + 2 * i * PACK, stride, squares + 2 * i * PACK, waves + 2 * i * PACK)
    for i in range(2 * pairs, lanes // PACK):
        sum_ripples(x + i * PACK, d, stride, False, sums)
        store(squares + i * PACK, sums[0])
        store(waves + i * PACK, sums[1])
    for i in range(lanes // PACK * PACK, lanes):
        sum_ripples(x + i, d, stride, True, sums)
        memcpy(squares + i, sums, sizeof(double))
        memcpy(waves + i, sums + 1, sizeof(double))


cdef void rastrigin(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    """10 - 10 cos(2 pi x) is 20 sin^2(pi x). The sum passes through 10 d as in the usual formula, and rounds alike."""
    cdef double waves[MAX_LANES]
    cdef Py_ssize_t i
    ripples(x, d, stride, lanes, out, waves)
    for i in range(lanes):
        out[i] = (out[i] + 20 * waves[i] - 10.0 * d) + 10.0 * d


cdef void schwefel(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef Py_ssize_t i, j
    fill(out, 0, lanes)
    for j in range(d):
        for i in range(lanes):
            out[i] -= x[j * stride + i] * sine(math.sqrt(math.fabs(x[j * stride + i])))


cdef void griewank(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef double product[MAX_LANES]
    cdef double frequency
    cdef Py_ssize_t i, j
    sphere(x, d, stride, lanes, out)
    fill(product, 1, lanes)
    for j in range(d):
        frequency = 1 / math.sqrt(j + 1.0)
        for i in range(lanes):
            product[i] *= cosine(x[j * stride + i] * frequency)
    for i in range(lanes):
        out[i] = out[i] / 4000 + (1 - product[i])


cdef void ackley(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef double waves[MAX_LANES]
    cdef Py_ssize_t i
    ripples(x, d, stride, lanes, out, waves)
    for i in range(lanes):
        out[i] = 0 - (
            20 * exp_minus_one(-0.2 * math.sqrt(out[i] / d)) + 2.718281828459045 * exp_minus_one(-2 * waves[i] / d)
        )


cdef void step(ConstRow x, Py_ssize_t d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef double level
    cdef Py_ssize_t i, j
    fill(out, 0, lanes)
    for j in range(d):
        for i in range(lanes):
            level = math.trunc(x[j * stride + i] + 0.5)
            out[i] += level * level


cdef void tripod(ConstRow x, Py_ssize_t _d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    cdef double a, b
    cdef Py_ssize_t i
    for i in range(lanes):
        a, b = x[i], x[stride + i]
        if b < 0:
            out[i] = math.fabs(a) + math.fabs(b + 50)
        elif a < 0:
            out[i] = 1 + math.fabs(a + 50) + math.fabs(b - 50)
        else:
            out[i] = 2 + math.fabs(a - 50) + math.fabs(b - 50)


cdef inline double x_csch_x(double x) noexcept nogil:
    return 2 * x / (exp_minus_one(x) - exp_minus_one(-x)) if x != 0 else 1.0


cdef void landscape(ConstRow x, Py_ssize_t _d, Py_ssize_t stride, Py_ssize_t lanes, Row out) noexcept nogil:
    """Equation 3 of the constriction paper, with cos(x1) tan(x1) taken as sin(x1)."""
    cdef double a, b, hill
    cdef Py_ssize_t i
    for i in range(lanes):
        a, b = x[i], x[stride + i]
        hill = -(a * a + b * b) * sine(a / 4) * 2 * x_csch_x(a) * x_csch_x(b)
        out[i] = ((hill + sine(3 * a) + sine(3 * b)) * sine(3 * b) + sine(3 * a)) * sine(a) * sine(b)


cdef Function function(const char* name) noexcept nogil:
    """The benchmark function of that name, or NULL."""
    cdef const char** names = [
        b"sphere", b"hyper_ellipsoid", b"rosenbrock", b"rastrigin", b"schwefel", b"griewank", b"ackley",
        b"step", b"tripod", b"landscape",
    ]
    cdef Function* functions = [
        sphere, hyper_ellipsoid, rosenbrock, rastrigin, schwefel, griewank, ackley, step, tripod, landscape,
    ]
    cdef int k
    for k in range(10):
        if strcmp(name, names[k]) == 0:
            return functions[k]
    return NULL
