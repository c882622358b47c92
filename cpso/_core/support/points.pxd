from cpso._core.kernels.layout cimport Batch
from cpso._core.support.part cimport Part


cdef class Points(Part):
    cdef Batch batch              # starts with all `capacity` points proposed, under the rule CLAMP
    cdef Py_ssize_t capacity
    cdef Py_ssize_t room          # capacity, rounded up to whole tiles

    cdef void draw(self) noexcept nogil  # propose uniform draws: quantiles, under the rule PLACE


cdef object rows_of(const Batch* batch, const double* tiles)  # batch.x or batch.v as a new (count, d) array
