# Standard PSO 2011's move: to a random point of a hypersphere around the centre of gravity.

cdef extern from "<math.h>" nogil:
    float sqrtf(float x)


cdef inline void turn(FloatRow first, FloatRow second, Py_ssize_t pairs) noexcept nogil:
    """From half a squared radius, and a word for the angle, to the two coordinates.

    The angle is drawn within 45 degrees of the diagonal, where short series do; spare bits pick the quadrant.
    """
    cdef float radius, angle, square, sin, cos
    cdef uint32_t word
    cdef Py_ssize_t i
    for i in range(pairs):
        radius, word = sqrtf(first[i]), bits_of_float(second[i])
        angle = <float><int32_t>word * <float>3.6572952e-10
        square = angle * angle
        sin = angle * (<float>1 + square * (<float>-0.1666283 + square * <float>0.008152992))
        cos = <float>0.99999 + square * (<float>-0.4997074 + square * <float>0.04039738)
        first[i] = float_from_bits(bits_of_float(radius * (cos - sin)) ^ (word << 31))
        second[i] = float_from_bits(bits_of_float(radius * (cos + sin)) ^ ((word << 30) & <uint32_t>0x80000000U))


cdef inline void box_muller(float* drawn, Py_ssize_t pairs) noexcept nogil:
    """Turn random words into normal deviates. Two short loops keep the processor busier than a long one."""
    cdef Py_ssize_t i
    for i in range(pairs):
        drawn[i] = minus_log(bits_of_float(drawn[i]))
    turn(drawn, drawn + pairs, pairs)


cdef inline Py_ssize_t pairs_for(Py_ssize_t count) noexcept nogil:
    """Enough pairs for that many deviates, in whole vectors."""
    return (count + 31) >> 5 << 4


cdef void normals(Generator* generator, float* out, Py_ssize_t count) noexcept nogil:
    """Standard normal deviates in single precision, which is enough for a direction."""
    cdef Py_ssize_t pairs = pairs_for(count)
    words(generator, <uint32_t*>out, 2 * pairs)
    box_muller(out, pairs)


cdef inline void aim(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, const Pack* guides, int count, const float* z,
    Pack w, Pack c, Pack* sums,
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i: v <- w v + (G - x), while squares add up."""
    cdef Py_ssize_t at = j * tile.stride + i
    cdef Pack gap[2]
    cdef Pack here, normal
    cdef int k
    for k in range(count):
        normal = from_floats(z + at + k * tile.stride)
        sums[1] += normal * normal
    for k in range(count):
        here = load(tile.x + at + k * tile.stride)
        gap[k] = (here - load(pull.own + at + k * tile.stride)) + (here - guides[k])
    for k in range(count):
        store(tile.v + at + k * tile.stride, w * load(tile.v + at + k * tile.stride) - c * gap[k])
        if pull.unit != NULL:
            gap[k] *= pull.per_unit[j + k]
        sums[0] += gap[k] * gap[k]


cdef inline void aim_all(Tile tile, Pull pull, const float* z, ConstRow c, Row gap2, Row z2) noexcept nogil:
    """G - x is c (p + l - 2x). This also gives |p + l - 2x|^2 and |z|^2."""
    cdef Py_ssize_t b, i, j, k, d = tile.d
    cdef Band leaders
    cdef Pack guides[2]
    cdef Pack sums[2]
    cdef Pack w
    for b in range(tile.lanes >> 3):
        leaders = band_of(pull.rows, d, pull.leader + b * LANES, pull.united)
        for k in range(PACKS):
            i = b * LANES + k * PACK
            w, sums[0], sums[1] = load(pull.w + i), splat(0.0), splat(0.0)
            for j in range(d >> 1):
                read_two(&leaders, k, 2 * j, guides)
                aim(&tile, &pull, i, 2 * j, guides, 2, z, w, load(c + i), sums)
            if d & 1:
                guides[0] = read_one(&leaders, k, d - 1)
                aim(&tile, &pull, i, d - 1, guides, 1, z, w, load(c + i), sums)
            store(gap2 + i, sums[0])
            store(z2 + i, sums[1])


cdef inline void scatter(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, int count, const float* z, Pack reach
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i: v <- v + (x' - G), x <- x + v."""
    cdef Py_ssize_t at = j * tile.stride + i
    cdef Pack speed[2]
    cdef int k
    for k in range(count):
        speed[k] = reach * from_floats(z + at + k * tile.stride)
        if pull.unit != NULL:
            speed[k] *= pull.unit[j + k]
    for k in range(count):
        speed[k] += load(tile.v + at + k * tile.stride)
    step_by(tile, pull, i, j, speed, count)


cdef inline void scatter_all(Tile tile, Pull pull, const float* z, ConstRow reach) noexcept nogil:
    cdef Py_ssize_t b, j, k
    for b in range(tile.lanes >> 3):
        for j in range(tile.d >> 1):
            for k in range(PACKS):
                scatter(&tile, &pull, b * LANES + k * PACK, 2 * j, 2, z, load(reach + b * LANES + k * PACK))
        if tile.d & 1:
            for k in range(PACKS):
                scatter(&tile, &pull, b * LANES + k * PACK, tile.d - 1, 1, z, load(reach + b * LANES + k * PACK))


cdef void hypersphere_packs(const Tile* tile, const Pull* pull, bint _option, double* scratch) noexcept nogil:
    cdef double c[MAX_LANES]
    cdef double reach[MAX_LANES]
    cdef double z2[MAX_LANES]
    cdef Py_ssize_t i, lanes = tile.lanes >> 3 << 3, pairs = pairs_for(tile.stride * tile.d)
    cdef float* z = <float*>scratch
    cdef const int32_t* u = <int32_t*>(z + 2 * pairs)
    cdef double* lane = [0, 1, 2, 3, 4, 5, 6, 7]
    cdef Pack share, own = load(lane) + <double>pull.first
    words(tile.generator, <uint32_t*>z, 2 * pairs + lanes)
    box_muller(z, pairs)
    for i in range(lanes // PACK):  # a particle that leads itself has p = l, and G = x + c (p - x) / 2
        share = if_same(from_ints(pull.leader + i * PACK), own, splat(0.25), splat(1 / 3.0))
        store(c + i * PACK, load(pull.c2 + i * PACK) * share)
        own += <double>PACK
    if pull.united:
        aim_all(tile[0], known(pull, True, False), z, c, reach, z2)
    elif pull.unit == NULL:
        aim_all(tile[0], known(pull, False, True), z, c, reach, z2)
    else:
        aim_all(tile[0], known(pull, False, False), z, c, reach, z2)
    for i in range(lanes):
        reach[i] = (c[i] * signed_fraction(u[i])) * reach[i] * inverse_root(reach[i] * z2[i])
    if is_plain(pull):
        scatter_all(tile[0], known(pull, False, True), z, reach)
    else:
        scatter_all(tile[0], pull[0], z, reach)


cdef void hypersphere(const Tile* tile, const Pull* pull, double* scratch) noexcept nogil:
    """G = x + c2 (p + l - 2x) / 3, x' = G + u |G - x| z / |z|, v <- w v + x' - x, x <- x + v.

    The radius u |G - x| is uniform, which crowds the points toward G. Uniform in volume is a misreading.
    """
    move_tile(hypersphere_packs, tile, pull, False, scratch)
