"""Python's own locks, which work on every system and need no GIL."""

cdef extern from "pythread.h" nogil:
    void* allocate_lock "PyThread_allocate_lock" ()
    void free_lock "PyThread_free_lock" (void* lock)
    void release "PyThread_release_lock" (void* lock)
    int acquire "PyThread_acquire_lock" (void* lock, int wait)
    int acquire_timed "PyThread_acquire_lock_timed" (
        void* lock, long long microseconds, int interruptible
    )
    int PY_LOCK_ACQUIRED
