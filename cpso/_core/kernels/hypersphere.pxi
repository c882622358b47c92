# Standard PSO 2011's move: to a random point of a hypersphere around the centre of gravity.

cdef extern from "<math.h>" nogil:
    float sqrtf(float x)


cdef enum:
    PAIRS = 128  # normal pairs made at a time


cdef inline void box_muller(const uint32_t* drawn, FloatRow first, FloatRow second, Py_ssize_t pairs) noexcept nogil:
    """The angle is drawn within 45 degrees of the diagonal, where short series do; spare bits pick the quadrant."""
    cdef float radius, angle, square, sin, cos
    cdef Py_ssize_t i
    for i in range(pairs):
        radius = sqrtf(minus_log(drawn[i]))
        angle = <float><int32_t>drawn[pairs + i] * <float>3.6572952e-10
        square = angle * angle
        sin = angle * (<float>1 + square * (<float>-0.1666283 + square * <float>0.008152992))
        cos = <float>1 + square * (<float>-0.4999989 + square * (<float>0.04165629 - square * <float>0.001359782))
        first[i] = float_from_bits(bits_of_float(radius * (cos - sin)) ^ (drawn[i] << 31))
        second[i] = float_from_bits(bits_of_float(radius * (cos + sin)) ^ (drawn[pairs + i] << 31))


cdef void normals(Generator* generator, float* out, Py_ssize_t count) noexcept nogil:
    """Standard normal deviates in single precision, which is enough for a direction."""
    cdef uint32_t drawn[2 * PAIRS]
    cdef Py_ssize_t pairs
    while count > 0:
        pairs = 16 * min((count + 31) // 32, PAIRS // 16)
        words(generator, drawn, 2 * pairs)
        box_muller(drawn, out, out + pairs, pairs)
        out += 2 * pairs
        count -= 2 * pairs


cdef inline void centre_row(
    ConstRow x, Row v, ConstRow p, ConstRow guide, ConstFloatRow z, ConstRow w, ConstRow c,
    double per_unit, Row radius2, Row z2, Py_ssize_t lanes,
) noexcept nogil:
    """v <- w v + (G - x), while |G - x|^2 and |z|^2 add up."""
    cdef double to_centre, in_units
    cdef Py_ssize_t i
    for i in range(lanes):
        to_centre = c[i] * ((p[i] - x[i]) + (guide[i] - x[i]))
        v[i] = w[i] * v[i] + to_centre
        in_units = to_centre * per_unit
        radius2[i] += in_units * in_units
        z2[i] += <double>z[i] * <double>z[i]


cdef inline void scatter_row(
    Row x, Row v, ConstFloatRow z, ConstRow reach, double unit, double vmax, Py_ssize_t lanes
) noexcept nogil:
    """v <- v + (x' - G), x <- x + v."""
    cdef Py_ssize_t i
    for i in range(lanes):
        v[i] = held_to(v[i] + reach[i] * unit * z[i], vmax)
        x[i] += v[i]


cdef void hypersphere(const Tile* tile, const Pull* pull, double* scratch) noexcept nogil:
    """G = x + c2 (p + l - 2x), x' = G + u |G - x| z / |z|, v <- w v + x' - x, x <- x + v.

    The radius u |G - x| is uniform, which crowds the points toward G. Uniform in volume is a misreading.
    """
    cdef Py_ssize_t i, j, row, lanes = tile.lanes
    cdef double* reach = scratch
    cdef double* z2 = scratch + MAX_LANES
    cdef int32_t* u = <int32_t*>(scratch + 2 * MAX_LANES)
    cdef float* z = <float*>(scratch + 3 * MAX_LANES)
    words(tile.generator, <uint32_t*>u, lanes)
    normals(tile.generator, z, lanes * tile.d)
    for i in range(lanes):
        reach[i] = 0.0
        z2[i] = 1e-100  # in case every z is 0
    for j in range(tile.d):
        row = j * tile.stride
        centre_row(
            tile.x + row, tile.v + row, pull.own + row, pull.guide + j * lanes, z + j * lanes,
            pull.w, pull.c2, pull.per_unit[j], reach, z2, lanes,
        )
    for i in range(lanes):
        reach[i] = signed_fraction(u[i]) * math.sqrt(reach[i] / z2[i])
    for j in range(tile.d):
        row = j * tile.stride
        scatter_row(tile.x + row, tile.v + row, z + j * lanes, reach, pull.unit[j], pull.vmax[j], lanes)
