# Nearest neighbours, for a group of 2 LANES points side by side. Each row here has that many numbers.

cdef void distances(const double* group, const double* others, Py_ssize_t d, bint squared, double* out) noexcept nogil:
    """Sums of squared or absolute gaps: one row for each point of another group."""
    cdef Pack sums[2 * PACKS]
    cdef Pack gap
    cdef Py_ssize_t i, j, k
    for i in range(2 * LANES):
        for k in range(2 * PACKS):
            sums[k] = splat(0.0)
        for j in range(d):
            for k in range(2 * PACKS):
                gap = load(group + 2 * LANES * j + PACK * k) - others[2 * LANES * j + i]
                sums[k] += gap * gap if squared else larger(gap, -gap)
        for k in range(2 * PACKS):
            store(out + 2 * LANES * i + PACK * k, sums[k])


cdef inline void insert(Pack key, double* keys, Py_ssize_t count) noexcept nogil:
    """No branch decides where, since each would be a coin toss."""
    cdef Pack held
    cdef Py_ssize_t j
    for j in range(count):
        held = load(keys + 2 * LANES * j)
        store(keys + 2 * LANES * j, smaller(key, held))
        key = larger(key, held)


cdef void keep_nearest(
    const double* rows, const int32_t* names, Py_ssize_t count, uint64_t mask, double* keys, Py_ssize_t kept
) noexcept nogil:
    """Merge `count` rows of distances into `kept` rows of keys, which rise in each lane.

    A key is a distance with the name of its row in the bits of `mask`.
    """
    cdef Pack key
    cdef Words* bits = <Words*>&key
    cdef Py_ssize_t i, k
    for i in range(count):
        for k in range(2 * PACKS):
            key = load(rows + 2 * LANES * i + PACK * k)
            bits[0] = (bits[0] & ~mask) | <uint64_t>names[i]
            if less(key, load(keys + 2 * LANES * (kept - 1) + PACK * k)):
                insert(smaller(key, splat(math.INFINITY)), keys + PACK * k, kept)
