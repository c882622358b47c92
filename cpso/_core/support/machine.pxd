from cpso._core.kernels.loops cimport Code


cdef class Machine:                  # its values never change, so threads can share one
    cdef Code code
    cdef readonly Py_ssize_t cycles  # a rough count for one point
    cdef readonly Py_ssize_t workspace_size
    cdef tuple arrays                # what the pointers lead into

    # Machine code, which cpso._core.jit adds to a machine that has run for a while
    cdef Code fused
    cdef const Code* running         # `code`, or `fused` once there is one
    cdef tuple fused_arrays          # with the owner of the functions
    cdef public object fusion        # the compiler's plan, while it waits
    cdef double spent                # seconds in the interpreter, for points that go together
    cdef double due                  # those at which to ask the compiler; infinite if it need not be asked

    # The arguments are those of kernels.evaluate.
    cdef void run(
        self, const double* x, Py_ssize_t point_step, Py_ssize_t variable_step, Py_ssize_t count, double* out,
        double* workspace,
    ) noexcept nogil
