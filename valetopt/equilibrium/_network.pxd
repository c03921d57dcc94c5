from valetopt.equilibrium._state cimport Net, Ring


cdef class Network:
    cdef Net net
    cdef list buffers
    cdef bint started
    cdef bint busy
    cdef size_t tidy_size
    cdef long long patience

    cdef void* room(self, Py_ssize_t count, size_t size) except NULL
    cdef int make_ring(self, Ring* ring, Py_ssize_t size) except -1
    cdef int make_period(
        self, int at, const double[:, ::1] rates, const double[::1] fixed_load
    ) except -1
    cdef int claim(self) except -1
    cdef int release(self) except -1
    cdef bint apply(self, const int* piles, const double* tolls) noexcept nogil
    cdef void start(self) noexcept nogil
    cdef void relink(self) noexcept nogil
    cdef void resum(self) noexcept nogil
    cdef bint keep(self) noexcept nogil
