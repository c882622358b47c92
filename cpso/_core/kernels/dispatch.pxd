from cpso._core.kernels.table cimport Kernels

cdef const Kernels* kernels  # those of the instruction set in use
