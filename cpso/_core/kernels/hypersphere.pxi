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


cdef inline void aim_all(
    Tile tile, Pull pull, const int32_t* u, const uint16_t* offsets, Row reach, Row squares
) noexcept nogil:
    """G - x is c (p + l - 2x). This also gives u c |p + l - 2x|^2, and |p + l - 2x|^2 |z|^2."""
    cdef Py_ssize_t i, j, k, p, d = tile.d
    cdef double* lane = [0, 1, 2, 3, 4, 5, 6, 7]
    cdef Band leaders  # of one pack at a time, or there would not be registers for them
    cdef Deviates z
    cdef Pack guides[2]
    cdef Pack sums[2]
    cdef Pack w, c, own = load(lane) + <double>pull.first
    leaders.united = pull.united
    for p in range((tile.lanes >> 3) * PACKS):
        i, z = p * PACK, deviates(offsets + (<size_t>p // PACKS) * d, <size_t>p % PACKS)
        for k in range(1 if pull.united else PACK):
            leaders.rows[k] = pull.rows + pull.leader[i + k] * d
        # A particle that leads itself has p = l, and G = x + c (p - x) / 2.
        c = load(pull.c2 + i) * if_same(from_ints(pull.leader + i), own, splat(0.25), splat(1 / 3.0))
        w, sums[0], sums[1] = load(pull.w + i), splat(0.0), splat(0.0)
        for j in range(d >> 1):
            read_two(&leaders, 0, 2 * j, guides)
            aim(&tile, &pull, i, 2 * j, 2, guides, &z, w, c, sums)
        if d & 1:
            guides[0] = read_one(&leaders, 0, d - 1)
            aim(&tile, &pull, i, d - 1, 1, guides, &z, w, c, sums)
        store(reach + i, (c * (from_ints(u + i) * (1 / 4294967296.0) + 0.5)) * sums[0])
        store(squares + i, sums[0] * sums[1])
        own += <double>PACK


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
    cdef double reach[MAX_LANES]
    cdef double squares[MAX_LANES]
    cdef Py_ssize_t i, bands = tile.lanes >> 3, lanes = bands * LANES
    cdef const int32_t* u = <int32_t*>scratch
    cdef const uint16_t* offsets = <uint16_t*>(u + lanes)  # by band and variable
    words(tile.generator, <uint32_t*>scratch, lanes + ((bands * tile.d + 1) >> 1))
    if pull.united:
        aim_all(tile, known(&pull, True, False), u, offsets, reach, squares)
    elif pull.unit == NULL:
        aim_all(tile, known(&pull, False, True), u, offsets, reach, squares)
    else:
        aim_all(tile, known(&pull, False, False), u, offsets, reach, squares)
    for i in range(lanes):
        reach[i] *= inverse_root(squares[i])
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
