"""Calls from a program in C, and calls back to it. See host.pxd."""

import numpy as np

from cpso_api cimport (
    CPSO_BAD_ARGUMENT, CPSO_BAD_STATE, CPSO_FAILED, CPSO_INTERRUPTED, CPSO_MESSAGE_SIZE, CPSO_NO_MEMORY, CPSO_OK,
    cpso_batch, cpso_constrained, cpso_gradient, cpso_objective, cpso_progress,
)
from libc.math cimport NAN
from libc.string cimport memcpy

from cpso._core.support.buffers cimport address, doubles


cdef extern from "<fenv.h>" nogil:
    const fenv_t* FE_DFL_ENV
    int fegetenv(fenv_t* settings)
    int fesetenv(const fenv_t* settings)


cdef extern from "floating.h" nogil:
    bint cpso_computes_by_default()


cdef inline void lend(const Settings* host) noexcept nogil:
    if not host.usual:
        fesetenv(&host.saved)


cdef inline void take_back(const Settings* host) noexcept nogil:
    if not host.usual:
        fesetenv(FE_DFL_ENV)


cdef void write(char* target, str message) noexcept:
    """Copy a message, cut short at a whole character if need be."""
    cdef bytes fitted = message.encode("utf-8", "replace")[:CPSO_MESSAGE_SIZE - 1].decode("utf-8", "ignore").encode()
    memcpy(target, <const char*>fitted, len(fitted) + 1)


cdef int describe(result, cpso_result* out) except -1:
    out.fun, out.nfev, out.nit, out.success = result.fun, result.nfev, result.nit, result.success
    write(out.message, result.message)
    return 0


cdef int status_of(exception) noexcept:
    if isinstance(exception, (ValueError, TypeError)):
        return CPSO_BAD_ARGUMENT
    if isinstance(exception, RuntimeError):
        return CPSO_BAD_STATE
    if isinstance(exception, MemoryError):
        return CPSO_NO_MEMORY
    return CPSO_FAILED if isinstance(exception, Exception) else CPSO_INTERRUPTED


cdef class Call:
    def __enter__(self):
        self.host.usual = cpso_computes_by_default()
        fegetenv(&self.host.saved)
        take_back(&self.host)
        return self

    def __exit__(self, kind, exception, traceback):
        if exception is not None:
            self.status = status_of(exception)
            if self.error != NULL:
                write(self.error.message, str(exception) or repr(exception))
        fesetenv(&self.host.saved)  # which also takes back the flags that cpso's arithmetic has raised
        return True


cdef Call entered(cpso_error* error):
    cdef Call call = Call.__new__(Call)
    call.error, call.status = error, CPSO_OK
    return call


cdef inline void blank(double* numbers, size_t count) noexcept nogil:
    """What a callback leaves unwritten counts as a failure."""
    cdef size_t i
    for i in range(count):
        numbers[i] = NAN


cdef class Callback(Evaluator):
    cdef double at(self, size_t d, const double* x, size_t m, double* more) noexcept nogil:
        """The value at a point. `more` gets the m other numbers that the function gives."""
        cdef double value = NAN
        blank(more, m)
        lend(&self.host)
        if self.form == POINT:
            value = (<cpso_objective>self.function)(d, x, self.data)
        elif self.form == BATCH:
            (<cpso_batch>self.function)(1, d, x, &value, self.data)
        elif self.form == GRADIENT:
            value = (<cpso_gradient>self.function)(d, x, more, self.data)
        else:
            value = (<cpso_constrained>self.function)(d, x, m, more, self.data)
        take_back(&self.host)
        return value

    cdef void compute(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef Py_ssize_t i
        if self.form == BATCH:
            blank(values, count)
            lend(&self.host)
            (<cpso_batch>self.function)(count, d, rows, values, self.data)
            take_back(&self.host)
            return
        for i in range(count):
            memcpy(scratch, rows + i * d, d * sizeof(double))  # A function in Fortran may well write to its point.
            values[i] = self.at(d, scratch, 0, NULL)

    cdef void differentiate(
        self, const double* rows, Py_ssize_t count, Py_ssize_t d, double* values, double* scratch
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            memcpy(scratch, rows + i * d, d * sizeof(double))
            values[i * (1 + d)] = self.at(d, scratch, d, values + i * (1 + d) + 1)

    def evaluate(self, x, size_t m=0):
        """Return the value at one point, and the m other numbers: a gradient, or the constraints' values."""
        x, more = doubles(x).copy(), np.empty(m)
        cdef size_t d = len(x)
        cdef const double* point = <double*>address(x)
        cdef double* out = <double*>address(more) if m else NULL
        cdef double value
        with nogil:
            value = self.at(d, point, m, out)
        return value, more


cdef Callback callback(Call call, Form form, void* function, void* data):
    if function == NULL:
        raise ValueError("objective must not be NULL")
    cdef Callback made = Callback()
    made.host, made.form, made.function, made.data = call.host, form, function, data
    made.compiled = made.threaded = True
    made.differentiable, made.grain, made.width = form == GRADIENT, form != BATCH, 1
    return made


cdef class Progress:
    """Shows a result to a function in C, and returns whether that wants the run to end."""

    cdef Settings host
    cdef cpso_progress function
    cdef void* data

    def __call__(self, result):
        cdef cpso_result best
        describe(result, &best)
        x = doubles(result.x).copy()
        cdef size_t d = len(x)
        cdef const double* point = <double*>address(x)
        cdef bint ends
        with nogil:
            lend(&self.host)
            ends = self.function(&best, d, point, self.data) != 0
            take_back(&self.host)
        return ends


cdef object progress_callback(Call call, size_t function, size_t data):
    cdef Progress made = Progress()
    made.host, made.function, made.data = call.host, <cpso_progress><void*>function, <void*>data
    return made
