# Repeats, which repeats.pxd describes. A set of points is a word with one bit for each.

from libc.stdlib cimport calloc, free, realloc

from cpso._core.kernels.repeats cimport MAX_WORK, Deposit, List, Move, Recording, Repeat, Table


cdef enum:  # doubles on all tapes
    TILE_TAPES = 1 << 21   # past this, a band goes on its own, since fresh memory costs more than narrow rows do
    BAND_TAPES = 1 << 24   # past this, a point does
    POINT_TAPES = 1 << 27  # and past this, the point is NaN


cdef struct Tape:  # a stack of rounds. Each is its rows, then its points; no points mark the start of a repeat
    double* numbers
    Py_ssize_t used
    Py_ssize_t room


cdef struct Nest:  # what the repeats of one evaluation share
    Tape* tapes
    Py_ssize_t room  # that is left on all of them
    bint full        # the tapes are, so nothing that was computed counts
    int depth
    double work[MAX_LANES]


cdef struct Bands:  # the shortest run of them that holds a set of points
    Py_ssize_t first
    Py_ssize_t count


cdef inline Bands bands_of(uint64_t points) noexcept nogil:
    cdef Bands bands = Bands(0, 0)
    while points and not points & 255:
        points >>= LANES
        bands.first += 1
    while points:
        points >>= LANES
        bands.count += 1
    return bands


cdef inline const int32_t* listed(const Code* code, List items) noexcept nogil:
    return code.indices + items.at


cdef inline double number_in(const Code* code, const Block* block, int32_t source, Py_ssize_t point) noexcept nogil:
    return code.data[~source] if source < 0 else block.memory[source * block.width + point]


cdef uint64_t wanting(
    const Code* code, const Block* block, int32_t source, uint64_t points, uint64_t* failed
) noexcept nogil:
    """The points at which a condition holds. Those at which it is NaN fail."""
    cdef Bands bands = bands_of(points)
    cdef uint64_t zero = 0, numbers = 0
    cdef Py_ssize_t lane
    cdef double number
    cdef Pack pack
    if source < 0 or block.alone:
        number = number_in(code, block, source, 0)
        zero, numbers = points if number == 0 else 0, points if number == number else 0
    else:
        for lane in range(bands.first * PACKS, (bands.first + bands.count) * PACKS):
            pack = load(block.memory + source * block.width + lane * PACK)
            zero |= <uint64_t>same(pack, splat(0.0)) << lane * PACK
            numbers |= <uint64_t>same(pack, pack) << lane * PACK
    failed[0] |= points & ~numbers
    return points & numbers & ~zero


cdef uint64_t overworked(Nest* nest, double weight, const double* running, Bands bands) noexcept nogil:
    """Count a round, and return the points that have done too much."""
    cdef uint64_t points = 0
    cdef Py_ssize_t lane
    cdef Pack work
    for lane in range(bands.first * PACKS, (bands.first + bands.count) * PACKS):
        work = load(nest.work + lane * PACK) + splat(weight) * load(running + lane * PACK)
        store(nest.work + lane * PACK, work)
        points |= <uint64_t>less(splat(<double>MAX_WORK), work) << lane * PACK
    return points


cdef void move_rows(
    const Code* code, const Block* block, List items, const double* running, Bands bands
) noexcept nogil:
    """`running` is 1 or 0 for each point, or NULL to move whole bands."""
    cdef const Move* moves = <const Move*>listed(code, items)
    cdef Py_ssize_t k, lane, first = bands.first * PACKS, last = (bands.first + bands.count) * PACKS
    cdef const double* source
    cdef double* row
    cdef Pack pack
    for k in range(items.count):
        row = block.memory + moves[k].row * block.width
        if block.alone:
            row[0] = number_in(code, block, moves[k].source, 0)
            continue
        source = NULL if moves[k].source < 0 else block.memory + moves[k].source * block.width
        for lane in range(first, last):
            pack = splat(code.data[~moves[k].source]) if source == NULL else load(source + lane * PACK)
            if running != NULL:
                pack = blend(is_same(load(running + lane * PACK), splat(0.0)), load(row + lane * PACK), pack)
            store(row + lane * PACK, pack)


cdef void clear_tables(const Code* code, const Repeat* repeat, const Block* block, Bands bands) noexcept nogil:
    cdef const Table* tables = <const Table*>listed(code, repeat.tables)
    cdef Py_ssize_t k, row, band
    for k in range(repeat.tables.count):
        for row in range(tables[k].row, tables[k].row + tables[k].size):
            if block.alone:
                block.memory[row] = 0
                continue
            for band in range(bands.first, bands.first + bands.count):
                fill_band(block.memory + row * block.width + band * LANES, 0)


cdef void deposit(
    const Code* code, const Repeat* repeat, const Block* block, uint64_t points, Bands bands
) noexcept nogil:
    cdef const Deposit* item = <const Deposit*>listed(code, repeat.deposits)
    cdef Py_ssize_t[MAX_LANES] lanes
    cdef Py_ssize_t i, position, count = 0
    for i in range(bands.first * LANES, (bands.first + bands.count) * LANES):
        lanes[count] = i
        count += points >> i & 1
    for _ in range(repeat.deposits.count):
        for i in range(count):
            position = position_in(item.table.size, number_in(code, block, item.index, lanes[i]))
            if position >= 0:
                block.memory[(item.table.row + position) * block.width + lanes[i]] += number_in(
                    code, block, item.value, lanes[i]
                )
        item += 1


cdef void spoil(const Code* code, const Repeat* repeat, const Block* block, uint64_t failed) noexcept nogil:
    cdef const Move* starts = <const Move*>listed(code, repeat.starts)
    cdef const Table* tables = <const Table*>listed(code, repeat.tables)
    cdef Py_ssize_t k, row, point
    for point in range(MAX_LANES):
        if failed >> point & 1:
            for k in range(repeat.starts.count):
                block.memory[starts[k].row * block.width + point] = math.NAN
            for k in range(repeat.tables.count):
                for row in range(tables[k].row, tables[k].row + tables[k].size):
                    block.memory[row * block.width + point] = math.NAN


cdef bint make_room(Nest* nest, Tape* tape, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t room = max((tape.used + size) * 3 // 2, 8192)
    cdef double* numbers
    nest.room -= size
    if nest.room < 0:
        return False
    if tape.used + size > tape.room:
        numbers = <double*>realloc(tape.numbers, room * sizeof(double))
        if numbers == NULL:
            return False
        tape.numbers, tape.room = numbers, room
    return True


cdef inline void copy_row(const double* source, double* out, Bands bands, bint alone) noexcept nogil:
    if alone:
        out[0] = source[0]
    else:
        copy_bands(Strip(<double*>source, LANES), Strip(out, LANES), bands.count)


cdef void record(
    const Code* code, const Repeat* repeat, const Block* block, Nest* nest, uint64_t points
) noexcept nogil:
    cdef const Recording* item = <const Recording*>listed(code, repeat.recordings)
    cdef Bands bands = bands_of(points)
    cdef Py_ssize_t k, unit = 1 if block.alone else LANES, width = bands.count * unit
    cdef const int32_t* rows
    cdef Tape* tape
    for _ in range(repeat.recordings.count):
        tape, rows = nest.tapes + item.tape, listed(code, item.rows)
        if not make_room(nest, tape, item.rows.count * width + unit):
            nest.full = True
            return
        for k in range(item.rows.count if points else 0):
            copy_row(
                block.memory + rows[k] * block.width + bands.first * LANES, tape.numbers + tape.used, bands, block.alone
            )
            tape.used += width
        memcpy(tape.numbers + tape.used, &points, sizeof(double))
        tape.used += unit
        item += 1


cdef uint64_t play_back(const Code* code, const Recording* item, const Block* block, Nest* nest) noexcept nogil:
    """Put the rows of the latest round back into memory, and return the points that ran it."""
    cdef Tape* tape = nest.tapes + item.tape
    cdef const int32_t* rows = listed(code, item.rows)
    cdef Py_ssize_t k, unit = 1 if block.alone else LANES
    cdef uint64_t points
    tape.used -= unit
    memcpy(&points, tape.numbers + tape.used, sizeof(double))
    cdef Bands bands = bands_of(points)
    for k in range(item.rows.count - 1 if points else -1, -1, -1):
        tape.used -= bands.count * unit
        copy_row(
            tape.numbers + tape.used, block.memory + rows[k] * block.width + bands.first * LANES, bands, block.alone
        )
    return points


cdef void run_repeat(const Code* code, Py_ssize_t place, const Block* block, Nest* nest, uint64_t outer) noexcept nogil:
    """Run the repeat at this place among the loops, for the points that the one around it is running."""
    cdef const Repeat* repeat = <const Repeat*>(code.indices + code.loops[place].first)
    cdef bint backward = repeat.playback.tape >= 0
    cdef Bands bands = bands_of(outer)
    cdef uint64_t points, following = 0, marked = 0, failed = 0
    cdef double[MAX_LANES] running
    cdef Py_ssize_t i, rounds = 0
    if not nest.depth:
        for i in range(MAX_LANES):
            nest.work[i] = 0
    nest.depth += 1
    move_rows(code, block, repeat.starts, NULL, bands)
    clear_tables(code, repeat, block, bands)
    record(code, repeat, block, nest, 0)
    if not backward:
        following = wanting(code, block, repeat.enter, outer, &failed)
    while not nest.full:
        points = play_back(code, &repeat.playback, block, nest) if backward else following
        if not points:
            break
        if rounds == repeat.most and not backward:
            failed |= points
            break
        rounds += 1
        if points != marked:
            marked, bands = points, bands_of(points)
            for i in range(bands.first * LANES, (bands.first + bands.count) * LANES):
                running[i] = points >> i & 1
        run_loops(code, place + 1, code.loops[place].last, block, nest, points)
        if repeat.deposits.count:
            deposit(code, repeat, block, points, bands)
        if not backward:
            record(code, repeat, block, nest, points)
            failed |= overworked(nest, repeat.weight, running, bands) & points
            following = wanting(code, block, repeat.again, points & ~failed, &failed)
        move_rows(code, block, repeat.steps, running, bands)
    if failed:
        spoil(code, repeat, block, failed)
    nest.depth -= 1


cdef bint open_nest(const Code* code, Nest* nest) noexcept nogil:
    nest.tapes = <Tape*>calloc(code.tapes, sizeof(Tape)) if code.tapes else NULL
    return nest.tapes != NULL or not code.tapes


cdef inline void rewind_nest(const Code* code, Nest* nest, Py_ssize_t points, bint alone) noexcept nogil:
    cdef Py_ssize_t k
    nest.full, nest.depth = False, 0
    nest.room = POINT_TAPES if alone else BAND_TAPES if points <= LANES else TILE_TAPES
    for k in range(code.tapes):
        nest.tapes[k].used = 0


cdef void close_nest(const Code* code, Nest* nest) noexcept nogil:
    cdef Py_ssize_t k
    if nest.tapes != NULL:
        for k in range(code.tapes):
            free(nest.tapes[k].numbers)
        free(nest.tapes)
