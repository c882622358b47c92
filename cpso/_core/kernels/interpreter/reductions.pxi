# The commands that join entries: FOLD, SCAN, PRODUCT and SPARSE.
# Each has one order of operations, however bands are filled.
#
# A fold keeps LANES totals, of which entry i goes to number i % LANES, and joins them pairwise at the end.

cdef inline Pack join(int opcode, Pack a, Pack b) noexcept nogil:
    return on_packs(opcode, a, b, b)


cdef inline double first_lane(Pack pack) noexcept nogil:
    cdef double number
    memcpy(&number, &pack, sizeof(double))
    return number


cdef inline Pack neutral(int opcode) noexcept nogil:
    if opcode == ops.MIN or opcode == ops.MAX:
        return splat(math.INFINITY if opcode == ops.MIN else -math.INFINITY)
    return splat(1.0 if opcode == ops.MULTIPLY else 0.0)


cdef inline Pack join_totals(int opcode, const Pack* t) noexcept nogil:
    cdef Pack low = join(opcode, join(opcode, t[0], t[1]), join(opcode, t[2], t[3]))
    return join(opcode, low, join(opcode, join(opcode, t[4], t[5]), join(opcode, t[6], t[7])))


cdef inline Pack term(int times, const double* a, const double* b) noexcept nogil:
    """`times` is MULTIPLY or CHAIN, or 0 if there is no b."""
    return join(times, load(a), load(b)) if times else load(a)


cdef inline void fold_together(
    int opcode, int times, Strip a, Strip b, const Block* block, double* totals, double* out
) noexcept nogil:
    cdef Pack t[LANES]
    cdef Py_ssize_t lane, i, k, p
    cdef const double* x
    cdef const double* y
    for p in range(PACKS):
        lane = p * PACK
        x, y = a.at + lane, b.at + lane
        for i in range(LANES):
            t[i] = load(totals + i * LANES + lane) if block.start else neutral(opcode)
        for k in range(block.count >> 3):
            for i in range(LANES):
                t[i] = join(opcode, t[i], term(times, x, y))
                x += a.step
                y += b.step
        for i in range(LANES - 1):
            if i < block.count & 7:
                t[i] = join(opcode, t[i], term(times, x + i * a.step, y + i * b.step))
        if block.last:
            store(out + lane, join_totals(opcode, t))
        else:
            for i in range(LANES):
                store(totals + i * LANES + lane, t[i])


cdef inline void fold_alone(
    int opcode, int times, Strip a, Strip b, const Block* block, double* totals, double* out
) noexcept nogil:
    cdef Pack t[LANES]
    cdef Py_ssize_t i, k, p
    for p in range(PACKS):
        t[p] = load(totals + p * PACK) if block.start else neutral(opcode)
    for k in range(block.count >> 3):
        for p in range(PACKS):
            t[p] = join(opcode, t[p], term(times, a.at + p * PACK, b.at + p * PACK))
        a.at += a.step
        b.at += b.step
    for p in range(PACKS):
        store(totals + p * PACK, t[p])
    if block.last:
        for i in range(LANES):
            t[i] = splat(totals[i])
            if i < block.count & 7:
                t[i] = join(opcode, t[i], join(times, splat(a.at[i]), splat(b.at[i])) if times else splat(a.at[i]))
        out[0] = first_lane(join_totals(opcode, t))


cdef inline void fold_by(
    int opcode, int times, Strip a, Strip b, const Block* block, double* totals, double* out
) noexcept nogil:
    if block.alone:
        fold_alone(opcode, times, a, b, block, totals, out)
    else:
        fold_together(opcode, times, a, b, block, totals, out)


cdef void fold(const Command* command, Strip a, Strip b, const Block* block) noexcept nogil:
    cdef double* totals = block.totals + command.then * LANES * LANES
    cdef double* out = block.memory + command.out.at * block.width
    if command.opcode == ops.CHAIN:
        fold_by(ops.ADD, ops.CHAIN, a, b, block, totals, out)
    elif command.b.place != loops.NOWHERE:
        fold_by(ops.ADD, ops.MULTIPLY, a, b, block, totals, out)
    elif command.opcode == ops.ADD:
        fold_by(ops.ADD, 0, a, b, block, totals, out)
    elif command.opcode == ops.MULTIPLY:
        fold_by(ops.MULTIPLY, 0, a, b, block, totals, out)
    elif command.opcode == ops.MIN:
        fold_by(ops.MIN, 0, a, b, block, totals, out)
    else:
        fold_by(ops.MAX, 0, a, b, block, totals, out)


cdef inline Pack scanned(int opcode, Pack before, Pack a, Pack b) noexcept nogil:
    return join(opcode, before, a) + b if opcode == ops.CHAIN else join(opcode, before, a)


cdef inline void scan_by(int opcode, Strip a, Strip b, Strip out, const Block* block, double* total) noexcept nogil:
    cdef Pack t[PACKS]
    cdef Py_ssize_t k, p
    for p in range(PACKS):
        t[p] = load(total + p * PACK) if block.start else neutral(opcode)
    if block.alone:
        for k in range(block.count):
            t[0] = scanned(
                opcode, t[0], splat(a.at[(k >> 3) * a.step + (k & 7)]), splat(b.at[(k >> 3) * b.step + (k & 7)])
            )
            out.at[k] = first_lane(t[0])
    else:
        for k in range(block.count):
            for p in range(PACKS):
                t[p] = scanned(opcode, t[p], load(a.at + k * a.step + p * PACK), load(b.at + k * b.step + p * PACK))
                store(out.at + k * out.step + p * PACK, t[p])
    for p in range(PACKS):
        store(total + p * PACK, t[p])


cdef void scan(const Command* command, Strip a, Strip b, Strip out, const Block* block) noexcept nogil:
    cdef double* total = block.totals + command.then * LANES * LANES
    if command.opcode == ops.ADD:
        scan_by(ops.ADD, a, b, out, block, total)
    elif command.opcode == ops.CHAIN:
        scan_by(ops.CHAIN, a, b, out, block, total)
    else:
        scan_by(command.opcode, a, b, out, block, total)


cdef void multiply_sparse(const Code* code, const Command* command, Strip out, const Block* block) noexcept nogil:
    cdef const int32_t* starts = code.indices + command.a.at + block.start
    cdef const double* weights = code.data + command.b.at
    cdef const int32_t* rows = code.indices + command.c.at
    cdef const double* memory = block.memory
    cdef Pack sums[PACKS]
    cdef Py_ssize_t j, k, p, width = block.width
    cdef double total = 0
    if block.alone:
        for k in range(block.count):
            total = 0
            for j in range(starts[k], starts[k + 1]):
                total += weights[j] * memory[rows[j]]
            out.at[k] = total
        for k in range(block.count, block.bands * LANES):
            out.at[k] = total
        return
    for k in range(block.count):
        for p in range(PACKS):
            sums[p] = splat(0.0)
        for j in range(starts[k], starts[k + 1]):
            for p in range(PACKS):
                sums[p] += splat(weights[j]) * load(memory + rows[j] * width + p * PACK)
        for p in range(PACKS):
            store(out.at + k * out.step + p * PACK, sums[p])


cdef inline void four_rows(
    const double* matrix, Py_ssize_t columns, Strip vector, Strip out, Py_ssize_t wanted
) noexcept nogil:
    """For a band of points. Four sums at once use each load four times, and hide the time that an addition takes."""
    cdef Pack sums[4][PACKS]
    cdef Py_ssize_t i, j, p
    for i in range(4):
        for p in range(PACKS):
            sums[i][p] = splat(0.0)
    for j in range(columns):
        for i in range(4):
            for p in range(PACKS):
                sums[i][p] += splat(matrix[j * LANES + i]) * load(vector.at + j * vector.step + p * PACK)
    for i in range(4):
        if i < wanted:
            for p in range(PACKS):
                store(out.at + i * out.step + p * PACK, sums[i][p])


cdef inline void band_of_rows(const double* matrix, Py_ssize_t columns, Strip vector, double* out) noexcept nogil:
    """For one point."""
    cdef Pack sums[PACKS]
    cdef Py_ssize_t j, p
    for p in range(PACKS):
        sums[p] = splat(0.0)
    for j in range(columns):
        for p in range(PACKS):
            sums[p] += load(matrix + j * LANES + p * PACK) * splat(vector.at[j * vector.step])
    for p in range(PACKS):
        store(out + p * PACK, sums[p])


cdef void multiply_matrix(const Code* code, const Command* command, Strip out, const Block* block) noexcept nogil:
    cdef Py_ssize_t k, row, columns = command.b.step
    cdef const double* matrix = code.data + command.b.at + block.start * columns
    cdef Strip vector = Strip(block.memory + command.a.at * block.width, command.a.step * block.width)
    if command.a.place == loops.VARIABLES:
        vector = Strip(block.x + command.a.at * block.stride, command.a.step * block.stride)
    if block.alone:
        for k in range(block.bands):
            band_of_rows(matrix + k * LANES * columns, columns, vector, out.at + k * LANES)
        return
    for row in range(0, block.count, 4):
        four_rows(
            matrix + (row & ~7) * columns + (row & 7), columns, vector, Strip(out.at + row * out.step, out.step),
            block.count - row,
        )
