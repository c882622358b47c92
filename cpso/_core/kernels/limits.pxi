# The stack machine that computes limits, for all of a tile's points at once.
# It calls libm as Python does, so that a limit has the value its user would compute.

cdef void one_by_one(int opcode, const double* a, const double* b, Row out, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = scalar.apply(opcode, a[i], b[i])


cdef void select_rows(ConstRow condition, ConstRow then, ConstRow otherwise, Row out, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = scalar.choose(condition[i], then[i], otherwise[i])


cdef inline void binary(int opcode, ConstRow a, ConstRow b, Row out, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    if opcode == ops.ADD:
        for i in range(lanes):
            out[i] = a[i] + b[i]
    elif opcode == ops.SUBTRACT:
        for i in range(lanes):
            out[i] = a[i] - b[i]
    elif opcode == ops.MULTIPLY:
        for i in range(lanes):
            out[i] = a[i] * b[i]
    elif opcode == ops.DIVIDE:
        for i in range(lanes):
            out[i] = a[i] / b[i]
    elif opcode == ops.MIN:
        for i in range(lanes):
            out[i] = at_most(a[i], b[i]) if a[i] == a[i] else a[i]
    elif opcode == ops.MAX:
        for i in range(lanes):
            out[i] = at_least(a[i], b[i]) if a[i] == a[i] else a[i]
    else:
        one_by_one(opcode, a, b, out, lanes)


cdef inline void unary(int opcode, ConstRow a, Row out, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t i
    if opcode == ops.NEGATE:
        for i in range(lanes):
            out[i] = -a[i]
    elif opcode == ops.SQUARE:
        for i in range(lanes):
            out[i] = a[i] * a[i]
    elif opcode == ops.ABS:
        for i in range(lanes):
            out[i] = math.fabs(a[i])
    elif opcode == ops.SQRT:
        for i in range(lanes):
            out[i] = math.sqrt(a[i])
    else:
        one_by_one(opcode, a, a, out, lanes)


cdef inline void look_up(
    const double* table, Py_ssize_t size, ConstRow index, Row out, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(lanes):
        out[i] = table[<Py_ssize_t>at_most(at_least(index[i], 0), size - 1)]


cdef inline const double* compute(
    const LimitCode* program, Py_ssize_t start, Py_ssize_t stop, const Tile* tile, Py_ssize_t lanes, double* stack
) noexcept nogil:
    """Run code[start:stop]. Each level of the stack writes to its two rows in turn, never to an input."""
    cdef const double* rows[ops.MAX_DEPTH]
    cdef Py_ssize_t k, top = -1
    cdef Instruction step
    cdef double* out
    for k in range(start, stop):
        step = program.code[k]
        if step.opcode == ops.VARIABLE:
            top += 1
            rows[top] = tile.x + step.operand * tile.stride
            continue
        if step.opcode == ops.KEEP:
            memcpy(stack + 2 * step.operand * MAX_LANES, rows[top], lanes * sizeof(double))
            continue
        if step.opcode == ops.CONSTANT or step.opcode == ops.RECALL:
            top += 1
            rows[top] = NULL
        else:
            top -= ops.arity(step.opcode) - 1
        out = stack + 2 * top * MAX_LANES
        if out == rows[top]:
            out += MAX_LANES
        if step.opcode == ops.CONSTANT:
            fill(out, program.constants[step.operand], lanes)
        elif step.opcode == ops.RECALL:
            memcpy(out, stack + 2 * step.operand * MAX_LANES, lanes * sizeof(double))
        elif step.opcode == ops.LOOKUP:
            look_up(
                program.constants + step.operand,
                <Py_ssize_t>program.width[program.code[k - 1].operand] + 1, rows[top], out, lanes,
            )
        elif step.opcode == ops.WHERE:
            select_rows(rows[top], rows[top + 1], rows[top + 2], out, lanes)
        elif step.opcode < ops.NEGATE:
            binary(step.opcode, rows[top], rows[top + 1], out, lanes)
        else:
            unary(step.opcode, rows[top], out, lanes)
        rows[top] = out
    return rows[0]


cdef inline void sort_limits(
    double sign, ConstRow a, ConstRow b, bint swap, Row low, Row high, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t i
    if swap:
        for i in range(lanes):
            low[i] = b[i] if b[i] < sign * a[i] else sign * a[i]
            high[i] = sign * a[i] if b[i] < sign * a[i] else b[i]
    else:
        for i in range(lanes):
            low[i] = sign * a[i]
            high[i] = b[i]


cdef inline double compute_limits(
    const LimitCode* program, const Step* step, const Tile* tile, Py_ssize_t lanes, double* stack, const double** rows
) noexcept nogil:
    """Point to the values of a dependent variable's two expressions, and return the sign to give the first.

    Of -e and e, only e is computed.
    """
    cdef Py_ssize_t side, mirrored = program.mirrored[step.variable]
    cdef int32_t* marks = [step.low, step.high, step.end]
    for side in range(mirrored, 2):
        rows[side] = compute(program, marks[side], marks[side + 1], tile, lanes, stack)
        stack += 2 * program.depth * MAX_LANES
    rows[0] = rows[mirrored]
    return -1 if mirrored else 1


cdef inline void limit_rows(
    const LimitCode* program, const Step* step, const Tile* tile, double* stack, double* low, double* high
) noexcept nogil:
    """One variable's limits at each of the tile's points."""
    cdef Py_ssize_t i, lanes = tile.lanes
    cdef const double* rows[2]
    if step.low == step.end:
        fill(low, program.box[2 * step.variable], lanes)
        fill(high, program.box[2 * step.variable + 1], lanes)
        return
    cdef double sign = compute_limits(program, step, tile, lanes, stack, rows)
    sort_limits(sign, rows[0], rows[1], program.swap, low, high, lanes)
    if step.whole:
        for i in range(lanes):
            low[i] = math.ceil(low[i]) + 0.0  # never minus zero
            high[i] = math.floor(high[i]) + 0.0


cdef void limits(const LimitCode* program, const double* point, double* out, double* stack) noexcept nogil:
    """Every variable's low and high at one point."""
    cdef Tile tile
    cdef Py_ssize_t k, j
    tile.x = <double*>point
    tile.lanes = tile.stride = 1
    for k in range(program.d):
        j = program.steps[k].variable
        limit_rows(program, program.steps + k, &tile, stack, out + 2 * j, out + 2 * j + 1)
