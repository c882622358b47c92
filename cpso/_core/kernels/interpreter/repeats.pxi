# Repeats, which repeats.pxd describes. A set of points is a word with one bit for each.

from libc.stdlib cimport free, realloc
from libc.string cimport memset

from cpso._core.kernels.repeats cimport MAX_WORK, Deposit, List, Move, Recording, Repeat, Table


cdef enum:  # doubles on all tapes
    TILE_TAPES = 1 << 21   # past this, a band goes on its own, since fresh memory costs more than narrow rows do
    BAND_TAPES = 1 << 24   # past this, a point does
    POINT_TAPES = 1 << 27  # and past this, the point is NaN


cdef struct Round:  # on a tape, before its rows
    uint64_t points  # none mark the start of a repeat
    int64_t before   # where the round before is


cdef struct Nest:  # what the repeats of one evaluation share
    # All tapes lie in one block, which the allocator can use again at the next call without touching fresh pages.
    # It starts with the place of each tape's latest round.
    double* tapes
    Py_ssize_t used
    Py_ssize_t room
    Py_ssize_t most
    bint full  # the tapes are, so nothing that was computed counts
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


cdef bint make_room(Nest* nest, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t room = min(max(2 * (nest.used + size), TILE_TAPES), nest.most)
    cdef double* tapes
    if nest.full or nest.used + size > nest.most:
        nest.full = True
    elif nest.used + size > nest.room:
        tapes = <double*>realloc(nest.tapes, room * sizeof(double))
        nest.full = tapes == NULL
        if not nest.full:
            nest.tapes, nest.room = tapes, room
    return not nest.full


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
    cdef Py_ssize_t k, head = 2 if block.alone else LANES, width = bands.count * (1 if block.alone else LANES)
    cdef const int32_t* rows
    cdef int64_t* latest
    for _ in range(repeat.recordings.count):
        if not make_room(nest, head + item.rows.count * width):
            return
        rows, latest = listed(code, item.rows), <int64_t*>nest.tapes + item.tape
        (<Round*>(nest.tapes + nest.used))[0] = Round(points, latest[0])
        latest[0] = nest.used
        nest.used += head
        for k in range(item.rows.count if points else 0):
            copy_row(
                block.memory + rows[k] * block.width + bands.first * LANES, nest.tapes + nest.used, bands, block.alone
            )
            nest.used += width
        item += 1


cdef uint64_t play_back(const Code* code, const Recording* item, const Block* block, Nest* nest) noexcept nogil:
    """Put the rows of a tape's latest round back into memory, and return the points that ran it."""
    cdef int64_t* latest = <int64_t*>nest.tapes + item.tape
    cdef Round played = (<Round*>(nest.tapes + latest[0]))[0]
    cdef const double* numbers = nest.tapes + latest[0] + (2 if block.alone else LANES)
    cdef const int32_t* rows = listed(code, item.rows)
    cdef Bands bands = bands_of(played.points)
    cdef Py_ssize_t k
    for k in range(item.rows.count if played.points else 0):
        copy_row(numbers, block.memory + rows[k] * block.width + bands.first * LANES, bands, block.alone)
        numbers += 1 if block.alone else bands.count * LANES
    latest[0] = played.before
    return played.points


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


cdef inline void rewind_nest(const Code* code, Nest* nest, Py_ssize_t points, bint alone) noexcept nogil:
    nest.full, nest.depth, nest.used = False, 0, 0
    nest.most = POINT_TAPES if alone else BAND_TAPES if points <= LANES else TILE_TAPES
    if code.tapes and make_room(nest, code.tapes + LANES):
        memset(nest.tapes, 0, code.tapes * sizeof(int64_t))
        nest.used = code.tapes + LANES - <size_t>(nest.tapes + code.tapes) // sizeof(double) % LANES  # on a cache line
