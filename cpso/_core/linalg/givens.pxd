cdef inline void rotate(double* pair, Py_ssize_t stride, double cosine, double sine) noexcept nogil:
    """Apply a Givens rotation to two numbers that lie `stride` apart."""
    pair[0], pair[stride] = cosine * pair[0] + sine * pair[stride], cosine * pair[stride] - sine * pair[0]
