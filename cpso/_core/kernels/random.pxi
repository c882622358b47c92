# Uniform random numbers from LANES generators side by side.

cdef void words(Generator* generator, uint32_t* out, Py_ssize_t count) noexcept nogil:
    """Random 32-bit words: each step of Doty-Humphrey's SFC64 gives two in each lane."""
    cdef Generator state = generator[0]
    cdef uint64_t drawn[LANES]
    cdef uint64_t c
    cdef Py_ssize_t block, lane
    for block in range((count + 2 * LANES - 1) // (2 * LANES)):
        for lane in range(LANES):
            c = state.c[lane]
            drawn[lane] = state.a[lane] + state.b[lane] + state.counter[lane]
            state.counter[lane] += 1
            state.a[lane] = state.b[lane] ^ (state.b[lane] >> 11)
            state.b[lane] = c + (c << 3)
            state.c[lane] = ((c << 24) | (c >> 40)) + drawn[lane]
        memcpy(out + 2 * LANES * block, drawn, sizeof(drawn))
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
