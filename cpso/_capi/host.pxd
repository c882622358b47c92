# The program that calls cpso: its floating-point settings, and its callbacks.

from cpso_api cimport cpso_error, cpso_result

from cpso._core.engine.contracts cimport Evaluator


cdef extern from "<fenv.h>" nogil:
    ctypedef struct fenv_t:
        pass


cdef struct Settings:
    fenv_t saved
    bint usual  # they are C's default, which cpso computes with


cdef class Call:  # a context for one call from C. It masks the caller's traps, and turns an exception into a status
    cdef Settings host
    cdef cpso_error* error
    cdef int status


cdef enum Form:  # the types of cpso.h that an objective may have
    POINT
    BATCH
    GRADIENT
    CONSTRAINED


cdef class Callback(Evaluator):  # an objective. It runs without the GIL, and with the settings of the call that gave it
    cdef Settings host
    cdef Form form
    cdef void* function
    cdef void* data

    cdef double at(self, size_t d, const double* x, size_t m, double* more) noexcept nogil


cdef Call entered(cpso_error* error)
cdef Callback callback(Call call, Form form, void* function, void* data)
cdef object progress_callback(Call call, size_t function, size_t data)
cdef int describe(result, cpso_result* out) except -1
