# Initialization and confinement in dependency order: one variable at a time, for all of a tile's points.

cdef enum:
    MAX_SWEEPS = 100  # over a cycle, before a point that still moves counts as empty
    MAX_PASSES = 4    # of such sweeps, if the cycle has scales


cdef struct Walk:  # a tile's way through the variables
    const LimitCode* program
    const Tile* tile
    const Tile* values    # what the limits read: the tile itself, unless the program has scales
    const double* ranges  # the maximal box of those values
    double* stack
    double* low     # the current variable's limits, by lane
    double* high
    double* still   # stands in for the velocities of a batch that has none


cdef inline double* speeds(const Walk* walk, Py_ssize_t variable) noexcept nogil:
    return walk.tile.v + variable * walk.tile.stride if walk.tile.v != NULL else walk.still


cdef inline bint cut_to_box(Row low, Row high, const double* box, Py_ssize_t lanes) noexcept nogil:
    """Keep limits finite, even those that follow from an empty interval. True if one is empty."""
    cdef double floor = box[0], ceiling = box[1]
    cdef int64_t open_ = 0
    cdef Py_ssize_t i
    for i in range(lanes):
        low[i] = floor if low[i] < floor else low[i]
        high[i] = ceiling if high[i] > ceiling else high[i]
        open_ += low[i] <= high[i]
    return open_ < lanes


cdef inline double gap_size(double distance, double width) noexcept nogil:
    """A positive, finite share of the variable's range. A limit that is NaN counts as the widest gap."""
    return at_least(at_most(distance / width if width > 0 else distance, 1e12), DBL_MIN)


cdef void open_limits(const Walk* walk, const Step* step, double* gap) noexcept nogil:
    """Find a variable's limits. Where they cross, add to the gap and pin the variable between them."""
    cdef const double* box = walk.ranges + 2 * step.variable
    cdef double middle
    cdef Py_ssize_t i, lanes = walk.tile.lanes
    if step.low == step.end:
        fill(walk.low, box[0], lanes)
        fill(walk.high, box[1], lanes)
        return
    limit_rows(walk.program, step, walk.values, walk.stack, walk.low, walk.high)
    if not cut_to_box(walk.low, walk.high, box, lanes):
        return
    for i in range(lanes):
        if not walk.low[i] <= walk.high[i]:
            gap[i] += gap_size(walk.low[i] - walk.high[i], box[1] - box[0])
            middle = clamp(0.5 * walk.low[i] + 0.5 * walk.high[i], box[0], box[1])
            walk.low[i] = walk.high[i] = math.floor(middle) if step.whole else middle


cdef inline bint bounce_between(
    double* x, double* v, double sign, const double* lows, const double* highs, const double* box, bint swap,
    double bounce, Py_ssize_t lanes,
) noexcept nogil:
    """In one pass, from the values of the two expressions. It gives up at a pack with an empty interval."""
    cdef Pack low, high, floor = splat(box[0]), ceiling = splat(box[1])
    cdef Py_ssize_t i
    for i in range(lanes // PACK):
        low, high = sign * load(lows + i * PACK), load(highs + i * PACK)
        if swap:
            low, high = smaller(high, low), larger(low, high)
        low, high = larger(floor, low), smaller(ceiling, high)
        if not all_at_most(low, high):
            return False
        bounce_pack(x + i * PACK, v + i * PACK, load(x + i * PACK), load(v + i * PACK), low, high, bounce)
    return True


cdef inline void bounce_in_box(double* x, double* v, const double* box, double bounce, Py_ssize_t lanes) noexcept nogil:
    cdef Pack low = splat(box[0]), high = splat(box[1])
    cdef Py_ssize_t i
    for i in range(lanes // PACK):
        bounce_pack(x + i * PACK, v + i * PACK, load(x + i * PACK), load(v + i * PACK), low, high, bounce)


cdef inline void clamp_to_box(double* x, const double* box, Py_ssize_t lanes) noexcept nogil:
    """For points with no velocity. Bouncing the one row of zeros would make each variable wait for the last."""
    cdef Pack low = splat(box[0]), high = splat(box[1])
    cdef Py_ssize_t i
    for i in range(lanes // PACK):
        store(x + i * PACK, smaller(larger(load(x + i * PACK), low), high))


cdef inline bint bounce_variable(const Walk* walk, const Step* step, double bounce) noexcept nogil:
    """The commonest case, by packs. False if it has left work for `confine_variable`, which may repeat the rest."""
    cdef const double* box = walk.program.box + 2 * step.variable
    cdef double* x = walk.tile.x + step.variable * walk.tile.stride
    cdef double* v = speeds(walk, step.variable)
    cdef const double* limits[2]
    cdef Py_ssize_t lanes = walk.tile.lanes >> 3 << 3  # which tells the compiler that no loop has a remainder
    if step.low == step.end:
        if walk.tile.v == NULL:
            clamp_to_box(x, box, lanes)
        else:
            bounce_in_box(x, v, box, bounce, lanes)
        return True
    cdef double sign = compute_limits(walk.program, step, walk.tile, lanes, walk.stack, limits)
    return bounce_between(x, v, sign, limits[0], limits[1], box, walk.program.swap, bounce, lanes)


cdef void confine_scaled(const Walk* walk, const Step* step, const Scale* scale, Rule rule, double* gap) noexcept nogil:
    """Confine a variable of a program with scales, and note its values if any limit may read them."""
    cdef Py_ssize_t j = step.variable, lanes = walk.tile.lanes
    cdef double* x = walk.tile.x + j * walk.tile.stride
    cdef double* v = speeds(walk, j)
    cdef double* values = walk.values.x + j * walk.values.stride if walk.program.depth else NULL
    open_limits(walk, step, gap)
    if scale.spacing != SAME or scale.step:
        apply_scaled_rule(
            walk.program, scale, rule, x, v, walk.low, walk.high, step.whole, values, walk.tile.generator, lanes
        )
        return
    apply_rule(rule, x, v, walk.low, walk.high, step.whole, walk.tile.generator, lanes)
    if values != NULL:
        memcpy(values, x, lanes * sizeof(double))


cdef inline void confine_variable(const Walk* walk, const Step* step, Rule rule, double* gap) noexcept nogil:
    cdef const double* box = walk.program.box + 2 * step.variable
    cdef double* x = walk.tile.x + step.variable * walk.tile.stride
    cdef double* v = speeds(walk, step.variable)
    if walk.program.scales != NULL:
        confine_scaled(walk, step, walk.program.scales + step.variable, rule, gap)
    elif walk.tile.lanes == 1 and step.low == step.end and not step.whole and rule <= layout.CLAMP:
        bounce_row(x, v, box, box + 1, layout.bounce_of(rule), 1)
    else:
        open_limits(walk, step, gap)
        apply_rule(rule, x, v, walk.low, walk.high, step.whole, walk.tile.generator, walk.tile.lanes)


cdef bint sweep(const Walk* walk, const Step* steps, Rule rule, double* gap) noexcept nogil:
    """Confine a cycle's variables once. Every move of a value adds to the gap; true if there was one."""
    cdef double before[MAX_LANES]
    cdef double* x
    cdef const double* ends
    cdef bint moved = False
    cdef Py_ssize_t i, k, lanes = walk.tile.lanes
    fill(gap, 0, lanes)
    for k in range(steps.cycle):
        x = walk.values.x + steps[k].variable * walk.values.stride
        ends = walk.ranges + 2 * steps[k].variable
        memcpy(before, x, lanes * sizeof(double))
        confine_variable(walk, steps + k, rule, gap)
        for i in range(lanes):
            if x[i] != before[i]:
                moved = True
                gap[i] += gap_size(math.fabs(x[i] - before[i]), ends[1] - ends[0])
    return moved


cdef void confine_cycle(const Walk* walk, const Step* steps, Rule rule, double* gap) noexcept nogil:
    """Bring variables that bound each other into the maximal box, then sweep them until none moves."""
    cdef double unsettled[MAX_LANES]
    cdef Step boxed
    cdef Scale scale
    cdef Py_ssize_t i, k
    for k in range(steps.cycle):
        boxed = steps[k]
        boxed.low = boxed.end
        if walk.program.scales == NULL:
            confine_variable(walk, &boxed, rule, gap)
            continue
        scale = walk.program.scales[boxed.variable]
        scale.step = min(scale.step, 1)  # steps count from a lower limit that is not known yet
        confine_scaled(walk, &boxed, &scale, rule, gap)
    for k in range(MAX_SWEEPS):
        if not sweep(walk, steps, rule if rule == layout.REBOUND else layout.CLAMP, unsettled):
            break
    for i in range(walk.tile.lanes):
        gap[i] += unsettled[i]


cdef inline uint64_t digest(const Tile* tile, const Step* steps, Py_ssize_t lane) noexcept nogil:
    """A hash of a point's coordinates in a cycle."""
    cdef uint64_t total = 0
    cdef Py_ssize_t k
    for k in range(steps.cycle):
        total = (total ^ bits_of(tile.x[steps[k].variable * tile.stride + lane])) * <uint64_t>0x9E3779B97F4A7C15ULL
        total ^= total >> 32
    return total


cdef void confine_scaled_cycle(const Walk* walk, const Step* steps, Rule rule, double* gap) noexcept nogil:
    """Confine a cycle until that leaves its coordinates as they were, since `decode` starts from them alone."""
    cdef double unsettled[MAX_LANES]
    cdef uint64_t before[MAX_LANES]
    cdef uint64_t after
    cdef bint moved
    cdef Py_ssize_t i, lanes = walk.tile.lanes
    confine_cycle(walk, steps, rule, gap)
    for i in range(lanes):
        before[i] = digest(walk.tile, steps, i)
    for _ in range(MAX_PASSES):
        fill(unsettled, 0, lanes)
        confine_cycle(walk, steps, layout.REBOUND if rule == layout.REBOUND else layout.CLAMP, unsettled)
        moved = False
        for i in range(lanes):
            after = digest(walk.tile, steps, i)
            if after != before[i] and gap[i] == 0:
                moved, before[i] = True, after
                unsettled[i] += DBL_MIN
        if not moved:
            break
    for i in range(lanes):
        gap[i] += unsettled[i]


cdef void confine_all(const Walk* walk, Rule rule, double* gap) noexcept nogil:
    cdef const Step* step = walk.program.steps
    cdef const Step* end = step + walk.program.d
    cdef bint by_packs = rule <= layout.CLAMP and in_packs(walk.tile) and walk.program.scales == NULL
    fill(gap, 0, walk.tile.lanes)
    while step < end:
        if step.cycle:
            if walk.program.scales == NULL:
                confine_cycle(walk, step, rule, gap)
            else:
                confine_scaled_cycle(walk, step, rule, gap)
            step += step.cycle
            continue
        if step.whole or not by_packs or not bounce_variable(walk, step, layout.bounce_of(rule)):
            confine_variable(walk, step, rule, gap)
        step += 1


cdef inline Py_ssize_t flag_empty(ConstRow gap, Row violation, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, empty = 0
    for i in range(count):
        violation[i] = math.INFINITY if gap[i] > 0 else 0.0
        empty += gap[i] > 0
    return empty


cdef Py_ssize_t confine(
    const LimitCode* program, const Tile* tile, Rule rule, double* stack, double* scratch
) noexcept nogil:
    """Bring a tile's points into the space, and count those that met an empty interval.

    Those get an infinite violation, and their gap as value. The others get 0 for both.
    """
    cdef Walk walk = Walk(
        program, tile, tile, program.ranges, stack, scratch, scratch + MAX_LANES, scratch + 2 * MAX_LANES
    )
    cdef Tile values
    if program.scales != NULL:
        values = tile[0]
        values.x, values.stride = ops.values_in(program, stack), tile.lanes
        walk.values = &values
    if tile.v == NULL:
        fill(walk.still, 0, tile.lanes)
    confine_all(&walk, rule, tile.value)
    return flag_empty(tile.value, tile.violation, tile.count)


cdef void decode(const LimitCode* program, double* point, double* stack) noexcept nogil:
    """Turn a point into the values that its confinement found. Some limit of the program must have code."""
    cdef double scratch[3 * MAX_LANES]
    cdef double gap, violation
    cdef Tile tile = Tile(point, NULL, &gap, &violation, NULL, 0, 1, 1, program.d, 1)
    confine(program, &tile, layout.CLAMP, stack, scratch)
    memcpy(point, ops.values_in(program, stack), program.d * sizeof(double))
