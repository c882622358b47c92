from cpso._core.support.part cimport Part


cdef class LeastDistance(Part):  # working memory only; the caller fills the first six fields
    cdef Py_ssize_t count     # rows in use
    cdef double* rows         # d to a row. A step is wanted with low <= row . step <= high for each
    cdef double* low
    cdef double* high
    cdef double* scale        # by variable: the length that counts as 1, or 0 to keep its entry of `step`
    cdef double* step

    cdef Py_ssize_t d
    cdef double* length       # by row: of its scaled normal
    cdef Py_ssize_t* first    # by row: its entries before `first`, and from `end` on, are 0
    cdef Py_ssize_t* end
    cdef signed char* side    # by row: 1 while the step is held on `low`, -1 on `high`; otherwise 0 or DROPPED
    cdef Py_ssize_t rank      # rows that hold the step,
    cdef Py_ssize_t most      # at most,
    cdef Py_ssize_t* active   # which ones,
    cdef double* multiplier   # and how hard each pushes
    cdef double* basis        # orthonormal, one to a row, spanning their normals
    cdef double* triangle     # row k: normal k in that basis
    cdef double* shift        # how the multipliers give way to a new row

    cdef bint solve(self) noexcept nogil  # the shortest such step; false if some rows had to be left unmet
    cdef double shortfall(self, Py_ssize_t row) noexcept nogil
    cdef double orthogonalize(self, Py_ssize_t k) noexcept nogil
    cdef void release(self, Py_ssize_t k) noexcept nogil
    cdef bint enforce(self, Py_ssize_t row, double distance) noexcept nogil
