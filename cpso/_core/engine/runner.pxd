# The parts of a step that threads share: moving the tiles of a batch, and evaluating its trials.

cimport cython

from cpso._core.engine.contracts cimport Evaluator, Solver
from cpso._core.engine.trials cimport Trials
from cpso._core.kernels.layout cimport Batch
from cpso._core.space.region cimport Region
from cpso._core.support.part cimport Part
from cpso._core.support.threads cimport ThreadPool


cdef struct Share:  # one thread's share of a step, on a cache line of its own
    double* scratch
    double* decoded   # a tile, if the region is coded
    Py_ssize_t count  # points that met an empty interval, or that were evaluated
    Py_ssize_t padding[5]


@cython.final
cdef class Runner(Part):  # working memory only
    cdef Region region
    cdef Trials trials
    cdef Solver solver
    cdef Evaluator evaluator  # None while the user steps the run
    cdef ThreadPool pool
    cdef Share* shares
    cdef Py_ssize_t share_count
    cdef Py_ssize_t scratch_size  # of each share
    cdef bint prepared            # the evaluator is ready to differentiate
    cdef Py_ssize_t calls         # that the last `evaluate` made, even if it raised

    cdef Batch* batch             # The rest describes the job in progress.
    cdef bint fused
    cdef Py_ssize_t grain         # trials for one call of a compiled evaluator
    cdef Py_ssize_t size          # doubles that it gives for each
    cdef Py_ssize_t room          # doubles in `answers`
    cdef object buffer
    cdef double* answers

    cdef int equip(self, Evaluator evaluator, ThreadPool pool) except -1
    # Move and confine a batch, and count the points that met an empty interval. If `fused`, each tile that has none is
    # also evaluated and scored, while it is in cache, and needs no trials.
    cdef Py_ssize_t move(self, Batch* batch, bint fused) except -1 nogil
    cdef int evaluate(self) except -1 nogil  # the pending trials of the batch
    cdef Py_ssize_t collect(self) noexcept nogil
