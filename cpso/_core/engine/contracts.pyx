"""The bases of the parts that the engine drives. search.pxd states their contracts."""


cdef class Solver(Part):
    cdef int plan(self, const Run* run) except -1 nogil:
        raise NotImplementedError

    cdef Batch* batch(self) noexcept nogil:
        return NULL

    cdef void move(self, const Tile* tile, double* scratch) noexcept nogil:
        pass

    cdef int learn(self, const Run* run, ThreadPool pool) except -1 nogil:
        raise NotImplementedError

    cdef void restate(self, Tally* tally, double* best) noexcept nogil:
        pass

    cdef Batch* population(self) noexcept nogil:
        return self.batch()


cdef class ConstraintHandler(Part):
    cdef int apply(self, const Batch* batch, const Run* run) except -1 nogil:
        raise NotImplementedError


cdef class Monitor(Part):
    cdef int observe(self, const Batch* population, const Run* run) except -1 nogil:
        raise NotImplementedError
