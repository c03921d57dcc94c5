from valetopt.equilibrium._state cimport Net, Period

cdef void resize(Net* net, int site, int piles) noexcept nogil
cdef void open_site(Net* net, int site, int piles, int like) noexcept nogil
cdef void close_site(Net* net, int site) noexcept nogil
cdef double rehouse(Net* net, int site) noexcept nogil
cdef void attract(Net* net, int site) noexcept nogil
cdef void set_toll(Net* net, Period* period, int site, double toll) noexcept nogil
