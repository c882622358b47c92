# The array in which a function gets its point. Making one costs as much as a cheap call, so the same one is used again
# for as long as the function keeps neither it nor a view of it, and changes nothing but its numbers.

cimport cython


@cython.final
cdef class Tray:
    cdef object array
    cdef object owner     # of the numbers. `array` is a view, which cannot be resized, and its own views refer here
    cdef bytes pristine   # the bytes of the array object (shape, type, flags, weak references) as it was made
    cdef const char* expected
    cdef double* numbers
    cdef Py_ssize_t d

    cdef int serve(self, const double* point, Py_ssize_t d) except -1  # afterward `array` holds the point
