# NumPy's elementary functions, for a pack (exp_pack) and for a row of a multiple of 8 numbers (exp_row).
#
# They are within 4 ulp of NumPy for all arguments, and use neither libm nor fused multiply-add. Where a rare argument
# sends a pack down a slower path, that path gives the other lanes the bits they would have had.
# tools/polynomials.py derives the coefficients.

from cpso._core.kernels.table cimport Ufuncs

include "parts.pxi"
include "rounding.pxi"
include "exponential.pxi"
include "logarithm.pxi"
include "power.pxi"
include "hyperbolic.pxi"
include "trigonometric.pxi"
include "inverse_trigonometric.pxi"
include "passes.pxi"


cdef void exp_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    by_stretches(exp_stretch, exp_pack, x, out, count)


cdef void exp2_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(exp2_pack, x, out, count)


cdef void expm1_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(expm1_pack, x, out, count)


cdef void log_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    by_stretches(log_stretch, log_pack, x, out, count)


cdef void log2_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(log2_pack, x, out, count)


cdef void log10_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(log10_pack, x, out, count)


cdef void log1p_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(log1p_pack, x, out, count)


cdef void sin_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    sin_ahead_row(x, 0, out, count)


cdef void cos_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    sin_ahead_row(x, 1, out, count)


cdef void tan_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(tan_pack, x, out, count)


cdef void arcsin_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arcsin_pack, x, out, count)


cdef void arccos_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arccos_pack, x, out, count)


cdef void arctan_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arctan_pack, x, out, count)


cdef void sinh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(sinh_pack, x, out, count)


cdef void cosh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(cosh_pack, x, out, count)


cdef void tanh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(tanh_pack, x, out, count)


cdef void arcsinh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arcsinh_pack, x, out, count)


cdef void arccosh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arccosh_pack, x, out, count)


cdef void arctanh_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(arctanh_pack, x, out, count)


cdef void sqrt_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(sqrt_pack, x, out, count)


cdef void cbrt_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(cbrt_pack, x, out, count)


cdef void floor_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(floor_pack, x, out, count)


cdef void ceil_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(ceil_pack, x, out, count)


cdef void trunc_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(trunc_pack, x, out, count)


cdef void rint_row(const double* x, double* out, Py_ssize_t count) noexcept nogil:
    map_row(rint_pack, x, out, count)


cdef void arctan2_row(const double* a, const double* b, double* out, Py_ssize_t count) noexcept nogil:
    map_rows(arctan2_pack, a, b, out, count)


cdef void hypot_row(const double* a, const double* b, double* out, Py_ssize_t count) noexcept nogil:
    map_rows(hypot_pack, a, b, out, count)


cdef Ufuncs ufunc_table() noexcept:
    return Ufuncs(
        exp=exp_row, exp2=exp2_row, expm1=expm1_row, log=log_row, log2=log2_row, log10=log10_row, log1p=log1p_row,
        sin=sin_row, cos=cos_row, tan=tan_row, arcsin=arcsin_row, arccos=arccos_row, arctan=arctan_row, sinh=sinh_row,
        cosh=cosh_row, tanh=tanh_row, arcsinh=arcsinh_row, arccosh=arccosh_row, arctanh=arctanh_row, sqrt=sqrt_row,
        cbrt=cbrt_row, floor=floor_row, ceil=ceil_row, trunc=trunc_row, rint=rint_row, power=power_row,
        arctan2=arctan2_row, hypot=hypot_row,
    )
