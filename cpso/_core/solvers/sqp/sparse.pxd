# The gradients of constraints, as a matrix in compressed sparse rows. Variables are measured in their units.

from libc.math cimport isfinite, sqrt
from libc.stdint cimport int32_t


cdef struct Sparse:
    Py_ssize_t count  # rows
    int32_t* starts   # row k has the entries starts[k] to starts[k + 1] - 1
    int32_t* columns  # by entry
    double* entries
    double* length    # by row: the Euclidean one. A row of length 0 cannot be moved
    double* size      # by row: that of the terms in its value, which sets the value's rounding error


cdef inline double times(const Sparse* rows, Py_ssize_t k, const double* vector) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t e
    for e in range(rows.starts[k], rows.starts[k + 1]):
        total += rows.entries[e] * vector[rows.columns[e]]
    return total


cdef inline void add_row(double* vector, double factor, const Sparse* rows, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t e
    for e in range(rows.starts[k], rows.starts[k + 1]):
        vector[rows.columns[e]] += factor * rows.entries[e]


cdef inline void open_row(Sparse* rows) noexcept nogil:
    rows.starts[rows.count + 1] = rows.starts[rows.count]
    rows.length[rows.count] = rows.size[rows.count] = 0


cdef inline void put(Sparse* rows, Py_ssize_t column, double entry, double place) noexcept nogil:
    """Add an entry to the open row. `place` is the variable's magnitude."""
    cdef Py_ssize_t k = rows.count, e = rows.starts[k + 1]
    if entry != 0 and isfinite(entry * entry):
        rows.columns[e], rows.entries[e], rows.starts[k + 1] = <int32_t>column, entry, <int32_t>e + 1
        rows.length[k] += entry * entry
        rows.size[k] += abs(entry) * place


cdef inline void close_row(Sparse* rows) noexcept nogil:
    rows.length[rows.count] = sqrt(rows.length[rows.count])
    rows.count += 1
