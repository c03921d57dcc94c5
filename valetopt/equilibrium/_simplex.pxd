from valetopt.equilibrium._state cimport Net

cdef bint settle(Net* net, long long most_work) noexcept nogil
cdef void undo(Net* net, Py_ssize_t mark) noexcept nogil
