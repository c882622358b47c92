# Uniform random numbers from LANES generators side by side.

cdef void words(Generator* generator, uint32_t* out, Py_ssize_t count) noexcept nogil:
    """Random 32-bit words: each step of Doty-Humphrey's SFC64 gives two in each lane."""
    cdef Generator state = generator[0]
    cdef Words* a = <Words*>state.a
    cdef Words* b = <Words*>state.b
    cdef Words* c = <Words*>state.c
    cdef Words* counter = <Words*>state.counter
    cdef Words drawn
    cdef Py_ssize_t block, k
    for block in range((count + 2 * LANES - 1) // (2 * LANES)):
        for k in range(PACKS):
            drawn = a[k] + b[k] + counter[k]
            counter[k] += 1
            a[k] = b[k] ^ (b[k] >> 11)
            b[k] = c[k] + (c[k] << 3)
            c[k] = ((c[k] << 24) | (c[k] >> 40)) + drawn
            (<Words*>out)[block * PACKS + k] = drawn
    generator[0] = state


cdef void uniforms(Generator* generator, double* out, Py_ssize_t count) noexcept nogil:
    """Doubles in [0, 1), with 52 random bits."""
    cdef Py_ssize_t i
    words(generator, <uint32_t*>out, 2 * count)
    for i in range(layout.round_up(count, LANES)):
        out[i] = from_bits((bits_of(out[i]) >> 12) | (<uint64_t>0x3FF << 52)) - 1.0


cdef inline double signed_fraction(int32_t word) noexcept nogil:
    """The number in [0, 1) that a random word stands for: enough for a random weight."""
    return word * (1 / 4294967296.0) + 0.5
