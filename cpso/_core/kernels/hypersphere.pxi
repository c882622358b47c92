# Standard PSO 2011's move: to a random point of a hypersphere around the centre of gravity.

cdef inline void aim(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, int count, const Pack* guides, const Deviates* z,
    Pack w, Pack c, Pack* sums,
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i: v <- w v + (G - x), while squares add up."""
    cdef Py_ssize_t at = j * tile.stride + i
    cdef Pack gap[2]
    cdef Pack here, normal
    cdef int k
    for k in range(count):
        normal = deviate(z, j + k)
        sums[1] += normal * normal
    for k in range(count):
        here = load(tile.x + at + k * tile.stride)
        gap[k] = (here - load(pull.own + at + k * tile.stride)) + (here - guides[k])
    for k in range(count):
        store(tile.v + at + k * tile.stride, w * load(tile.v + at + k * tile.stride) - c * gap[k])
        if pull.unit != NULL:
            gap[k] *= pull.per_unit[j + k]
        sums[0] += gap[k] * gap[k]


cdef inline void aim_all(Tile tile, Pull pull, const uint16_t* offsets, ConstRow c, Row gap2, Row z2) noexcept nogil:
    """G - x is c (p + l - 2x). This also gives |p + l - 2x|^2 and |z|^2."""
    cdef Py_ssize_t b, i, j, k, d = tile.d
    cdef Band leaders
    cdef Deviates z
    cdef Pack guides[2]
    cdef Pack sums[2]
    cdef Pack w
    for b in range(tile.lanes >> 3):
        leaders = band_of(pull.rows, d, pull.leader + b * LANES, pull.united)
        for k in range(PACKS):
            i, z = b * LANES + k * PACK, deviates(offsets + b * d, k)
            w, sums[0], sums[1] = load(pull.w + i), splat(0.0), splat(0.0)
            for j in range(d >> 1):
                read_two(&leaders, k, 2 * j, guides)
                aim(&tile, &pull, i, 2 * j, 2, guides, &z, w, load(c + i), sums)
            if d & 1:
                guides[0] = read_one(&leaders, k, d - 1)
                aim(&tile, &pull, i, d - 1, 1, guides, &z, w, load(c + i), sums)
            store(gap2 + i, sums[0])
            store(z2 + i, sums[1])


cdef inline void scatter(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, int count, Deviates z, ConstRow reach
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i: v <- v + (x' - G), x <- x + v."""
    cdef Py_ssize_t at = j * tile.stride + i
    cdef Pack speed[2]
    cdef int k
    for k in range(count):
        speed[k] = load(reach + i) * deviate(&z, j + k)
        if pull.unit != NULL:
            speed[k] *= pull.unit[j + k]
    for k in range(count):
        speed[k] += load(tile.v + at + k * tile.stride)
    step_by(tile, pull, i, j, speed, count)


cdef inline void scatter_all(Tile tile, Pull pull, const uint16_t* offsets, ConstRow reach) noexcept nogil:
    cdef Py_ssize_t b, j, k, d = tile.d
    for b in range(tile.lanes >> 3):
        for j in range(d >> 1):
            for k in range(PACKS):
                scatter(&tile, &pull, b * LANES + k * PACK, 2 * j, 2, deviates(offsets + b * d, k), reach)
        if d & 1:
            for k in range(PACKS):
                scatter(&tile, &pull, b * LANES + k * PACK, d - 1, 1, deviates(offsets + b * d, k), reach)


cdef inline void hypersphere_bands(Tile tile, Pull pull, double* scratch) noexcept nogil:
    cdef double c[MAX_LANES]
    cdef double reach[MAX_LANES]
    cdef double z2[MAX_LANES]
    cdef Py_ssize_t i, bands = tile.lanes >> 3, lanes = bands * LANES
    cdef const int32_t* u = <int32_t*>scratch
    cdef const uint16_t* offsets = <uint16_t*>(u + lanes)  # by band and variable
    cdef double* lane = [0, 1, 2, 3, 4, 5, 6, 7]
    cdef Pack share, own = load(lane) + <double>pull.first
    words(tile.generator, <uint32_t*>scratch, lanes + ((bands * tile.d + 1) >> 1))
    for i in range(bands * PACKS):  # a particle that leads itself has p = l, and G = x + c (p - x) / 2
        share = if_same(from_ints(pull.leader + i * PACK), own, splat(0.25), splat(1 / 3.0))
        store(c + i * PACK, load(pull.c2 + i * PACK) * share)
        own += <double>PACK
    if pull.united:
        aim_all(tile, known(&pull, True, False), offsets, c, reach, z2)
    elif pull.unit == NULL:
        aim_all(tile, known(&pull, False, True), offsets, c, reach, z2)
    else:
        aim_all(tile, known(&pull, False, False), offsets, c, reach, z2)
    for i in range(lanes):
        reach[i] = (c[i] * signed_fraction(u[i])) * reach[i] * inverse_root(reach[i] * z2[i])
    if is_plain(&pull):
        scatter_all(tile, known(&pull, False, True), offsets, reach)
    else:
        scatter_all(tile, pull, offsets, reach)


cdef void hypersphere_packs(const Tile* tile, const Pull* pull, bint _option, double* scratch) noexcept nogil:
    if tile.d == 2:
        hypersphere_bands(sized(tile, 2), pull[0], scratch)
    else:
        hypersphere_bands(tile[0], pull[0], scratch)


cdef void hypersphere(const Tile* tile, const Pull* pull, double* scratch) noexcept nogil:
    """G = x + c2 (p + l - 2x) / 3, x' = G + u |G - x| z / |z|, v <- w v + x' - x, x <- x + v.

    The radius u |G - x| is uniform, which crowds the points toward G. Uniform in volume is a misreading.
    """
    move_tile(hypersphere_packs, tile, pull, False, scratch)
