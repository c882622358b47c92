# The particle update: v <- chi (w v + pulls), x <- x + v.

cdef inline double held_to(double speed, double vmax) noexcept nogil:
    """Also turns NaN into a number, so that unstable coefficients cannot spoil a position."""
    return at_most(at_least(speed, -vmax), vmax)


cdef inline void classic_row(
    Row x, Row v, ConstRow p, ConstRow guide, const int32_t* r1, const int32_t* r2,
    ConstRow w, ConstRow c1, ConstRow c2, ConstRow chi, double vmax, bint random, Py_ssize_t lanes,
) noexcept nogil:
    cdef double own, social
    cdef Py_ssize_t i
    for i in range(lanes):
        own = c1[i] * (p[i] - x[i])
        social = c2[i] * (guide[i] - x[i])
        if random:
            own *= signed_fraction(r1[i])
            social *= signed_fraction(r2[i])
        v[i] = held_to(chi[i] * (w[i] * v[i] + own + social), vmax)
        x[i] += v[i]


cdef void classic(const Tile* tile, const Pull* pull, bint random, double* scratch) noexcept nogil:
    """v <- chi (w v + c1 r1 (p - x) + c2 r2 (l - x)). Unless `random`, r1 = r2 = 1."""
    cdef Py_ssize_t j, row, lanes = tile.lanes
    cdef const int32_t* r = <int32_t*>scratch
    if random:
        words(tile.generator, <uint32_t*>scratch, 2 * lanes * tile.d)
    for j in range(tile.d):
        row = j * tile.stride
        classic_row(
            tile.x + row, tile.v + row, pull.own + row, pull.guide + j * lanes, r, r + lanes,
            pull.w, pull.c1, pull.c2, pull.chi, pull.vmax[j], random, lanes,
        )
        r += 2 * lanes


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
