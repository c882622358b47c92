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
        cos = <float>0.99999 + square * (<float>-0.4997074 + square * <float>0.04039738)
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


cdef inline void aim(
    const Tile* tile, const Pull* pull, Py_ssize_t first, const float* z, double* room, double* radius2, double* z2,
    bint scaled,
) noexcept nogil:
    """For one pack: v <- w v + (G - x), while |G - x|^2 and |z|^2 add up."""
    cdef Py_ssize_t j, at, guide_stride, stride = tile.stride, lanes = tile.lanes
    cdef const double* guide = guides(tile, pull, first, room, &guide_stride)
    cdef const double* x = tile.x
    cdef double* v = tile.v
    cdef const double* p = pull.own
    cdef const double* per_unit = pull.per_unit
    cdef double* lane = [0, 1, 2, 3, 4, 5, 6, 7]
    cdef Pack own_index = load(lane) + <double>(pull.first + first)
    # A particle that leads itself has p = l, and G = x + c (p - x) / 2.
    cdef Pack share = if_same(from_ints(pull.leader + first), own_index, splat(0.25), splat(1 / 3.0))
    cdef Pack c = load(pull.c2 + first) * share
    cdef Pack w = load(pull.w + first), radii = splat(0.0), norms = splat(0.0), here, to_centre, normal
    for j in range(tile.d):
        at = j * stride + first
        here, normal = load(x + at), from_floats(z + j * lanes + first)
        to_centre = c * ((load(p + at) - here) + (load(guide + j * guide_stride) - here))
        store(v + at, w * load(v + at) + to_centre)
        if scaled:
            to_centre *= per_unit[j]
        radii += to_centre * to_centre
        norms += normal * normal
    store(radius2 + first, radii)
    store(z2 + first, norms)


cdef inline void scatter(
    const Tile* tile, const Pull* pull, Py_ssize_t first, const float* z, Pack reach, bint scaled, bint held
) noexcept nogil:
    """For one pack: v <- v + (x' - G), x <- x + v."""
    cdef Py_ssize_t j, at, stride = tile.stride, lanes = tile.lanes
    cdef double* x = tile.x
    cdef double* v = tile.v
    cdef const double* unit = pull.unit
    cdef const double* vmax = pull.vmax
    cdef Pack offset
    for j in range(tile.d):
        at = j * stride + first
        offset = reach * from_floats(z + j * lanes + first)
        if scaled:
            offset *= unit[j]
        step_by(x + at, v + at, load(v + at) + offset, held, vmax + j)


cdef void hypersphere_packs(const Tile* tile, const Pull* pull, bint _option, double* scratch) noexcept nogil:
    cdef double reach[MAX_LANES]
    cdef double z2[MAX_LANES]
    cdef int32_t u[MAX_LANES]
    cdef float* z = <float*>(scratch + LANES * tile.d)
    cdef Py_ssize_t i, lanes = tile.lanes // LANES * LANES
    cdef bint scaled = pull.unit != NULL
    cdef Pack radius
    words(tile.generator, <uint32_t*>u, lanes)
    normals(tile.generator, z, lanes * tile.d)
    for i in range(lanes // PACK):
        if scaled:
            aim(tile, pull, i * PACK, z, scratch, reach, z2, True)
        else:  # the constants give the commonest case a loop with nothing to decide
            aim(tile, pull, i * PACK, z, scratch, reach, z2, False)
    for i in range(lanes):
        reach[i] *= inverse_root(reach[i] * z2[i])
    for i in range(lanes // PACK):
        radius = load(reach + i * PACK) * (from_ints(u + i * PACK) * (1 / 4294967296.0) + 0.5)
        if scaled or pull.held:
            scatter(tile, pull, i * PACK, z, radius, scaled, pull.held)
        else:
            scatter(tile, pull, i * PACK, z, radius, False, False)


cdef void hypersphere(const Tile* tile, const Pull* pull, double* scratch) noexcept nogil:
    """G = x + c2 (p + l - 2x) / 3, x' = G + u |G - x| z / |z|, v <- w v + x' - x, x <- x + v.

    The radius u |G - x| is uniform, which crowds the points toward G. Uniform in volume is a misreading.
    """
    move_tile(hypersphere_packs, tile, pull, False, scratch)
