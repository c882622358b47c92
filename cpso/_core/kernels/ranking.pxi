# Finding the best of many points, and each particle's informants.

cdef inline uint64_t beating(
    ConstRow violation, ConstRow value, Py_ssize_t count, double violation_to_beat, double value_to_beat
) noexcept nogil:
    """Bit i says that point i, of at most 64, is better."""
    cdef uint64_t found = 0
    cdef Py_ssize_t i, k
    for k in range(count // PACK):
        i = k * PACK
        found |= better_lanes(load(violation + i), load(value + i), splat(violation_to_beat), splat(value_to_beat)) << i
    for i in range(count // PACK * PACK, count):
        found |= <uint64_t>layout.better(violation[i], value[i], violation_to_beat, value_to_beat) << i
    return found


cdef Py_ssize_t best_beating(
    const double* violation, const double* value, Py_ssize_t count, double violation_to_beat, double value_to_beat
) noexcept nogil:
    """The first point that no other beats, if it beats the score given; otherwise -1. Few do, so look at those."""
    cdef Py_ssize_t i, first = 0, best = -1
    cdef uint64_t found
    while first < count:
        found = beating(violation + first, value + first, min(64, count - first), violation_to_beat, value_to_beat)
        while found:
            i = first + lowest_bit(found)
            found &= found - 1
            if layout.better(violation[i], value[i], violation_to_beat, value_to_beat):
                best, violation_to_beat, value_to_beat = i, violation[i], value[i]
        first += 64
    return best


cdef Py_ssize_t best_of(const double* violation, const double* value, Py_ssize_t count) noexcept nogil:
    """The first point that no other beats."""
    return max(0, best_beating(violation, value, count, violation[0], value[0]))


cdef inline void offer(
    const uint32_t* listeners, Py_ssize_t n, Py_ssize_t informed, ConstRow keys, Row heard
) noexcept nogil:
    """No branch decides, since each would be a coin toss."""
    cdef Py_ssize_t i, k, listener
    for i in range(n):
        for k in range(informed):
            listener = listeners[i * informed + k]
            heard[listener] = at_most(keys[i], heard[listener])


cdef inline uint64_t signs(uint64_t bits) noexcept nogil:
    """All ones if these are the bits of a negative number."""
    return <uint64_t>(<int64_t>bits >> 63)


cdef inline Pack keys_of(Pack value, Words index, uint64_t mask) noexcept nogil:
    cdef Pack finite = larger(smaller(value, splat(DBL_MAX)), splat(-DBL_MAX)) + 0.0
    return as_pack((as_words(finite) & ~mask) | ((index ^ is_below(finite, 0)) & mask))


cdef inline void make_keys(const double* value, Py_ssize_t n, uint64_t mask, double* keys, double* copy) noexcept nogil:
    cdef uint64_t* lane = [0, 1, 2, 3, 4, 5, 6, 7]
    cdef Words index = (<Words*>lane)[0]
    cdef Pack key
    cdef Py_ssize_t i
    for i in range(n // PACK):
        key = keys_of(load(value + i * PACK), index, mask)
        store(keys + i * PACK, key)
        store(copy + i * PACK, key)
        index += <uint64_t>PACK
    for i in range(n // PACK * PACK, n):
        key = keys_of(splat(value[i]), in_each_lane(i), mask)
        keys[i] = copy[i] = (<double*>&key)[0]


cdef inline void pick_listeners(const uint32_t* drawn, Py_ssize_t count, Py_ssize_t n, uint32_t* out) noexcept nogil:
    """The index below n that each word stands for, up to the next multiple of 16 words. A lane holds two."""
    cdef Words pair, limit = in_each_lane(n)
    cdef Py_ssize_t i
    for i in range(((count + 15) >> 4) * PACKS):
        pair = (<const Words*>drawn)[i]
        (<Words*>out)[i] = (low_product(pair, limit) >> 32) | (low_product(pair >> 32, limit) & (~<uint64_t>0 << 32))


cdef void elect(
    const double* value, Py_ssize_t n, const uint32_t* drawn, Py_ssize_t informed, int32_t* leader, double* keys
) noexcept nogil:
    """Find each particle's best informant, when particle i informs those that its `informed` words stand for.

    `keys` is working memory for (2 + informed) n + LANES numbers.

    A key is a value with the particle's index in its lowest bits. So values that differ only in those bits
    count as equal. The first among equals leads, which keeps a swarm moving on a plateau.
    """
    cdef double* heard = keys + n
    cdef uint32_t* listeners = <uint32_t*>(heard + n)
    cdef uint64_t mask = (<uint64_t>2 << highest_bit(n)) - 1
    cdef Py_ssize_t i
    make_keys(value, n, mask, keys, heard)
    pick_listeners(drawn, n * informed, n, listeners)
    if informed == 3:
        offer(listeners, n, 3, keys, heard)
    else:
        offer(listeners, n, informed, keys, heard)
    for i in range(n):
        leader[i] = <int32_t>((bits_of(heard[i]) ^ signs(bits_of(heard[i]))) & mask)
