# Products and solves with triangular matrices. Each sum runs in the order of its index, whatever the width of a pack.

cdef inline void product_block(
    const Product* p, Py_ssize_t i, Py_ssize_t j, Py_ssize_t start, Py_ssize_t stop, int packs
) noexcept nogil:
    """Four rows from i on, and `packs` packs of columns from j on, summed in registers over `start` to `stop`."""
    cdef Pack sums[4][2]
    cdef Pack b[2]
    cdef Pack a
    cdef const double* rows[4]
    cdef Py_ssize_t k
    cdef int r, c
    for r in range(4):
        rows[r] = p.a + min(i + r, p.rows - 1) * p.a_row  # past the end, the last row is computed again
        for c in range(packs):
            sums[r][c] = splat(0.0)
    for k in range(start, stop):
        for c in range(packs):
            b[c] = load(p.b + k * p.d + j + c * PACK)
        for r in range(4):
            a = splat(rows[r][k * p.a_column])
            for c in range(packs):
                sums[r][c] += a * b[c]
    for r in range(4):
        for c in range(packs):
            store(p.c + min(i + r, p.rows - 1) * p.d + j + c * PACK, sums[r][c])


cdef inline void narrow_product(const Product* p) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(p.rows):
        for j in range(p.d):
            total = 0
            for k in range(p.inner):
                total += p.a[i * p.a_row + k * p.a_column] * p.b[k * p.d + j]
            p.c[i * p.d + j] = total


cdef void product(const Product* given) noexcept nogil:
    """The blocks go from the right, and the last may overlap the one before it."""
    cdef Product p = given[0]
    cdef Py_ssize_t i = 0, end, start, stop, left
    if p.d < PACK:
        narrow_product(&p)
        return
    while i < p.rows:
        start, end = i if p.a_upper else 0, p.d
        left = p.diagonal + i if p.diagonal >= 0 else 0
        while end > left:
            stop = min(p.inner, max(end, PACK)) if p.b_upper else p.inner
            if end - left > PACK and end >= 2 * PACK:
                end -= 2 * PACK
                product_block(&p, i, end, start, stop, 2)
            else:
                end = max(end - PACK, 0)
                product_block(&p, i, end, start, stop, 1)
        i += 4


cdef void solve_band(const double* upper, double* band, Py_ssize_t d) noexcept nogil:
    """Replace each lane's y by the z for which y = z U. Variable j of lane i is band[j * LANES + i]."""
    cdef Pack z[PACKS]
    cdef Py_ssize_t j, k
    cdef int c
    for k in range(d):
        for c in range(PACKS):
            z[c] = load(band + k * LANES + c * PACK) * (1 / upper[k * d + k])
            store(band + k * LANES + c * PACK, z[c])
        for j in range(k + 1, d):
            for c in range(PACKS):
                store(band + j * LANES + c * PACK, load(band + j * LANES + c * PACK) - z[c] * upper[k * d + j])
