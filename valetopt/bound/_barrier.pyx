"""Keeps threads in step without the GIL, for steps too short to hand out from Python."""

from libc.stdlib cimport calloc, free

from valetopt.bound._atomic cimport fetch_add
from valetopt.equilibrium._lock cimport (
    PY_LOCK_ACQUIRED,
    acquire,
    acquire_timed,
    allocate_lock,
    free_lock,
    release,
)
from valetopt.equilibrium._state cimport is_set

cdef enum:
    SPINS = 4_000  # waking from sleep takes about as long as this many tries
    NAP = 10_000  # microseconds between looks at the stop flag


cdef class Barrier:
    """Every part works between `enter` and `leave`; outside them, part 0 works alone.

    Once `stop[0]` is set, a part that must wait gets False and must end. The barrier is spent.
    """

    def __init__(self, int parts, const int[::1] stop):
        cdef int at
        self.flag, self.stop = stop, &stop[0]
        self.locks = <void**> calloc(2 * parts, sizeof(void*))
        self.shares = <Share*> calloc(parts, sizeof(Share))
        if self.locks == NULL or self.shares == NULL:
            raise MemoryError("not enough memory for the lower bound")
        self.parts = parts
        for at in range(2 * parts):
            self.locks[at] = allocate_lock()
            if self.locks[at] == NULL:
                raise MemoryError("not enough memory for the lower bound")
            acquire(self.locks[at], True)

    def __dealloc__(self):
        cdef int at
        for at in range(2 * self.parts):
            if self.locks[at]:
                acquire(self.locks[at], False)
                release(self.locks[at])
                free_lock(self.locks[at])
        free(self.locks)
        free(self.shares)

    cdef bint take(self, int lock) noexcept nogil:
        cdef int _
        for _ in range(SPINS):
            if acquire(self.locks[lock], False):
                return True
        while acquire_timed(self.locks[lock], NAP, False) != PY_LOCK_ACQUIRED:
            if is_set(self.stop):
                return False
        return True

    cdef bint enter(self, int part) noexcept nogil:
        cdef int other
        if part:
            return self.take(2 * part)
        if is_set(self.stop):
            return False
        for other in range(self.parts):
            self.shares[other].claimed = self.shares[other].helping = 0
        for other in range(1, self.parts):
            release(self.locks[2 * other])
        return True

    cdef int claim(self, int part, int tasks) noexcept nogil:
        """When new, or after `enter`: one of so many tasks that nobody has taken, or NO_TASK.

        A part begins with the same ones each time, which are then in its cache, and goes on to
        steal from the others. What a task gives must not depend on who does it.
        """
        cdef long long owner, task
        while self.shares[part].helping < self.parts:
            owner = (part + self.shares[part].helping) % self.parts
            task = owner * tasks // self.parts + fetch_add(&self.shares[owner].claimed, 1)
            if task < (owner + 1) * tasks // self.parts:
                return task
            self.shares[part].helping += 1
        return NO_TASK

    cdef bint leave(self, int part) noexcept nogil:
        cdef int other
        if part:
            release(self.locks[2 * part + 1])
            return True
        for other in range(1, self.parts):
            if not self.take(2 * other + 1):
                return False
        return True
