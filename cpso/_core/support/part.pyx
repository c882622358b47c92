"""The base of everything that has state in a run, so that one piece of code saves and restores it all."""

import numpy as np

from cpso._core.support.buffers cimport Block, address, zeros

cdef object float64 = np.float64


cdef class Part:
    """Owns memory by name. A part built with the same arguments and given its state goes on with the same bits."""

    def __cinit__(self):
        self.saved = {}
        self.ranges = {}
        self.parts = {}
        self.held = []

    cdef void* allocate(self, str name, Py_ssize_t count, object dtype) except NULL:
        cdef Block block = zeros(max(count, 1), dtype)
        if name is not None:
            self.saved[name] = block
        self.held.append(block)
        return block.start

    cdef object array_of(self, str name):
        return (<Block>self.saved[name]).array()

    cdef double* reals(self, str name, Py_ssize_t count) except NULL:
        return <double*>self.allocate(name, count, float64)

    cdef int32_t* indices(self, str name, Py_ssize_t count, Py_ssize_t limit) except NULL:
        self.ranges[name] = limit
        return <int32_t*>self.allocate(name, count, np.int32)

    cdef void* hold(self, object array) except? NULL:
        self.held.append(array)
        return address(array)

    cdef object adopt(self, str name, Part part):
        if part is not None:
            self.parts[name] = part
        return part

    cdef dict scalars(self):
        return {}

    cdef int load_scalars(self, dict scalars) except -1:
        return 0

    cdef int require(self, bint plausible, dict scalars) except -1:
        if not plausible:
            raise ValueError(f"{type(self).__name__} cannot be in the state {scalars}")
        return 0

    def state(self, str prefix=""):
        """Numbers and live arrays, of this part and those it adopted, under dotted names."""
        state = {prefix + name: value for name, value in self.scalars().items()}
        state |= {prefix + name: self.array_of(name) for name in self.saved}
        for name, part in self.parts.items():
            state |= part.state(f"{prefix}{name}.")
        return state

    def restore(self, dict state, str prefix=""):
        """Take over a state. After a ValueError or KeyError the part is unusable."""
        for name, part in self.parts.items():
            part.restore(state, f"{prefix}{name}.")
        for name in self.saved:
            array, given = self.array_of(name), np.asarray(state[prefix + name])
            if given.shape != array.shape or given.dtype != array.dtype:
                raise ValueError(
                    f"{prefix}{name} is {given.dtype} {given.shape}, not {array.dtype} {array.shape}"
                )
            if name in self.ranges and not 0 <= given.min() <= given.max() < max(self.ranges[name], 1):
                raise ValueError(f"{prefix}{name} holds an index outside 0 to {self.ranges[name] - 1}")
            np.copyto(array, given)
        self.load_scalars({name: state[prefix + name] for name in self.scalars()})
