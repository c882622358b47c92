# Machine code among the commands of loops.pxd. cpso._core.jit makes it.
#
# A FUSED command does the work of the `then` commands that follow it, with their bits, for points that go together.
# A point that goes alone passes over it. The function's address is at indices[a.at], and its `places` at indices[b.at].

from libc.stdint cimport int32_t


cdef enum:
    FUSED = -1  # as a command's kind


# `places` has the `at` of each operand, so one function serves all runs of commands that have the same shape.
# It does `count` entries from `start` on, or in a loop of length 1, `count` bands of points.
ctypedef void (*Fused)(
    const int32_t* places, const double* data, const int32_t* indices, double* memory, Py_ssize_t width,
    const double* x, Py_ssize_t stride, double* registers, double* totals, Py_ssize_t start, Py_ssize_t count,
) noexcept nogil
