# The particle update: v <- chi (w v + pulls), x <- x + v.

cdef inline double held_to(double speed, double vmax) noexcept nogil:
    return at_most(at_least(speed, -vmax), vmax)


cdef inline void step_by(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, Pack* speed, int count
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i: v <- speed, held to vmax; x <- x + v, in the box.

    They go stage by stage, since one alone is a long chain that leaves the processor idle.
    """
    cdef double* x = tile.x + j * tile.stride + i
    cdef double* v = tile.v + j * tile.stride + i
    cdef Pack here[2]
    cdef Pack inside[2]
    cdef int k
    if pull.held:
        for k in range(count):
            speed[k] = smaller(larger(speed[k], splat(-pull.vmax[j + k])), splat(pull.vmax[j + k]))
    for k in range(count):
        inside[k] = here[k] = speed[k] + load(x + k * tile.stride)
    if pull.boxed:
        for k in range(count):
            inside[k] = larger(here[k], splat(pull.box[2 * (j + k)]))
        for k in range(count):
            inside[k] = smaller(inside[k], splat(pull.box[2 * (j + k) + 1]))
        for k in range(count):
            speed[k] = bounced(speed[k], here[k], inside[k], pull.bounce)
    for k in range(count):
        store(x + k * tile.stride, inside[k])
    for k in range(count):
        store(v + k * tile.stride, speed[k])


cdef inline Pull known(const Pull* pull, bint united, bint plain) noexcept nogil:
    """A copy, with constants for what the caller has tested. That gives the commonest loops nothing to decide."""
    cdef Pull copy = pull[0]
    copy.united = united
    if plain:
        copy.held, copy.boxed, copy.unit = False, True, NULL
    return copy


cdef inline Tile sized(const Tile* tile, Py_ssize_t d) noexcept nogil:
    """Likewise. With two variables, setting up a loop over them would cost more than running it."""
    cdef Tile copy = tile[0]
    copy.d = d
    return copy


cdef inline bint is_plain(const Pull* pull) noexcept nogil:
    return pull.boxed and not pull.held and pull.unit == NULL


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
    for j in range(d):
        at = j * tile.stride + i
        fill(staged.x + j * LANES, tile.x[at], LANES)
        fill(staged.v + j * LANES, tile.v[at], LANES)
        fill(own + j * LANES, pull.own[at], LANES)
    move(&staged, &alone, option, scratch + 3 * LANES * d)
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


cdef struct Weights:  # of one pack. They take in chi, and the pulls take in a random word's scale.
    Pack w
    Pack c1
    Pack c2


cdef inline void classic_step(
    const Tile* tile, const Pull* pull, Py_ssize_t i, Py_ssize_t j, const Weights* weights, const int32_t* r,
    const Pack* guides, int count,
) noexcept nogil:
    """For one or two variables from j on, of the pack at lane i."""
    cdef Pack own[2]
    cdef Pack social[2]
    cdef Pack speed[2]
    cdef Pack here
    cdef Py_ssize_t at = j * tile.stride + i
    cdef int k
    for k in range(count):
        own[k] = weights.c1 * (from_ints(r + 2 * k * LANES) + 2147483648.0)
        social[k] = weights.c2 * (from_ints(r + (2 * k + 1) * LANES) + 2147483648.0)
    for k in range(count):
        here = load(tile.x + at + k * tile.stride)
        own[k] *= here - load(pull.own + at + k * tile.stride)
        social[k] *= here - guides[k]
    for k in range(count):
        speed[k] = weights.w * load(tile.v + at + k * tile.stride) - own[k] - social[k]
    step_by(tile, pull, i, j, speed, count)


cdef inline void classic_bands(Tile tile, Pull pull, const int32_t* drawn) noexcept nogil:
    cdef Py_ssize_t b, i, j, k, d = tile.d
    cdef const int32_t* r
    cdef Band leaders
    cdef Weights weights
    cdef Pack guides[2]
    for b in range(tile.lanes >> 3):
        leaders = band_of(pull.rows, d, pull.leader + b * LANES, pull.united)
        for k in range(PACKS):
            i, r = b * LANES + k * PACK, drawn + 2 * b * LANES * d + k * PACK
            weights.w = load(pull.chi + i) * load(pull.w + i)
            weights.c1 = load(pull.chi + i) * load(pull.c1 + i) * (1 / 4294967296.0)
            weights.c2 = load(pull.chi + i) * load(pull.c2 + i) * (1 / 4294967296.0)
            for j in range(d >> 1):
                read_two(&leaders, k, 2 * j, guides)
                classic_step(&tile, &pull, i, 2 * j, &weights, r, guides, 2)
                r += 4 * LANES
            if d & 1:
                guides[0] = read_one(&leaders, k, d - 1)
                classic_step(&tile, &pull, i, d - 1, &weights, r, guides, 1)


cdef void classic_packs(const Tile* tile, const Pull* pull, bint random, double* scratch) noexcept nogil:
    cdef int32_t* drawn = <int32_t*>scratch
    cdef Py_ssize_t k, count = 2 * tile.lanes * tile.d
    if random:
        words(tile.generator, <uint32_t*>drawn, count)
    else:
        for k in range(count):
            drawn[k] = 0x7FFFFFFF
    if not pull.united:
        classic_bands(tile[0], known(pull, False, False), drawn)
    elif is_plain(pull) and tile.d == 2:
        classic_bands(sized(tile, 2), known(pull, True, True), drawn)
    elif is_plain(pull):
        classic_bands(tile[0], known(pull, True, True), drawn)
    else:
        classic_bands(tile[0], known(pull, True, False), drawn)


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
