# The interpreter of formulas. loops.pxd describes its code.

from cpso._core.kernels cimport loops
from cpso._core.kernels.fused cimport FUSED, Fused
from cpso._core.kernels.loops cimport BLOCK, SPARES, Code, Command, Loop, Operand, row_width
from cpso._core.kernels.table cimport Unary


cdef struct Block:     # the part of a loop that is under way
    double* memory     # row 0, at the first of the block's points
    Py_ssize_t width   # of a row
    double* x          # like those two, for the variables
    Py_ssize_t stride
    double* spares     # the registers follow them
    double* totals
    Py_ssize_t start   # the first entry
    Py_ssize_t count   # entries
    Py_ssize_t bands   # that they fill
    bint last
    bint alone


include "arithmetic.pxi"
include "reductions.pxi"
include "repeats.pxi"


cdef inline void fill_band(double* band, double number) noexcept nogil:
    cdef int p
    for p in range(PACKS):
        store(band + p * PACK, splat(number))


cdef void lay_out(const Code* code, const Operand* operand, const Block* block, double* spare) noexcept nogil:
    """Copy a block's entries to a spare register. Lanes that are left over repeat the last, which is safe to use."""
    cdef const int32_t* rows = code.indices + (operand.at + block.start if operand.place == loops.GATHERED else 0)
    cdef double* memory = block.memory
    cdef Py_ssize_t k, count = block.count, width = block.width, step = operand.step, first = operand.at
    if operand.place == loops.DATA:
        first += block.start
        for k in range(count):
            fill_band(spare + k * LANES, code.data[first + k])
    elif not block.alone:
        for k in range(count):
            copy_bands(Strip(memory + rows[k] * width, 0), Strip(spare + k * LANES, 0), 1)
    else:
        if operand.place == loops.GATHERED:
            for k in range(count):
                spare[k] = memory[rows[k]]
        else:
            for k in range(count):
                spare[k] = memory[first + (block.start + k) * step]
        for k in range(count, block.bands * LANES):
            spare[k] = spare[count - 1]


cdef inline Strip fetch(
    const Code* code, const Operand* operand, const Block* block, bint alone, int slot
) noexcept nogil:
    cdef double* spare = block.spares + slot * BLOCK * LANES
    cdef Py_ssize_t at = operand.at
    if operand.place == loops.REGISTER:
        return Strip(block.spares + (SPARES + at) * BLOCK * LANES, LANES)
    if operand.place == loops.NUMBER or operand.place == loops.NOWHERE:
        return Strip(<double*>code.data + at, 0)
    if operand.place == loops.VARIABLES and not alone:
        return Strip(block.x + (at + block.start * operand.step) * block.stride, operand.step * block.stride)
    if operand.place <= loops.MEMORY:
        if not alone:
            return Strip(block.memory + (at + block.start * operand.step) * block.width, operand.step * block.width)
        if operand.step == 1:
            return Strip(block.memory + at + block.start, LANES)
        if operand.step == 0:
            fill_band(spare, block.memory[at])
            return Strip(spare, 0)
    elif operand.place == loops.DATA and alone:
        return Strip(<double*>code.data + at + block.start, LANES)
    lay_out(code, operand, block, spare)
    return Strip(spare, LANES)


cdef inline double entries_up_to(const double* table, Py_ssize_t size, double x) noexcept nogil:
    cdef Py_ssize_t half, low = 0
    while size > 1:
        half = size >> 1
        low += 0 if x < table[low + half] else half
        size -= half
    return low + (not x < table[low])


cdef inline Py_ssize_t position_in(Py_ssize_t size, double index) noexcept nogil:
    """As in Python, a negative index counts from the end. One that is out of range gives -1."""
    return <Py_ssize_t>index + (size if index <= -1 else 0) if -size <= index < size else -1


cdef inline double entry_at(const double* table, Py_ssize_t size, Py_ssize_t step, double index) noexcept nogil:
    cdef Py_ssize_t position = position_in(size, index)
    return math.NAN if position < 0 else table[position * step]


cdef void pick(
    const Command* command, Strip a, Strip out, const Block* block, Py_ssize_t bands, Py_ssize_t band_step
) noexcept nogil:
    """`band_step` is LANES if each band holds further points, and 0 if it holds a further entry."""
    cdef const double* table = block.memory + command.b.at * block.width
    cdef Py_ssize_t i, k, lane_step = not block.alone
    for k in range(bands):
        for i in range(LANES):
            out.at[k * out.step + i] = entry_at(
                table + k * band_step + i * lane_step, command.b.step, block.width, a.at[k * a.step + i]
            )


cdef void consult(const Code* code, const Command* command, Strip a, Strip out, Py_ssize_t bands) noexcept nogil:
    cdef const double* table = code.data + command.b.at
    cdef Py_ssize_t i, k, size = command.b.step
    cdef double x
    if command.kind == loops.COPY:
        copy_bands(a, out, bands)
        return
    for k in range(bands):
        for i in range(LANES):
            x = a.at[k * a.step + i]
            x = entries_up_to(table, size, x) if command.kind == loops.SEARCH else entry_at(table, size, 1, x)
            out.at[k * out.step + i] = x


cdef inline void subtract_rows(
    int then, const int32_t* first, const int32_t* second, Strip c, Strip out, const Block* block
) noexcept nogil:
    cdef double* memory = block.memory
    cdef Py_ssize_t k, width = block.width
    for k in range(block.count):
        map_bands(
            ops.SUBTRACT, then, Strip(memory + first[k] * width, 0), Strip(memory + second[k] * width, 0),
            Strip(c.at + k * c.step, 0), Strip(out.at + k * out.step, 0), 1,
        )


cdef void subtract_gathered(const Code* code, const Command* command, Strip out, const Block* block) noexcept nogil:
    """Differences of pairs, as between atoms, without laying out either side."""
    cdef const int32_t* first = code.indices + command.a.at + block.start
    cdef const int32_t* second = code.indices + command.b.at + block.start
    cdef Strip c = fetch(code, &command.c, block, False, 2)
    if command.then == loops.NOTHING:
        subtract_rows(loops.NOTHING, first, second, c, out, block)
    elif command.then == loops.SQUARED:
        subtract_rows(loops.SQUARED, first, second, c, out, block)
    elif command.then == loops.SQUARED_PLUS:
        subtract_rows(loops.SQUARED_PLUS, first, second, c, out, block)
    else:
        subtract_rows(command.then, first, second, c, out, block)


cdef inline void run_fused(
    const Code* code, const Command* command, const Block* block, Py_ssize_t start, Py_ssize_t count
) noexcept nogil:
    cdef Fused function
    memcpy(&function, code.indices + command.a.at, sizeof(Fused))
    function(
        code.indices + command.b.at, code.data, code.indices, block.memory, block.width, block.x, block.stride,
        block.spares + SPARES * BLOCK * LANES, block.totals, start, count,
    )


cdef inline void run_block(const Code* code, const Loop* loop, const Block* block, bint alone) noexcept nogil:
    cdef const Command* command
    cdef Strip a, b, out
    cdef Py_ssize_t k = loop.first
    cdef bint aside  # alone, a last band would spill over the rows that follow
    while k < loop.last:
        command = code.commands + k
        k += 1
        if command.kind == FUSED:
            if not alone:
                run_fused(code, command, block, block.start, block.count)
                k += command.then
            continue
        aside = alone and command.out.place == loops.MEMORY
        if command.out.place == loops.REGISTER or aside:
            out = Strip(block.spares + (3 if aside else SPARES + command.out.at) * BLOCK * LANES, LANES)
        else:
            out = Strip(block.memory + (command.out.at + block.start) * block.width, block.width)
        if command.kind == loops.PRODUCT:
            multiply_matrix(code, command, out, block)
        elif command.kind == loops.SPARSE:
            multiply_sparse(code, command, out, block)
        elif not alone and command.a.place == loops.GATHERED == command.b.place and command.opcode == ops.SUBTRACT:
            subtract_gathered(code, command, out, block)
        else:
            a = fetch(code, &command.a, block, alone, 0)
            if command.kind == loops.MAP:
                b = fetch(code, &command.b, block, alone, 1)
                map_strips(
                    command.opcode, command.then, a, b, fetch(code, &command.c, block, alone, 2), out, block.bands,
                    block.spares,
                )
            elif command.kind == loops.FOLD:
                fold(command, a, fetch(code, &command.b, block, alone, 1), block)
                continue
            elif command.kind == loops.SCAN:
                scan(command, a, fetch(code, &command.b, block, alone, 1), out, block)
            elif command.kind == loops.PICK:
                pick(command, a, out, block, block.bands, 0)
            else:
                consult(code, command, a, out, block.bands)
        if aside and block.count == 1:
            block.memory[command.out.at + block.start] = out.at[0]
        elif aside:
            memcpy(block.memory + command.out.at + block.start, out.at, block.count * sizeof(double))


cdef inline void run_loop(const Code* code, const Loop* loop, Block* block, bint alone) noexcept nogil:
    block.start, block.last = 0, False
    while not block.last:
        block.count = min(loop.length - block.start, BLOCK * LANES if alone else BLOCK)
        block.bands = (block.count + LANES - 1) >> 3 if alone else block.count
        block.last = block.start + block.count == loop.length
        run_block(code, loop, block, alone)
        block.start += block.count


cdef inline Strip across(const Code* code, const Operand* operand, const Block* block) noexcept nogil:
    """A number of the formula, for all the points that go together."""
    if operand.place == loops.MEMORY:
        return Strip(block.memory + operand.at * block.width, LANES)
    if operand.place == loops.VARIABLES:
        return Strip(block.x + operand.at * block.stride, LANES)
    return Strip(<double*>code.data + operand.at, 0)


cdef void run_numbers(const Code* code, const Loop* loop, const Block* block, Py_ssize_t bands) noexcept nogil:
    """A loop of length 1 has no entries to run over, so each of its commands runs over the bands of points."""
    cdef const Command* command
    cdef Strip a, out
    cdef Py_ssize_t k = loop.first
    while k < loop.last:
        command = code.commands + k
        k += 1
        if command.kind == FUSED:
            run_fused(code, command, block, 0, bands)
            k += command.then
            continue
        a, out = across(code, &command.a, block), Strip(block.memory + command.out.at * block.width, LANES)
        if command.kind == loops.MAP:
            map_strips(
                command.opcode, command.then, a, across(code, &command.b, block), across(code, &command.c, block), out,
                bands, block.spares,
            )
        elif command.kind == loops.PICK:
            pick(command, a, out, block, bands, LANES)
        else:
            consult(code, command, a, out, bands)


cdef void run_together(const Code* code, const Loop* loop, const Block* whole, Bands bands) noexcept nogil:
    cdef Block block = whole[0]
    cdef Py_ssize_t band
    for band in range(bands.first, bands.first + bands.count):
        block.memory, block.x = whole.memory + band * LANES, whole.x + band * LANES
        if loop.length == 1:
            run_numbers(code, loop, &block, bands.count)
            return
        run_loop(code, loop, &block, False)


cdef void run_alone(const Code* code, const Loop* loop, const Block* whole) noexcept nogil:
    cdef Block block = whole[0]
    run_loop(code, loop, &block, True)


cdef void run_loops(
    const Code* code, Py_ssize_t first, Py_ssize_t last, const Block* block, Nest* nest, uint64_t points
) noexcept nogil:
    """Run the loops from `first` up to `last`, for the bands that hold these points."""
    cdef Bands bands = bands_of(points)
    while first < last:
        if code.loops[first].length == 0:
            run_repeat(code, first, block, nest, points)
            first = code.loops[first].last
            continue
        if block.alone:
            run_alone(code, code.loops + first, block)
        else:
            run_together(code, code.loops + first, block, bands)
        first += 1


cdef inline void take_points(
    const double* x, Py_ssize_t point_step, Py_ssize_t variable_step, Py_ssize_t count, Py_ssize_t d, const Block* block
) noexcept nogil:
    """Fill the first rows. Lanes that are left over repeat the last point."""
    cdef Py_ssize_t i, j, width = block.width, whole = count >> 3 if point_step == 1 else 0
    cdef double* lane
    cdef const double* point
    for i in range(whole):
        copy_bands(Strip(<double*>x + i * LANES, variable_step), Strip(block.memory + i * LANES, width), d)
    for i in range(whole * LANES, 1 if block.alone else (count + 7) & ~7):
        lane, point = block.memory + i, x + min(i, count - 1) * point_step
        for j in range(d):
            lane[j * width] = point[j * variable_step]


cdef void give_results(const Code* code, const Block* block, Py_ssize_t points, double* out) noexcept nogil:
    """A few results at a time, so that both their rows and their places in `out` stay in cache."""
    cdef const double* rows[LANES]
    cdef Py_ssize_t steps[LANES]
    cdef Py_ssize_t i, k, first = 0, m = code.result_count
    cdef int32_t source
    if m == 1 and code.results[0] >= 0:
        memcpy(out, block.memory + code.results[0] * block.width, points * sizeof(double))
        return
    while first + LANES <= m and not block.alone:
        for k in range(LANES):
            source = code.results[first + k]
            rows[k] = code.data + ~source if source < 0 else block.memory + source * block.width
            steps[k] = source >= 0
        for i in range(points):
            for k in range(LANES):
                out[i * m + first + k] = rows[k][i * steps[k]]
        first += LANES
    for k in range(first, m):
        for i in range(points):
            out[i * m + k] = number_in(code, block, code.results[k], i)


cdef void evaluate(
    const Code* code, const double* x, Py_ssize_t point_step, Py_ssize_t variable_step, Py_ssize_t count,
    double* out, double* workspace,
) noexcept nogil:
    cdef Block block
    cdef Nest nest
    cdef Py_ssize_t k, points, bands = code.bands, m = code.result_count
    nest.tapes, nest.room = NULL, 0
    block.spares = workspace
    block.totals = workspace + (SPARES + code.registers) * BLOCK * LANES
    block.memory = block.totals + code.totals * LANES * LANES
    while count > 0:
        points = min(count, bands * LANES)
        if points & 7 < code.fewest:
            points &= ~7
        block.alone, block.width = points == 0, row_width((points + 7) >> 3)
        points = max(points, 1)
        if point_step == 1 and not (points & 7 or code.copies):
            block.x, block.stride = <double*>x, variable_step
        else:
            take_points(x, point_step, variable_step, points, code.d, &block)
            block.x, block.stride = block.memory, block.width
        rewind_nest(code, &nest, points, block.alone)
        run_loops(code, 0, code.loop_count, &block, &nest, ~<uint64_t>0 >> (MAX_LANES - points))
        if not nest.full:
            give_results(code, &block, points, out)
        elif not block.alone:
            bands = points > LANES
            continue
        else:
            for k in range(m):
                out[k] = math.NAN
        x += points * point_step
        out += points * m
        count -= points
    free(nest.tapes)
