from .layout cimport Batch
from .program cimport Program


# Move a confined batch's empty points into the space, if it can. `anchor` is a point of the space, or NULL.
cdef void rescue(
    const Program* program, const Batch* batch, const double* anchor, double* stack, double* scratch
) noexcept nogil
