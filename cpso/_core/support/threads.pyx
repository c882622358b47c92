"""Python threads that share compiled work, and the watch for Ctrl-C while it runs."""

import threading

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
)

from cpso._core.kernels.compiler cimport milliseconds

from cpso._core.support.machine import compile_hot


cdef extern from "pythread.h" nogil:
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long microseconds, int interruptible)


cdef enum:
    POLL_MILLISECONDS = 50


cdef int check_signals() except -1 with gil:
    """A place where Ctrl-C may come through is also one where a formula may be compiled."""
    PyErr_CheckSignals()
    compile_hot()
    return 0


cdef class ThreadPool:
    """Its threads live from entering it to leaving it. Outside of that, the caller works alone."""

    def __cinit__(self, Py_ssize_t threads=1):
        self.workers = []
        self.locks = <PyThread_type_lock*>PyMem_Calloc(2 * threads, sizeof(PyThread_type_lock))
        if self.locks == NULL:
            raise MemoryError
        self.threads = threads
        self.next_poll = milliseconds() + POLL_MILLISECONDS
        for k in range(2 * threads):
            self.locks[k] = PyThread_allocate_lock()
            if self.locks[k] == NULL:
                raise MemoryError
            if k >= 2:
                PyThread_acquire_lock(self.locks[k], WAIT_LOCK)

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(2 * self.threads):
            if self.locks[k] != NULL:
                PyThread_free_lock(self.locks[k])
        PyMem_Free(self.locks)

    def __enter__(self):
        try:
            for thread in range(1, self.threads):
                worker = threading.Thread(target=self._serve, args=(thread,), name="cpso", daemon=True)
                worker.start()
                self.workers.append(worker)
        except BaseException:
            self.__exit__()
            raise
        self.running = self.threads > 1
        return self

    def __exit__(self, *_):
        self.running = False
        self.task = NULL
        for thread in range(1, len(self.workers) + 1):
            PyThread_release_lock(self.locks[2 * thread])
        while self.workers:
            self.workers.pop().join()

    def _serve(self, Py_ssize_t thread):
        with nogil:
            while True:
                PyThread_acquire_lock(self.locks[2 * thread], WAIT_LOCK)
                if self.task == NULL:
                    break
                self.work(thread)
                PyThread_release_lock(self.locks[2 * thread + 1])

    cdef int poll(self) except -1 nogil:
        cdef long long now = milliseconds()
        if now >= self.next_poll:
            self.next_poll = now + POLL_MILLISECONDS
            check_signals()
        return 0

    cdef int work(self, Py_ssize_t thread) except -1 nogil:
        """Take items until none is left, fewer at a time toward the end, so that all threads finish together."""
        cdef Py_ssize_t item, first, last
        while True:
            PyThread_acquire_lock(self.locks[0], WAIT_LOCK)
            first = self.taken
            last = self.taken = min(self.items, first + 1 + (self.items - first) // (4 * self.threads))
            PyThread_release_lock(self.locks[0])
            if first == last:
                return 0
            for item in range(first, last):
                if self.abandoned:
                    return 0
                self.task(self.context, item, thread)
                if thread == 0 and self.interruptible:
                    self.poll()

    cdef int wait(self, bint polling) except -1 nogil:
        while self.busy:
            if PyThread_acquire_lock_timed(self.locks[2 * self.busy + 1], 1000 * POLL_MILLISECONDS, 0):
                self.busy -= 1
            elif polling:
                self.poll()
        return 0

    cdef int share(self) except -1 nogil:
        cdef Py_ssize_t thread
        self.busy = min(self.threads, self.items) - 1
        for thread in range(1, self.busy + 1):
            PyThread_release_lock(self.locks[2 * thread])
        try:
            self.work(0)
            self.wait(self.interruptible)
        finally:
            self.abandoned = True
            self.wait(False)
        return 0

    cdef int run(self, Task task, void* context, Py_ssize_t items, bint interruptible) except -1 nogil:
        cdef Py_ssize_t item
        if self.running and items > 1:
            self.task, self.context, self.items = task, context, items
            self.taken, self.abandoned, self.interruptible = 0, False, interruptible
            return self.share()
        for item in range(items):
            if item and interruptible:
                self.poll()
            task(context, item, 0)
        return 0
