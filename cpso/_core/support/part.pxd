from libc.stdint cimport int32_t


cdef class Part:
    cdef dict saved   # name -> Block that a checkpoint holds
    cdef dict ranges  # name -> limit, for saved arrays of indices
    cdef dict parts   # name -> Part that is saved along with this one
    cdef list held    # whatever pointers lead into

    # Each gives zeroed, aligned memory that lives as long as the part. It is saved unless `name` is None.
    cdef void* allocate(self, str name, Py_ssize_t count, object dtype) except NULL
    cdef double* reals(self, str name, Py_ssize_t count) except NULL
    cdef int32_t* indices(self, str name, Py_ssize_t count, Py_ssize_t limit) except NULL  # each in [0, limit)

    cdef object array_of(self, str name)              # a view of saved memory
    cdef void* hold(self, object array) except? NULL  # keep an array alive, and give its address
    cdef object adopt(self, str name, Part part)      # save `part` with this one, and return it

    # For state outside arrays. Cython turns a struct into such a dict, and back.
    cdef dict scalars(self)
    cdef int load_scalars(self, dict scalars) except -1  # also checks them, and rebuilds what is derived
    cdef int require(self, bint plausible, dict scalars) except -1  # refuse those that no run can have
