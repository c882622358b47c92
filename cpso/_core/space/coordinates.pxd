# The chain rule, from the user's variables to search coordinates. kernels/scales.pxd defines those.

from libc.math cimport hypot

from cpso._core.kernels.program cimport LimitCode
from cpso._core.kernels.scales cimport LOGARITHMIC, UNBOUNDED


cdef inline void to_search_coordinates(
    const LimitCode* program, const double* x, double* jacobian, Py_ssize_t rows
) noexcept nogil:
    """Convert a Jacobian at the user's point x, in place. The columns of discrete variables mean nothing."""
    cdef Py_ssize_t i, j, d = program.d
    cdef double factor
    for j in range(d if program.scales != NULL else 0):
        if program.scales[j].spacing == LOGARITHMIC or program.scales[j].spacing == UNBOUNDED:
            factor = x[j] if program.scales[j].spacing == LOGARITHMIC else hypot(x[j], program.scales[j].unit)
            for i in range(rows):
                jacobian[i * d + j] *= factor
