# Between values and search coordinates. scales.pxd describes the scales. They use the functions for packs even on one
# number, since those give the same bits on every machine.

cdef struct Span:  # a variable's limits at one point,
    double low
    double high
    double first   # and their coordinates
    double last


cdef double stretch(const Scale* scale, double value) noexcept nogil:
    """The coordinate of a value, whatever the anchors and limits."""
    if scale.spacing == LOGARITHMIC:
        return first_lane(log_pack(splat(DBL_MIN if value <= 0 else value)))
    return first_lane(arcsinh_pack(splat(value / scale.unit))) if scale.spacing == UNBOUNDED else value


cdef double shrink(const Scale* scale, double coordinate) noexcept nogil:
    if scale.spacing == LOGARITHMIC:
        return first_lane(exp_pack(splat(coordinate)))
    return scale.unit * first_lane(sinh_pack(splat(coordinate))) if scale.spacing == UNBOUNDED else coordinate


cdef inline const Anchor* anchor_below(
    const LimitCode* program, const Scale* scale, double key, bint by_value
) noexcept nogil:
    """The last anchor that is not above a value or a coordinate, or else the first."""
    cdef const Anchor* anchor = program.anchors + scale.first
    cdef Py_ssize_t half, count = scale.count
    while count > 1:
        half = count // 2
        if (anchor[half].value if by_value else anchor[half].coordinate) <= key:
            anchor += half
        count -= half
    return anchor


cdef double coordinate_of(const LimitCode* program, const Scale* scale, double value, double low) noexcept nogil:
    if scale.spacing == SAME:
        return value
    if scale.spacing == COUNTED:
        return (value - low) / scale.step
    cdef const Anchor* anchor = anchor_below(program, scale, value, True)
    if value == anchor.value:
        return anchor.coordinate
    cdef double coordinate = stretch(scale, value)
    return anchor.coordinate if value > anchor.value and coordinate < anchor.coordinate else coordinate


cdef Span span_of(const LimitCode* program, const Scale* scale, double low, double high) noexcept nogil:
    if scale.step and low < high:
        high = low + scale.step * math.floor((high - low) / scale.step)
    cdef Span span = Span(low, high, coordinate_of(program, scale, low, low), coordinate_of(program, scale, high, low))
    if low <= high:
        span.last = at_least(span.last, span.first)
    return span


cdef double value_of(const LimitCode* program, const Scale* scale, const Span* span, double coordinate) noexcept nogil:
    """The value within a span that a coordinate stands for."""
    cdef const Anchor* anchor
    cdef double value = coordinate
    if scale.spacing == COUNTED:
        value = span.low + scale.step * coordinate
    elif scale.spacing != SAME:
        anchor = anchor_below(program, scale, coordinate, False)
        if coordinate == anchor.coordinate:
            value = anchor.value
        elif span.first < coordinate < span.last:
            value = shrink(scale, coordinate)
        else:
            value = span.low if coordinate <= span.first else span.high
    if scale.step:
        value = span.low + scale.step * math.rint((value - span.low) / scale.step)
    return clamp(value, span.low, span.high)


cdef inline bint is_snapped(const Scale* scale) noexcept nogil:
    """Whether the coordinates of the values are other than all the whole numbers."""
    return scale.step != 0 and scale.spacing != COUNTED


cdef (double, double) draw_range(const Scale* scale, const Span* span) noexcept nogil:
    """The coordinates to draw between. The end values get half a step more, as the others have on each side."""
    cdef double first = span.first, last = span.last, lowest = scale.near[0], highest = scale.near[1], shift
    if is_snapped(scale):
        first = stretch(scale, span.low - min(scale.step, span.low if scale.spacing == LOGARITHMIC else DBL_MAX) / 2)
        last = stretch(scale, span.high + scale.step / 2)
    if not scale.opened:
        return first, last
    shift = at_least(first - 0.5 * (lowest + highest), 0) + at_most(last - 0.5 * (lowest + highest), 0)
    return at_least(first, lowest + shift), at_most(last, highest + shift)


cdef void apply_scaled_rule(
    const LimitCode* program, const Scale* scale, Rule rule, double* x, double* v, double* low, double* high,
    bint whole, double* values, Generator* generator, Py_ssize_t lanes,
) noexcept nogil:
    """`apply_rule` for coordinates, given the limits of the values, which it overwrites. It also finds the values."""
    cdef Span spans[MAX_LANES]
    cdef double value
    cdef Py_ssize_t i
    for i in range(lanes):
        if i and low[i] == spans[i - 1].low and high[i] == spans[i - 1].high:
            spans[i] = spans[i - 1]
        else:
            spans[i] = span_of(program, scale, low[i], high[i])
        if rule == layout.PLACE:
            low[i], high[i] = draw_range(scale, spans + i)
        else:
            low[i], high[i] = spans[i].first, spans[i].last
    apply_rule(rule, x, v, low, high, whole and not is_snapped(scale), generator, lanes)
    if is_snapped(scale):
        for i in range(lanes):
            value = value_of(program, scale, spans + i, x[i])
            x[i] = clamp(coordinate_of(program, scale, value, spans[i].low), spans[i].first, spans[i].last)
    for i in range(lanes if values != NULL else 0):
        values[i] = value_of(program, scale, spans + i, x[i])


cdef void decode_alone(const LimitCode* program, double* point) noexcept nogil:
    """Turn a point into values, each within its whole range, whatever the others are."""
    cdef const Scale* scale
    cdef Span span
    cdef Py_ssize_t j
    for j in range(program.d):
        scale = program.scales + j
        if scale.spacing != SAME:
            span = Span(program.ranges[2 * j], program.ranges[2 * j + 1], program.box[2 * j], program.box[2 * j + 1])
            point[j] = value_of(program, scale, &span, point[j])


cdef Span span_at(const LimitCode* program, const Step* step, double* values, double* stack) noexcept nogil:
    """A variable's limits at a point, which is given by its values."""
    cdef const double* ends = program.ranges + 2 * step.variable
    cdef double low = ends[0], high = ends[1]
    cdef Tile tile
    if step.low != step.end:
        tile.x = values
        tile.lanes = tile.stride = 1
        limit_rows(program, step, &tile, stack, &low, &high)
    if program.scales[step.variable].spacing != SAME:
        low, high = ends[0] if low < ends[0] else low, ends[1] if high > ends[1] else high
    return span_of(program, program.scales + step.variable, low, high)


cdef void search_limits(const LimitCode* program, const double* point, double* out, double* stack) noexcept nogil:
    """Every variable's low and high at one point, all in search coordinates."""
    if program.scales == NULL:
        limits(program, point, out, stack)
        return
    cdef double* values = ops.values_in(program, stack)
    cdef Span span
    cdef Py_ssize_t j, k
    memcpy(values, point, program.d * sizeof(double))
    decode_alone(program, values)
    for k in range(program.d):
        j = program.steps[k].variable
        span = span_at(program, program.steps + k, values, stack)
        out[2 * j], out[2 * j + 1] = span.first, span.last
        if program.scales[j].spacing != SAME and span.low <= span.high:
            values[j] = value_of(program, program.scales + j, &span, point[j])


cdef void encode(const LimitCode* program, const double* values, double* point, double* stack) noexcept nogil:
    """The search coordinates of a valid point."""
    cdef Span span
    cdef Py_ssize_t j, k
    for k in range(program.d):
        j = program.steps[k].variable
        span = span_at(program, program.steps + k, <double*>values, stack)
        point[j] = coordinate_of(program, program.scales + j, values[j], span.low)
