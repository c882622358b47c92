# The boundary rules, each for one variable of a tile. All leave x within [low, high], exactly.

cdef inline double clamp(double x, double low, double high) noexcept nogil:
    return at_most(at_least(x, low), high)


cdef inline double nearest_whole(double x) noexcept nogil:
    """From 2**52 on every double is whole, and adding a half would round an odd one up."""
    return math.floor(x + 0.5) if math.fabs(x) < 2.0 ** 52 else x


cdef inline Pack bounced(Pack speed, Pack here, Pack inside, double bounce) noexcept nogil:
    return if_same(here, inside, speed, speed * bounce)


cdef inline void bounce_pack(
    double* x, double* v, Pack here, Pack speed, Pack low, Pack high, double bounce
) noexcept nogil:
    """Store a position and a velocity, with strays put on the nearest limit and their speed changed."""
    cdef Pack inside = smaller(larger(here, low), high)
    store(v, bounced(speed, here, inside, bounce))
    store(x, inside)


cdef inline void bounce_row(Row x, Row v, ConstRow low, ConstRow high, double bounce, Py_ssize_t lanes) noexcept nogil:
    """The same for any number of lanes."""
    cdef double inside
    cdef Py_ssize_t i
    for i in range(lanes):
        inside = clamp(x[i], low[i], high[i])
        v[i] = v[i] * (1.0 if inside == x[i] else bounce)
        x[i] = inside


cdef inline void reflect_row(Row x, Row v, ConstRow low, ConstRow high, Py_ssize_t lanes) noexcept nogil:
    """Mirror strays in the limits, as often as it takes."""
    cdef double width, turns, rest
    cdef bint odd
    cdef Py_ssize_t i
    for i in range(lanes):
        if not low[i] <= x[i] <= high[i]:
            width = high[i] - low[i]
            turns = math.floor((x[i] - low[i]) / width)
            rest = x[i] - low[i] - turns * width
            odd = turns != 2 * math.floor(turns / 2)
            x[i] = clamp(high[i] - rest if odd else low[i] + rest, low[i], high[i])
            v[i] = -v[i] if odd else v[i]


cdef inline void wrap_row(Row x, ConstRow low, ConstRow high, bint whole, Py_ssize_t lanes) noexcept nogil:
    """Join the two limits, as on a circle."""
    cdef double period
    cdef Py_ssize_t i
    for i in range(lanes):
        if not low[i] <= x[i] <= high[i]:
            period = high[i] - low[i] + whole
            x[i] = clamp(x[i] - math.floor((x[i] - low[i]) / period) * period, low[i], high[i])


cdef inline double whole_at_quantile(double quantile, double low, double count) noexcept nogil:
    """A draw has 52 bits. Among more numbers than that, its low bits also choose between those it would skip."""
    cdef double x = low + math.floor(quantile * count), fine = quantile * 2.0 ** 26
    return x + math.floor((fine - math.floor(fine)) * (count / 2.0 ** 52)) if count > 2.0 ** 52 else x


cdef inline double at_quantile(double quantile, double low, double high, bint whole) noexcept nogil:
    if whole:
        return clamp(whole_at_quantile(quantile, low, high - low + 1), low, high)
    return clamp(low * (1 - quantile) + high * quantile, low, high)


cdef inline void redraw_row(
    Row x, ConstRow low, ConstRow high, bint whole, Generator* generator, Py_ssize_t lanes
) noexcept nogil:
    """Put strays anywhere between the limits. They keep their speed, so a fast one goes on sampling."""
    cdef double drawn[MAX_LANES]
    cdef Py_ssize_t i, strays = 0
    for i in range(lanes):
        strays += clamp(x[i], low[i], high[i]) != x[i]
    if strays:
        uniforms(generator, drawn, lanes)
        for i in range(lanes):
            if not low[i] <= x[i] <= high[i]:
                x[i] = at_quantile(drawn[i], low[i], high[i], whole)


cdef inline void place_row(Row x, Row v, ConstRow low, ConstRow high, bint whole, Py_ssize_t lanes) noexcept nogil:
    """Turn quantiles into a position, and into a step that ends within the same limits."""
    cdef Py_ssize_t i
    for i in range(lanes):
        x[i] = at_quantile(x[i], low[i], high[i], whole)
        v[i] = low[i] + v[i] * (high[i] - low[i]) - x[i]


cdef inline void apply_rule(
    Rule rule, double* x, double* v, const double* low, const double* high, bint whole, Generator* generator,
    Py_ssize_t lanes,
) noexcept nogil:
    cdef Py_ssize_t i
    if rule == layout.PLACE:
        place_row(x, v, low, high, whole, lanes)
        return
    if whole:
        for i in range(lanes):
            x[i] = nearest_whole(x[i])
    if rule == layout.REFLECT:
        reflect_row(x, v, low, high, lanes)
    elif rule == layout.WRAP:
        wrap_row(x, low, high, whole, lanes)
    elif rule == layout.REDRAW:
        redraw_row(x, low, high, whole, generator, lanes)
    else:
        bounce_row(x, v, low, high, layout.bounce_of(rule), lanes)
