from cpython.pythread cimport PyThread_type_lock

ctypedef void (*Task)(void* context, Py_ssize_t item, Py_ssize_t thread) noexcept nogil


cdef class ThreadPool:
    cdef readonly Py_ssize_t threads  # threads, the caller's included: it is thread 0
    cdef list workers
    cdef bint running               # the threads are running
    cdef Py_ssize_t busy            # threads that have yet to report on the job
    cdef PyThread_type_lock* locks  # for each thread a lock that starts it and one that it frees when done;
    #                                 thread 0's first lock guards `taken`
    cdef Task task                  # the job in progress; NULL tells the threads to end
    cdef void* context
    cdef Py_ssize_t items
    cdef Py_ssize_t taken           # items handed out
    cdef bint interruptible
    cdef bint abandoned             # a signal's handler raised
    cdef long long next_poll        # when to look for signals again

    # Call task(context, item, thread) for each item, in any order. If `interruptible`, a signal's handler may raise
    # between items, and the rest are then left undone.
    cdef int run(self, Task task, void* context, Py_ssize_t items, bint interruptible) except -1 nogil
    cdef int poll(self) except -1 nogil  # let Ctrl-C through; cheap enough to call often

    cdef int share(self) except -1 nogil
    cdef int work(self, Py_ssize_t thread) except -1 nogil
    cdef int wait(self, bint polling) except -1 nogil
