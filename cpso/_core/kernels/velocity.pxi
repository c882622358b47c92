# The particle update: v <- chi (w v + pulls), x <- x + v.

cdef inline double held_to(double speed, double vmax) noexcept nogil:
    return at_most(at_least(speed, -vmax), vmax)


cdef inline void step_by(double* x, double* v, Pack speed, bint held, const double* vmax) noexcept nogil:
    """v <- speed, held to vmax; x <- x + v."""
    if held:
        speed = smaller(larger(speed, splat(-vmax[0])), splat(vmax[0]))
    store(v, speed)
    store(x, load(x) + speed)


cdef inline const double* guides(
    const Tile* tile, const Pull* pull, Py_ssize_t first, double* room, Py_ssize_t* stride
) noexcept nogil:
    """The guides of the pack that starts at lane `first`. Unless given, they are gathered into `room`."""
    if pull.guide != NULL:
        stride[0] = tile.lanes
        return pull.guide + first
    stride[0] = PACK
    if first == 0 or not pull.united:
        gather_pack(pull.rows, tile.d, pull.leader + first, room, PACK)
    return room


ctypedef void (*Move)(const Tile* tile, const Pull* pull, bint option, double* scratch) noexcept nogil


cdef void move_lane(
    Move move, const Tile* tile, const Pull* pull, Py_ssize_t i, bint option, double* scratch
) noexcept nogil:
    """Move one lane, as the first of a full tile that is staged in `scratch`."""
    cdef double weights[4][LANES]
    cdef int32_t leader[LANES]
    cdef const double* given[4]
    cdef Py_ssize_t j, k, at, d = tile.d
    cdef Tile staged = tile[0]
    cdef Pull alone = pull[0]
    cdef double* own = scratch + 2 * LANES * d
    staged.x, staged.v = scratch, scratch + LANES * d
    staged.count = staged.lanes = staged.stride = LANES
    given[:] = [pull.w, pull.c1, pull.c2, pull.chi]
    for k in range(4):
        fill(weights[k], given[k][i], LANES)
    for k in range(LANES):
        leader[k] = pull.leader[i]
    alone.w, alone.c1, alone.c2, alone.chi = weights[0], weights[1], weights[2], weights[3]
    alone.own, alone.leader, alone.first = own, leader, pull.first + i
    if pull.guide != NULL:
        alone.guide = own + LANES * d
    for j in range(d):
        at = j * tile.stride + i
        fill(staged.x + j * LANES, tile.x[at], LANES)
        fill(staged.v + j * LANES, tile.v[at], LANES)
        fill(own + j * LANES, pull.own[at], LANES)
        if pull.guide != NULL:
            fill(own + (d + j) * LANES, pull.guide[j * tile.lanes + i], LANES)
    move(&staged, &alone, option, scratch + 4 * LANES * d)
    for j in range(d):
        tile.x[j * tile.stride + i], tile.v[j * tile.stride + i] = staged.x[j * LANES], staged.v[j * LANES]


cdef inline void move_tile(Move move, const Tile* tile, const Pull* pull, bint option, double* scratch) noexcept nogil:
    """Lanes do not fill packs when particles take turns."""
    cdef Py_ssize_t i
    if in_packs(tile):
        move(tile, pull, option, scratch)
    else:
        for i in range(tile.lanes):
            move_lane(move, tile, pull, i, option, scratch)


cdef inline void classic_loop(
    const Tile* tile, const Pull* pull, bint random, double* scratch, bint held
) noexcept nogil:
    cdef Py_ssize_t pack, first, j, k, at, guide_stride
    cdef Py_ssize_t d = tile.d, stride = tile.stride, lanes = tile.lanes
    cdef int32_t* drawn = <int32_t*>(scratch + LANES * d)
    cdef double* x = tile.x
    cdef double* v = tile.v
    cdef const double* p = pull.own
    cdef const double* vmax = pull.vmax
    cdef const double* guide
    cdef const int32_t* r
    cdef Pack w, c1, c2, here, own, social
    if random:
        words(tile.generator, <uint32_t*>drawn, 2 * lanes * d)
    else:
        for k in range(2 * lanes * d):
            drawn[k] = 0x7FFFFFFF
    for pack in range(lanes // PACK):
        first = pack * PACK
        guide = guides(tile, pull, first, scratch, &guide_stride)
        w = load(pull.chi + first) * load(pull.w + first)  # the weights take in chi,
        c1 = load(pull.chi + first) * load(pull.c1 + first) * (1 / 4294967296.0)  # and a word's scale
        c2 = load(pull.chi + first) * load(pull.c2 + first) * (1 / 4294967296.0)
        for j in range(d):
            at, r = j * stride + first, drawn + 2 * j * lanes + first
            here = load(x + at)
            own = (c1 * (from_ints(r) + 2147483648.0)) * (load(p + at) - here)
            social = (c2 * (from_ints(r + lanes) + 2147483648.0)) * (load(guide + j * guide_stride) - here)
            step_by(x + at, v + at, w * load(v + at) + own + social, held, vmax + j)


cdef void classic_packs(const Tile* tile, const Pull* pull, bint random, double* scratch) noexcept nogil:
    """The constant gives each case a loop with nothing to decide."""
    if pull.held:
        classic_loop(tile, pull, random, scratch, True)
    else:
        classic_loop(tile, pull, random, scratch, False)


cdef void classic(const Tile* tile, const Pull* pull, bint random, double* scratch) noexcept nogil:
    """v <- chi (w v + c1 r1 (p - x) + c2 r2 (l - x)). Unless `random`, r1 and r2 are 1, to nine digits."""
    move_tile(classic_packs, tile, pull, random, scratch)


cdef inline void coast_row(Row v, ConstRow w, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        v[i] *= w[i]


cdef void coast(const Tile* tile, const Pull* pull) noexcept nogil:
    """v <- w v: the first step of a rule with any number of guides."""
    cdef Py_ssize_t j
    for j in range(tile.d):
        coast_row(tile.v + j * tile.stride, pull.w, tile.lanes)


cdef inline void attract_row(
    ConstRow x, Row v, ConstRow guide, const int32_t* r, ConstRow c, double share, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        v[i] += share * c[i] * (guide[i] - x[i]) * signed_fraction(r[i])


cdef void attract(const Tile* tile, const Pull* pull, double share, double* scratch) noexcept nogil:
    """v <- v + share c2 r (l - x), for one guide."""
    cdef Py_ssize_t j, lanes = tile.lanes
    words(tile.generator, <uint32_t*>scratch, lanes * tile.d)
    for j in range(tile.d):
        attract_row(
            tile.x + j * tile.stride, tile.v + j * tile.stride, pull.guide + j * lanes,
            <int32_t*>scratch + j * lanes, pull.c2, share, lanes,
        )


cdef inline void fly_row(Row x, Row v, ConstRow chi, double vmax, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        v[i] = held_to(chi[i] * v[i], vmax)
        x[i] += v[i]


cdef void fly(const Tile* tile, const Pull* pull) noexcept nogil:
    """v <- chi v, x <- x + v: the last step of such a rule."""
    cdef Py_ssize_t j
    for j in range(tile.d):
        fly_row(tile.x + j * tile.stride, tile.v + j * tile.stride, pull.chi, pull.vmax[j], tile.lanes)
