from cpso._core.kernels.layout cimport Batch
from cpso._core.support.part cimport Part


cdef class GrowableArray(Part):
    """A table of doubles that grows by rows, and is saved at whatever length it has."""

    cdef Py_ssize_t width   # doubles in a row
    cdef Py_ssize_t count   # rows in use; set it to 0 to start again
    cdef Py_ssize_t room    # rows that fit
    cdef double* start      # the first row; it moves when the table grows
    cdef object array

    cdef double* extend(self, Py_ssize_t rows) except NULL nogil  # add rows, and give the first, to be filled
    cdef double* add_points(self, const Batch* batch) except NULL nogil  # add a row for each point, likewise
    cdef int make_room(self, Py_ssize_t rows) except -1
