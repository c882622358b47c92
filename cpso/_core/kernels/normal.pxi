# Standard normal deviates, computed from random words.

cdef extern from "<math.h>" nogil:
    float sqrtf(float x)


cdef inline void turn(FloatRow first, FloatRow second, Py_ssize_t pairs) noexcept nogil:
    """From half a squared radius, and a word for the angle, to the two coordinates.

    The angle is drawn within 45 degrees of the diagonal, where short series do; spare bits pick the quadrant.
    """
    cdef float radius, angle, square, sin, cos
    cdef uint32_t word
    cdef Py_ssize_t i
    for i in range(pairs):
        radius, word = sqrtf(first[i]), bits_of_float(second[i])
        angle = <float><int32_t>word * <float>3.6572952e-10
        square = angle * angle
        sin = angle * (<float>1 + square * (<float>-0.1666283 + square * <float>0.008152992))
        cos = <float>0.99999 + square * (<float>-0.4997074 + square * <float>0.04039738)
        first[i] = float_from_bits(bits_of_float(radius * (cos - sin)) ^ (word << 31))
        second[i] = float_from_bits(bits_of_float(radius * (cos + sin)) ^ ((word << 30) & <uint32_t>0x80000000U))


cdef void normals(Generator* generator, float* out, Py_ssize_t count) noexcept nogil:
    """Box-Muller in single precision. Two short loops keep the processor busier than a long one."""
    cdef Py_ssize_t i, pairs = (count + 31) >> 5 << 4
    words(generator, <uint32_t*>out, 2 * pairs)
    for i in range(pairs):
        out[i] = minus_log(bits_of_float(out[i]))
    turn(out, out + pairs, pairs)
