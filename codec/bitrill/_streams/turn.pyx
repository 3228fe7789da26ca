"""The lock of a stream. `with threading.RLock()` takes a tenth of the time of a short message."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pythread cimport (
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)


cdef extern from "pythread.h" nogil:
    enum:
        PY_LOCK_ACQUIRED
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long micros, bint interruptible)
    unsigned long PyThread_get_thread_ident()

cdef enum:
    NOBODY = 0
    FOR_EVER = -1


cdef class Turn:
    def __cinit__(self, str guarded):
        self.guarded = guarded
        self.lock = PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.lock != NULL:
            PyThread_free_lock(self.lock)

    cdef int take(self) except -1:
        cdef unsigned long me = PyThread_get_thread_ident()
        if self.holder == me:
            raise RuntimeError(f"reentrant call inside a {self.guarded}, as from a signal")
        cdef int status = PyThread_acquire_lock_timed(self.lock, 0, False)
        while status != PY_LOCK_ACQUIRED:
            PyErr_CheckSignals()  # Ctrl-C must be able to end the wait
            with nogil:
                status = PyThread_acquire_lock_timed(self.lock, FOR_EVER, True)
        self.holder = me
        return 0

    cdef void end(self) noexcept:
        self.holder = NOBODY
        PyThread_release_lock(self.lock)

    def __enter__(self):
        self.take()

    def __exit__(self, _kind, _error, _traceback, /):
        self.end()
