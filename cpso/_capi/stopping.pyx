"""Stopping a run from a signal handler or another thread. The run sees the request where it would see Ctrl-C."""

import threading

from libc.stdlib cimport calloc

from cpso._core.support.threads cimport ThreadPool


# One for each swarm, in a list that only grows, so that a reader needs no lock. A freed swarm's slot is used again.
cdef struct Slot:
    volatile size_t handle   # 0 if the slot is free
    volatile size_t stopped  # the handle, once its run is asked to stop. A late request for an earlier one is harmless
    Slot* next


cdef Slot first
cdef object claiming = threading.Lock()


cdef bint request_stop(size_t handle) noexcept nogil:
    cdef Slot* slot = &first
    while slot != NULL and slot.handle != handle:
        slot = slot.next
    if slot == NULL or handle == 0:
        return False
    slot.stopped = handle
    return True


class Stopped(KeyboardInterrupt):
    """Ends a run in the way that Ctrl-C does, so that it can go on."""


cdef class StopRequest:
    """Whether one swarm has been asked to stop."""

    cdef Slot* slot

    def __cinit__(self, size_t handle):
        cdef Slot* slot = &first
        with claiming:
            while slot.handle:
                if slot.next == NULL:
                    slot.next = <Slot*>calloc(1, sizeof(Slot))
                    if slot.next == NULL:
                        raise MemoryError
                slot = slot.next
            slot.handle, self.slot = handle, slot

    def __dealloc__(self):
        if self.slot != NULL:
            self.slot.handle = 0

    def is_set(self):
        """Return whether it has."""
        return self.slot.stopped == self.slot.handle

    def check(self):
        """Raise if it has."""
        if self.is_set():
            raise Stopped("the run was asked to stop")

    def clear(self):
        """Let the next run go on."""
        self.slot.stopped = 0

    def pool(self, threads):
        """Return threads that check between any two calls of a compiled objective."""
        cdef WatchfulPool pool = WatchfulPool(threads)
        pool.request = self
        return pool


cdef class WatchfulPool(ThreadPool):
    cdef StopRequest request

    cdef int poll(self) except -1 nogil:
        if self.request.slot.stopped == self.request.slot.handle:
            with gil:
                self.request.check()
        return ThreadPool.poll(self)
