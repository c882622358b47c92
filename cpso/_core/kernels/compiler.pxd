# What Cython cannot say: pointers that do not overlap, the processor's features, and a cheap clock.

cdef extern from "kernels/compiler.h" nogil:
    # Arrays that overlap no other argument, which lets the compiler vectorize without checks.
    ctypedef double* Row "cpso_row"
    ctypedef const double* ConstRow "cpso_const_row"
    ctypedef float* FloatRow "cpso_float_row"

    bint has_avx2 "cpso_has_avx2"() noexcept
    bint has_avx512 "cpso_has_avx512"() noexcept

    # A monotonic clock that ticks every few milliseconds and costs a few nanoseconds to read.
    long long milliseconds "cpso_milliseconds"() noexcept
