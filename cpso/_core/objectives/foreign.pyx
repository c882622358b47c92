"""Objectives that are C functions, called through their address and without the GIL."""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from cpso._core.engine.contracts cimport Evaluator
from cpso._core.kernels.layout cimport scratch_size


ctypedef fused Count:
    int32_t
    int64_t


cdef struct Target:
    void* function
    void* data
    bint takes_data
    bint array_first  # the array comes before the counts


cdef inline double call_point(const Target* f, Count d, double* x) noexcept nogil:
    if f.array_first and f.takes_data:
        return (<double (*)(double*, Count, void*) noexcept nogil>f.function)(x, d, f.data)
    if f.array_first:
        return (<double (*)(double*, Count) noexcept nogil>f.function)(x, d)
    if f.takes_data:
        return (<double (*)(Count, double*, void*) noexcept nogil>f.function)(d, x, f.data)
    return (<double (*)(Count, double*) noexcept nogil>f.function)(d, x)


cdef inline void call_batch(const Target* f, Count n, Count d, double* x, double* values) noexcept nogil:
    if f.array_first and f.takes_data:
        (<void (*)(double*, Count, Count, double*, void*) noexcept nogil>f.function)(x, n, d, values, f.data)
    elif f.array_first:
        (<void (*)(double*, Count, Count, double*) noexcept nogil>f.function)(x, n, d, values)
    elif f.takes_data:
        (<void (*)(Count, Count, double*, double*, void*) noexcept nogil>f.function)(n, d, x, values, f.data)
    else:
        (<void (*)(Count, Count, double*, double*) noexcept nogil>f.function)(n, d, x, values)


cdef class ForeignEvaluator(Evaluator):
    """Calls the function at `address` with copies of the points, which it may overwrite.

    Its counts have 64 bits if `wide`, else 32. `data` is the address it takes last, or None if it takes none.
    `owners` keeps the function and the data alive.
    """

    cdef Target target
    cdef bint batch, wide
    cdef object owners

    def __init__(self, size_t address, data, *, bint batch, bint wide, bint array_first, owners=None):
        self.target = Target(<void*>address, <void*><size_t>(data or 0), data is not None, array_first)
        self.batch, self.wide, self.owners = batch, wide, owners
        self.compiled = self.threaded = True
        self.grain = 0 if batch else 1

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef double* heap = <double*>malloc(count * d * sizeof(double)) if count * d > scratch_size(d) else NULL
        cdef double* x = scratch if heap == NULL else heap
        cdef Py_ssize_t n
        while count > 0:
            n = 1 if not self.batch else count if heap != NULL else min(count, scratch_size(d) // d)
            memcpy(x, rows, n * d * sizeof(double))
            if self.batch and self.wide:
                call_batch(&self.target, <int64_t>n, <int64_t>d, x, values)
            elif self.batch:
                call_batch(&self.target, <int32_t>n, <int32_t>d, x, values)
            elif self.wide:
                values[0] = call_point(&self.target, <int64_t>d, x)
            else:
                values[0] = call_point(&self.target, <int32_t>d, x)
            rows += n * d
            values += n
            count -= n
        if heap != NULL:
            free(heap)


def open_capsule(capsule):
    """A capsule's name, pointer and context."""
    cdef const char* name = PyCapsule_GetName(capsule)
    return (
        "" if name == NULL else name.decode("utf-8", "replace"),
        <size_t>PyCapsule_GetPointer(capsule, name),
        <size_t>PyCapsule_GetContext(capsule),
    )
